"""How unlike Gaussian noise some tiles are, element by element."""

import math

import numpy as np

from ..._runtime.jit import Array, kernel

# Values are counted in cells of this part of a deviation, folded into so many.
_CELLS_IN_DEVIATION, _CELLS = 16, 512
# The frequencies of the histogram's ripples in radians a deviation, where the bands of
# them begin, and the height that chance gives one.
_FREQUENCIES = np.arange(1, 128) * (2 * np.pi * _CELLS_IN_DEVIATION / _CELLS)
_BANDS, _BY_CHANCE = [8, 14, 26, 60], 0.06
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
    patches.sort()
    calm = patches[:, [25 * count // 40, 5 * count]] + _TINY
    calmness = np.log(calm / (patches.mean(axis=1, keepdims=True) + _TINY))
    heights = np.abs(np.fft.rfft(counts)[:, 1 : 1 + len(_FREQUENCIES)]) / tiles[0].size
    logs = np.log(np.maximum(heights - _BY_CHANCE, 1e-30))
    blurs = np.where(heights > _BY_CHANCE, -2 * logs / _FREQUENCIES**2, 20).min(axis=1)
    ripples = np.maximum.reduceat(heights, _BANDS, axis=1)
    moments[:, 2:6] = np.abs(moments[:, 2:6])  # Left and right mean nothing.
    features = np.hstack([moments[:, :8], np.maximum(calmness, -8), ripples])
    return features, np.column_stack([calm[:, 0], blurs * moments[:, 8]])


@kernel
def _portray(tiles: Array, moments: Array, patches: Array, counts: Array) -> None:
    """Add up each component's moments, its slopes in 3x3 patches, and its histogram.

    The moments are the skew and the mean size of the values, of their steps across and
    down, and of their curvature, each in its tile's deviation; and then the variance.
    """
    components, count, edge, _ = tiles.shape
    inner, fields = (edge - 2) ** 2, np.empty((4, (edge - 2) ** 2), np.float32)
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
                moments[c, 2 * kind] += cubes / (inner * count * deviation**3)
                moments[c, 2 * kind + 1] += sizes / (inner * count * deviation)
                moments[c, 8] += 0.0 if kind else deviation**2 / count
        values, scale = tiles[c].ravel(), _CELLS_IN_DEVIATION / math.sqrt(moments[c, 8])
        for value in values:
            cell = math.floor(min(max((value - values[0]) * scale, -1e15), 1e15))
            counts[c, np.uint64(cell & (_CELLS - 1))] += 1
