"""The wavelet coefficients of a batch of planes, handed out slab by slab."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array, planned
from .._runtime.scratch import contiguous, scratch
from .._runtime.threads import thread_each
from .boxes import Box, clipped, locate, select, whole
from .deviations import Deviations, rescale
from .levels import Basis, Level
from .wavelets import band_keys


class Slab(NamedTuple):
    """A piece of one level. ``level`` is None for the coarsest approximation."""

    level: Level | None
    stack: Array  # (bands, batch, *held); in a level, band 0 is its approximation.
    held: Box
    wanted: Box  # The part of ``held`` that was asked for.
    precisions: Array  # One over the noise variance, for each of ``bands``.
    # What ``values`` were divided by, as (batch, *held), if the noise is uneven.
    deviations: Array | None = None

    @property
    def bands(self) -> slice:
        """Where the bands that are shrunk lie among those of the basis."""
        return self.level.bands if self.level else slice(0, 1)

    @property
    def values(self) -> Array:
        """Those bands, as a view (bands, coefficients)."""
        flat = self.stack.reshape(len(self.stack), -1)
        return flat[1:] if self.level else flat

    def wanted_of(self, flat: Array) -> Array:
        """Return (batch, *wanted) of what is laid out like a row of ``values``."""
        return flat[: self.stack[0].size].reshape(self.stack.shape[1:])[self.inner]

    def energies(self, place: int) -> Array:
        """Return the wanted squares of ``values[place]``, in units of the noise."""
        squares = np.square(self.wanted_of(self.values[place]), dtype=np.float64)
        return squares * self.precisions[place]

    def set_approximation(self, coarse: Array) -> None:
        """Put in the wanted part of what coarser levels have rebuilt."""
        self.stack[0][self.inner] = _take_wrapped(coarse, self.wanted)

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
        self,
        planes: Array,
        basis: Basis,
        precisions: Array,
        threads: int,
        deviations: Deviations | None,
    ) -> None:
        self.precisions, self._order = precisions, basis.axis_order
        if self._order:
            basis = replace(basis, depths=self._turned(basis.depths))
            planes = self._turned_view(planes)
        self.basis, self.threads, self.batch = basis, threads, len(planes)
        self.levels = basis.levels(planes.shape[1:])
        self._deviations = deviations
        self._kept: dict[Level, Array] = {}
        self._top = planes
        for level in self.levels:
            self._kept[level], self._top = self._descend(level, self._top)
        self._top = np.ascontiguousarray(self._top)
        if deviations:
            self._top = self._top if self.levels else self._top.copy()
            box = whole(self._top.shape[1:])
            self._divide(Slab(None, self._top[None], box, box, precisions))

    def _with_deviations(self, slab: Slab) -> Slab:
        """Return the slab with its deviations, if the noise is uneven."""
        if not self._deviations:
            return slab
        found = self._deviations.at(slab.level, slab.held, slab.stack.dtype)
        return slab._replace(deviations=found)

    def _divide(self, slab: Slab) -> Slab:
        """Do as ``_with_deviations``, and divide its values by them."""
        if (slab := self._with_deviations(slab)).deviations is not None:
            rescale(slab.values, slab.deviations.reshape(-1), -1)
        return slab

    def _turned(self, by_axis: tuple[Any, ...]) -> tuple[Any, ...]:
        """Return a box or the like in the order of axes that the work is done in."""
        return tuple(by_axis[axis] for axis in self._order) if self._order else by_axis

    def _turned_view(self, planes: Array) -> Array:
        """Return planes with their axes in the order that the work is done in."""
        return planes.transpose(0, *np.add(self._order, 1)) if self._order else planes

    @abstractmethod
    def _descend(self, level: Level, source: Array) -> tuple[Array, Array]:
        """Return what is kept of this level, and its approximation."""

    @abstractmethod
    def _slab(self, level: Level, wanted: Box) -> Slab:
        """Do as ``slab`` for a level's details, whose bands are contiguous."""

    @abstractmethod
    def _ascend(
        self, shrink: Shrink, out: Array | None, wanted: Box, squared: bool
    ) -> Array:
        """Rebuild from the shrunk top. Return the planes: in ``out``, unless None."""

    def _split(
        self, level: Level, source: Array, box: Box, bands: int, slabs: list[Box]
    ) -> Array:
        """Return a level's stack on ``box``: all its bands, or only the first."""
        stack = scratch((bands, self.batch, *map(len, box)), source.dtype)
        fill = partial(level.split_into, source, stack, box)
        thread_each(fill, slabs, self.threads)
        return stack

    def slab(self, level: Level | None, wanted: Box) -> Slab:
        """Return the coefficients on ``wanted``, with their neighbours."""
        if level:
            return self._slab(level, wanted)
        held = whole(self._top.shape[1:])
        slab = Slab(None, self._top[None], held, wanted, self.precisions[:1])
        return self._with_deviations(slab)

    def local_mean(self, level: Level | None, wanted: Box) -> Array:
        """Return the planes' mean under the atoms of the coefficients on ``wanted``."""
        slab, depths = self.slab(level, wanted), self.basis.depths
        splits = sum(min(level.number, d) for d in depths) if level else sum(depths)
        return slab.stack[0][slab.inner] * 2 ** (-splits / 2)

    def slabs_of(self, core: Box) -> list[tuple[Level | None, Box]]:
        """List the slabs whose coefficients describe the elements in ``core``."""
        return _slabs_of(self.levels, self._turned(core), self.batch)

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
        wanted = self._turned(wanted or whole(out.shape[1:]))
        out = self._turned_view(out)
        if self._deviations:
            shrink = partial(_shrink_in_own_units, shrink, squared)
        shrink(self.slab(None, whole(self._top.shape[1:])))
        if not self.levels:
            out[...] = self._top
        elif out.flags.c_contiguous and not self._reads(out):
            self._ascend(shrink, out, wanted, squared)
        else:
            out[...] = self._ascend(shrink, None, wanted, squared)

    def _reads(self, array: Array) -> bool:
        """Tell whether rebuilding may read from this array."""
        return False


def _shrink_in_own_units(shrink: Shrink, squared: bool, slab: Slab) -> None:
    """Shrink a slab, and undo its division by the deviations."""
    assert slab.deviations is not None
    shrink(slab)
    rescale(slab.values, slab.deviations.reshape(-1), 1 + squared)


@planned
def _slabs_of(
    levels: tuple[Level, ...], core: Box, batch: int
) -> list[tuple[Level | None, Box]]:
    slabs: list[tuple[Level | None, Box]] = []
    sampled = core
    for level in levels:
        core = level.centred_on(core)
        sampled = level.representatives(core)
        slabs += [(level, box) for box in level.slabs(sampled, batch)]
    return [*slabs, (None, sampled)] if all(sampled) else slabs


class _Plan(NamedTuple):
    """The boxes of a decimated level."""

    needed: Box  # The coefficients that rebuild its input.
    held: Box  # Those, and their neighbours.
    approximation: tuple[Any, ...]  # The index in its stack of the next level's input.
    has_margin: bool  # Whether more than that is held.
    splits: list[Box]
    merges: list[Box]


@planned
def _plan(level: Level, batch: int) -> _Plan:
    """Return the boxes of a level, for a batch of this size."""
    elements, output = whole(level.input_shape), whole(level.output_shape)
    needed = level.needed_for(elements)
    held = level.with_neighbours(needed)
    return _Plan(
        needed,
        held,
        (0, *select(output, held)),
        held != output,
        level.slabs(held, batch, weight=len(level.keys) + 1),
        level.slabs(elements, batch),
    )


class _Decimated(Pyramid):
    """It is as large as its input, so all its bands are kept, and shrunk whole."""

    def _descend(self, level: Level, source: Array) -> tuple[Array, Array]:
        plan = _plan(level, self.batch)
        stack = self._split(level, source, plan.held, len(level.keys) + 1, plan.splits)
        if self._deviations:
            self._divide(Slab(level, stack, plan.held, plan.needed, self.precisions))
        return stack, stack[plan.approximation]

    def _slab(self, level: Level, wanted: Box) -> Slab:
        stack, held = self._kept[level], _plan(level, self.batch).held
        if self.batch == 1 and self.basis.radius:
            # Neighbours are read for all that is held, so it should be little.
            rows = level.with_neighbours(wanted)[0]
            stack = contiguous(stack[:, :, locate(rows, held[0])])
            held = rows, *held[1:]
        precisions = self.precisions[level.bands]
        return self._with_deviations(Slab(level, stack, held, wanted, precisions))

    def _ascend(
        self, shrink: Shrink, out: Array | None, wanted: Box, squared: bool
    ) -> Array:
        coarse = self._top
        for level in reversed(self.levels):
            stack, plan = self._kept.pop(level), _plan(level, self.batch)
            precisions = self.precisions[level.bands]
            slab = Slab(level, stack, plan.held, plan.needed, precisions)
            shrink(self._with_deviations(slab))
            if plan.has_margin:  # Otherwise ``coarse`` is a view of the stack.
                slab.set_approximation(coarse)
            finer = self.levels[level.number - 2] if level.number > 1 else None
            if finer and not _plan(finer, self.batch).has_margin:
                coarse = self._kept[finer][0]
            elif finer or out is None:
                coarse = np.empty((self.batch, *level.input_shape), stack.dtype)
            else:
                coarse = out
            fill = partial(level.merge_into, stack, plan.held, coarse, squared)
            thread_each(fill, plan.merges, self.threads)
        return coarse


class _Undecimated(Pyramid):
    """Only each level's input is kept: details are computed for the slab that asks."""

    def _descend(self, level: Level, source: Array) -> tuple[Array, Array]:
        box = whole(level.output_shape)
        stack = self._split(level, source, box, 1, level.slabs(box, self.batch))
        return source, stack[0]

    def _slab(self, level: Level, wanted: Box) -> Slab:
        held = level.with_neighbours(wanted)
        stack = level.split(self._kept[level], held)
        precisions = self.precisions[level.bands]
        return self._divide(Slab(level, stack, held, wanted, precisions))

    def _reads(self, array: Array) -> bool:
        return np.may_share_memory(array, self._kept[self.levels[0]])

    def _ascend(
        self, shrink: Shrink, out: Array | None, wanted: Box, squared: bool
    ) -> Array:
        def fill(level: Level, coarse: Array, result: Array, elements: Box) -> None:
            slab = self.slab(level, level.needed_for(elements))
            shrink(slab)
            slab.set_approximation(coarse)
            level.merge_into(slab.stack, slab.held, result, squared, elements)

        boxes = [wanted]
        for level in self.levels[:-1]:
            needed = level.needed_for(boxes[-1])
            boxes.append(clipped(needed, level.output_shape, self.basis.periodic))
        result = self._top
        del self._top
        for level in reversed(self.levels):
            coarse = result
            if level.number > 1 or out is None:
                result = np.empty((self.batch, *level.input_shape), coarse.dtype)
            else:
                result = out
            slabs = level.slabs(boxes.pop(), self.batch)
            thread_each(partial(fill, level, coarse, result), slabs, self.threads)
            del self._kept[level]
        return result


def decompose(
    planes: Array,
    basis: Basis,
    threads: int = 1,
    precisions: Array | None = None,
    deviations: Deviations | None = None,
) -> Pyramid:
    """Return the transform of planes of shape (batch, *sample).

    ``precisions`` are one over the noise's variance in each band; by default 1.
    With ``deviations``, each coefficient is handed out in units of its own.
    """
    if precisions is None:
        precisions = np.ones(len(band_keys(basis.depths)))
    kind = _Undecimated if basis.undecimated else _Decimated
    return kind(planes, basis, precisions, threads, deviations)
