"""The wavelet coefficients of a batch of planes, handed out slab by slab."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array, frozen, planned
from .._runtime.threads import thread_each
from .boxes import Box, clipped, locate, select, whole
from .levels import Basis, Level
from .wavelets import band_keys


class Slab(NamedTuple):
    """A piece of one level. ``level`` is None for the coarsest approximation."""

    level: Level | None
    stack: Array  # (bands, batch, *held); in a level, band 0 is its approximation.
    held: Box
    wanted: Box  # The part of ``held`` that was asked for.
    precisions: Array = frozen(
        np.ones(1)
    )  # One over the noise variance, for each band of the basis.

    @property
    def bands(self) -> list[tuple[int, int]]:
        """The place in the stack, and in the whole basis, of each band to shrink."""
        return self.level.bands if self.level else [(0, 0)]

    def precision(self, place: int) -> float:
        """Return what turns a square in ``stack[place]`` into units of the noise."""
        return self.precisions[self.level.bands[place - 1][1] if self.level else 0]

    def energies(self, place: int) -> Array:
        """Return the wanted squares of ``stack[place]``, in units of the noise."""
        squares = np.square(self.stack[place][self.inner], dtype=np.float64)
        return squares * self.precision(place)

    @property
    def inner(self) -> tuple[slice, ...]:
        """The index of ``wanted`` in one band."""
        return select(self.wanted, self.held)


Shrink = Callable[[Slab], None]


def _take_wrapped(array: Array, box: Box) -> Array:
    """Return ``array`` on ``box``, continuing it periodically where need be."""
    for axis, run in enumerate(box, start=1):
        if run[0] >= 0 and run[-1] < array.shape[axis]:
            array = array[
                (slice(None),) * axis + (slice(run.start, run.stop, run.step),)
            ]
        else:
            positions = np.arange(run.start, run.stop, run.step)
            array = array.take(positions, axis, mode="wrap")
    return array


class Pyramid(ABC):
    """The transform of planes of shape (batch, *sample)."""

    def __init__(
        self, planes: Array, basis: Basis, precisions: Array, threads: int
    ) -> None:
        self.precisions, self._order = precisions, basis.axis_order
        if self._order:
            basis = replace(basis, depths=self._turned(basis.depths))
            planes = np.ascontiguousarray(self._turned_view(planes))
        self.basis, self.threads, self.batch = basis, threads, len(planes)
        self.levels = basis.levels(planes.shape[1:])
        self._kept: dict[Level, Array] = {}
        self._top = planes
        for level in self.levels:
            self._kept[level], self._top = self._descend(level, self._top)
        self._top = np.ascontiguousarray(self._top)

    def _turned(self, by_axis: tuple[Any, ...]) -> tuple[Any, ...]:
        """Return a box or the like in the order of axes that the work is done in."""
        return tuple(by_axis[axis] for axis in self._order) if self._order else by_axis

    def _turned_view(self, planes: Array) -> Array:
        return planes.transpose(0, *np.add(self._order, 1)) if self._order else planes

    @abstractmethod
    def _descend(self, level: Level, source: Array) -> tuple[Array, Array]:
        """Return what is kept of this level, and its approximation."""

    @abstractmethod
    def _stack(self, level: Level, needed: Box) -> tuple[Array, Box]:
        """Return the bands on at least the box ``needed``, and the box they hold."""

    @abstractmethod
    def _ascend(
        self,
        level: Level,
        shrink: Shrink,
        coarse: Array,
        wanted: Box,
        result: Array,
        squared: bool,
    ) -> None:
        """Fill at least ``wanted`` in ``result``, the level's input."""

    def _split(self, level: Level, source: Array, box: Box, halves: int) -> Array:
        """Return a level's stack in ``box``: all bands if ``halves`` is 2, else one."""
        bands = len(level.keys) + 1 if halves == 2 else 1
        slabs = level.slabs(box, self.batch, weight=bands)
        stack = np.empty((bands, self.batch, *map(len, box)), source.dtype)
        thread_each(
            lambda slab: level.split_into(source, slab, stack, box), slabs, self.threads
        )
        return stack

    def slab(self, level: Level | None, wanted: Box) -> Slab:
        """Return the coefficients on ``wanted``, with their neighbours."""
        if level is None:
            stack, held = self._top[None], whole(self._top.shape[1:])
        else:
            stack, held = self._stack(level, level.with_neighbours(wanted))
        return Slab(level, stack, held, wanted, self.precisions)

    def local_mean(self, level: Level | None, wanted: Box) -> Array:
        """Return the planes' mean under the atoms of the coefficients on ``wanted``."""
        slab, depths = self.slab(level, wanted), self.basis.depths
        splits = sum(min(level.number, d) for d in depths) if level else sum(depths)
        return slab.stack[0][slab.inner] * 2 ** (-splits / 2)

    def survey(self, core: Box) -> list[tuple[Level | None, Box]]:
        """List the slabs whose coefficients describe the elements in ``core``."""
        slabs: list[tuple[Level | None, Box]] = []
        sampled = core = self._turned(core)
        for level in self.levels:
            core = level.centred_on(core)
            sampled = level.representatives(core)
            slabs += [(level, box) for box in level.slabs(sampled, self.batch)]
        return [*slabs, (None, sampled)] if all(sampled) else slabs

    def rebuild(
        self,
        shrink: Shrink,
        out: Array,
        wanted: Box | None = None,
        squared: bool = False,
    ) -> None:
        """Fill ``out`` with the planes, after ``shrink`` has changed each slab.

        This uses the pyramid up. ``out`` may be the planes that it was made from.
        Outside the box ``wanted``, it may get any values. With ``squared`` filters,
        variances that ``shrink`` puts in the slabs become those of the elements.
        """
        boxes = [self._turned(wanted or whole(out.shape[1:]))]
        out = self._turned_view(out)
        for level in self.levels[:-1]:
            needed = level.needed_for(boxes[-1])
            boxes.append(clipped(needed, level.output_shape, self.basis.periodic))
        result = self._top
        shrink(self.slab(None, whole(result.shape[1:])))
        del self._top
        for level in reversed(self.levels):
            coarse, result = result, out
            if (
                level.number > 1
                or self._order
                or np.may_share_memory(out, self._kept[level])
            ):
                result = np.empty((self.batch, *level.input_shape), out.dtype)
            self._ascend(level, shrink, coarse, boxes.pop(), result, squared)
            del self._kept[level]
        if result is not out:
            out[...] = result


class _Decimated(Pyramid):
    """It is as large as its input, so all its bands are kept, and shrunk whole."""

    @staticmethod
    @planned
    def _held(level: Level) -> Box:
        return level.with_neighbours(level.needed_for(whole(level.input_shape)))

    def _descend(self, level: Level, source: Array) -> tuple[Array, Array]:
        held = self._held(level)
        stack = self._split(level, source, held, halves=2)
        return stack, stack[0][select(whole(level.output_shape), held)]

    def _stack(self, level: Level, needed: Box) -> tuple[Array, Box]:
        stack, held = self._kept[level], self._held(level)
        if self.batch > 1:
            return stack, held
        return stack[:, :, locate(needed[0], held[0])], (needed[0], *held[1:])

    def _ascend(
        self,
        level: Level,
        shrink: Shrink,
        coarse: Array,
        wanted: Box,
        result: Array,
        squared: bool,
    ) -> None:
        stack, held = self._kept[level], self._held(level)
        elements = whole(level.input_shape)
        slab = Slab(level, stack, held, level.needed_for(elements), self.precisions)
        _prepare(slab, shrink, coarse)
        fill = partial(level.merge_into, stack, held, result=result, squared=squared)
        thread_each(fill, level.slabs(elements, self.batch), self.threads)


class _Undecimated(Pyramid):
    """Only each level's input is kept: details are computed for the slab that asks."""

    def _descend(self, level: Level, source: Array) -> tuple[Array, Array]:
        return source, self._split(level, source, whole(level.output_shape), 1)[0]

    def _stack(self, level: Level, needed: Box) -> tuple[Array, Box]:
        return level.split(self._kept[level], needed), needed

    def _ascend(
        self,
        level: Level,
        shrink: Shrink,
        coarse: Array,
        wanted: Box,
        result: Array,
        squared: bool,
    ) -> None:
        def fill(elements: Box) -> None:
            slab = self.slab(level, level.needed_for(elements))
            _prepare(slab, shrink, coarse)
            level.merge_into(slab.stack, slab.held, elements, result, squared)

        thread_each(fill, level.slabs(wanted, self.batch), self.threads)


def decompose(
    planes: Array, basis: Basis, threads: int = 1, variances: Array | None = None
) -> Pyramid:
    """Return the transform of planes of shape (batch, *sample).

    ``variances`` are those of the noise in each band; by default 1.
    """
    if variances is None:
        variances = np.ones(len(band_keys(basis.depths)))
    kind = _Undecimated if basis.undecimated else _Decimated
    return kind(planes, basis, 1 / variances, threads)


def _prepare(slab: Slab, shrink: Shrink, coarse: Array) -> None:
    """Shrink the details, and put in the approximation that coarser levels made."""
    shrink(slab)
    slab.stack[0][slab.inner] = _take_wrapped(coarse, slab.wanted)
