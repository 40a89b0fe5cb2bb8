"""Finding the patches most like a given one.

Images are flat arrays (components, size), laid out by a ``Lattice``.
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
from .._runtime.workspace import zeros
from .stencil import OUTSIDE, ROWS_AT_ONCE, Stencil

#: Patches in a group.
GROUP = 2 * LANES

# Candidates are dealt into this many piles, whose minima bound the group's distances.
_PILES = 2 * GROUP
# Candidates this far apart share a pile. Edges seldom run at such a slope.
_SKEW = _PILES + 3
# Only a patch that reaches into the margin is further away.
_FURTHEST = OUTSIDE**2 / 2


@kernel
def search_space(stencil: Stencil) -> tuple[Array, Array]:
    """Return the work arrays of ``find_group``."""
    count = len(stencil.candidates)
    work = np.full((2, count + _SKEW + LANES), np.inf, np.float32)
    return work, zeros(count, np.int64)


@kernel
def find_group(
    images: Array,
    stencil: Stencil,
    reference: int,
    work: Array,
    places: Array,
    group: Array,
) -> None:
    """Set ``group`` to the corners of the patches nearest to that at ``reference``."""
    distances, shortlist = work[0], work[1]
    _measure(images, stencil, reference, distances)
    limit, count = _upper_limit(distances, len(places), shortlist), 0
    for i in range(0, len(places), LANES):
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
            group[slot] = reference + stencil.candidates[places[i]]
    for slot in range(GROUP):  # Beside a huge spike, no other patch may be near.
        if group[slot] < 0:
            group[slot] = reference


@kernel
def _measure(images: Array, stencil: Stencil, reference: int, out: Array) -> None:
    """Sum squared differences, for three rows of candidates at once."""
    pitch, across, size = stencil.pitch, stencil.search_width, images.shape[1]
    last = size - stencil.elements[-1] - (ROWS_AT_ONCE - 1) * pitch - LANES
    for row in range(0, len(stencil.candidates), ROWS_AT_ONCE * across):
        for at in range(row, row + across, LANES):
            first = reference + stencil.candidates[at]
            a = b = c = splat(out, np.inf)
            if 0 <= first <= last:
                a = load(stencil.penalties, at, LANES)
                b = load(stencil.penalties, at + across, LANES)
                c = load(stencil.penalties, at + 2 * across, LANES)
                for image in range(len(images)):
                    for column in stencil.columns:
                        source, own = image * size + first + column, reference + column
                        top = load(images, source, LANES)
                        middle = load(images, source + pitch, LANES)
                        for y in range(stencil.height):
                            value = images[image, np.uint64(own + y * pitch)]
                            bottom = load(images, source + (y + 2) * pitch, LANES)
                            a += (top - value) * (top - value)
                            b += (middle - value) * (middle - value)
                            c += (bottom - value) * (bottom - value)
                            top, middle = middle, bottom
            store(out, at, LANES, a)
            store(out, at + across, LANES, b)
            store(out, at + 2 * across, LANES, c)


@shared
def _upper_limit(distances: Array, count: int, minima: Array) -> Any:
    """Return a distance that ``GROUP`` candidates, and not many more, are within."""
    for pile in range(0, _PILES, LANES):
        least = splat(distances, np.inf)
        for at in range(pile, count, _SKEW):
            least = minimum(least, load(distances, at, LANES))
        store(minima, pile, LANES, least)
    limit = np.float32(-1)
    for i in range(_PILES):
        if _rank(minima, _PILES, minima[i]) < GROUP:
            limit = max(limit, minima[i])
    return min(limit, np.float32(_FURTHEST))


@shared
def _rank(values: Array, count: int, value: float) -> int:
    """Return how many of the first ``count`` values are smaller than this one."""
    smaller = 0
    for i in range(0, count, LANES):
        smaller += count_true(splat(values, value) > load(values, i, LANES))
    return smaller
