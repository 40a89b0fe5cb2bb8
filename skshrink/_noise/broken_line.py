"""A function of straight pieces, applied to many values."""

from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, minimum, store
from .._runtime.workspace import zeros


def map_through(values: Array, before: Array, after: Array) -> None:
    """Apply in place the broken line through these points, extended at both ends."""
    _add_hinges(values.reshape(-1), before, after)


@kernel
def _add_hinges(values: Array, before: Array, after: Array) -> None:
    """Sum the last piece's line, and a hinge for each corner below it."""
    corners = zeros(len(before) - 2, values.dtype)
    bends = zeros(len(corners), values.dtype)
    slope = (after[1] - after[0]) / (before[1] - before[0])
    for k in range(len(corners)):
        later = (after[k + 2] - after[k + 1]) / (before[k + 2] - before[k + 1])
        corners[k], bends[k], slope = before[k + 1] - before[1], slope - later, later
    origin, start = before[1], after[1]
    for i in range(0, len(values), 2 * LANES):  # Two sums hide each other's latency.
        left = len(values) - i
        one = load(values, i, left) - origin
        other = load(values, i + LANES, left - LANES) - origin
        first, second = one * slope, other * slope
        for k in range(len(corners)):
            first += minimum(one, corners[k]) * bends[k]
            second += minimum(other, corners[k]) * bends[k]
        store(values, i, left, first + start)
        store(values, i + LANES, left - LANES, second + start)
