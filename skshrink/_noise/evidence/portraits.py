"""How unlike Gaussian noise some tiles are, element by element."""

import math

import numpy as np

from ..._runtime.finding import ranked
from ..._runtime.jit import Array, kernel
from ..._runtime.workspace import flatten, zeros

# Values are counted in cells of this part of a deviation, folded into so many.
_CELLS_IN_DEVIATION, _CELLS = 16, 512
# The histogram's ripples are so many, and so many radians a deviation apart.
_RIPPLES, _STEP = 128, 2 * math.pi * _CELLS_IN_DEVIATION / _CELLS
# Where the bands of them begin, and the height that chance gives one.
_BANDS, _BY_CHANCE = (9, 15, 27, 61), 0.06
_WIDEST = 20.0  # No blur is taken to have more than so many times a tile's variance.
_TINY = 1e-12


def portraits(tiles: Array) -> tuple[Array, Array]:
    """Describe tiles (components, count, 16, 16), with a row for each component.

    Two variances come with the description: that of the calmest patches, and that of
    the widest Gaussian blur that the histogram allows.
    """
    components, count = tiles.shape[:2]
    moments, counts = np.zeros((components, 9)), np.zeros((components, _CELLS))
    patches = np.zeros((components, 25 * count))
    _portray(tiles, moments, patches, counts)
    waves = np.fft.rfft(counts)
    features, ceilings = (
        np.empty((components, 10 + len(_BANDS))),
        np.empty((components, 2)),
    )
    _sum_up(moments, patches, waves, tiles[0].size, features, ceilings)
    return features, ceilings


@kernel
def _sum_up(
    moments: Array,
    patches: Array,
    waves: Array,
    size: int,
    features: Array,
    ceilings: Array,
) -> None:
    """Write the moments, the calm, and the ripples of histograms of ``size`` values."""
    for c in range(len(moments)):
        for i in range(8):  # Left and right mean nothing.
            features[c, i] = abs(moments[c, i]) if 2 <= i < 6 else moments[c, i]
        own, typical, blur = patches[c], _TINY, _WIDEST
        for energy in own:
            typical += energy / len(own)
        for i in range(2):
            calm = ranked(own, len(own) // (40 if i else 5), None) + _TINY
            features[c, 9 - i] = max(math.log(calm / typical), -8.0)
        for band in range(len(_BANDS)):
            features[c, 10 + band] = 0
        for k in range(1, _RIPPLES):
            wave = waves[c, k]
            height = math.sqrt(wave.real * wave.real + wave.imag * wave.imag) / size
            if height > _BY_CHANCE:
                blur = min(blur, -2 * math.log(height - _BY_CHANCE) / (k * _STEP) ** 2)
            band = 9
            for first in _BANDS:
                band += k >= first
            if band > 9:
                features[c, band] = max(features[c, band], height)
        ceilings[c, 0], ceilings[c, 1] = calm, blur * moments[c, 8]


@kernel
def _portray(tiles: Array, moments: Array, patches: Array, counts: Array) -> None:
    """Add up each component's moments, its slopes in 3x3 patches, and its histogram.

    The moments are the skew and the mean size of the values, of their steps across and
    down, and of their curvature, each in its tile's deviation; and then the variance.
    """
    components, count, edge, _ = tiles.shape
    inner, fields = (edge - 2) ** 2, zeros((4, (edge - 2) ** 2), np.float32)
    for c in range(components):
        for t in range(count):
            tile, at = tiles[c, t], 0
            for y in range(1, edge):
                for x in range(1, edge):
                    across = tile[y, x] - tile[y, x - 1]
                    down = tile[y, x] - tile[y - 1, x]
                    patch = 25 * t + (y - 1) // 3 * 5 + (x - 1) // 3
                    patches[c, np.uint64(patch)] += (across**2 + down**2) * (1 / 36)
                    if x < edge - 1 and y < edge - 1:
                        onward = tile[y, x + 1] + tile[y + 1, x] - 2 * tile[y, x]
                        fields[0, at], fields[1, at] = tile[y, x], across
                        fields[2, at], fields[3, at] = down, onward - across - down
                        at += 1
            mean = 0.0
            for i in range(inner):
                mean += fields[0, i] / inner
            for kind in range(4):
                sizes = squares = cubes = 0.0
                for i in range(inner):
                    value = fields[kind, i] - (0.0 if kind else mean)
                    sizes += abs(value)
                    squares += value * value
                    cubes += value * value * value
                deviation = math.sqrt(squares / inner + _TINY)
                moments[c, 2 * kind] += cubes / (
                    inner * count * deviation * deviation**2
                )
                moments[c, 2 * kind + 1] += sizes / (inner * count * deviation)
                moments[c, 8] += 0.0 if kind else deviation**2 / count
        values, scale = (
            flatten(tiles[c]),
            _CELLS_IN_DEVIATION / math.sqrt(moments[c, 8]),
        )
        for value in values:
            cell = math.floor(min(max((value - values[0]) * scale, -1e15), 1e15))
            counts[c, np.uint64(cell & (_CELLS - 1))] += 1
