"""A wavelet basis, and the geometry of its levels for one shape."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from .._noise.spectrum import Spectrum, energy_shares
from .._runtime.jit import Array, frozen, planned
from .._runtime.scratch import contiguous, scratch
from .axis import AxisSplit
from .boxes import Box, cut_columns, cut_rows, flat_starts, locate, select, whole
from .filterbank import merge_lines, merge_planes, split_lines, split_planes
from .wavelets import band_keys, detail_keys, energy_centres, wavelet_filters


@dataclass(frozen=True)
class Basis:
    """An orthonormal wavelet basis or, if ``undecimated``, all its shifts."""

    wavelet: str
    depths: tuple[int, ...]
    periodic: bool
    undecimated: bool = False
    radius: int = 0  # Neighbours that a coefficient's prior reads, on each side.
    squared: bool = False  # With squared filters, it carries variances to the bands.

    @property
    @planned
    def filters(self) -> Array:
        """The low and high filters, aligned if the prior reads neighbours."""
        if self.squared:
            return replace(self, squared=False).filters ** 2
        filters = wavelet_filters(self.wavelet)
        low, high = energy_centres(filters)
        if not self.radius or abs(low - high) < 1.5:
            return filters
        # Siblings must describe the same place. An even shift keeps the basis.
        shift = 2 * round((low - high) / 2)
        padded = np.pad(filters, ((0, 0), (0, abs(shift))))
        early = int(shift > 0)
        padded[early] = np.roll(padded[early], abs(shift))
        return padded

    @property
    def axis_order(self) -> tuple[int, ...]:
        """The order to work in if the last axis is too thin to split, or else ().

        Kernels run along the last axis. Moving unsplit axes forward keeps the bands.
        """
        if self.depths[-1] or not any(self.depths):
            return ()
        return tuple(sorted(range(len(self.depths)), key=lambda a: self.depths[a] > 0))

    @property
    def redundancies(self) -> list[int]:
        """How many of each band's representatives stand for one independent one."""
        last = self.depths[self.axis_order[-1] if self.axis_order else -1]
        return [
            2
            ** (
                sum(min(level, d) for d in self.depths)
                if self.periodic
                else min(level, last)
            )
            if self.undecimated
            else 1
            for _, level in band_keys(self.depths)
        ]

    def band_variances(self, spectrum: Spectrum) -> Array:
        """Return the variance that noise of this spectrum has in each band."""
        if spectrum.is_white:
            return np.ones(len(band_keys(self.depths)))
        return self._band_shares(spectrum.power.shape) @ spectrum.power.ravel()

    @planned
    def _band_shares(self, grid: tuple[int, ...]) -> Array:
        """Return the share of each band's energy at each flat frequency of a grid."""
        shares = list(map(energy_shares, map(self._atoms, self.depths), grid))
        bands = []
        for key, level in band_keys(self.depths):
            axes = zip(shares, key, self.depths, strict=True)
            own = (x[2 * min(level, depth) - (half == "d")] for x, half, depth in axes)
            bands.append(reduce(np.kron, own))
        return frozen(np.array(bands))

    def _atoms(self, depth: int) -> Array:
        """Return rows: a lone element, then each level's detail and approximation."""
        atoms = [np.ones(1)]
        for number in range(depth):
            dilated = np.kron(self.filters[::-1], np.eye(1, 2**number))
            atoms += [np.convolve(atoms[-1], taps) for taps in dilated]
        longest = len(atoms[-1])
        return np.array([np.pad(a, (0, longest - len(a))) for a in atoms])

    def levels(self, shape: tuple[int, ...]) -> tuple["Level", ...]:
        """Return the levels for samples of this shape, the finest first."""
        return _levels(self, shape)

    @property
    @planned
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels through a round trip, per axis."""
        span = self.filters.shape[1] - 1
        return tuple(
            span * (2**depth - 1) + self.radius * 2**depth * (depth > 0)
            for depth in self.depths
        )


@dataclass(frozen=True, eq=False)
class Level:
    """One level: it splits an approximation into a coarser one and details."""

    basis: Basis
    number: int
    input_shape: tuple[int, ...]
    splits: tuple[AxisSplit | None, ...]  # None on an axis that is too thin.

    @cached_property
    def keys(self) -> list[str]:
        """PyWavelets' key of each detail band."""
        return detail_keys(self.basis.depths, self.number)

    @cached_property
    def bands(self) -> slice:
        """Where this level's detail bands lie among those of the basis."""
        first = band_keys(self.basis.depths).index((self.keys[0], self.number))
        return slice(first, first + len(self.keys))

    @cached_property
    def output_shape(self) -> tuple[int, ...]:
        """The shape of each of its bands."""
        return tuple(
            split.size if split else length
            for split, length in zip(self.splits, self.input_shape, strict=True)
        )

    @cached_property
    def spacing(self) -> int:
        """The distance between coefficients that belong to one orthonormal basis."""
        return 2**self.number if self.basis.undecimated else 1

    def _along_splits(self, box: Box, move: Callable[[AxisSplit, range], range]) -> Box:
        """Return the box with ``move`` applied along each axis that is split."""
        return tuple(
            move(split, positions) if split else positions
            for split, positions in zip(self.splits, box, strict=True)
        )

    def centred_on(self, elements: Box) -> Box:
        """Return the coefficients that these elements own."""
        return self._along_splits(elements, AxisSplit.centred_on)

    @planned
    def needed_for(self, elements: Box) -> Box:
        """Return the coefficients that rebuild these elements."""
        return self._along_splits(elements, AxisSplit.needed_for)

    @planned
    def with_neighbours(self, box: Box) -> Box:
        """Return the box, grown by the neighbours that the prior reads."""
        margin = self.basis.radius * self.spacing
        if not margin:
            return box
        return self._along_splits(
            box, lambda _, run: range(run[0] - margin, run[-1] + margin + 1, run.step)
        )

    def representatives(self, box: Box) -> Box:
        """Return enough of the coefficients in ``box`` to learn a prior from.

        Shifts mostly repeat one another, so only those along the last axis are
        used. The periodic boundary uses all: it promises exact shift invariance.
        """
        if self.basis.periodic or self.spacing == 1:
            return box
        gap = self.spacing
        thinned = self._along_splits(
            box, lambda _, run: range(run.start + -run.start % gap, run.stop, gap)
        )
        return (*thinned[:-1], box[-1])

    @cached_property
    def _swept(self) -> int:
        """The number of last axes that one kernel filters: 0, 1 or 2."""
        if not self.splits[-1]:
            return 0
        return 2 if len(self.splits) > 1 and self.splits[-2] else 1

    @cached_property
    def _unswept(self) -> list[tuple[int, AxisSplit | None]]:
        """The other axes, each with its split."""
        return list(enumerate(self.splits[: len(self.splits) - self._swept]))

    def _places(self, batch: int, part: Box, held: Box) -> tuple[Any, ...]:
        """Return where the lines of ``part`` begin; or its planes, and their pitch."""
        starts = flat_starts(batch, part, held, self._swept)
        if self._swept == 1:
            return (starts,)
        return starts, locate(part[-2], held[-2]).step * len(held[-1])

    def split(self, approximation: Array, box: Box) -> Array:
        """Return the stack of bands on ``box``."""
        shape = len(self.keys) + 1, len(approximation), *map(len, box)
        stack = scratch(shape, approximation.dtype)
        self.split_into(approximation, stack, box, box)
        return stack

    def split_into(
        self, approximation: Array, stack: Array, held: Box, box: Box
    ) -> None:
        """Fill ``box`` in a stack that holds ``held``: all bands, or only the first."""
        bands, swept = len(stack), self._swept
        halves = min(bands, 2)
        index, plan = self._plan_split(
            len(approximation), box, held, halves, stack.dtype
        )
        source = contiguous(approximation[index])
        for axis, split in self._unswept:
            if split:
                source = split.split(source, axis + 2, box[axis], halves)
        if swept:
            source = source.reshape(len(source), -1, *source.shape[-swept:])
            sweep: Any = split_planes if swept == 2 else split_lines
            sweep(source, *plan, stack.reshape(bands, -1))
        else:
            stack[:, *select(box, held)] = source

    @planned
    def _plan_split(
        self, batch: int, box: Box, held: Box, halves: int, dtype: Any
    ) -> tuple[Any, Any]:
        """Return the index of what is read, and the kernel's middle arguments."""
        index = None, *self._read_for(box)
        if not self._swept:
            return index, ()
        *rows, line = filter(None, self.splits[-self._swept :])
        across = [tuple(each.row_split(box[-2], halves, dtype)) for each in rows]
        along = tuple(line.line_split(box[-1], halves, dtype))
        return index, (*across, along, *self._places(batch, box, held))

    def _read_for(self, box: Box) -> tuple[slice | Array, ...]:
        """Return the index of what ``box`` is made from; a split last axis is whole."""
        leading = self.splits[:-1] if self.splits[-1] else self.splits
        rows = [
            split.read_for(run) if split else run
            for split, run in zip(leading, box, strict=False)
        ]
        runs = [each for each in rows if isinstance(each, range)]
        if len(runs) < len(rows):
            return (slice(None), *np.ix_(*map(np.asarray, rows)))
        return (slice(None), *(slice(run.start, run.stop, run.step) for run in runs))

    def merge_into(
        self,
        stack: Array,
        held: Box,
        result: Array,
        squared: bool,
        elements: Box,
    ) -> None:
        """Rebuild ``elements`` of a contiguous ``result`` from a stack on ``held``."""
        for axis, split in self._unswept:
            if split:
                stack = split.merge(
                    stack, axis + 2, held[axis], elements[axis], squared
                )
            elif elements[axis] != held[axis]:
                stack = stack.take(elements[axis], axis + 2)
        if swept := self._swept:
            plan = self._plan_merge(len(result), held, elements, squared, stack.dtype)
            source = contiguous(stack).reshape(len(stack), -1, *stack.shape[-swept:])
            sweep: Any = merge_planes if swept == 2 else merge_lines
            sweep(source, *plan, result.reshape(-1))
        else:
            result[select(elements, whole(self.input_shape))] = stack[0]

    @planned
    def _plan_merge(
        self, batch: int, held: Box, elements: Box, squared: bool, dtype: Any
    ) -> tuple[Any, ...]:
        """Return the arguments that the kernel takes between its two arrays."""
        axes = zip(self.splits, held, elements, strict=True)
        merges = [
            tuple(split.merging(own, wanted, squared, dtype))
            for split, own, wanted in list(axes)[-self._swept :]
            if split
        ]
        return *merges, *self._places(batch, elements, whole(self.input_shape))

    @planned
    def slabs(self, box: Box, batch: int, weight: int = 1) -> list[Box]:
        """Cut a box into pieces that can be worked on alone.

        ``weight`` is the number of elements that one position stands for.
        """
        if not all(box):
            return []
        if batch > 1:
            return [box]
        # Rows a dilation apart never meet the rows between them.
        gaps = [
            split.dilation if split and run.step == 1 and len(box) > 1 else 1
            for split, run in zip(self.splits, box, strict=True)
        ]
        if self.basis.undecimated and len(box) > 2:
            return cut_columns(box, gaps[:2])
        if self.basis.undecimated:
            return cut_rows(box, gaps[0], weight, parts=3)
        # A picture's rows are finished one by one, so its slabs need not fit the cache.
        return cut_rows(
            box, weight=weight / 4 if len(box) == self._swept == 2 else weight
        )


@lru_cache(64)
def _levels(basis: Basis, shape: tuple[int, ...]) -> tuple[Level, ...]:
    """Return the levels for this shape, finest first."""
    levels = []
    skips = basis.undecimated and len(shape) > 2  # A volume's slabs are copied anyway.
    for number in range(1, max(basis.depths) + 1):
        step, dilation = (1, 2 ** (number - 1)) if basis.undecimated else (2, 1)
        splits = tuple(
            AxisSplit(basis.filters, length, basis.periodic, step, dilation, skips)
            if depth >= number
            else None
            for length, depth in zip(shape, basis.depths, strict=True)
        )
        levels.append(Level(basis, number, shape, splits))
        shape = levels[-1].output_shape
    return tuple(levels)
