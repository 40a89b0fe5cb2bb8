"""A wavelet basis, and the geometry of its levels for one shape."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._noise.spectrum import Spectrum
from .._runtime.jit import Array, frozen, planned
from .._runtime.scratch import contiguous
from .axis import AxisSplit
from .boxes import Box, cut_columns, cut_rows, select, whole
from .wavelets import band_keys, detail_keys, energy_centres, wavelet_filters


@dataclass(frozen=True)
class Basis:
    """An orthonormal wavelet basis or, if ``undecimated``, all its shifts."""

    wavelet: str
    depths: tuple[int, ...]
    periodic: bool
    undecimated: bool = False
    radius: int = 0  # Neighbours that a coefficient's prior reads, on each side.

    @property
    @planned
    def filters(self) -> Array:
        """The low and high filters, aligned if the prior reads neighbours."""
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
        keys = band_keys(self.depths)
        if spectrum.is_white:
            return np.ones(len(keys))
        table = spectrum.variances([self._atoms(depth) for depth in self.depths])
        rows = [
            [
                2 * min(level, depth) - (letter == "d")
                for letter, depth in zip(key, self.depths, strict=True)
            ]
            for key, level in keys
        ]
        return table[*np.transpose(rows)]

    @planned
    def _atoms(self, depth: int) -> Array:
        """Return rows: a lone element, then each level's detail and approximation."""
        atoms = [np.ones(1)]
        for number in range(depth):
            dilated = np.kron(self.filters[::-1], np.eye(1, 2**number))
            atoms += [np.convolve(atoms[-1], taps) for taps in dilated]
        longest = len(atoms[-1])
        return frozen(np.array([np.pad(a, (0, longest - len(a))) for a in atoms]))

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
        return detail_keys(self.basis.depths, self.number)

    @cached_property
    def bands(self) -> list[tuple[int, int]]:
        """The place of each detail band in this level's stack, and in the basis."""
        known = band_keys(self.basis.depths)
        return list(
            enumerate((known.index((key, self.number)) for key in self.keys), 1)
        )

    @cached_property
    def output_shape(self) -> tuple[int, ...]:
        return tuple(
            split.size if split else length
            for split, length in zip(self.splits, self.input_shape, strict=True)
        )

    @cached_property
    def spacing(self) -> int:
        """The distance between coefficients that belong to one orthonormal basis."""
        return 2**self.number if self.basis.undecimated else 1

    def _along_splits(self, box: Box, move: Callable[[AxisSplit, range], range]) -> Box:
        return tuple(
            move(split, positions) if split else positions
            for split, positions in zip(self.splits, box, strict=True)
        )

    @planned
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

    @planned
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

    def split(self, approximation: Array, box: Box, halves: int = 2) -> Array:
        """Return the stack of bands on ``box``; the approximation alone if 1 half."""
        stack = self._split_leading(approximation, box, halves)
        last = self.splits[-1]
        return last.split(stack, stack.ndim - 1, box[-1], halves) if last else stack

    def split_into(
        self, approximation: Array, box: Box, stack: Array, held: Box
    ) -> None:
        """Do as ``split``, into a stack that holds the larger box ``held``."""
        halves, last = min(len(stack), 2), self.splits[-1]
        target = stack[:, *select(box, held)]
        if last and target[0].flags.c_contiguous and box[1:] == held[1:]:
            source = self._split_leading(approximation, box, halves)
            origin = held[0].index(box[0].start) * math.prod(stack.shape[3:])
            last.split(source, source.ndim - 1, box[-1], halves, (stack, origin))
        else:
            target[...] = self.split(approximation, box, halves)

    def _split_leading(self, approximation: Array, box: Box, halves: int) -> Array:
        stack = contiguous(approximation[self._read_for(box)])[None]
        for axis, split in enumerate(self.splits[:-1]):
            if split:
                stack = split.split(stack, axis + 2, box[axis], halves)
        return stack

    @planned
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
        elements: Box,
        result: Array,
        squared: bool = False,
    ) -> None:
        """Rebuild ``elements`` of ``result`` from a stack that holds ``held``."""
        target = result[select(elements, whole(self.input_shape))]
        direct = target[None] if target.flags.c_contiguous else None
        for axis, (split, run) in enumerate(zip(self.splits, elements, strict=True)):
            if split:
                out = direct if len(stack) == 2 else None
                stack = split.merge(stack, axis + 2, held[axis], run, out, squared)
            elif run != held[axis]:
                stack = stack.take(run, axis + 2)
        if stack is not direct:
            target[...] = stack[0]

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
        return cut_rows(box, gaps[0], weight, parts=3 if self.basis.undecimated else 1)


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
