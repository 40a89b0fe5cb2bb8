"""Drawing the larger tiles that a spectrum is read from."""

import math
from typing import NamedTuple

import numpy as np

from ..._gaps.presence import Presence
from ..._input.samples import Samples
from ..._runtime.finding import quantile
from ..._runtime.jit import Array, kernel, planned
from ..curves import Curve
from ..planes import standardise
from .frequencies import EDGE

# While most tiles are saturated, more are drawn, until they hold this many elements.
_MOST_ELEMENTS = 1 << 23
# Tiles overlap until there are this many, so that moving a crop changes little.
_ENOUGH_TILES = 160
# A tile may have this share of its elements clipped. If few pass, this share of the
# tiles is kept, the least clipped.
_MOST_CLIPPED, _LEAST_KEPT = 0.1, 0.5
_EVERY = 3  # One element in so many is looked at for that.


class Drawn(NamedTuple):
    """Tiles (channels, count, *tile), and where they are from."""

    tiles: Array
    steps: tuple[int, ...]  # Of the grid that they lie on.
    budget: int
    kept: Array  # The mask of these among ``samples.tiles(budget, tile, steps)``.
    stuck: float  # The share of their elements that is saturated.


@planned
def picture_tile(shape: tuple[int, ...]) -> tuple[int, ...] | None:
    """Return the tile for samples of this shape, or None if they are no pictures."""
    long = [axis for axis, length in enumerate(shape) if length >= 2 * EDGE]
    if len(long) < 2:
        return None
    return tuple(
        EDGE if axis in long[-2:] else 4 if length >= 4 else 1
        for axis, length in enumerate(shape)
    )


def _steps(samples: Samples, tile: tuple[int, ...]) -> tuple[int, ...]:
    """Return the longest steps that give enough tiles."""
    for parts in 1, 2, 4, 8:
        steps = tuple(edge // parts if edge >= EDGE else edge for edge in tile)
        axes = zip(samples.largest, tile, steps, strict=True)
        count = math.prod((length - edge) // step + 1 for length, edge, step in axes)
        if count * samples.count >= _ENOUGH_TILES:
            break
    return steps


def draw(
    samples: Samples,
    presence: Presence,
    channels: list[int],
    tile: tuple[int, ...],
    elements: int,
) -> Drawn:
    """Return varied tiles of these channels, in which little is clipped."""
    steps, size = _steps(samples, tile), math.prod(tile)
    while True:
        budget = max(elements // size, 1)
        tiles = presence.mend(samples.tiles(budget, tile, steps))
        tiles = tiles if len(channels) == len(tiles) else tiles[channels]
        counts = np.zeros((2, tiles.shape[1]))
        _count_stuck_and_varied(tiles.reshape(*tiles.shape[:2], size), counts)
        looked_at = len(range(0, size, _EVERY))
        stuck, kept = counts[0] / (len(tiles) * looked_at), counts[1] > looked_at / 4
        kept &= stuck <= max(_MOST_CLIPPED, quantile(stuck[kept], _LEAST_KEPT))
        count = np.count_nonzero(kept)
        if len(kept) < budget or 4 * count > budget or elements > _MOST_ELEMENTS:
            tiles = tiles if count == len(kept) else np.compress(kept, tiles, axis=1)
            return Drawn(tiles, steps, budget, kept, stuck @ kept / max(count, 1))
        elements *= 8


@kernel
def _count_stuck_and_varied(tiles: Array, counts: Array) -> None:
    """Count in each tile the elements at an extreme, and those unlike its first."""
    channels, count, size = tiles.shape
    for c in range(channels):
        low, high = np.inf, -np.inf
        for t in range(count):
            for i in range(0, size, _EVERY):
                if not low <= tiles[c, t, np.uint64(i)] <= high:
                    low, high = min(low, tiles[c, t, i]), max(high, tiles[c, t, i])
        for t in range(count):
            stuck = varied = 0
            for i in range(0, size, _EVERY):
                value = tiles[c, t, np.uint64(i)]
                stuck += (value == low) + (value == high)
                varied += value != tiles[c, t, 0]
            counts[0, t] += stuck
            counts[1, t] += varied


def standardised(
    tiles: Array, curves: list[Curve | None], units: Array, origin: Array
) -> Array:
    """Use up the tiles: return them stabilised, centred and in units, as float32."""
    origin = origin.astype(tiles.dtype)[:, None]
    for each, centre, curve in zip(tiles, origin, curves, strict=True):
        if curve:
            curve.stabilise(each)
            curve.stabilise(centre)
    lines = tiles.reshape(len(tiles), 1, -1)
    standardise(lines, origin.astype(float), units, 1.0, False, lines)
    return tiles.astype(np.float32, copy=False)
