"""A wavelet basis, and the geometry of its levels for one shape."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._runtime.jit import Array, planned
from .axis import AxisSplit, locate
from .wavelets import band_keys, detail_keys, energy_centres, wavelet_filters

#: The positions that an array holds along each axis of a sample.
Box = tuple[range, ...]

# Elements in a slab: small enough to stay in cache from one filter to the next.
_SLAB_ELEMENTS = 1 << 17
# Fewer rows than this, and the rows shared with the next slab cost too much.
_SLAB_ROWS = 64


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

    def levels(self, shape: tuple[int, ...]) -> tuple["Level", ...]:
        """Return the levels for samples of this shape, the finest first."""
        return _levels(self, shape)

    @property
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
    def first_band(self) -> int:
        return band_keys(self.basis.depths).index((self.keys[0], self.number))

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
        if last and target[0].flags.c_contiguous:
            source = self._split_leading(approximation, box, halves)
            origin = held[0].index(box[0].start) * math.prod(stack.shape[3:])
            last.split(source, source.ndim - 1, box[-1], halves, (stack, origin))
        else:
            target[...] = self.split(approximation, box, halves)

    def _split_leading(self, approximation: Array, box: Box, halves: int) -> Array:
        stack = approximation[None]
        for axis, (split, run) in enumerate(
            zip(self.splits, box, strict=True), start=2
        ):
            if split is None and len(run) < stack.shape[axis]:
                stack = stack.take(run, axis)
            elif split and axis < stack.ndim - 1:
                stack = split.split(stack, axis, run, halves)
        return stack

    def merge_into(self, stack: Array, held: Box, elements: Box, result: Array) -> None:
        """Rebuild ``elements`` of ``result`` from a stack that holds ``held``."""
        target = result[select(elements, whole(self.input_shape))]
        out = None
        for axis, split in reversed(list(enumerate(self.splits))):
            if split:
                out = target if len(stack) == 2 and target.flags.c_contiguous else None
                stack = split.merge(stack, axis + 2, held[axis], elements[axis], out)
        if out is None:
            target[...] = stack[0]

    @planned
    def slabs(self, box: Box, batch: int, weight: int = 1) -> list[Box]:
        """Cut a box along its first axis into pieces that can be worked on alone.

        ``weight`` is the number of elements that one position stands for.
        """
        rows, rest = box[0], box[1:]
        row_size = weight * math.prod(map(len, rest))
        height = max(
            _SLAB_ELEMENTS // max(row_size, 1), min(_SLAB_ROWS, len(rows) // 8), 2
        )
        if batch > 1 or len(rows) <= height * 1.25:
            return [box] if len(rows) and row_size else []
        # Rows a dilation apart never meet the rows between them.
        split = self.splits[0]
        gap = split.dilation if split and rest and rows.step == 1 else 1
        runs = []
        for run in (rows[phase::gap] for phase in range(min(gap, len(rows)))):
            even = 2 * math.ceil(len(run) / math.ceil(len(run) / (height * 1.25)) / 2)
            runs += [run[start : start + even] for start in range(0, len(run), even)]
        return [(run, *rest) for run in runs]


@planned
def whole(shape: tuple[int, ...]) -> Box:
    """Return the box of every position in an array of this shape."""
    return tuple(map(range, shape))


@planned
def select(part: Box, held: Box) -> tuple[slice, ...]:
    """Return the index of ``part`` in an array (batch, *held)."""
    return (slice(None), *map(locate, part, held))


@lru_cache(64)
def _levels(basis: Basis, shape: tuple[int, ...]) -> tuple[Level, ...]:
    levels = []
    for number in range(1, max(basis.depths) + 1):
        step, dilation = (1, 2 ** (number - 1)) if basis.undecimated else (2, 1)
        splits = tuple(
            AxisSplit(basis.filters, length, basis.periodic, step, dilation)
            if depth >= number
            else None
            for length, depth in zip(shape, basis.depths, strict=True)
        )
        levels.append(Level(basis, number, shape, splits))
        shape = levels[-1].output_shape
    return tuple(levels)
