"""The wavelet coefficients of a batch of planes, handed out slab by slab."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._runtime.jit import Array
from .._runtime.threads import thread_each
from .boxes import Box, locate, select, whole
from .levels import Basis, Level


class Slab(NamedTuple):
    """A piece of one level. ``level`` is None for the coarsest approximation."""

    level: Level | None
    stack: Array  # (bands, batch, *held); in a level, band 0 is its approximation.
    held: Box
    wanted: Box  # The part of ``held`` that was asked for.

    @property
    def bands(self) -> list[tuple[int, int]]:
        """The place in the stack, and in the whole basis, of each band to shrink."""
        return self.level.bands if self.level else [(0, 0)]

    @property
    def inner(self) -> tuple[slice, ...]:
        """The index of ``wanted`` in one band."""
        return select(self.wanted, self.held)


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


class Pyramid:
    """The transform of planes of shape (batch, *sample).

    A decimated transform is as large as its input, and is stored. Of an undecimated
    one only the approximations are: details are computed for the slab that asks.
    """

    def __init__(self, planes: Array, basis: Basis, threads: int = 1) -> None:
        self.basis, self.threads, self.batch = basis, threads, len(planes)
        self.levels = basis.levels(planes.shape[1:])
        self._inputs: dict[int, Array] = {}
        self._stored: dict[int, tuple[Array, Box]] = {}
        approximation = planes
        for level in self.levels:
            box = whole(level.output_shape)
            if basis.undecimated:
                self._inputs[level.number] = approximation
                approximation = self._split(level, approximation, box, halves=1)[0]
            else:
                held = level.with_neighbours(level.needed_for(whole(level.input_shape)))
                stack = self._split(level, approximation, held, halves=2)
                self._stored[level.number] = stack, held
                approximation = np.ascontiguousarray(stack[0][select(box, held)])
        self._top = approximation

    def _split(self, level: Level, source: Array, box: Box, halves: int) -> Array:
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
            return Slab(None, self._top[None], whole(self._top.shape[1:]), wanted)
        held = level.with_neighbours(wanted)
        if self.basis.undecimated:
            return Slab(
                level, level.split(self._inputs[level.number], held), held, wanted
            )
        stack, stored = self._stored[level.number]
        rows = stack[:, :, locate(held[0], stored[0])] if self.batch == 1 else stack
        first = held[0] if self.batch == 1 else stored[0]
        return Slab(level, rows, (first, *stored[1:]), wanted)

    def survey(self, core: Box) -> list[tuple[Level | None, Box]]:
        """List the slabs whose coefficients describe the elements in ``core``."""
        slabs: list[tuple[Level | None, Box]] = []
        sampled = core
        for level in self.levels:
            core = level.centred_on(core)
            sampled = level.representatives(core)
            slabs += [(level, box) for box in level.slabs(sampled, self.batch)]
        return [*slabs, (None, sampled)] if all(sampled) else slabs

    def rebuild(self, shrink: Callable[[Slab], None], out: Array) -> None:
        """Fill ``out`` with the planes, after ``shrink`` has changed each slab.

        This uses the pyramid up. ``out`` may be the planes that it was made from.
        """
        result = self._top
        shrink(self.slab(None, whole(result.shape[1:])))
        del self._top
        for level in reversed(self.levels):
            elements = whole(level.input_shape)
            fill = partial(self._rebuild_slab, level, shrink, result)
            if not self.basis.undecimated:  # Stored bands are shrunk once, whole.
                stack, held = self._stored.pop(level.number)
                slab = Slab(level, stack, held, level.needed_for(elements))
                _prepare(slab, shrink, result)
                fill = partial(level.merge_into, stack, held)
            if level.number == 1 and not np.may_share_memory(
                out, self._inputs.get(1, 0)
            ):
                result = out
            else:
                result = np.empty((self.batch, *level.input_shape), out.dtype)
            slabs = level.slabs(elements, self.batch)
            thread_each(partial(fill, result=result), slabs, self.threads)
            self._inputs.pop(level.number, None)
        if result is not out:
            out[...] = result

    def _rebuild_slab(
        self,
        level: Level,
        shrink: Callable[[Slab], None],
        coarse: Array,
        elements: Box,
        result: Array,
    ) -> None:
        slab = self.slab(level, level.needed_for(elements))
        _prepare(slab, shrink, coarse)
        level.merge_into(slab.stack, slab.held, elements, result)


def _prepare(slab: Slab, shrink: Callable[[Slab], None], coarse: Array) -> None:
    """Shrink the details, and put in the approximation that coarser levels made."""
    shrink(slab)
    slab.stack[0][slab.inner] = _take_wrapped(coarse, slab.wanted)
