"""How unlike Gaussian noise some tiles are, element by element."""

import math
from typing import Any

import numpy as np

from ..._runtime.finding import ranked
from ..._runtime.jit import Array, kernel, shared
from ..._runtime.simd import LANES, absolute, load, splat, store, total, where, widen
from ..._runtime.workspace import flatten, zeros

# Values are counted in cells of this part of a deviation, folded into so many.
_CELLS_IN_DEVIATION, _CELLS = 16, 512
# The histogram's ripples are so many, and so many radians a deviation apart.
_RIPPLES, _STEP = 128, 2 * math.pi * _CELLS_IN_DEVIATION / _CELLS
# Where the bands of them begin, and the height that chance gives one.
_BANDS, _BY_CHANCE = (9, 15, 27, 61), 0.06
_WIDEST = 20.0  # No blur is taken to have more than so many times a tile's variance.
_TINY = 1e-12
_PLACES = np.arange(float(LANES))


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
    features = np.empty((components, 10 + len(_BANDS)))
    ceilings = np.empty((components, 2))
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
    flat, width = flatten(tiles), edge - 2
    slopes, fields = zeros(LANES, np.float64), zeros(4 * width * LANES, np.float64)
    for c in range(components):
        for t in range(count):
            sums = energy = splat(fields, 0)
            for y in range(edge - 1):  # A row is one vector, less its first element.
                at = ((c * count + t) * edge + y + 1) * edge + 1
                own = widen(load(flat, at, edge - 1))
                across = own - widen(load(flat, at - 1, edge - 1))
                down = own - widen(load(flat, at - edge, edge - 1))
                energy += across * across + down * down
                if y % 3 == 2:
                    store(slopes, 0, LANES, energy * (1 / 36))
                    for x in range(edge - 1):
                        patches[c, 25 * t + y // 3 * 5 + x // 3] += slopes[x]
                    energy = splat(fields, 0)
                if y < width:
                    bend = widen(load(flat, at + 1, width)) - 2 * own - across - down
                    bend += widen(load(flat, at + edge, width))
                    for kind, field in enumerate((own, across, down, bend)):
                        store(fields, (kind * width + y) * LANES, LANES, field)
                    sums += widen(load(flat, at, width))
            for kind in range(4):
                mean = 0.0 if kind else total(sums) / width**2
                size, variance, cube = _moments(fields, kind * width, width, mean)
                deviation = math.sqrt(variance + _TINY)
                moments[c, 2 * kind] += cube / (count * deviation * deviation**2)
                moments[c, 2 * kind + 1] += size / (count * deviation)
                moments[c, 8] += 0.0 if kind else deviation**2 / count
        values = flatten(tiles[c])
        scale = _CELLS_IN_DEVIATION / math.sqrt(moments[c, 8])
        for value in values:
            cell = math.floor(min(max((value - values[0]) * scale, -1e15), 1e15))
            counts[c, np.uint64(cell & (_CELLS - 1))] += 1


@shared
def _moments(rows: Array, first: int, width: int, mean: float) -> tuple[Any, Any, Any]:
    """Return the mean size, square and cube about a mean, of a square of these rows."""
    sizes = squares = cubes = splat(rows, 0)
    is_inside = width > load(_PLACES, 0, LANES)
    for row in range(first, first + width):
        values = where(is_inside, load(rows, row * LANES, LANES) - mean, 0)
        sizes += absolute(values)
        squares += values * values
        cubes += values * values * values
    return total(sizes) / width**2, total(squares) / width**2, total(cubes) / width**2
