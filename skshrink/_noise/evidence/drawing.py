"""Drawing the larger tiles that a spectrum is read from."""

import math
from typing import NamedTuple

import numpy as np

from ..._gaps.presence import Presence
from ..._input.samples import Samples
from ..._runtime.finding import count_equal, ends, quantile
from ..._runtime.jit import Array, kernel, planned
from ..._runtime.workspace import flatten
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
        tiles = presence.mend(samples.tiles(budget, tile, steps), samples.ends)
        tiles = tiles if len(channels) == len(tiles) else tiles[channels]
        counts = np.zeros((2, tiles.shape[1]))
        _count_stuck_and_varied(tiles.reshape(*tiles.shape[:2], size), counts)
        stuck, kept = counts[0] / (len(tiles) * size), counts[1] > size / 4
        kept &= stuck <= max(_MOST_CLIPPED, quantile(stuck[kept], _LEAST_KEPT))
        count = np.count_nonzero(kept)
        if len(kept) < budget or 4 * count > budget or elements > _MOST_ELEMENTS:
            tiles = tiles if count == len(kept) else np.compress(kept, tiles, axis=1)
            return Drawn(tiles, steps, budget, kept, stuck @ kept / max(count, 1))
        elements *= 8


@kernel
def _count_stuck_and_varied(tiles: Array, counts: Array) -> None:
    """Count in each tile the elements at an extreme, and those unlike its first."""
    (channels, count, size), flat = tiles.shape, flatten(tiles)
    for c in range(channels):
        low, high = ends(flat, c * count * size, count * size)
        for t in range(count):
            at = (c * count + t) * size
            counts[0, t] += count_equal(flat, at, size, low)
            counts[0, t] += count_equal(flat, at, size, high)
            counts[1, t] += size - count_equal(flat, at, size, flat[at])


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
