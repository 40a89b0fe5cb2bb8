"""Stand-ins for missing elements, so that a transform can run over them."""

import itertools
import math

import numpy as np
from scipy.ndimage import uniform_filter

from .._runtime.jit import Array, frozen, kernel, planned, shared

# The widths of the windows that a stand-in is averaged over, after that of 3.
_WIDTHS = 7, 15, 31
# Each wider one counts for this much of the last. It is not read where it would move a
# stand-in by less than the second share of the way.
_WIDER, _NEGLIGIBLE = 0.02, 0.005
# A filter takes as long as reading so many elements one by one, for each element.
_FILTER_COST = 12
# Squared differences below this many noise variances tell nothing of edges.
_AGREEMENT = 16.0
# Beside pairs of neighbours, the windows weigh a twentieth of one that agrees.
_SAY_OF_WINDOWS = _AGREEMENT**-2 / 20
_DONOR_REACH = 8  # Stand-ins hardly draw on data this far away.
#: How far ``fill_smoothly`` reads.
FILL_REACH = _WIDTHS[-1] // 2


def fill_smoothly(values: Array, missing: Array) -> tuple[Array, Array]:
    """Replace the missing elements of whitened (samples, *space) by local means.

    A narrow window counts only where it is nearly full. At the rim of a hole, its few
    noisy elements would be copied inwards and look like signal. Far inside, it is 0.
    Pairs of neighbours that agree count the most, so that stand-ins follow edges.
    Returns their flat places and their values.
    """
    places, narrowest = np.flatnonzero(missing), (1, *[3] * (values.ndim - 1))
    values.put(places, 0)
    means, shares, pairs, pair_weights = _read(values, missing, places, narrowest)
    cubes = shares * shares * shares
    sums, weights = means * cubes, shares * cubes + 1e-12
    say = _SAY_OF_WINDOWS / (_SAY_OF_WINDOWS + pair_weights)
    for number, width in enumerate(_WIDTHS, 1):
        most = _WIDER**number
        if not len(some := np.flatnonzero(say * (most / _NEGLIGIBLE) > weights)):
            break
        means, shares = _in_windows(values, missing, places[some], width)
        weight = np.where(shares > 1e-5, shares**3, 0) * most
        sums[some] += weight * means
        weights[some] += weight * shares
    values.put(places, found := say * (sums / weights + pairs / _SAY_OF_WINDOWS))
    return places, found


def _in_windows(
    values: Array, missing: Array, places: Array, width: int
) -> tuple[Array, Array]:
    """Return the mean and the share of data in a window around each of some places."""
    sizes = (1, *(width if length > 1 else 1 for length in values.shape[1:]))
    at = np.array(np.unravel_index(places, values.shape))
    reach = np.array(sizes) // 2
    starts, ends = (at.min(axis=1) - reach).clip(0), at.max(axis=1) + reach + 1
    box = tuple(map(slice, starts, ends))
    if len(places) * math.prod(sizes) < _FILTER_COST * values[box].size:
        means, shares, *_ = _read(values, missing, places, sizes)
        return means, shares
    inside, present = tuple(at - starts[:, None]), (~missing[box]).astype(values.dtype)
    means, shares = (uniform_filter(x, sizes)[inside] for x in (values[box], present))
    return means, shares.astype(float)


def _read(
    values: Array, missing: Array, places: Array, sizes: tuple[int, ...]
) -> Array:
    """Do as ``_in_windows`` gap by gap, and weigh the pairs of opposite neighbours.

    The last two rows are the weighted sum of the pairs' means, and that of the weights.
    """
    found, shape = np.empty((4, len(places))), np.array(values.shape)
    flat = values.ravel(), missing.ravel()
    _read_gaps(*flat, shape, *_half_window(sizes), places, found)
    return found


@planned
def _half_window(sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the steps to one of each pair of opposite elements, and its weight."""
    steps = np.indices(sizes).reshape(len(sizes), -1).T - np.array(sizes) // 2
    steps = np.ascontiguousarray(steps[: len(steps) // 2])
    squares = np.sum(steps**2, axis=1)
    return frozen(steps), frozen((squares <= 2) / squares**2)


@kernel
def _read_gaps(
    values: Array,
    missing: Array,
    shape: Array,
    steps: Array,
    weights: Array,
    places: Array,
    found: Array,
) -> None:
    """Do as ``_read`` on flat arrays."""
    at, jumps = np.empty_like(shape), np.zeros_like(steps[:, 0])
    for k in range(len(steps)):
        for axis in range(len(shape)):
            jumps[k] = jumps[k] * shape[axis] + steps[k, axis]
    for n, place in enumerate(places):
        rest, is_inside = place, True
        for axis in range(len(shape) - 1, -1, -1):
            rest, at[axis] = divmod(rest, shape[axis])
            reach = -steps[0, axis] if len(steps) else 0  # The first is to a corner.
            is_inside &= reach <= at[axis] < shape[axis] - reach
        total = count = pairs = pair_weights = 0.0
        for k in range(len(steps)):
            ahead, behind = place + jumps[k], place - jumps[k]
            if not is_inside:
                ahead = _mirrored(at, steps[k], 1, shape)
                behind = _mirrored(at, steps[k], -1, shape)
            first, second = np.float64(values[ahead]), np.float64(values[behind])
            absent = np.int64(missing[ahead]) + np.int64(missing[behind])
            total, count = total + first + second, count + 2 - absent
            if weights[k] and not absent:
                weight = weights[k] / ((first - second) ** 2 + _AGREEMENT) ** 2
                pairs += weight * (first + second) / 2
                pair_weights += weight
        size = 2 * len(steps) + 1
        found[0, n], found[1, n] = total / size, count / size
        found[2, n], found[3, n] = pairs, pair_weights


@shared
def _mirrored(at: Array, step: Array, sign: int, shape: Array) -> int:
    """Return the flat place a step away, in an array that is mirrored at its ends."""
    place = 0
    for axis in range(len(shape)):
        index = (at[axis] + sign * step[axis]) % (2 * shape[axis])
        place = place * shape[axis] + min(index, 2 * shape[axis] - 1 - index)
    return place


def nearest_data(missing: Array, places: Array) -> Array:
    """Return for each gap an element that its stand-in draws on, or else itself.

    ``missing`` is (samples, channels, *space), and all places are flat. The sides take
    turns, so on average these elements move as the stand-ins do.
    """
    space = missing.shape[2:]
    strides = [math.prod(space[n + 1 :]) for n in range(len(space)) if space[n] > 1]
    steps = np.array(strides + [-each for each in strides])
    found, left = places.copy(), np.arange(len(places))
    for reach, turn in itertools.product(range(1, _DONOR_REACH), range(len(steps))):
        tried = places[left] + reach * steps[(left + turn) % len(steps)]
        is_data = ~missing.take(tried.clip(0, missing.size - 1, out=tried))
        found[left[is_data]] = tried[is_data]
        if not len(left := left[~is_data]):
            break
    return found
