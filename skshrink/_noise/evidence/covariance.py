"""What the covariance of many small samples says of their noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._eigen import noise_edges, principal_axes
from ..._gaps.rows import reestimated
from ..._runtime.jit import Array

# An eigenvalue this far below the largest is rounding error, in float32 data too.
_NULL = 1e-12
# With a fifth of the digits' pixels missing, sigma settles within this many rounds.
_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class Moments:
    """The mean and covariance of flattened samples. They add up over batches."""

    count: float
    mean: Array
    covariance: Array  # Divided by the count.

    @classmethod
    def of(cls, rows: Array) -> "Moments":
        """Return the moments of rows with NaN for gaps, by expectation-maximisation."""
        missing = np.isnan(rows)
        seen = np.count_nonzero(~missing, axis=0)
        origin = np.nansum(rows, axis=0) / np.maximum(seen, 1)
        origin[seen == 0] = origin[seen > 0].mean() if seen.any() else 0
        rows, missing = np.where(missing, 0, rows - origin), missing & (seen > 0)
        mean, covariance = np.zeros(len(origin)), rows.T @ rows / len(rows)
        # Rounding in the mean must not lend a constant column a variance.
        is_constant = covariance.diagonal() <= (_NULL * origin) ** 2
        rows[:, is_constant] = covariance[is_constant] = covariance[:, is_constant] = 0
        missing &= ~is_constant
        for _ in range(_ROUNDS * bool(missing.any())):
            mean, covariance = reestimated(rows, missing, mean, covariance)
        return cls(len(rows) * (1 - missing.mean()), origin + mean, covariance)

    def __add__(self, other: "Moments") -> "Moments":
        count, step = self.count + other.count, other.mean - self.mean
        share = other.count / count
        within = (1 - share) * self.covariance + share * other.covariance
        between = share * (1 - share) * np.outer(step, step)
        return Moments(count, self.mean + share * step, within + between)

    def channels(self, number: int) -> list["Moments"]:
        """Return the moments of each channel, whose elements are adjacent."""
        parts = np.split(np.arange(len(self.mean)), number)
        return [
            Moments(self.count, self.mean[part], self.covariance[np.ix_(part, part)])
            for part in parts
        ]


class Floor(NamedTuple):
    """The most noise that a covariance leaves room for."""

    variance: float  # Of white noise: the size of the smallest eigenvalues.
    width: int  # How many eigenvalues are of that size, within chance.
    # The mean variance of an element that the others cannot predict. It bounds noise
    # that is independent, even if its sigma differs from element to element.
    unpredictable: float
    total: float  # The mean variance of an element.
    size: int  # The number of elements.


def noise_floor(moments: Moments) -> Floor:
    """Return the floor of one channel, from more samples than it has elements.

    Directions without any variance do not count. Padding and rows of zero mean make
    them, however noisy the rest is.
    """
    count = moments.count
    values, axes = principal_axes(moments.covariance)
    is_varied = values > _NULL * max(values[0], 0)
    values, axes = values[is_varied][::-1], axes[is_varied][::-1].T  # The least first.
    if not len(values):
        return Floor(0.0, 0, 0.0, 0.0, len(axes))
    # Each eigenvalue above a run takes one degree of freedom from it.
    widths = np.arange(1, len(values) + 1)
    freedom = np.maximum(count - 1 - len(values) + widths, 1)
    means = np.cumsum(values) / widths
    least, most = noise_edges(widths, freedom)
    spans = (most - least) * means
    last = np.flatnonzero(values - values[0] <= spans)[-1]
    precisions = axes**2 @ (1 / values)
    residuals = 1 / precisions[(axes**2).sum(axis=1) > 0.5 / len(axes)]
    return Floor(
        means[last] * count / freedom[last],
        int(widths[last]),
        residuals.mean() * count / freedom[0],
        values.sum() / len(axes),
        len(axes),
    )
