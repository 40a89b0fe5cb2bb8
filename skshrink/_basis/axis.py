"""The index arithmetic of one level of the transform, along one axis.

Coefficient ``k`` is ``sum_j filter[j] * x[step * k + offset - dilation * j]``, with
``x`` continued past its ends by the boundary. That defines it for every integer
``k``, so only analysis needs to know of boundaries. Positions travel as ``range``
objects, which lets any slab of coefficients be computed alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._runtime.jit import Array, frozen, planned
from .._runtime.scratch import scratch
from .filterbank import merge_lines, merge_rows, split_lines, split_rows
from .wavelets import energy_centres


@dataclass(frozen=True, eq=False)
class AxisSplit:
    """One split of an axis of ``length`` elements into a low and a high half."""

    filters: Array
    length: int
    periodic: bool
    step: int  # 2 when decimated, else 1.
    dilation: int  # Distance between the elements that neighbouring taps read.
    skips: bool  # Whether to leave out the elements between, which takes a copy.

    @cached_property
    def taps(self) -> int:
        return self.filters.shape[1]

    @cached_property
    def offset(self) -> int:
        """PyWavelets' alignment, in its modes periodization and symmetric."""
        return self.dilation * self.taps // 2 if self.periodic else self.step - 1

    @cached_property
    def size(self) -> int:
        """The number of coefficients that rebuild the axis."""
        if self.periodic:
            return -(-self.length // self.step)
        return (self.length + (self.taps - 1) * self.dilation) // self.step

    @cached_property
    def shift(self) -> int:
        """Coefficient ``k`` is centred on element ``step * k + shift``."""
        return self.offset - self.dilation * round(energy_centres(self.filters)[0])

    def centred_on(self, elements: range) -> range:
        """Return the coefficients that these elements own. Owners never overlap."""
        shift = 0 if self.periodic else self.shift
        return range(
            -((shift - elements.start) // self.step),
            -((shift - elements.stop) // self.step),
        )

    @planned
    def needed_for(self, elements: range) -> range:
        """Return the coefficients that rebuild these elements."""
        if self.step == 1:
            last = elements[-1] + (self.taps - 1) * self.dilation
            return range(
                elements[0] - self.offset, last - self.offset + 1, elements.step
            )
        last = (elements[-1] | 1) - self.offset + self.taps - 1
        return range(-((self.offset - elements[0]) // 2), last // 2 + 1)

    @planned
    def read_for(self, wanted: range) -> range | Array:
        """Return the elements that these coefficients are made from, in order."""
        rows = _rows_read(self, wanted)[0]
        stretch = range(rows.min(), rows.max() + 1)
        if self.skips and len(some := np.unique(rows)) < len(stretch):
            return frozen(some)
        return stretch

    def split(
        self,
        stack: Array,
        axis: int,
        wanted: range,
        halves: int,
        into: tuple[Array, int] | None = None,
    ) -> Array:
        """Turn each band of ``stack`` into its low half, or both, at ``wanted``.

        The last axis is whole in ``stack``, and ``into`` may name another stack and
        where to start in its bands. Other axes hold only ``read_for(wanted)``.
        """
        shape, count = stack.shape, len(wanted)
        bands, outer = shape[0], math.prod(shape[1:axis])
        result = (bands * halves, *shape[1:axis], count, *shape[axis + 1 :])
        out, origin = into or (scratch(result, stack.dtype), 0)
        taps = _analysis_taps(self, stack.dtype)
        if axis == stack.ndim - 1:
            split_lines(
                stack.reshape(bands, outer, -1),
                *_line_extension(self, wanted),
                self.step,
                self.dilation,
                taps,
                out.reshape(bands, halves, -1),
                origin,
                count,
            )
        else:
            split_rows(
                stack.reshape(bands, outer, shape[axis], -1),
                *_row_table(self, wanted),
                taps,
                out.reshape(bands, halves, outer, count, -1),
            )
        return out

    def merge(
        self,
        stack: Array,
        axis: int,
        held: range,
        elements: range,
        out: Array | None = None,
        squared: bool = False,
    ) -> Array:
        """Rebuild ``elements`` from low bands, then high, at positions ``held``.

        With ``squared`` filters, variances of coefficients become those of elements.
        """
        shape, count = stack.shape, len(elements)
        bands, outer = shape[0] // 2, math.prod(shape[1:axis])
        if out is None:
            out = scratch(
                (bands, *shape[1:axis], count, *shape[axis + 1 :]), stack.dtype
            )
        inner = () if axis == stack.ndim - 1 else (-1,)
        (merge_rows if inner else merge_lines)(
            stack.reshape(2, bands, outer, len(held), *inner),
            (self.needed_for(elements).start - held.start) // held.step,
            self.dilation // held.step,
            _synthesis_taps(self, stack.dtype, squared),
            out.reshape(bands, outer, count, *inner),
        )
        return out

    def fold(self, positions: Array) -> Array:
        """Map positions past the ends to the elements that stand for them."""
        if self.periodic:  # An odd length repeats its last element, as in PyWavelets.
            return np.minimum(positions % (self.size * self.step), self.length - 1)
        return mirror(positions, self.length)


def mirror(positions: Array, length: int) -> Array:
    """Reflect positions into ``range(length)``, repeating the edge element."""
    positions = positions % (2 * length)
    return np.minimum(positions, 2 * length - 1 - positions)


@planned
def _analysis_taps(split: AxisSplit, dtype: Any) -> Array:
    return frozen(split.filters[:, ::-1].astype(dtype))


@planned
def _synthesis_taps(split: AxisSplit, dtype: Any, squared: bool) -> Array:
    """Return the weights (phase, half, tap) of consecutive needed coefficients."""
    filters = split.filters**2 if squared else split.filters
    if split.step == 1:  # Halved: the mean of the even and the odd decimation.
        return frozen((filters[None] / 2).astype(dtype))
    first_tap = 2 * np.array(split.needed_for(range(2))) + split.offset
    padded = np.pad(filters, ((0, 0), (1, 1)))
    return frozen(np.array([padded[:, first_tap + 1 - e] for e in (0, 1)], dtype))


def _span_read(split: AxisSplit, wanted: range) -> tuple[int, int]:
    """Return the first position read and the one after the last, before folding."""
    first = split.step * wanted[0] + split.offset - split.dilation * (split.taps - 1)
    return first, split.step * wanted[-1] + split.offset + 1


def _rows_read(split: AxisSplit, wanted: range) -> tuple[Array, int, int]:
    """Return the elements read, and the steps among them of a coefficient and a tap."""
    advance = split.step * wanted.step
    unit = math.gcd(advance, split.dilation)
    positions = np.arange(*_span_read(split, wanted), unit)
    return split.fold(positions), advance // unit, split.dilation // unit


@planned
def _row_table(split: AxisSplit, wanted: range) -> tuple[Array, int, int]:
    """Do as ``_rows_read``, with places in ``read_for(wanted)`` for elements."""
    held, (rows, advance, gap) = split.read_for(wanted), _rows_read(split, wanted)
    places = rows - held.start if isinstance(held, range) else held.searchsorted(rows)
    # With a long first axis and short rows, wider entries would outweigh the data.
    narrow = np.uint32 if len(held) < 2**32 else np.int64
    return frozen(places.astype(narrow)), advance, gap


@planned
def _line_extension(split: AxisSplit, wanted: range) -> tuple[Array, int, int, Array]:
    """Return the elements read: those before the line, a run in it, those after."""
    first, end = _span_read(split, wanted)
    start = min(max(first, 0), split.length)
    stop = max(min(end, split.length), start)
    before = split.fold(np.arange(first, min(0, end)))
    after = split.fold(np.arange(max(split.length, first), end))
    return frozen(before), start, stop, frozen(after)
