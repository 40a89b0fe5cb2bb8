"""What each frequency of a picture looks like, from its quietest tiles to its loudest.

Noise is as strong in the quiet tiles as in the loud, and Gaussian. Texture comes and
goes, is sparse or skewed, and is shared by the colours.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.finding import ranked
from ..._runtime.jit import Array, frozen, kernel, planned
from ..._runtime.simd import LANES, absolute, load, splat, store, total
from ..._runtime.workspace import zeros
from ..spectrum import cosine_atoms
from .portraits import portraits

#: The side of a tile.
EDGE = 16
_SIZE = EDGE * EDGE
_ATOMS = frozen(cosine_atoms(EDGE).astype(np.float32))
_INVERSE = frozen(_ATOMS.T)
# The first frequency of each group along an axis. A *cell* is a pair of groups.
_GROUPS = np.searchsorted([0, 1, 2, 4, 7, 11], np.arange(EDGE), "right") - 1
_ALONG = np.indices((EDGE, EDGE)).reshape(2, -1)
#: The cell of each flat coefficient. The tile's mean has none, and gets the first.
CELL_OF = frozen(np.maximum(_GROUPS[_ALONG[0]] * 6 + _GROUPS[_ALONG[1]] - 1, 0))
_MEMBERS = (CELL_OF[:, None] == np.arange(35)) & (np.arange(_SIZE) > 0)[:, None]
#: The number of coefficients in each cell, and the matrix that averages over them.
CELL_SIZES = frozen(_MEMBERS.sum(axis=0))
TO_CELLS = frozen((_MEMBERS / CELL_SIZES).astype(np.float32))
_IS_LARGE = CELL_SIZES >= 12
_BY_SIZE = (CELL_SIZES / CELL_SIZES.sum()).astype(np.float32)
#: The cell that each becomes when the picture is transposed.
TRANSPOSED = frozen(np.arange(36).reshape(6, 6).T.ravel()[1:] - 1)
#: The coefficients that correspond to a survey's probe.
IS_FINE = frozen(_ALONG.sum(axis=0) >= 18)
#: Those that are neither the mean nor a ramp.
IS_DETAIL = frozen(_ALONG.sum(axis=0) > 1)
# Tiles are ranked by their detail below this frequency, in which signal shows first.
_RADIUS = np.hypot(*_ALONG)
_TELLING = IS_DETAIL & (_RADIUS < 12)
_IS_EVEN = _ALONG.sum(axis=0) % 2 == 0
_RANKING = np.array([_TELLING, _TELLING / np.maximum(_RADIUS, 3), _IS_EVEN], np.float32)
# No coefficient's quiet power counts as less than a tenth of the telling ones' mean.
_FLOOR = 0.1 / _TELLING.sum()
# The tiles' ranks are cut into classes at these shares. The first three are *quiet*.
_CLASSES, _QUIET = np.array([0, 0.05, 0.14, 0.3, 0.55, 0.8, 1]), 3
# So many tiles are looked at element by element.
_PORTRAYED = 32
_TINY = np.float32(1e-12)


class Cells(NamedTuple):
    """The evidence on each component. Powers are in the units of the waves, squared."""

    quiet: Array  # (components, coefficients): the power in the quiet tiles.
    detail: Array  # The same in all tiles.
    cells: Array  # (components, cells, features), with no units.
    overall: Array  # (components, features)


def transposed(cells: Array, overall: Array) -> tuple[Array, Array]:
    """Return the features that the transposed picture would have."""
    across_and_down = [0, 1, 4, 5, 2, 3, *range(6, overall.shape[1])]
    return cells[:, TRANSPOSED], overall[:, across_and_down]


def to_waves(tiles: Array) -> None:
    """Replace float32 tiles (..., ``EDGE``, ``EDGE``) by their cosine coefficients."""
    _transform(tiles.reshape(-1), _ATOMS, _INVERSE)


@kernel
def _transform(tiles: Array, left: Array, right: Array) -> None:
    """Set each tile to ``left @ tile @ right``. A row is one vector."""
    half = zeros(_SIZE, np.float32)
    for start in range(0, len(tiles), _SIZE):
        for k in range(0, EDGE, 4):
            a = b = c = d = splat(tiles, 0)
            for j in range(EDGE):
                row = load(tiles, start + j * EDGE, LANES)
                a, b = a + row * left[k, j], b + row * left[k + 1, j]
                c, d = c + row * left[k + 2, j], d + row * left[k + 3, j]
            for place, sums in enumerate((a, b, c, d)):
                store(half, (k + place) * EDGE, LANES, sums)
        for k in range(0, _SIZE, 4 * EDGE):
            a = b = c = d = splat(tiles, 0)
            for j in range(k, k + EDGE):
                row = load(right, (j - k) * EDGE, LANES)
                a, b = a + row * half[j], b + row * half[j + EDGE]
                c, d = c + row * half[j + 2 * EDGE], d + row * half[j + 3 * EDGE]
            for place, sums in enumerate((a, b, c, d)):
                store(tiles, start + k + place * EDGE, LANES, sums)


@kernel
def _find_loudness(waves: Array, atoms: Array, loudness: Array) -> None:
    """Write each tile's loudness in the even atoms, in the odd, and in both.

    The rows of ``atoms`` say which are telling, their say, and which are even.
    """
    components, count, _ = waves.shape
    for t in range(count):
        rough = splat(waves, 0)
        for i in range(0, _SIZE, LANES):
            values = load(waves, t * _SIZE + i, LANES)
            rough += values * values * load(atoms, i, LANES)
        loudness[0, t] = loudness[1, t] = total(rough)
    most = ranked(loudness[1], count // 3, None)
    weights, quiet, floor = zeros(components * _SIZE, np.float32), 0, 0.0
    for t in range(count):
        if loudness[0, t] <= most:
            quiet, floor = quiet + 1, floor + loudness[0, t]
            for i in range(0, len(weights), LANES):
                values = load(
                    waves, (i // _SIZE * count + t) * _SIZE + i % _SIZE, LANES
                )
                store(weights, i, LANES, load(weights, i, LANES) + values * values)
    for i in range(0, len(weights), LANES):
        typical = (load(weights, i, LANES) + floor * _FLOOR) / quiet + _TINY
        store(weights, i, LANES, load(atoms, _SIZE + i % _SIZE, LANES) / typical)
    for t in range(count):
        even = odd = splat(waves, 0)
        for c in range(components):
            for i in range(0, _SIZE, LANES):
                values = load(waves, (c * count + t) * _SIZE + i, LANES)
                energy = values * values * load(weights, c * _SIZE + i, LANES)
                own = energy * load(atoms, 2 * _SIZE + i, LANES)
                even, odd = even + own, odd + (energy - own)
        loudness[0, t], loudness[1, t] = total(even), total(odd)
        loudness[2, t] = loudness[0, t] + loudness[1, t]


@planned
def _classes(count: int) -> tuple[Array, Array, Array]:
    """Return the class of each rank, a matrix, and the ranks that are portrayed.

    The matrix turns the classes' sums to means. Its rows are for each class, then for
    the quiet, middling and loud, and all tiles.
    """
    ends = np.maximum(np.rint(_CLASSES * count).astype(int), np.arange(len(_CLASSES)))
    sizes = np.diff(ends)
    thirds = np.repeat(np.eye(3), [_QUIET, 2, 1], axis=1)
    groups = np.vstack([np.eye(len(sizes)), thirds, np.ones(len(sizes))])
    to_means = (groups / (groups @ sizes)[:, None]).astype(np.float32)
    portrayed = np.arange(_PORTRAYED) * count // (2 * _PORTRAYED)
    classes = np.repeat(np.arange(len(sizes)), sizes)
    return frozen(classes), frozen(to_means), frozen(portrayed)


@kernel
def _add_up(waves: Array, orders: Array, classes: Array, sums: Array) -> None:
    """Sum by class the waves' squares, sizes, and products with the first component.

    ``sums`` is (components, 2, 3, classes, coefficients), for each of the two orders.
    """
    components, count, _ = waves.shape
    stride = sums.shape[3] * _SIZE
    for c in range(components):
        for half in range(2):
            for rank in range(count):
                tile = orders[half, rank] * _SIZE
                first = (2 * c + half) * 3 * stride + classes[rank] * _SIZE
                for i in range(0, _SIZE, LANES):
                    own = load(waves, c * count * _SIZE + tile + i, LANES)
                    size, shared = absolute(own), load(waves, tile + i, LANES)
                    for kind, term in enumerate((own * own, size, own * shared)):
                        at = first + kind * stride + i
                        store(sums, at, LANES, load(sums, at, LANES) + term)


def cells_of(waves: Array, marks: Array, independent: float, stuck: float) -> Cells:
    """Describe waves (components, tiles, coefficients), in units of about 1.

    ``marks`` (components, 2) are the variances of the rounding, and of white noise by
    the survey. The tiles are worth so many ``independent`` ones, and this share of
    their elements is saturated.
    """
    components, count, _ = waves.shape
    (classes, to_means, portrayed), loudness = _classes(count), np.empty((3, count))
    _find_loudness(waves, _RANKING, loudness)
    orders = loudness.argsort()
    sums = np.zeros((components, 2, 3, len(_CLASSES) - 1, _SIZE), np.float32)
    _add_up(waves, orders, classes, sums)
    # Even and odd atoms hold independent noise. Each half is averaged over the tiles
    # that the other half chose, since choosing by both would read low.
    means = to_means @ np.where(_IS_EVEN, sums[:, 1], sums[:, 0])
    power, sizes, shared = means[:, 0], means[:, 1, -4:-1], means[:, 2, -4:-2]
    power += 1e-8 * power[0, -1, EDGE + 1 :].max() / _SIZE + _TINY
    quiet, by_cell = power[:, -4], power @ TO_CELLS
    logs = np.log(by_cell)
    level = logs[:, -4:-3]
    typical = level.sum(axis=2, keepdims=True) / level.shape[2]
    rises = logs[:, :-4] - level
    sparsity = (sizes / np.sqrt(power[:, -4:-1])) @ TO_CELLS - np.float32(0.8)
    peaks = np.log(np.abs(level - (np.log(quiet) @ TO_CELLS)[:, None]) + 2e-3)
    tiles = waves.take(orders[2].take(portrayed), 1)
    _transform(tiles.reshape(-1), _INVERSE, _ATOMS)
    portrait, ceilings = portraits(tiles.reshape(components, -1, EDGE, EDGE))
    ceilings = np.log(np.concatenate([ceilings, marks], axis=1) + _TINY)[..., None]
    ceilings = (ceilings - level).clip(-9, 6)
    # The shape of the spectrum comes twice: whole, and with a faint slope in close-up.
    faint = (level - (level @ _BY_SIZE)[..., None]).clip(-0.5, 0.5)
    own = [level - typical, faint, rises, sparsity, peaks, ceilings]
    others = np.zeros((components, 5, level.shape[2]), np.float32)
    if components > 1:
        # The first component is set beside the second, and the rest beside the first.
        partner = [1] + [0] * (components - 1)
        others[:, 0] = (level[partner] - level)[:, 0].clip(-8, 8)
        others[:, 1], others[:, 2] = rises[partner, -2], sparsity[partner, 0]
        deviations = np.sqrt(by_cell[:, -4:-2])
        others[:, 3:] = np.abs(shared @ TO_CELLS) / deviations / deviations[0]
        others[0, 3:] = others[1, 3:]
    cells = np.concatenate([*own, others], axis=1, dtype=np.float32).swapaxes(1, 2)
    overall = portrait.tolist()
    for c, means in enumerate(waves[:, :, 0].astype(float)):
        means -= means.sum() / count
        spread = math.log(means @ means / count + _TINY) - typical.item(c)
        peak = peaks[c, 0, _IS_LARGE].max()
        overall[c] += spread, peak, math.log(independent), stuck, components > 1, c > 0
    return Cells(
        quiet, power[:, -1], cells.clip(-12, 12), np.array(overall, np.float32)
    )
