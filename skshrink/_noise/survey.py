"""What each tile says about the noise.

A tile is expanded in orthonormal polynomials. Its highest degrees (the *probe*)
measure the noise; its middle degrees (the *guard*) reveal texture. White Gaussian
noise is independent in the two, so choosing tiles by the guard leaves the probe
unbiased.
"""

import math
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array, frozen, kernel
from .._runtime.simd import LANES, load, splat, store, total, widen

# The share of a tile's polynomials that are the probe, and the same along one axis.
_PROBE_SHARE, _PROBE_OF_SIGNALS = 0.3, 0.5
# The share of them, from the lowest degree, that a smooth spot may fill.
_BLOB_SHARE = 0.35


class Survey(NamedTuple):
    """One number a tile, for one channel."""

    mean: Array
    guard: Array  # Mean energy of the middle degrees.
    probe: Array  # Mean energy of the highest degrees.
    low: Array
    high: Array
    grainy: Array  # 1 if some element differs from all its neighbours, else 0.
    guard_size: int
    probe_size: int

    def subset(self, index: Array) -> "Survey":
        """Return the survey of the tiles in a mask."""
        if index.all():
            return self
        return self._replace(
            **{name: getattr(self, name)[index] for name in self._fields[:6]}
        )


def survey_tiles(tiles: Array, allow_blobs: bool = False) -> Survey:
    """Survey the tiles (count, *tile) of one channel.

    With ``allow_blobs`` the guard leaves out the degrees that a smooth spot has.
    """
    basis, weights, interior, strides = _plan(tiles.shape[1:], tiles.dtype, allow_blobs)
    columns = np.zeros((6, len(tiles)))
    _survey(
        tiles.reshape(len(tiles), len(basis)),
        basis,
        weights,
        interior,
        strides,
        columns,
    )
    return Survey._make([*columns, *map(np.count_nonzero, weights)])


@lru_cache(16)
def _plan(tile: tuple[int, ...], dtype: Any, allow_blobs: bool) -> tuple[Array, ...]:
    """Return the polynomials, guard and probe weights, interior and strides."""
    polynomials = [
        np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, n), n - 1))[0]
        for n in tile
    ]
    indices = np.indices(tile).reshape(len(tile), -1)
    degree = indices.sum(axis=0)
    top_share = _PROBE_OF_SIGNALS if math.prod(tile) == max(tile) else _PROBE_SHARE
    probe = degree >= max(np.quantile(degree, 1 - top_share), 1)
    guard = (
        degree >= (np.quantile(degree, _BLOB_SHARE) if allow_blobs else 2)
    ) & ~probe
    weights = np.array([part / max(part.sum(), 1) for part in (guard, probe)])
    padding = ((0, 0), (0, -len(degree) % (2 * LANES)))
    axes = [axis for axis, n in enumerate(tile) if n > 2]
    interior = np.ones(len(degree), bool)
    for axis in axes:
        interior &= (indices[axis] > 0) & (indices[axis] < tile[axis] - 1)
    return (
        frozen(np.pad(reduce(np.kron, polynomials), padding).astype(dtype)),
        frozen(np.pad(weights, padding).astype(dtype)),
        frozen(np.flatnonzero(interior)),
        frozen(np.array([math.prod(tile[axis + 1 :]) for axis in axes], np.int64)),
    )


@kernel
def _survey(
    tiles: Array,
    basis: Array,
    weights: Array,
    interior: Array,
    strides: Array,
    out: Array,
) -> None:
    """Fill the rows of ``out`` with the arrays of a ``Survey``, in its order."""
    size, width = basis.shape
    centred = np.empty(size, tiles.dtype)
    for t in range(len(tiles)):
        low = high = tiles[t, 0]
        for i in range(size):
            low, high = min(low, tiles[t, i]), max(high, tiles[t, i])
        sums = splat(out, 0)
        for i in range(0, size, LANES):
            sums += widen(load(tiles, t * size + i, size - i))
        mean = total(sums)
        mean /= size
        out[0, t], out[3, t], out[4, t] = mean, low, high
        if low == high:
            continue
        # Scaled to its range, so that squares stay finite at any magnitude.
        extent = np.float64(high) - np.float64(low)
        inverse = 1 / extent
        for i in range(0, size, LANES):
            values = load(tiles, t * size + i, size - i)
            store(centred, i, size - i, (values - mean) * inverse)
        guard = probe = splat(basis, 0)
        for k in range(0, width, 2 * LANES):
            first = second = splat(basis, 0)
            for i in range(size):
                first += load(basis, i * width + k, LANES) * centred[i]
                second += load(basis, i * width + k + LANES, LANES) * centred[i]
            for at, energy in ((k, first * first), (k + LANES, second * second)):
                guard += energy * load(weights, at, LANES)
                probe += energy * load(weights, width + at, LANES)
        out[1, t], out[2, t] = total(guard) * extent**2, total(probe) * extent**2
        for i in interior:
            alone = True
            for stride in strides:
                value = tiles[t, i]
                alone &= value != tiles[t, i - stride] and value != tiles[t, i + stride]
            if alone:
                out[5, t] = 1
                break
