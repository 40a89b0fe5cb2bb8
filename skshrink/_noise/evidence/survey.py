"""What each tile says about the noise.

A tile is expanded in orthonormal polynomials. Its highest degrees (the *probe*)
measure the noise; its middle degrees (the *guard*) reveal texture. White Gaussian
noise is independent in the two, so choosing tiles by the guard leaves the probe
unbiased.
"""

import itertools
import math
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.finding import ends
from ..._runtime.jit import Array, frozen, kernel, shared
from ..._runtime.simd import LANES, load, minimum, splat, store, total, widen

# The share of a tile's polynomials that are the probe, and the same along one axis.
_PROBE_SHARE, _PROBE_OF_SIGNALS = 0.3, 0.5
# The share of them, from the lowest degree, that a slant leaves to the signal.
_BELOW_SLANT = 0.2
# The edge of a patch by the number of its axes, so that it has from 4 to 9 elements.
_PATCH_EDGES = {1: 4, 2: 3}
_TOGETHER = 2 * LANES  # So many tiles are expanded side by side, one in each lane.


class Census(NamedTuple):
    """What the tiles of a survey come to."""

    floor: float  # The least value in any of them.
    ceiling: float
    on_floor: int  # This and the rest count tiles.
    on_ceiling: int
    varied: int
    grainy: int


@dataclass(eq=False)
class Survey:
    """One number a tile, for one channel."""

    mean: Array
    guard: Array  # Mean energy of the middle degrees.
    probe: Array  # Mean energy of the highest degrees.
    low: Array
    high: Array
    grainy: Array  # 1 if some element differs from all its neighbours, else 0.
    calm: Array  # The variance within the tile's calmest patch.
    slants: Array  # (axes, tiles): the energy of low degrees less that of high ones.
    peak: float  # The largest mean energy of any high degree, over that of them all.
    guard_size: int
    probe_size: int
    patch: tuple[int, ...]
    patches: int  # In a tile.

    def __len__(self) -> int:
        return len(self.mean)

    @cached_property
    def census(self) -> Census:
        return Census(*_census(self.low, self.high, self.grainy))

    def subset(self, index: Array) -> "Survey":
        """Return the survey of the tiles in a mask."""
        if len(kept := index.nonzero()[0]) == len(index):
            return self
        parts: Any = [getattr(self, field.name) for field in fields(self)]
        parts[:8] = (each.take(kept, -1) for each in parts[:8])
        return Survey(*parts)

    def evened(self, variances: Array) -> "Survey":
        """Return the survey with each tile's energies in units of its own variance."""
        return replace(
            self,
            guard=self.guard / variances,
            probe=self.probe / variances,
            calm=self.calm / variances,
            slants=self.slants / variances,
        )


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
    columns = np.empty((5 + len(layout[2]), len(tiles)))
    flat = tiles.reshape(len(tiles), math.prod(tiles.shape[1:]))
    peak = _survey(flat, columns, *layout)
    parts: Any = *columns[:7], columns[7:], peak, *sizes
    return Survey(*parts)


@lru_cache(16)
def _plan(tile: tuple[int, ...], dtype: Any) -> tuple[Any, Any]:
    """Return what ``_survey`` reads, and the last fields of a ``Survey``."""
    polynomials = np.zeros((len(tile), max(tile), max(tile)), dtype)
    for rows, n in zip(polynomials, tile, strict=True):
        legendre = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), n - 1)
        rows[:n, :n] = np.linalg.qr(legendre)[0].T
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
    return layout, (int(guard.sum()), int(probe.sum()), patch, len(patches))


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
    """Fill the rows of ``out`` with the arrays of a ``Survey``, and return its peak."""
    count, size = tiles.shape
    flat, centred = tiles.reshape(tiles.size), np.empty(size + LANES, tiles.dtype)
    work = np.zeros((2, size, _TOGETHER), tiles.dtype)
    energies = np.empty((len(weights) + 1, _TOGETHER), tiles.dtype)
    shares = np.zeros(len(high_degrees))
    for first in range(0, count, _TOGETHER):
        for t in range(first, min(first + _TOGETHER, count)):
            low, high = ends(flat, t * size, size)
            sums = splat(out, 0)
            for i in range(0, size, LANES):
                sums += widen(load(tiles, t * size + i, size - i))
            mean = total(sums) / size
            out[0, t], out[3, t], out[4, t] = mean, low, high
            out[5, t] = low < high and _is_grainy(tiles, t, interior, strides)
            # Scaled to its range, so that squares stay finite at any magnitude.
            inverse = 1 / (out[4, t] - out[3, t]) if low < high else 0.0
            for i in range(0, size, LANES):
                values = load(tiles, t * size + i, size - i)
                store(centred, i, LANES, (values - mean) * inverse)
            for i in range(size):
                work[0, i, np.uint64(t - first)] = centred[i]
        _find_calm(work, patches, energies)
        start = _expand(work, edges, polynomials)
        _weigh(work, start, weights, energies)
        for x in range(0, _TOGETHER, LANES):
            inverses = splat(work, 1) / (load(energies, x, LANES) + 1e-20)
            for k, i in enumerate(high_degrees):
                values = load(work, start + i * _TOGETHER + x, LANES)
                shares[k] += total(minimum(values * values * inverses, 20))
        for t in range(first, min(first + _TOGETHER, count)):
            scale = (out[4, t] - out[3, t]) ** 2
            out[1, t] = energies[0, t - first] * scale
            out[2, t] = energies[1, t - first] * scale
            out[6, t] = energies[-1, t - first] * scale
            for row in range(2, len(weights)):
                out[5 + row, t] = energies[row, t - first] * scale
    typical = most = 1e-30
    for share in shares:
        typical, most = typical + share / len(shares), max(most, share)
    return most / typical


@shared
def _is_grainy(tiles: Array, t: int, interior: Array, strides: Array) -> bool:
    """Tell whether some element of a tile differs from all its neighbours."""
    for i in interior:
        alone, value = True, tiles[t, i]
        for stride in strides:
            alone &= value != tiles[t, i - stride] and value != tiles[t, i + stride]
        if alone:
            return True
    return False


@shared
def _expand(work: Array, edges: Array, polynomials: Array) -> int:
    """Expand ``work[0]`` axis by axis, and return the flat start of the result."""
    half = work.size // 2
    source, target, block = 0, half, half
    for axis in range(len(edges)):
        edge, stride = edges[axis], block // edges[axis]
        for start in range(0, half, block):
            for x in range(start, start + stride, _TOGETHER):
                for degree in range(edge):
                    first = second = splat(work, 0)
                    for j in range(edge):
                        at = source + x + j * stride
                        weight = polynomials[axis, degree, j]
                        first += load(work, at, LANES) * weight
                        second += load(work, at + LANES, LANES) * weight
                    store(work, target + x + degree * stride, LANES, first)
                    store(work, target + x + degree * stride + LANES, LANES, second)
        source, target, block = target, source, stride
    return source


@shared
def _find_calm(work: Array, patches: Array, energies: Array) -> None:
    """Write to the last row the least variance in any patch of each tile."""
    size = patches.shape[1]
    for x in range(0, _TOGETHER, LANES):
        calm = splat(work, np.inf)
        for p in range(len(patches)):
            origin = load(work, patches[p, 0] * _TOGETHER + x, LANES)
            sums = squares = splat(work, 0)
            for i in range(1, size):
                values = load(work, patches[p, i] * _TOGETHER + x, LANES) - origin
                sums += values
                squares += values * values
            calm = minimum(calm, squares - sums * sums * (1 / size))
        at = energies.size - _TOGETHER + x
        store(energies, at, LANES, calm * (1 / max(size - 1, 1)))


@shared
def _weigh(work: Array, start: int, weights: Array, energies: Array) -> None:
    """Write the weighted energies of the tiles that were expanded at ``start``."""
    for row in range(len(weights)):
        first = second = splat(work, 0)
        for i in range(weights.shape[1]):
            one = load(work, start + i * _TOGETHER, LANES)
            other = load(work, start + i * _TOGETHER + LANES, LANES)
            first += one * one * weights[row, i]
            second += other * other * weights[row, i]
        store(energies, row * _TOGETHER, LANES, first)
        store(energies, row * _TOGETHER + LANES, LANES, second)
