"""The deviation of each coefficient, where the noise varies from element to element."""

from dataclasses import replace

import numpy as np

from .._runtime.jit import Array, frozen, kernel, planned
from .._runtime.scratch import scratch
from .._runtime.simd import LANES, load, splat, store
from .boxes import Box, whole
from .levels import Basis, Level


class Deviations:
    """The transform of the elements' variances (batch, *sample), by squared filters.

    It is decimated even if the basis is not, since it is smooth and would take much
    memory. The bands of a level share one deviation.
    """

    def __init__(self, variances: Array, basis: Basis) -> None:
        if order := basis.axis_order:  # As a pyramid does.
            basis = replace(basis, depths=tuple(basis.depths[axis] for axis in order))
            variances = variances.transpose(0, *np.add(order, 1))
        self._basis = basis
        self._grids: dict[int | None, Array] = {}
        squared = replace(basis, undecimated=False, squared=True)
        for level in squared.levels(variances.shape[1:]):
            box, bands = whole(level.output_shape), len(level.keys) + 1
            stack = np.empty((bands, len(variances), *level.output_shape), np.float32)
            level.split_into(variances, stack, box, box)
            variances = stack[0].copy()
            self._keep(level.number, stack[1:].sum(axis=0) / (bands - 1))
        self._keep(None, variances if self._grids else variances.copy())

    def _splits(self, number: int | None) -> list[int]:
        """Return how often each axis is halved at a level, or at the top."""
        return [min(number or depth, depth) for depth in self._basis.depths]

    def _keep(self, number: int | None, variances: Array) -> None:
        """Keep a level's deviations: for shifts, those midway to the next place."""
        for axis, splits in enumerate(self._splits(number), start=1):
            if splits and self._basis.undecimated:
                lines = variances.swapaxes(0, axis)
                last = lines[0 if self._basis.periodic else -1].copy()
                lines[:-1] += lines[1:]
                lines[-1] += last
                variances /= 2
        self._grids[number] = np.sqrt(variances, out=variances)

    def at(self, level: Level | None, box: Box, dtype: np.dtype) -> Array:
        """Return the deviations (batch, *box) of a level's details, or of the top."""
        number, basis = level.number if level else None, self._basis
        found = self._grids[number]
        for axis, splits in enumerate(self._splits(number), start=1):
            spacing = 2**splits if basis.undecimated else 1
            places = _places(box[axis - 1], spacing, found.shape[axis], basis.periodic)
            if axis < len(box):
                found = found.take(places, axis)
        result = scratch((*found.shape[:-1], len(places)), dtype)
        lines = found.reshape(-1, found.shape[-1])
        _take_along_lines(lines, places, spacing >= LANES, result.reshape(-1))
        return result


@kernel
def _take_along_lines(lines: Array, places: Array, has_runs: bool, out: Array) -> None:
    """Do as NumPy's ``take`` on the last axis, in a fraction of its time."""
    for line in range(len(lines)):
        for start in range(0, len(places), LANES):
            at, stop = line * len(places), min(start + LANES, len(places))
            if has_runs and places[start] == places[stop - 1]:
                value = splat(out, lines[line, places[start]])
                store(out, at + start, stop - start, value)
                continue
            for i in range(start, stop):
                out[np.uint64(at + i)] = lines[line, places[np.uint64(i)]]


@kernel
def rescale(values: Array, deviations: Array, power: int) -> None:
    """Multiply bands (bands, n) by the deviations (n) to the power -1, 1 or 2."""
    size = len(deviations)
    for i in range(0, size, LANES):
        factors = load(deviations, i, size - i)
        if power != 1:
            factors = 1.0 / factors if power < 0 else factors * factors
        for at in range(i, values.size, size):
            store(values, at, size - i, load(values, at, size - i) * factors)


@planned
def _places(run: range, spacing: int, length: int, periodic: bool) -> Array:
    """Return the decimated coefficient at or before each of these positions."""
    positions = np.arange(run.start, run.stop, run.step)
    if periodic:
        places = positions // spacing % length
    else:
        places = ((positions + 1) // spacing - 1).clip(0, length - 1)
    return frozen(places.astype(np.uint32))
