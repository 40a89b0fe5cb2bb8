"""What the tiles around each place say about the noise there.

Arrays are *grids* (samples, *tiles along each axis). The bands of frequency are one low
and three high.
"""

import itertools
import math
from collections.abc import Iterable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..._gaps.neighbours import line_part
from ..._runtime.jit import Array, frozen, kernel, planned, shared
from ..._runtime.simd import LANES, load, maximum, splat, store, total, where
from ..spectrum import cosine_atoms

# By the number of long axes: the steps between tiles that are pooled, and how many
# times the high bands' energy a tile's low band may hold before the tile counts less.
# The second figure picks out noise among edges, but also reads it a little high.
_STEPS, _OUTWEIGHED = {1: (1, 2, 5), 2: (1, 2)}, {1: (3.0, 3.0), 2: (2.0, 1.5)}
# Tiles are not pooled if their log energies differ by the root of so many errors. The
# level may drift by the second figure, as a variance, without that counting.
_APART, _DRIFT = 12.0, 0.005
# Later steps reach some tiles twice, so they count this much.
_OVERLAP = 0.7
# No tile adds more than these to the two measures of its histogram's shape.
_MOST_KURTOSIS, _MOST_SPREAD = 8.0, 3.0


class Surroundings(NamedTuple):
    """Means over the tiles around each that are about as loud as it is."""

    bands: Array  # (4, *grid): the mean energy of each band.
    high: Array  # That of the three high ones together.
    kurtosis: Array  # 3 for Gaussian noise, and more for sparse points.
    spread: Array  # Kurtosis less squared skewness: 1 if there are only two values.
    tiles: Array  # The number of tiles behind these.
    width: Array  # Its root, or in a signal that number itself.
    freedom: Array  # The coefficients in each band of one tile.


@planned
def _bands(tile: tuple[int, ...]) -> tuple[Array, Array]:
    """Return a tile's atoms as columns, and the mask (4, atoms) of each band.

    They are cosines, in which a tone stays narrow, made blind to smooth trends.
    """
    bases = []
    for edge in tile:
        atoms, degree = cosine_atoms(edge).copy(), min(edge // 4, 3)
        trends = np.polynomial.legendre.legvander(np.linspace(-1, 1, edge), degree)
        atoms[: degree + 1] = trends.T
        bases.append(np.linalg.qr(atoms.T)[0])
    indices = np.indices(tile).reshape(len(tile), -1)[np.array(tile) > 1]
    degrees = indices.sum(axis=0)
    if len(indices) == 1:
        band = np.digitize(degrees, degrees.max() * np.array([0.2, 0.4, 0.6, 0.8])) - 1
    else:  # The middle frequencies are split by direction, which shows up stripes.
        band = np.digitize(degrees, degrees.max() * np.array([0.2, 0.42, 0.7])) - 1
        is_steep = indices[-1] + indices[-1] % 2 / 2 > indices[-2] + 0.25
        band += (band == 2) | ((band == 1) & is_steep)
    masks = np.array([band == number for number in range(4)])[:, band >= 0]
    atoms = reduce(np.kron, bases)[:, band >= 0]
    return frozen(atoms.astype(np.float32)), frozen(masks)


def can_measure(tile: tuple[int, ...]) -> bool:
    """Tell whether tiles of this shape have every band."""
    return math.prod(tile) >= 16 and bool(_bands(tile)[1].any(axis=1).all())


def measure_tiles(channels: Iterable[Array], units: list[float]) -> Array:
    """Return rows: the 4 bands, the kurtosis and the spread, each over all channels.

    It uses up each channel's tiles (count, *tile), whose noise is about its unit.
    """
    found = np.array(list(map(_measure, channels, units)))
    if len(found) == 1:
        return found[0]
    # The shape of a histogram counts as far as its channel holds the noise.
    weights = found[:, 3:4].clip(1e-12, 1e24)
    found[:, 4:] *= weights / weights.mean(axis=0)
    return found.mean(axis=0)


def _measure(tiles: Array, unit: float) -> Array:
    """Do as ``measure_tiles`` for one channel."""
    atoms, masks = _bands(tiles.shape[1:])
    flat, rows = tiles.reshape(len(tiles), -1), np.empty((6, len(tiles)), np.float32)
    _standardise(flat, 1 / unit, rows)
    weights = (masks / masks.sum(axis=1, keepdims=True)).astype(np.float32)
    with np.errstate(all="ignore"):
        energies = flat.astype(np.float32, copy=False) @ atoms
        energies *= energies
        rows[:4] = weights @ energies.T
    return np.fmin(rows, 1e24)


@kernel
def _standardise(tiles: Array, gain: float, rows: Array) -> None:
    """Centre and scale flat tiles in place, and fill the last two rows."""
    count, size = tiles.shape
    lanes = np.arange(LANES).astype(tiles.dtype)
    for t in range(count):
        sums = splat(tiles, 0)
        for i in range(0, size, LANES):
            sums += load(tiles, t * size + i, size - i)
        mean = total(sums) / size
        second = third = fourth = splat(tiles, 0)
        for i in range(0, size, LANES):
            values = (load(tiles, t * size + i, size - i) - mean) * gain
            values = where(load(lanes, 0, LANES) > size - i - 1, values * 0.0, values)
            store(tiles, t * size + i, size - i, values)
            squares = values * values
            second, third = second + squares, third + squares * values
            fourth += squares * squares
        variance = np.float64(total(second)) / size + 1e-15
        kurtosis = total(fourth) / size / variance**2
        spread = kurtosis - (total(third) / size) ** 2 / variance**3
        rows[4, t] = kurtosis if kurtosis < _MOST_KURTOSIS else _MOST_KURTOSIS
        rows[5, t] = spread if spread < _MOST_SPREAD else _MOST_SPREAD


def pooling_reach(ndim: int) -> int:
    """Return how many tiles away ``surroundings`` reads, with so many long axes."""
    return sum(_STEPS[min(ndim, 2)])


def surroundings(
    rows: Array, valid: Array, tile: tuple[int, ...], is_choosy: bool = False
) -> Surroundings:
    """Pool the ``measure_tiles`` (6, *grid) of neighbours, where they are ``valid``."""
    freedom = _bands(tile)[1].sum(axis=1)
    ndim = 2 if sum(edge > 1 for edge in tile) > 1 else 1
    shares = (freedom[1:] / freedom[1:].sum()).astype(np.float32)
    rows = rows.clip(1e-12)
    high = np.tensordot(shares, rows[1:4], 1)
    valid = valid & (high > 1e-11)
    # An edge or a peak fills the low band, and says little of the noise.
    count = (
        valid * np.minimum(_OUTWEIGHED[ndim][is_choosy] * high / rows[0], 1) ** 2 + 1e-6
    )
    rows, count = np.ascontiguousarray(rows), count.astype(np.float32)
    rows[:4, ~valid] = 1
    variance = 2 / freedom[1:].sum()
    # An axis that tiles do not extend along joins no neighbours.
    lengths = (math.prod(count.shape[a:]) for a, n in enumerate(tile, 1) if n > 1)
    widths = (math.prod(count.shape[a + 1 :]) for a, n in enumerate(tile, 1) if n > 1)
    lines, flat, count = (
        list(zip(lengths, widths, strict=True)),
        rows.reshape(6, -1),
        count.ravel(),
    )
    for step, (length, width) in itertools.product(_STEPS[ndim], lines):
        if step * width < length:
            keys, counted = np.log(shares @ flat[1:4]), _OVERLAP if step > 1 else 1.0
            flat, count = _pool(
                flat, count, keys, length, step * width, variance, counted
            )
    rows, high = flat.reshape(rows.shape), (shares @ flat[1:4]).reshape(valid.shape)
    count = count.reshape(valid.shape)
    width = count ** (1 / ndim)
    return Surroundings(rows[:4], high, rows[4], rows[5], count, width, freedom)


@kernel
def _pool(
    rows: Array,
    counts: Array,
    keys: Array,
    length: int,
    step: int,
    variance: float,
    counted: float,
) -> tuple[Array, Array]:
    """Join each tile with the two a flat step away, as far as their keys agree."""
    new_rows, new_counts = np.empty_like(rows), np.empty_like(counts)
    for line in range(0, len(counts), length):
        for part in range(3):
            start, stop, before, after = line_part(part, length, step)
            for t in range(line + start, line + stop, LANES):
                n = line + stop - t
                own = load(counts, t, n)
                first = _say(counts, keys, t, before, n, variance)
                second = _say(counts, keys, t, after, n, variance)
                share = 1.0 / (own + first + second)
                for at in range(t, rows.size, len(counts)):
                    sums = own * load(rows, at, n) + first * load(rows, at + before, n)
                    sums += second * load(rows, at + after, n)
                    store(new_rows, at, n, sums * share)
                store(new_counts, t, n, own + (first + second) * counted)
    return new_rows, new_counts


@shared
def _say(
    counts: Array, keys: Array, t: int, offset: int, n: int, variance: float
) -> Any:
    """Return how much other tiles count for these. An empty tile takes any."""
    count, other = load(counts, t, n), load(counts, t + offset, n)
    own, theirs = maximum(count, 0.3), maximum(other, 0.3)
    apart = load(keys, t + offset, n) - load(keys, t, n)
    distance = where(count > 1e-5, apart * apart * own * theirs / (own + theirs), 0.0)
    agreement = maximum(1.0 - distance / (_APART * (variance + _DRIFT * own)), 0)
    return agreement * other * (1.0 if offset else 0.0)
