"""The deviation of each coefficient, where the noise varies from element to element."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._runtime.jit import Array, frozen, kernel, planned, shared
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
            self._keep(
                level.number, stack[1:].mean(axis=0) if bands > 2 else stack[1].copy()
            )
        self._keep(None, variances if self._grids else variances.copy())

    def _splits(self, number: int | None) -> list[int]:
        """Return how often each axis is halved at a level, or at the top."""
        return [min(number or depth, depth) for depth in self._basis.depths]

    def _keep(self, number: int | None, variances: Array) -> None:
        """Keep a level's deviations: for shifts, those midway to the next place."""
        for axis, splits in enumerate(self._splits(number), start=1):
            if splits and self._basis.undecimated:
                lines, variances = variances.swapaxes(0, axis), np.empty_like(variances)
                sums = variances.swapaxes(0, axis)
                np.add(lines[:-1], lines[1:], out=sums[:-1])
                np.add(
                    lines[-1], lines[0 if self._basis.periodic else -1], out=sums[-1]
                )
                variances *= 0.5
        self._grids[number] = np.sqrt(variances, out=variances)

    def at(self, level: Level | None, box: Box, dtype: np.dtype) -> Array:
        """Return the deviations (batch, *box) of a level's details, or of the top."""
        number, basis = level.number if level else None, self._basis
        found, splits = self._grids[number], self._splits(number)
        *shifts, last = (each * basis.undecimated for each in splits)
        for axis, shift in enumerate(shifts, start=1):
            places = _places(box[axis - 1], shift, found.shape[axis], basis.periodic)
            found = found.take(places, axis)
        assert box[-1].step == 1
        if not last and box[-1].start >= 0 and box[-1].stop <= found.shape[-1]:
            return found[..., box[-1].start : box[-1].stop].astype(dtype, order="C")
        result = scratch((*found.shape[:-1], len(box[-1])), dtype)
        lines, out = (each.reshape(-1, each.shape[-1]) for each in (found, result))
        _repeat_along_lines(lines, box[-1].start, last, basis.periodic, out)
        return result


@shared
def _cell(position: Any, shift: int, periodic: bool) -> Any:
    """Return the decimated coefficient at or before a position, 2**shift apart."""
    return position >> shift if periodic else ((position + 1) >> shift) - 1


@planned
def _places(run: range, shift: int, length: int, periodic: bool) -> Array:
    """Return the index of the kept deviation for each position of a run."""
    cells = _cell(np.arange(run.start, run.stop, run.step), shift, periodic)
    return frozen(cells % length if periodic else cells.clip(0, length - 1))


@kernel
def _repeat_along_lines(
    lines: Array, start: int, shift: int, periodic: bool, out: Array
) -> None:
    """Do as ``take`` with ``_places`` on the last axis, a run at a time."""
    length, size = lines.shape[1], out.shape[1]
    for line in range(len(lines)):
        cell, i = _cell(start, shift, periodic), 0
        stop = ((cell + 1) << shift) - start + (0 if periodic else (1 << shift) - 1)
        while i < size:
            place = cell % length if periodic else min(max(cell, 0), length - 1)
            value = splat(out, lines[line, np.uint64(place)])
            for x in range(i, min(stop, size), LANES):  # The next run mends overshoot.
                store(out, line * size + x, size - x, value)
            cell, i, stop = cell + 1, stop, stop + (1 << shift)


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
