"""Noise whose variance is any smooth function of the signal, known at a few points."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._runtime.finding import quantile
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, maximum, store

# The stabilising curve is made of this many straight pieces.
_PIECES = 20
# Their corners are spaced as this power of even steps.
_CROWDING = 1.5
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
        rise = max(np.diff(self.variances[-2:])[0] / np.diff(self.means[-2:])[0], 0)
        beyond = np.maximum(mean - self.means[-1], 0)
        return np.interp(mean, self.means, self.variances) + rise * beyond

    def scaled(self, factor: float) -> "TabulatedCurve":
        """Return the curve of noise with ``factor`` times the variance."""
        return TabulatedCurve(
            self.means, self.variances * factor, self.biases / np.sqrt(factor)
        )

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
        low, span = self.means[0], np.ptp(self.means)
        # Closer together at the dark end, where the deviation changes fastest.
        steps = np.linspace(0, 1, _PIECES - 2) ** _CROWDING
        before = low + span * np.array([-1, *steps, 2, 6])
        middles = (before[1:] + before[:-1]) / 2
        rises = np.diff(before) / np.sqrt(self.variance(middles))
        return before, np.append(0, np.cumsum(rises))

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

    def unbiased(self, tiles: Array) -> "TabulatedCurve":
        """Return the curve with the biases that these tiles (count, *tile) show."""
        tiles = tiles.reshape(len(tiles), -1).copy()
        means = tiles.mean(axis=1)
        nearest = np.searchsorted((self.means[1:] + self.means[:-1]) / 2, means)
        self.stabilise(tiles)
        self.stabilise(means)
        # An edge shifts a tile's mean too, but only the noise's part of that is bias.
        variances = tiles.var(axis=1) + 1e-30
        most = _CHANCE * quantile(variances[variances > 1e-6], 0.5)
        shifts = (tiles.mean(axis=1) - means) * np.fmin(variances, most) / variances
        biases = [_median(shifts[nearest == k]) for k in range(len(self.means))]
        return replace(self, biases=np.array(biases))


def _median(values: Array) -> float:
    """Return the upper median, or 0 of no values; ``numpy.median`` is slow to start."""
    middle = len(values) // 2
    return float(np.partition(values, middle)[middle]) if len(values) else 0.0


def map_through(values: Array, before: Array, after: Array) -> None:
    """Apply in place the broken line through these points, extended at both ends."""
    slopes = np.diff(after) / np.diff(before)
    line = np.array([before[1:-1], np.diff(slopes)], values.dtype)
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
