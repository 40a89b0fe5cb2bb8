"""Boxes of positions, and how they are cut into slabs."""

import itertools
import math
from functools import lru_cache

import numpy as np

from .._runtime.jit import Array, frozen, planned

#: The positions that an array holds along each axis of a sample.
Box = tuple[range, ...]

# Elements in a slab: small enough to stay in cache from one filter to the next.
_SLAB_ELEMENTS = 1 << 17
# Fewer rows than this, and the rows shared with the next slab cost too much.
_SLAB_ROWS = 64
# Rows that a short filter and a coefficient's neighbours add to a slab.
_TYPICAL_HALO = 7


@planned
def whole(shape: tuple[int, ...]) -> Box:
    """Return the box of every position in an array of this shape."""
    return tuple(map(range, shape))


def locate(part: range, held: range) -> slice:
    """Return where the positions ``part`` lie in an array that holds ``held``."""
    start = (part.start - held.start) // held.step
    stride = part.step // held.step
    return slice(start, start + len(part) * stride, stride)


@planned
def select(part: Box, held: Box) -> tuple[slice, ...]:
    """Return the index of ``part`` in an array (batch, *held)."""
    return (slice(None), *map(locate, part, held))


@lru_cache(256)  # Fewer than are ``planned``, since a slab may have many lines.
def flat_starts(batch: int, part: Box, held: Box, axes: int = 1) -> Array:
    """Return where the lines of ``part`` begin in a flat array (batch, *held).

    With 2 ``axes``, it is where its planes begin.
    """
    shape, index = (batch, *map(len, held)), select(part, held)
    numbers = np.arange(math.prod(shape[:-axes])).reshape(shape[:-axes])
    corner = np.ravel_multi_index([run.start for run in index[-axes:]], shape[-axes:])
    return frozen(numbers[index[:-axes]].ravel() * math.prod(shape[-axes:]) + corner)


def clipped(box: Box, shape: tuple[int, ...], periodic: bool) -> Box:
    """Cut ``box`` to an array. Where it wraps around, it takes the whole axis."""
    return tuple(
        range(length)
        if periodic and (run.start < 0 or run.stop > length)
        else range(max(run.start, 0), min(run.stop, length))
        for run, length in zip(box, shape, strict=True)
    )


def cut_rows(box: Box, gap: int = 1, weight: float = 1, parts: int = 1) -> list[Box]:
    """Cut along the first axis, into about ``parts`` or more unless the box is tiny.

    A slab's rows lie ``gap`` apart, and a position stands for ``weight`` elements.
    """
    rows, rest = box[0], box[1:]
    size = math.prod(map(len, box))
    elements = min(_SLAB_ELEMENTS / weight, max(size / parts, _SLAB_ELEMENTS / 8))
    fitting = int(elements) * len(rows) // size
    height = 1.25 * max(fitting, min(_SLAB_ROWS, len(rows) // 8), 2)
    if len(rows) <= height:
        return [box]
    return [(run, *rest) for run in _runs(rows, gap, height)]


def cut_columns(box: Box, gaps: list[int]) -> list[Box]:
    """Cut a volume along two axes, so that eight bands of a slab stay small."""
    size, rest = math.prod(map(len, box)), box[2:]
    if size <= _SLAB_ELEMENTS // 8:
        return [box]
    area = min(size / 4, 4 * _SLAB_ELEMENTS) / math.prod(map(len, rest))
    first, second = (
        len(run) / gap + _TYPICAL_HALO for run, gap in zip(box, gaps, strict=False)
    )
    height = min(first, max(math.sqrt(area), area / second))
    edges = (max(edge - _TYPICAL_HALO, 8) for edge in (height, area / height))
    pieces = map(_runs, box, gaps, edges)
    return [(*runs, *rest) for runs in itertools.product(*pieces)]


def _runs(rows: range, gap: int, longest: float) -> list[range]:
    """Cut each phase of the rows into runs of about equal, even length."""
    runs = []
    for phase in range(min(gap, len(rows))):
        run = rows[phase::gap]
        even = 2 * math.ceil(len(run) / math.ceil(len(run) / math.ceil(longest)) / 2)
        runs += [run[start : start + even] for start in range(0, len(run), even)]
    return runs
