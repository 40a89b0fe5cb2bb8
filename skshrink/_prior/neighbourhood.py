"""The energy around each coefficient, as the number of a cell.

Only coefficients orthogonal to the one described are read, so that its own noise
does not choose its prior.
"""

import itertools
import math
from typing import Any

import numpy as np

from .._basis.boxes import Box
from .._basis.levels import Level
from .._basis.pyramid import Slab
from .._runtime.jit import Array, frozen, kernel, planned, shared
from .._runtime.scratch import scratch
from .._runtime.simd import LANES, load, log_bin, maximum, minimum, splat, store
from .._runtime.workspace import zeros

# Cells divide 16 octaves of energy, from an eighth of the noise variance.
CELL_BITS = 5
CELLS = 16 << CELL_BITS
_LEAST, _TOP = 0.125, 2.0 ** (CELLS >> CELL_BITS) - 1
# The share of the energy that is read from the level's other bands, at the same spot.
_SIBLING_WEIGHT = 0.1
# Noise hardly ever reaches 6 sigma, so a lone spike may vouch for itself, with this
# share of its energy beyond that.
_SPIKE_ENERGY, _SPIKE_WEIGHT = 36, 0.25
_CELL_TYPE = np.dtype(np.int16)
_RUN = 2048  # Coefficients of each band that stay in the cache together.


def cell_energies(cells: Array) -> Array:
    """Return the energy in the middle of each cell, in units of the noise variance."""
    octave, step = np.divmod(cells + 0.5, 1 << CELL_BITS)
    return _LEAST * 2**octave * (1 + step / (1 << CELL_BITS))


def context_cells(slab: Slab) -> Array:
    """Return the cell of each of ``slab.values``. The approximation has but one."""
    values = slab.values
    # Look-ups read whole vectors, so valid cells follow the end.
    cells = scratch((len(values), values.shape[1] + LANES), _CELL_TYPE)
    if slab.level:
        stencil = _stencil(slab.level, slab.held, values.dtype)
        _find_cells(values, slab.precisions, *stencil, cells)
    else:  # With None for cells, every kernel would be compiled a second time.
        cells.fill(0)
    return cells


@planned
def _stencil(level: Level, held: Box, dtype: np.dtype) -> tuple[Array, Array, float]:
    """Return the flat offsets and weights of later neighbours, and a sibling's weight.

    The earlier neighbours are their mirror images.
    """
    strides = [
        level.spacing // run.step * math.prod(map(len, held[axis + 1 :]))
        for axis, run in enumerate(held)
        if level.splits[axis]
    ]
    radius, siblings = level.basis.radius, len(level.keys) - 1
    steps = itertools.product(range(-radius, radius + 1), repeat=len(strides))
    moves = np.array([step for step in steps if step > (0,) * len(step)])
    weights = np.sum(moves**2, axis=1) ** -0.5
    share = _SIBLING_WEIGHT if siblings else 0.0
    weights *= (1 - share) / (2 * weights.sum())
    return (
        frozen(moves @ strides),
        frozen(weights.astype(dtype)),
        share / max(siblings, 1),
    )


@kernel
def _find_cells(
    values: Array,
    precisions: Array,
    offsets: Array,
    weights: Array,
    sibling_weight: float,
    cells: Array,
) -> None:
    """Write each coefficient's cell.

    A band is taken as flat: what this mixes up lies in margins that nobody reads.
    """
    (bands, size), margin = values.shape, offsets[-1]
    together = zeros(_RUN, values.dtype)
    for start in range(margin, size - margin, _RUN):
        length = min(_RUN, size - margin - start)
        for i in range(0, length, LANES):
            energy = splat(values, 0)
            for band in range(bands):
                value = load(values, band * size + start + i, length - i)
                energy += value * value * precisions[band]
            store(together, i, LANES, energy)
        for band in range(bands):
            precision = values.dtype.type(precisions[band])
            for i in range(0, length, LANES):
                at, count = band * size + start + i, length - i
                if count >= LANES:
                    around = _around(values, at, LANES, offsets, weights)
                else:
                    around = _around(values, at, count, offsets, weights)
                value = load(values, at, count)
                own = value * value * precision
                siblings = (load(together, i, LANES) - own) * sibling_weight
                spike = (own - _SPIKE_ENERGY) * _SPIKE_WEIGHT
                energy = maximum(around * precision + siblings, spike) * (1 / _LEAST)
                energy = minimum(maximum(energy, 1), _TOP)
                place = band * cells.shape[1] + start + i
                store(cells, place, LANES, log_bin(energy, CELL_BITS))
    for band in range(bands):
        for i in range(min(margin, size)):
            cells[band, i] = 0
        for i in range(max(size - margin, 0), size + LANES):
            cells[band, i] = 0


@shared
def _around(values: Array, at: int, count: int, offsets: Array, weights: Array) -> Any:
    """Return the weighted squares of the neighbours of a vector of coefficients."""
    energy = splat(values, 0)
    for j in range(len(offsets)):
        before = load(values, at - offsets[j], count)
        after = load(values, at + offsets[j], count)
        energy += (before * before + after * after) * weights[j]
    return energy
