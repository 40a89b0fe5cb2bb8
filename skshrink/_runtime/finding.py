"""Finding things in small arrays, where NumPy is slow to call and Numba to compile."""

from typing import Any

import numpy as np

from .jit import Array, kernel, shared, subroutine
from .simd import LANES, count_true, greatest, least, load, maximum, minimum, splat
from .workspace import zeros


@shared
def ends(values: Array, start: int, count: int) -> tuple[Any, Any]:
    """Return the least and the greatest in a run of values. NaN is passed over."""
    low, high = splat(values, np.inf), splat(values, -np.inf)
    if count < LANES:
        for i in range(start, start + count):
            value = splat(values, values[np.uint64(i)])
            low, high = minimum(value, low), maximum(value, high)
    else:
        for i in range(0, count, LANES):
            value = load(values, start + min(i, count - LANES), LANES)
            low, high = minimum(value, low), maximum(value, high)
    return least(low), greatest(high)


@shared
def count_equal(values: Array, start: int, count: int, value: float) -> int:
    """Return how many in a run of values are this one."""
    found = -(-count % LANES) * (value == 0)  # The lanes past the end are 0.
    for i in range(0, count, LANES):
        found += count_true(load(values, start + i, count - i) == value)
    return found


@shared
def _swap(values: Array, companions: Array | None, first: int, second: int) -> None:
    """Exchange two values, and their companions."""
    i, j = np.uint64(first), np.uint64(second)
    values[i], values[j] = values[j], values[i]
    if companions is not None:
        companions[i], companions[j] = companions[j], companions[i]


@subroutine
def ranked(values: Array, rank: int, companions: Array | None) -> float:
    """Return the value with so many below it, and move those to the front.

    ``companions`` are moved along with the values.
    """
    first, end = 0, len(values)
    while end - first > 1:
        pivot, below = values[(first + end) // 2], first
        for i in range(first, end):  # It does not branch: half the guesses would fail.
            is_below = values[np.uint64(i)] < pivot
            _swap(values, companions, i, below)
            below += is_below
        if rank < below:
            end = below
            continue
        if below > first:
            first = below
            continue
        for i in range(first, end):  # The pivot is the least, so take off its like.
            if not values[np.uint64(i)] > pivot:
                _swap(values, companions, i, first)
                first += 1
        if rank < first:
            break
    return values[rank]


@kernel
def quantile(values: Array, share: float) -> float:
    """Do as ``numpy.quantile`` on a flat array, which is far sooner for a small one."""
    if not len(values):
        return np.nan
    order, place = zeros(len(values), np.float64), share * (len(values) - 1)
    for i in range(len(values)):
        order[i] = values[i]
    rank = int(place)
    below = ranked(order, rank, None)
    if rank == place:
        return below
    above = ends(order, rank + 1, len(order) - rank - 1)[0]
    return below + (above - below) * (place - rank)


def nonzero(values: Array) -> list[int]:
    """Do as ``numpy.flatnonzero``, as a list, and far sooner for a few values."""
    return [place for place, value in enumerate(values.tolist()) if value]
