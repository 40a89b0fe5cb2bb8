"""A bounded, deterministic choice of small tiles, from which noise is learnt."""

import itertools
import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._runtime.jit import Array, frozen, kernel, planned
from .._runtime.simd import LANES, load, store

_GOLDEN = (math.sqrt(5) - 1) / 2


@lru_cache(64)
def tile_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return a tile of 16 elements in 1-D, else about 64, that fits the shape."""
    axes = [axis for axis, length in enumerate(shape) if length > 4 or max(shape) <= 4]
    edge = {1: 16, 2: 8, 3: 4}.get(len(axes), 3)
    return tuple(min(edge, n) if axis in axes else 1 for axis, n in enumerate(shape))


@lru_cache(16)
def tile_corners(
    shapes: tuple[tuple[int, ...], ...],
    tile: tuple[int, ...],
    budget: int,
    steps: tuple[int, ...] | None = None,
) -> tuple[Array, ...]:
    """Spread at most ``budget`` tiles over arrays of shapes (samples, *space).

    Returns for each array the sample and the corner of its tiles, as columns. They lie
    on a grid of ``steps``; by default, side by side.
    """
    edges, steps = (1, *tile), (1, *(steps or tile))
    grids = [
        tuple(
            max((n - e) // s + 1, 0)
            for n, e, s in zip(shape, edges, steps, strict=True)
        )
        for shape in shapes
    ]
    ends = np.cumsum([0] + [math.prod(grid) for grid in grids])
    chosen = np.arange(min(budget, ends[-1]))
    if budget < ends[-1]:
        # One from each stretch, jittered, so as not to lock onto a few columns.
        bounds = np.arange(budget + 1) * ends[-1] // budget
        chosen = bounds[:-1] + (chosen * _GOLDEN % 1 * np.diff(bounds)).astype(np.int64)
    parts = np.split(chosen, np.searchsorted(chosen, ends[1:-1]))
    return tuple(
        frozen(
            np.array(np.unravel_index(part - first, np.maximum(grid, 1)))
            * np.array(steps)[:, None]
        )
        for part, first, grid in zip(parts, ends, grids, strict=False)
    )


@lru_cache(16)
def lattice_corners(
    shape: tuple[int, ...], tile: tuple[int, ...], budget: int, samples: int
) -> tuple[Array, tuple[int, ...], tuple[int, ...]]:
    """Return evenly spaced corners as columns, their grid (samples, ...), its steps."""
    excess = math.prod(shape) / math.prod(tile) / budget
    for gap in itertools.count(max(int(excess ** (1 / len(shape))), 1)):
        steps = tuple(edge * gap for edge in tile)
        axes = zip(shape, tile, steps, strict=True)
        grid = tuple((n - edge) // step + 1 for n, edge, step in axes)
        if math.prod(grid) <= budget:
            break
    count = min(budget // math.prod(grid), samples)
    corners = np.indices((count, *grid)).reshape(len(shape) + 1, -1)
    corners *= np.array([samples // count, *steps])[:, None]
    return frozen(corners), (count, *grid), steps


def cut_tiles(
    planar: Array, corners: Array, tile: tuple[int, ...], dtype: np.dtype
) -> Array:
    """Return tiles (channels, tiles, *tile) of an array (samples, channels, *space)."""
    tiles = np.empty((planar.shape[1], corners.shape[1], *tile), dtype)
    if tiles.size and planar.dtype == dtype and planar.flags.carray:
        # It only moves bits, so one kernel serves both dtypes.
        flat, out = (each.ravel().view(np.float32) for each in (planar, tiles))
        _gather(flat, corners, *_plan(planar.shape, tile, dtype.itemsize // 4), out)
    elif tiles.size:
        fits = [n - edge + 1 for n, edge in zip(planar.shape[2:], tile, strict=True)]
        for channel, out in enumerate(tiles):
            plane = planar[:, channel]
            strides = plane.strides + plane.strides[1:]
            windows = as_strided(plane, (len(plane), *fits, *tile), strides)
            if strides[-1] == plane.itemsize:  # Whole rows copy several times faster.
                rows = windows.view(f"V{tile[-1] * plane.itemsize}")
                out[...] = np.ascontiguousarray(rows[*corners]).view(plane.dtype)
            else:
                out[...] = windows[*corners]
    return tiles


@planned
def _plan(
    shape: tuple[int, ...], tile: tuple[int, ...], words: int
) -> tuple[Array, Array, int]:
    """Return an array's strides, where a tile's lines begin, and their width.

    All are in words, of which an element has so many.
    """
    strides = words * np.array([math.prod(shape[n + 1 :]) for n in range(len(shape))])
    lines = strides[2:] @ np.indices((*tile[:-1], 1)).reshape(len(tile), -1)
    return frozen(strides), frozen(lines), words * tile[-1]


@kernel
def _gather(
    flat: Array, corners: Array, strides: Array, lines: Array, width: int, out: Array
) -> None:
    """Do as ``cut_tiles`` with a contiguous array, in under half of NumPy's time."""
    at, size, room = 0, len(flat), len(out)
    for channel in range(strides[0] // strides[1]):
        for t in range(corners.shape[1]):
            start = corners[0, t] * strides[0] + channel * strides[1]
            for axis in range(1, len(corners)):
                start += corners[axis, t] * strides[axis + 1]
            for i in range(len(lines)):  # The next line mends any overshoot.
                x, end = start + lines[i], at + width
                while at < end:
                    store(out, at, room - at, load(flat, x, size - x))
                    x, at = x + LANES, at + LANES
                at = end
