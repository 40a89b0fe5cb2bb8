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
from .filterbank import LineSplit, Merge, RowSplit, merge_rows, split_rows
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

    @planned
    def row_split(self, wanted: range, halves: int, dtype: Any) -> RowSplit:
        """Tell a kernel how to make ``wanted`` from the rows ``read_for(wanted)``."""
        held, (rows, advance, gap) = self.read_for(wanted), _rows_read(self, wanted)
        places = (
            rows - held.start if isinstance(held, range) else held.searchsorted(rows)
        )
        # With a long first axis and short rows, wider entries would outweigh the data.
        places = frozen(places.astype(np.uint32 if len(held) < 2**32 else np.int64))
        taps = _analysis_taps(self, halves, dtype)
        return RowSplit(taps, len(wanted), places, advance, gap)

    def line_split(self, wanted: range, halves: int, dtype: Any) -> LineSplit:
        """Tell a kernel how to make ``wanted`` from a whole line."""
        first, end = _span_read(self, wanted)
        start = min(max(first, 0), self.length)
        stop = max(min(end, self.length), start)
        before = frozen(self.fold(np.arange(first, min(0, end))))
        after = frozen(self.fold(np.arange(max(self.length, first), end)))
        taps = _analysis_taps(self, halves, dtype)
        return LineSplit(
            taps, len(wanted), before, start, stop, after, self.step, self.dilation
        )

    @planned
    def merging(self, held: range, elements: range, squared: bool, dtype: Any) -> Merge:
        """Tell a kernel how to rebuild ``elements`` from the coefficients ``held``.

        With ``squared`` filters, variances of coefficients become those of elements.
        """
        start = (self.needed_for(elements).start - held.start) // held.step
        taps = _synthesis_taps(self, dtype, squared)
        return Merge(taps, len(elements), start, self.dilation // held.step)

    def split(self, stack: Array, axis: int, wanted: range, halves: int) -> Array:
        """Turn each band of ``stack`` into its low half, or both, on an inner axis."""
        bands, *before = stack.shape[:axis]
        after = stack.shape[axis + 1 :]
        out = scratch((bands * halves, *before, len(wanted), *after), stack.dtype)
        source = stack.reshape(bands, -1, stack.shape[axis], math.prod(after))
        split_rows(source, self.row_split(wanted, halves, stack.dtype), out.reshape(-1))
        return out

    def merge(
        self, stack: Array, axis: int, held: range, elements: range, squared: bool
    ) -> Array:
        """Rebuild ``elements`` of an inner axis from the low bands, then the high."""
        bands, *before = stack.shape[:axis]
        after = stack.shape[axis + 1 :]
        out = scratch((bands // 2, *before, len(elements), *after), stack.dtype)
        source = stack.reshape(2, -1, len(held), math.prod(after))
        merging = self.merging(held, elements, squared, stack.dtype)
        merge_rows(source, merging, out.reshape(-1))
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
def _analysis_taps(split: AxisSplit, halves: int, dtype: Any) -> Array:
    """Return the first filter, or both, in the order that kernels read them."""
    return frozen(split.filters[:halves, ::-1].astype(dtype))


@planned
def _synthesis_taps(split: AxisSplit, dtype: Any, squared: bool) -> Array:
    """Return the weights of consecutive needed coefficients, as ``Merge`` has them."""
    filters = split.filters**2 if squared else split.filters
    if split.step == 1:  # Halved: the mean of the even and the odd decimation.
        return frozen((filters.reshape(1, -1) / 2).astype(dtype))
    first_tap = 2 * np.array(split.needed_for(range(2))) + split.offset
    padded = np.pad(filters, ((0, 0), (1, 1)))
    turns = [padded[:, first_tap + 1 - turn].ravel() for turn in (0, 1)]
    return frozen(np.array(turns, dtype))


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
