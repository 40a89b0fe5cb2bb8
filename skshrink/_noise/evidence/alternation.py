"""Whether pixels alternate, as those of a raw camera frame do."""

from functools import cache

import numpy as np

from ..._runtime.finding import ranked
from ..._runtime.jit import Array, frozen, kernel
from ..._runtime.simd import LANES, load, splat, total
from ..._runtime.workspace import zeros

_TILE = 8, 8
# A mosaic's alternation has this much more energy than frequencies beside it.
_PROMINENCE = 6
_ENOUGH_TILES = 256


@cache
def _alternations() -> Array:
    """Return rows: for rows, columns and both, the alternation and a near wave."""
    taper = np.array([1, 3, 4, 4, 4, 4, 3, 1])  # It is blind to ramps and parabolas.
    steady, signs = taper / np.linalg.norm(taper), (-1) ** np.arange(8)
    near = np.array([1, 5, 9, 5, -5, -9, -5, -1]) / np.sqrt(264)
    atoms = [
        np.outer(rows, columns)
        for wave in (signs * steady, signs * near)
        for rows, columns in [(wave, steady), (steady, wave), (wave, signs * steady)]
    ]
    return frozen(np.reshape(atoms, (6, -1)))


def alternates(tiles: Array) -> bool:
    """Tell whether tiles (channels, count, *tile) show a 2x2 pattern."""
    count = tiles.shape[1]
    if len(tiles) > 1 or tiles.shape[2:] != _TILE or count < 16:
        return False
    some = tiles[0, :: max(count // _ENOUGH_TILES, 1)].astype(float, order="C")
    rows, columns, both = _alternate(some.reshape(len(some), -1), _alternations())
    # Stripes along one axis alone are a pattern in the scene, or interlacing.
    return both or (rows and columns)


@kernel
def _alternate(tiles: Array, atoms: Array) -> tuple[bool, bool, bool]:
    """Tell which alternations stand out, by their upper quartile in the flat tiles."""
    count, size = tiles.shape
    magnitudes, typical = zeros(count, np.float64), zeros(len(atoms), np.float64)
    for atom in range(len(atoms)):
        for n in range(len(magnitudes)):
            sums, first = splat(tiles, 0), tiles[n, 0]
            for i in range(0, size, LANES):
                values = load(tiles, n * size + i, LANES) - first
                sums += values * load(atoms, atom * size + i, LANES)
            magnitudes[n] = abs(total(sums))
        typical[atom] = ranked(magnitudes, 3 * len(magnitudes) // 4, None)
    ratio = _PROMINENCE**0.5
    return (
        typical[0] > ratio * typical[3],
        typical[1] > ratio * typical[4],
        typical[2] > ratio * typical[5],
    )
