"""What each tile says about the noise.

A tile is expanded in orthonormal polynomials. Its highest degrees (the *probe*)
measure the noise; its middle degrees (the *guard*) reveal texture. White Gaussian
noise is independent in the two, so choosing tiles by the guard leaves the probe
unbiased.
"""

import itertools
import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.finding import ends
from ..._runtime.jit import Array, frozen, kernel, shared, subroutine
from ..._runtime.simd import (
    LANES,
    absolute,
    interleave,
    load,
    maximum,
    minimum,
    narrow,
    splat,
    store,
    total,
    where,
    widen,
)
from ..._runtime.workspace import flatten, zeros

# The share of a tile's polynomials that are the probe, and the same along one axis.
_PROBE_SHARE, _PROBE_OF_SIGNALS = 0.3, 0.5
# The share of them, from the lowest degree, that a slant leaves to the signal.
_BELOW_SLANT = 0.2
# The edge of a patch by the number of its axes, so that it has from 4 to 9 elements.
_PATCH_EDGES = {1: 4, 2: 3}
_SPARE = 4 * LANES  # A shuffle may write so far past its run.
#: The rows of a survey. From ``CALM`` on they are energies, and slants take several.
MEAN, LOW, HIGH, GRAINY, CALM, GUARD, PROBE, SLANTS = range(8)


class Census(NamedTuple):
    """What the tiles of a survey come to."""

    floor: float  # The least value in any of them.
    ceiling: float
    on_floor: int  # This and the rest count tiles.
    on_ceiling: int
    varied: int
    grainy: int


class Sizes(NamedTuple):
    """What a tile of some shape is divided into."""

    guard: int  # This and the next count polynomials.
    probe: int
    patch: tuple[int, ...]
    patches: int


class Survey:
    """One number a tile, for one channel. Each array is a row of ``rows``."""

    def __init__(self, rows: Array, peak: float, sizes: Sizes) -> None:
        self.rows, self.sizes = rows, sizes
        self.mean, self.low, self.high = rows[MEAN], rows[LOW], rows[HIGH]
        #: 1 if some element differs from all its neighbours, else 0.
        self.grainy = rows[GRAINY]
        #: The variance within the tile's calmest patch.
        self.calm = rows[CALM]
        #: The mean energy of the middle degrees, and that of the highest.
        self.guard, self.probe = rows[GUARD], rows[PROBE]
        #: (axes, tiles): the energy of low degrees less that of high ones.
        self.slants = rows[SLANTS:]
        #: The largest mean energy of any high degree, over that of them all.
        self.peak = peak

    def __len__(self) -> int:
        return len(self.mean)

    @cached_property
    def census(self) -> Census:
        """What the tiles come to."""
        return Census(*_census(self.low, self.high, self.grainy))

    def subset(self, mask: Array) -> "Survey":
        """Return the survey of the tiles in a mask."""
        if len(kept := mask.nonzero()[0]) == len(mask):
            return self
        return Survey(self.rows.take(kept, 1), self.peak, self.sizes)

    def evened(self, variances: Array) -> "Survey":
        """Return the survey with each tile's energies in units of its own variance."""
        rows = np.empty_like(self.rows)
        rows[:CALM] = self.rows[:CALM]
        np.divide(self.rows[CALM:], variances, out=rows[CALM:])
        return Survey(rows, self.peak, self.sizes)


@kernel
def _census(low: Array, high: Array, grainy: Array) -> tuple[Any, ...]:
    """Return the fields of a ``Census``."""
    floor, ceiling = ends(low, 0, len(low))[0], ends(high, 0, len(high))[1]
    on_floor = on_ceiling = varied = grains = 0
    for t in range(len(low)):
        on_floor += low[t] == floor
        on_ceiling += high[t] == ceiling
        varied += low[t] < high[t]
        grains += grainy[t] > 0
    return floor, ceiling, on_floor, on_ceiling, varied, grains


def survey_tiles(tiles: Array) -> Survey:
    """Survey the tiles (count, *tile) of one channel."""
    layout, sizes = _plan(tiles.shape[1:], tiles.dtype)
    rows = np.empty((GUARD + len(layout[2]), len(tiles)))
    flat = tiles.reshape(len(tiles), math.prod(tiles.shape[1:]))
    return Survey(rows, _survey(flat, rows, *layout), sizes)


@lru_cache(16)
def _plan(tile: tuple[int, ...], dtype: Any) -> tuple[Any, Sizes]:
    """Return what ``_survey`` reads, and the sizes of a tile's parts."""
    polynomials = np.zeros((len(tile), max(tile), max(tile) + 3), dtype)
    for columns, n in zip(polynomials, tile, strict=True):
        legendre = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), n - 1)
        columns[:n, :n] = np.linalg.qr(legendre)[0]
    indices = np.indices(tile).reshape(len(tile), -1)
    degree = indices.sum(axis=0)
    top_share = _PROBE_OF_SIGNALS if math.prod(tile) == max(tile) else _PROBE_SHARE
    probe = degree >= max(np.quantile(degree, 1 - top_share), 1)
    guard = (degree >= 2) & ~probe
    axes = [axis for axis, n in enumerate(tile) if n > 2]
    slanted = degree >= np.quantile(degree, _BELOW_SLANT)
    lows = (2 * indices[axis] < tile[axis] for axis in axes)
    slants = [_even(slanted & low) - _even(slanted & ~low) for low in lows]
    weights = np.array([_even(guard), _even(probe), *slants])
    patch, patches = _patches(tile)
    interior = np.ones(len(degree), bool)
    for axis in axes:
        interior &= (indices[axis] > 0) & (indices[axis] < tile[axis] - 1)
    layout = (
        frozen(np.array(tile)),
        frozen(polynomials),
        frozen(weights.astype(dtype)),
        frozen(np.flatnonzero(interior)),
        frozen(np.array([math.prod(tile[axis + 1 :]) for axis in axes], np.int64)),
        frozen(patches),
        frozen(np.flatnonzero(degree >= np.median(degree))),
    )
    return layout, Sizes(int(guard.sum()), int(probe.sum()), patch, len(patches))


def _even(mask: Array) -> Array:
    """Return the weights that average over a mask."""
    return mask / max(mask.sum(), 1)


def _patches(tile: tuple[int, ...]) -> tuple[tuple[int, ...], Array]:
    """Return the shape of the patches that cover a tile, and each one's elements."""
    edge = _PATCH_EDGES.get(sum(n > 1 for n in tile), 2)
    places = np.arange(math.prod(tile)).reshape(tile)
    patch = tuple(min(edge, n) for n in tile)
    runs = (
        [slice(at, at + e) for at in np.linspace(0, n - e, -(-n // e), dtype=int)]
        for n, e in zip(tile, patch, strict=True)
    )
    return patch, np.array([places[box].ravel() for box in itertools.product(*runs)])


@kernel
def _survey(
    tiles: Array,
    out: Array,
    edges: Array,
    polynomials: Array,
    weights: Array,
    interior: Array,
    strides: Array,
    patches: Array,
    high_degrees: Array,
) -> float:
    """Fill ``out`` with the rows of a ``Survey``, and return its peak."""
    (count, size), flat = tiles.shape, flatten(tiles)
    half = size * LANES
    work = zeros(2 * half + _SPARE, tiles.dtype)
    shares = zeros(len(high_degrees) * LANES, tiles.dtype)
    for t in range(0, count, LANES):
        # Two shuffles put a tile in each lane. Spare lanes are 0, and add no share.
        _shuffle(flat, t * size, half, work, half)
        _shuffle(work, half, half, work, 0)
        _centre(work, half, _grain(work, interior, strides), out, t)
        _find_calm(work, patches, out, t)
        start = _expand(work, half, edges, polynomials)
        _weigh(work, start, weights, high_degrees, shares, out, t)
    typical = most = 1e-30
    for at in range(0, len(shares), LANES):
        share = total(load(shares, at, LANES))
        typical, most = typical + share / len(high_degrees), max(most, share)
    return most / typical


@subroutine
def _shuffle(source: Array, start: int, length: int, work: Array, target: int) -> None:
    """Copy a run to ``work``, taking from each of its quarters in turn."""
    apart, end = length // 4, len(source)
    for a in range(start, start + apart, LANES):
        b, c, d, at = a + apart, a + 2 * apart, a + 3 * apart, target + 4 * (a - start)
        even = interleave(load(source, a, end - a), load(source, c, end - c))
        odd = interleave(load(source, b, end - b), load(source, d, end - d))
        for n in range(2):
            first, second = interleave(even[n], odd[n])
            store(work, at + 2 * n * LANES, LANES, first)
            store(work, at + (2 * n + 1) * LANES, LANES, second)


# In what follows, the tiles in the lanes of ``work`` are ``out``'s columns from ``t``.


@shared
def _write(out: Array, row: int, t: int, values: Any) -> None:
    """Store a vector in a row of ``out``, as far as that has columns from ``t``."""
    store(out, row * out.shape[1] + t, out.shape[1] - t, values)


@shared
def _squared_range(out: Array, t: int) -> Any:
    """Return what energies are multiplied by, to undo the scaling in ``_centre``."""
    count = out.shape[1]
    span = load(out, HIGH * count + t, count - t)
    span -= load(out, LOW * count + t, count - t)
    return span * span


@shared
def _grain(work: Array, interior: Array, strides: Array) -> Any:
    """Return the most by which an element of each tile differs from all neighbours."""
    most = splat(work, 0)
    for i in interior:
        at = i * LANES
        value, least = load(work, at, LANES), splat(work, 1)
        for stride in strides:
            before = absolute(value - load(work, at - stride * LANES, LANES))
            after = absolute(value - load(work, at + stride * LANES, LANES))
            least = minimum(minimum(before, after), least)
        most = maximum(least, most)
    return most


@shared
def _centre(work: Array, end: int, grain: Any, out: Array, t: int) -> None:
    """Write the first rows. Scale each tile to its range, so squares stay finite."""
    low = high = load(work, 0, LANES)
    sums = splat(out, 0)
    for at in range(0, end, LANES):
        values = load(work, at, LANES)
        low, high = minimum(values, low), maximum(values, high)
        sums += widen(values)
    mean, span = sums / (end // LANES), widen(high) - widen(low)
    centre, inverse = narrow(mean, work), narrow(where(span > 0, 1 / span, 0), work)
    for at in range(0, end, LANES):
        store(work, at, LANES, (load(work, at, LANES) - centre) * inverse)
    _write(out, MEAN, t, mean)
    _write(out, LOW, t, widen(low))
    _write(out, HIGH, t, widen(high))
    _write(out, GRAINY, t, where(minimum(widen(grain), span) > 0, splat(out, 1), 0))


@shared
def _find_calm(work: Array, patches: Array, out: Array, t: int) -> None:
    """Write the least variance in any patch of each tile."""
    size, calm = patches.shape[1], splat(work, np.inf)
    for p in range(len(patches)):
        origin = load(work, patches[p, 0] * LANES, LANES)
        sums = squares = splat(work, 0)
        for i in range(1, size):
            values = load(work, patches[p, i] * LANES, LANES) - origin
            sums += values
            squares += values * values
        calm = minimum(calm, squares - sums * sums * (1 / size))
    calm = calm * (1 / (size - 1) if size > 1 else 1.0)
    _write(out, CALM, t, widen(calm) * _squared_range(out, t))


@shared
def _expand(work: Array, half: int, edges: Array, polynomials: Array) -> int:
    """Expand the first half of ``work`` axis by axis, and return where it ends up."""
    source, target, block = 0, half, half
    for axis in range(len(edges)):
        edge, stride = edges[axis], block // edges[axis]
        for degree in range(0, edge, 4):  # Four at once hide the latency of the sums.
            for start in range(0, half, block):
                for x in range(start, start + stride, LANES):
                    a = b = c = d = splat(work, 0)
                    for j in range(edge):
                        values = load(work, source + x + j * stride, LANES)
                        a += values * polynomials[axis, j, degree]
                        b += values * polynomials[axis, j, degree + 1]
                        c += values * polynomials[axis, j, degree + 2]
                        d += values * polynomials[axis, j, degree + 3]
                    for n, sums in enumerate((a, b, c, d)):
                        if degree + n < edge:
                            store(work, target + x + (degree + n) * stride, LANES, sums)
        source, target, block = target, source, stride
    return source


@shared
def _weigh(
    work: Array,
    x: int,
    weights: Array,
    high_degrees: Array,
    shares: Array,
    out: Array,
    t: int,
) -> None:
    """Write the expanded tiles' energies. Add each high degree's to its share."""
    inverse, scale = splat(work, 0), _squared_range(out, t)
    for row in range(0, len(weights), 2):  # Two at once, again for the latency.
        energy = second = splat(work, 0)
        other = min(row + 1, len(weights) - 1)
        for i in range(weights.shape[1]):
            values = load(work, x + i * LANES, LANES)
            energy += values * values * weights[row, i]
            second += values * values * weights[other, i]
        _write(out, GUARD + row, t, widen(energy) * scale)
        _write(out, GUARD + other, t, widen(second) * scale)
        if row == 0:
            inverse = 1 / (energy + 1e-20)
    for k in range(len(high_degrees)):
        values = load(work, x + high_degrees[k] * LANES, LANES)
        share = minimum(values * values * inverse, 20)
        store(shares, k * LANES, LANES, load(shares, k * LANES, LANES) + share)
