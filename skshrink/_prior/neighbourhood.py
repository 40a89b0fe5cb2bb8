"""The energy around each coefficient, as the number of a cell in a table.

Only coefficients orthogonal to the one described are read, so that its own noise
does not choose its prior.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._basis.boxes import Box
from .._basis.levels import Level
from .._basis.pyramid import Slab
from .._runtime.jit import Array, frozen, kernel, planned
from .._runtime.scratch import scratch
from .._runtime.simd import LANES, load, log_bin, maximum, minimum, splat, store

# Cells divide 16 octaves of energy, from an eighth of the noise variance.
CELL_BITS = 5
CELLS = 16 << CELL_BITS
_LEAST = 0.125
# The share of the energy that is read from the level's other bands, at the same spot.
_SIBLING_WEIGHT = 0.1
# Noise hardly ever reaches 6 sigma, so a lone spike may vouch for itself, with this
# share of its energy beyond that.
_SPIKE_ENERGY, _SPIKE_WEIGHT = 36, 0.25
_CELL_TYPE = np.dtype(np.int32)


def cell_energies(cells: Array) -> Array:
    """Return the energy in the middle of each cell, in units of the noise variance."""
    octave, step = np.divmod(cells + 0.5, 1 << CELL_BITS)
    return _LEAST * 2**octave * (1 + step / (1 << CELL_BITS))


def context_cells(slab: Slab, level: Level) -> Iterator[Array]:
    """Yield the flat cells of each detail band, computing one band at a time."""
    bands = [band.reshape(-1) for band in slab.stack[1:]]
    offsets, weights, sibling_weight = _stencil(level, slab.held, slab.stack.dtype)
    together = scratch(bands[0].shape, slab.stack.dtype)
    precisions = [slab.precision(place) for place, _ in slab.bands]
    for number, band in enumerate(bands):
        _add_energy(band, precisions[number], together, number == 0)
    for band, precision in zip(bands, precisions, strict=True):
        # Look-ups read whole vectors, so valid cells follow the end.
        cells = scratch([len(band) + LANES], _CELL_TYPE)
        cells[: offsets[-1]] = cells[-offsets[-1] - LANES :] = 0
        _find_cells(band, precision, together, offsets, weights, sibling_weight, cells)
        yield cells[: len(band)]


@planned
def _stencil(level: Level, held: Box, dtype: np.dtype) -> tuple[Array, Array, float]:
    """Return the flat offsets and weights of neighbours, and a sibling's weight."""
    strides = [
        level.spacing // run.step * math.prod(map(len, held[axis + 1 :]))
        for axis, run in enumerate(held)
        if level.splits[axis]
    ]
    radius, siblings = level.basis.radius, len(level.keys) - 1
    steps = itertools.product(range(-radius, radius + 1), repeat=len(strides))
    moves = np.array([step for step in steps if any(step)])
    weights = np.sum(moves**2, axis=1) ** -0.5
    share = _SIBLING_WEIGHT if siblings else 0.0
    weights *= (1 - share) / weights.sum()
    return (
        frozen(moves @ strides),
        frozen(weights.astype(dtype)),
        share / max(siblings, 1),
    )


@kernel
def _add_energy(
    values: Array, precision: float, energies: Array, is_first: bool
) -> None:
    """Add a band's energies to the running sum, or start it if ``is_first``."""
    for i in range(0, len(values), LANES):
        count = len(values) - i
        value = load(values, i, count)
        so_far = splat(values, 0) if is_first else load(energies, i, count)
        store(energies, i, count, so_far + value * value * precision)


@kernel
def _find_cells(
    values: Array,
    precision: float,
    together: Array,
    offsets: Array,
    weights: Array,
    sibling_weight: float,
    cells: Array,
) -> None:
    """Write each coefficient's cell.

    The band is taken as flat: what this mixes up lies in margins that nobody reads.
    """
    end = len(values) - offsets[-1]
    for i in range(offsets[-1], end, LANES):
        count = end - i
        before = after = splat(values, 0)
        for j in range(len(offsets) // 2):
            left, right = (
                load(values, i + offsets[j], count),
                load(values, i - offsets[j], count),
            )
            before += left * left * weights[j]
            after += right * right * weights[j]
        value = load(values, i, count)
        own = value * value * precision
        siblings = (load(together, i, count) - own) * sibling_weight
        energy = (before + after) * precision + siblings
        energy = maximum(energy, (own - _SPIKE_ENERGY) * _SPIKE_WEIGHT) * (1 / _LEAST)
        energy = minimum(maximum(energy, 1), 2.0 ** (CELLS >> CELL_BITS) - 1)
        store(cells, i, count, log_bin(energy, CELL_BITS))
