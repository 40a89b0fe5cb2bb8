"""Noise whose variance is any smooth function of the signal, known at a few points."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._runtime.finding import quantile
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, maximum, store

# The stabilising curve is made of straight pieces, which meet at these parts of the
# means' span: closer at the dark end, where the deviation changes fastest.
_PLACES = np.array([-1, *np.linspace(0, 1, 18) ** 1.5, 2, 6])
# So many tiles give the bias at one intensity. They are drawn by these numbers.
_ENOUGH, _DRAWS = 48, np.random.default_rng(0).random(4099)
# Noise alone seldom gives a tile more than this many times the median variance.
_CHANCE = 1.5
# A smaller bias, in deviations of the noise, needs no mending.
_NOTABLE_BIAS = 0.1


@dataclass(frozen=True, eq=False)
class TabulatedCurve:
    """The variance at a few intensities, with straight lines between them."""

    means: Array
    variances: Array
    # How far the mean of stabilised noisy values lies from the stabilised mean.
    biases: Array

    def variance(self, mean: Array) -> Array:
        """Return the variance. Past the ends it is constant, or goes on rising."""
        means, variances = self.means, self.variances
        rise = max((variances[-1] - variances[-2]) / (means[-1] - means[-2]), 0)
        beyond = np.maximum(mean - means[-1], 0)
        return np.interp(mean, means, variances) + rise * beyond

    def scaled(self, factor: float) -> "TabulatedCurve":
        """Return the curve of noise with ``factor`` times the variance."""
        biases = self.biases * np.sqrt(min(factor, 1 / factor))  # Less noise has less.
        return TabulatedCurve(self.means, self.variances * factor, biases)

    @property
    def line(self) -> tuple[float, float]:
        """The gain and the offset of the straight line nearest to the curve."""
        span = np.ptp(self.means)
        places, weights = (self.means - self.means[0]) / span, 1 / self.variances
        slope, start = np.polyfit(places, self.variances, 1, w=weights / weights.max())
        return slope / span, start - slope / span * self.means[0]

    @property
    def shifts_mean(self) -> bool:
        """Whether the curve bends so much within the noise that means need mending."""
        return bool(np.abs(self.biases).max() > _NOTABLE_BIAS)

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        """Where the pieces meet, before and after stabilising."""
        before = self.means[0] + (self.means[-1] - self.means[0]) * _PLACES
        middles = (before[1:] + before[:-1]) / 2
        rises = (before[1:] - before[:-1]) / np.sqrt(self.variance(middles))
        return before, np.concatenate([[0], rises.cumsum()])

    def stabilise(self, values: Array) -> None:
        """Make the noise's variance 1, in place."""
        map_through(values, *self._corners)

    def destabilise(self, values: Array) -> None:
        """Map means of stabilised values back to means of the data, in place."""
        before, after = self._corners
        # However rough the biases, the map must keep rising.
        expected = after + np.interp(before, self.means, self.biases)
        rises = np.maximum(np.diff(expected), np.diff(after) / 2)
        map_through(values, expected[0] + np.append(0, np.cumsum(rises)), before)

    def unbiased(self, tiles: Array, means: Array) -> "TabulatedCurve":
        """Return the curve with the biases that tiles of these means show."""
        nearest = np.searchsorted((self.means[1:] + self.means[:-1]) / 2, means)
        counts = np.bincount(nearest, minlength=len(self.means))
        kept = np.resize(_DRAWS, len(means)) * counts[nearest] < _ENOUGH
        tiles = tiles.reshape(len(tiles), -1).compress(kept, axis=0)
        means, nearest = means[kept], nearest[kept]
        self.stabilise(tiles)
        self.stabilise(means)
        # An edge shifts a tile's mean too, but only the noise's part of that is bias.
        tiles -= means.astype(tiles.dtype)[:, None]
        shifts = np.einsum("ti->t", tiles) / tiles.shape[1]
        variances = np.einsum("ti,ti->t", tiles, tiles) / tiles.shape[1] - shifts**2
        most = _CHANCE * quantile(variances[variances > 1e-6], 0.5)
        shifts *= np.fmin(variances, most) / np.maximum(variances, 1e-6)
        biases = [quantile(shifts[nearest == k], 0.5) for k in range(len(counts))]
        return replace(self, biases=np.where(np.isnan(biases), 0, biases))


def map_through(values: Array, before: Array, after: Array) -> None:
    """Apply in place the broken line through these points, extended at both ends."""
    slopes = (after[1:] - after[:-1]) / (before[1:] - before[:-1])
    line = np.array([before[1:-1], slopes[1:] - slopes[:-1]], values.dtype)
    _add_hinges(values.reshape(-1), after[1], slopes[0], *line)


@kernel
def _add_hinges(
    values: Array, start: float, slope: float, corners: Array, bends: Array
) -> None:
    """Map values in place through a line whose slope changes at each corner."""
    for i in range(0, len(values), LANES):
        value = load(values, i, len(values) - i)
        result = (value - corners[0]) * slope + start
        for k in range(len(corners)):
            result += maximum(value - corners[k], 0) * bends[k]
        store(values, i, len(values) - i, result)
