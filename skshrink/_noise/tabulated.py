"""Noise whose variance is any smooth function of the signal, known at a few points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime.finding import quantile
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, splat, total, widen
from .._runtime.workspace import zeros
from .broken_line import map_through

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
        values = np.array(mean, float, order="C")
        np.maximum(values, self.means[0], out=values)
        map_through(values, *self._points)
        return values

    @cached_property
    def _points(self) -> Array:
        """The means and the variances, with one more of each that leads on."""
        means, variances = self.means.tolist(), self.variances.tolist()
        beyond = variances[-1] + max(variances[-1] - variances[-2], 0)
        return np.array([[*means, 2 * means[-1] - means[-2]], [*variances, beyond]])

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
        return max(map(abs, self.biases.tolist())) > _NOTABLE_BIAS

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        """Where the pieces meet, before and after stabilising."""
        before = self.means[0] + (self.means[-1] - self.means[0]) * _PLACES
        widths = before[1:] - before[:-1]
        after = np.zeros(len(before))
        (widths / np.sqrt(self.variance(before[1:] - widths / 2))).cumsum(out=after[1:])
        return before, after

    def stabilise(self, values: Array) -> None:
        """Make the noise's variance 1, in place."""
        map_through(values, *self._corners)

    def destabilise(self, values: Array) -> None:
        """Map means of stabilised values back to means of the data, in place."""
        before, after = self._corners
        # However rough the biases, the map must keep rising.
        expected = after + np.interp(before, self.means, self.biases)
        rises = expected[1:] - expected[:-1]
        expected[1:] = np.maximum(rises, (after[1:] - after[:-1]) / 2)
        map_through(values, expected.cumsum(), before)

    def learn_biases(self, tiles: Array, means: Array) -> None:
        """Complete a new curve with the biases that tiles of these means show."""
        middles = (self.means[1:] + self.means[:-1]) / 2
        kept, nearest = np.empty((2, len(means)), np.int64)
        count = _draw(means, middles, _DRAWS, kept, nearest)
        tiles = tiles.reshape(len(tiles), -1).take(kept[:count], axis=0)
        means = means.take(kept[:count])
        self.stabilise(tiles)
        self.stabilise(means)
        _find_biases(tiles, means, nearest, self.biases)


@kernel
def _draw(
    means: Array, middles: Array, draws: Array, kept: Array, nearest: Array
) -> int:
    """List enough tiles near each point of a curve, and which that is. Count them."""
    counts, count = zeros(len(middles) + 1, np.int64), 0
    for t in range(len(means)):
        point = 0
        for k in range(len(middles)):
            point += middles[k] < means[t]
        nearest[t] = point
        counts[point] += 1
    for t in range(len(means)):
        kept[count], nearest[count] = t, nearest[t]
        count += draws[t % len(draws)] * counts[nearest[t]] < _ENOUGH
    return count


@kernel
def _find_biases(tiles: Array, means: Array, nearest: Array, biases: Array) -> None:
    """Write the median by which the tiles near each point exceed their ``means``."""
    count, size = tiles.shape
    shifts, variances = zeros(count, np.float64), zeros(count, np.float64)
    some, found = zeros(count, np.float64), 0
    for t in range(count):
        sums = squares = splat(means, 0)
        for i in range(0, size, LANES):
            values = widen(load(tiles, t * size + i, size - i))
            sums, squares = sums + values, squares + values * values
        mean = total(sums) / size
        shifts[t], variances[t] = mean - means[t], total(squares) / size - mean * mean
        some[found] = variances[t]
        found += variances[t] > 1e-6
    # An edge shifts a tile's mean too, but only the noise's part of that is bias.
    most = _CHANCE * quantile(some[:found], 0.5) if found else 0.0
    for point in range(len(biases)):
        found = 0
        for t in range(count):
            if nearest[t] == point:
                variance = variances[t]
                some[found] = shifts[t] * min(variance, most) / max(variance, 1e-6)
                found += 1
        biases[point] = quantile(some[:found], 0.5) if found else 0.0
