"""Finding the patches most like a given one.

Images are flat arrays with rows ``pitch`` apart, inside a margin of ``OUTSIDE``.
"""

from typing import Any

import numpy as np

from .._runtime.jit import Array, kernel, shared
from .._runtime.simd import (
    LANES,
    count_true,
    load,
    lowest_bit,
    mask_bits,
    minimum,
    splat,
    store,
)

#: The side of a patch.
PATCH = 7
#: Patches in a group.
GROUP = 2 * LANES
#: Candidates lie up to this many rows and columns away.
SEARCH = 24, 2 * LANES
#: A value so far from any data that no patch with it is ever chosen.
OUTSIDE = 1e17

_ROWS, _COLUMNS = 2 * SEARCH[0], 2 * SEARCH[1]
_CANDIDATES = _ROWS * _COLUMNS
# Candidates this far apart are compared first. Edges seldom run at such a slope.
_SKEW = _COLUMNS + 3


def search_space() -> tuple[Array, Array]:
    """Return the work arrays of ``find_group``."""
    rows, columns = np.ogrid[-SEARCH[0] : SEARCH[0], -SEARCH[1] : SEARCH[1]]
    work = np.zeros((3, _CANDIDATES + LANES), np.float32)
    # Of equal patches the nearest win, and the reference is always in its group.
    work[0, :_CANDIDATES] = np.where(
        rows | columns, 1e-5 * (rows**2 + columns**2), -1
    ).ravel()
    return work, np.zeros(_CANDIDATES, np.int64)


@kernel
def find_group(
    images: Array, pitch: int, reference: int, work: Array, places: Array, group: Array
) -> None:
    """Set ``group`` to the corners of the patches nearest to that at ``reference``."""
    first = reference - SEARCH[0] * pitch - SEARCH[1]
    distances, shortlist = work[1], work[2]
    _measure(images, pitch, reference, first, work[0], distances)
    limit, count = _upper_limit(distances, shortlist), 0
    for i in range(0, _CANDIDATES, LANES):
        near = ~mask_bits(load(distances, i, LANES) > limit) & (1 << LANES) - 1
        while near:
            place = i + lowest_bit(near)
            shortlist[count], places[count] = distances[place], place
            count, near = count + 1, near & near - 1
    store(shortlist, count, LANES, splat(shortlist, np.inf))
    for slot in range(GROUP):
        group[slot] = -1
    for i in range(count):
        slot = _rank(shortlist, count, shortlist[i])
        while slot < GROUP and group[slot] >= 0:  # A tie.
            slot += 1
        if slot < GROUP:
            group[slot] = first + places[i] // _COLUMNS * pitch + places[i] % _COLUMNS


@kernel
def _measure(
    images: Array, pitch: int, reference: int, first: int, penalty: Array, out: Array
) -> None:
    """Sum squared differences, for three rows at once: they read the same pixels."""
    for row in range(0, _ROWS, 3):
        for column in range(0, _COLUMNS, LANES):
            at = row * _COLUMNS + column
            a, b = load(penalty, at, LANES), load(penalty, at + _COLUMNS, LANES)
            c = load(penalty, at + 2 * _COLUMNS, LANES)
            for image in range(len(images)):
                for x in range(PATCH):
                    source = image * images.shape[1] + first + row * pitch + column + x
                    top, middle = (
                        load(images, source, LANES),
                        load(images, source + pitch, LANES),
                    )
                    for y in range(PATCH):
                        value = images[image, np.uint64(reference + y * pitch + x)]
                        a += (top - value) * (top - value)
                        b += (middle - value) * (middle - value)
                        top, middle = (
                            middle,
                            load(images, source + (y + 2) * pitch, LANES),
                        )
                        c += (middle - value) * (middle - value)
            store(out, at, LANES, a)
            store(out, at + _COLUMNS, LANES, b)
            store(out, at + 2 * _COLUMNS, LANES, c)


@shared
def _upper_limit(distances: Array, minima: Array) -> Any:
    """Return a distance that ``GROUP`` candidates, and not many more, are within."""
    for column in range(0, _COLUMNS, LANES):
        least = splat(distances, np.inf)
        for at in range(column, _CANDIDATES - _COLUMNS + column, _SKEW):
            least = minimum(least, load(distances, at, LANES))
        store(minima, column, LANES, least)
    limit = np.float32(-1)
    for i in range(_COLUMNS):
        if _rank(minima, _COLUMNS, minima[i]) < GROUP:
            limit = max(limit, minima[i])
    return limit


@shared
def _rank(values: Array, count: int, value: float) -> int:
    smaller = 0
    for i in range(0, count, LANES):
        smaller += count_true(splat(values, value) > load(values, i, LANES))
    return smaller
