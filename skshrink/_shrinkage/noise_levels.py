"""The noise's level in each element of a block: as it was given, or as it is read."""

import math

import numpy as np

from .._basis.wavelets import split_axes
from .._gaps.precision import RANGE
from .._input.samples import Block
from .._input.sigma import compact
from .._input.tiles import cut_tiles, lattice_corners, tile_shape
from .._noise.evidence.places import can_measure, measure_tiles, surroundings
from .._noise.judge.places import read_places, reading_reach
from .._noise.judge.slices import SLICE_REACH, read_slices
from .._noise.model import NoiseModel
from .._noise.position import Position
from .._runtime.finding import nonzero
from .._runtime.jit import Array, kernel

# Tiles are measured so many at a time, which keeps them in the cache.
_TILES_AT_ONCE = 1024
# A tile with more gaps than this shows mostly its stand-ins.
_MOST_MISSING = 0.2


def given_levels(noise: NoiseModel, block: Block) -> Array | None:
    """Return the block's variances over the model's, or None if they are all 1.

    They are (channels, samples, *space), of the noisy channels or one for them all.
    """
    noisy = nonzero(noise.sigma)
    if block.sigma is None or not noisy:
        return None
    sigma = compact(block.sigma)
    is_shared = sigma.shape[1] == 1 and len(set(noise.sigma[noisy].tolist())) == 1
    noisy = noisy[:1] if is_shared else noisy
    levels = np.empty((len(noisy), len(block.data), *block.data.shape[2:]), np.float32)
    for level, c in zip(levels, noisy, strict=True):
        with np.errstate(over="ignore"):
            np.divide(
                block.sigma[:, c], float(noise.sigma[c]), out=level, casting="unsafe"
            )
    low, high = levels.min(), levels.max()
    if low == 1 == high:
        return None
    if not 1 / RANGE <= low <= high <= RANGE:
        np.fmin(levels, RANGE, out=levels).clip(1 / RANGE, out=levels)
    return np.square(levels, out=levels)


def read_levels(
    position: Position, planes: list[Array], gaps: Array | None, unit: float = 1.0
) -> Array | None:
    """Do as ``given_levels``, from channels whose typical noise is about ``unit``."""
    levels = _in_tiles(position, planes, gaps, unit) if position.belief else None
    if position.sliced and (limits := read_slices(planes, position.across, unit)):
        least, most = (x.clip(max=RANGE**2) ** position.sliced for x in limits)
        levels = np.minimum(most, 1 if levels is None else levels, order="C")
        np.maximum(levels, least, out=levels)
    return None if levels is None else levels[None]


def _in_tiles(
    position: Position, planes: list[Array], gaps: Array | None, unit: float
) -> Array | None:
    samples, *shape = planes[0].shape
    if not can_measure(tile := tile_shape(tuple(shape))):
        return None
    corners, grid, _ = lattice_corners(tuple(shape), tile, planes[0].size, samples)
    rows, valid = np.zeros((6, corners.shape[1]), np.float32), np.ones(grid, bool)
    units = [unit] * len(planes)
    for start in range(0, corners.shape[1], _TILES_AT_ONCE):
        some = np.ascontiguousarray(corners[:, start : start + _TILES_AT_ONCE])
        tiles = (cut_tiles(x[:, None], some, tile, x.dtype)[0] for x in planes)
        rows[:, start : start + _TILES_AT_ONCE] = measure_tiles(tiles, units)
    if gaps is not None:
        shares = gaps.mean(axis=0, dtype=np.float32)[:, None]
        shares = cut_tiles(shares, corners, tile, shares.dtype)
        missing = shares.reshape(-1, math.prod(tile)).mean(axis=1)
        rows[:4] /= 1 - np.minimum(missing, _MOST_MISSING)
        valid = (missing < _MOST_MISSING).reshape(grid)
    around = surroundings(rows.reshape(6, *grid), valid, tile)
    levels = read_places(around, position.fallback).variances
    levels = (levels.clip(max=RANGE**2) ** position.belief).astype(np.float32)
    for axis in reversed(range(len(shape))):
        levels = _stretched(levels, axis + 1, shape[axis], tile[axis])
    return levels


def _stretched(grid: Array, axis: int, length: int, edge: int) -> Array:
    """Interpolate between the centres of tiles along one axis."""
    before, after = grid.shape[:axis], grid.shape[axis + 1 :]
    result = np.empty((*before, length, *after), grid.dtype)
    shape = math.prod(before), -1, math.prod(after)
    _interpolate(grid.reshape(shape), edge, result.reshape(shape))
    return result


@kernel
def _interpolate(grid: Array, edge: int, out: Array) -> None:
    last, step = grid.shape[1] - 1, 1 / edge
    for o in range(len(out)):
        for i in range(out.shape[1]):
            place = min(max((i + 0.5) * step - 0.5, 0), last)
            first = np.uint64(place)
            second = np.uint64(min(int(place) + 1, last))
            share = np.float32(place - first)
            rest = np.float32(1) - share
            for x in range(out.shape[2]):
                out[o, i, x] = rest * grid[o, first, x] + share * grid[o, second, x]


def level_reach(position: Position, depths: tuple[int, ...]) -> tuple[int, int]:
    """Return how far ``read_levels`` reads, and the edge that its tiles divide."""
    tile = tile_shape(tuple(64 if depth else 1 for depth in depths))
    reach = max(tile) * (reading_reach(max(split_axes(depths), 1)) + 2)
    return max(reach, SLICE_REACH * bool(position.sliced)), max(tile)
