"""Statistics of a band that add up across slabs, samples and chunks.

A table has a row (count, sum of energies) for each group of like coefficients, in
rising order of energy. Keeping the sum makes the likelihood exact to first order
in a group's width.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._basis.boxes import Box, select
from .._basis.pyramid import Slab
from .._runtime.jit import Array, frozen, kernel
from .._runtime.simd import (
    LANES,
    add_pair,
    interleave,
    load,
    log_bin,
    minimum,
    splat,
    store,
    widen,
)

# Above 2**16 sigma^2 every coefficient is surely signal, and one bin serves.
_OCTAVES = 16
_RUN = 256  # Coefficients that are binned at one time.
_MOST_ENERGY = 1e36  # It keeps a square finite in float32.
_POOLING_BINS = 4096  # Of a pooled ranking, to each unit of log(1 + energy).


@dataclass(frozen=True)
class Histogram:
    """Tables (groups, bins, 2) with ``2**bits`` bins to an octave of 1 + energy."""

    bits: int
    groups: int = 1
    group_shift: int = 0  # A coefficient's group is its context cell >> this.

    @property
    def typical_cells(self) -> Array:
        """The middle cell of each group."""
        return (2 * np.arange(self.groups) + 1 << self.group_shift) // 2

    def empty(self) -> Array:
        """Return the table of no coefficients."""
        return np.zeros((self.groups, (_OCTAVES << self.bits) + 1, 2))

    def collect(
        self, slab: Slab, place: int, cells: Array | None, kept: Array | None = None
    ) -> Array:
        """Return the table of the wanted coefficients of ``slab.stack[place]``.

        ``kept`` may be the mask of those among them that count.
        """
        table = self.empty()
        starts = _line_starts(slab.stack.shape[1], slab.held, slab.wanted)
        values, length = slab.stack[place].reshape(-1), len(slab.wanted[-1])
        if kept is not None:
            chosen = (starts[:, None] + np.arange(length)).ravel()[kept.ravel()]
            values, cells = values[chosen], None if cells is None else cells[chosen]
            starts, length = frozen(np.zeros(1, starts.dtype)), len(chosen)
        layout = starts, length, self.bits, self.group_shift
        _count(values, slab.precision(place), cells, *layout, table)
        return table

    def merge(self, first: Array, second: Array) -> Array:
        """Return the table of both sets of coefficients."""
        return first + second


@dataclass(frozen=True)
class Ranking:
    """Tables (1, coefficients, 2) with a row for every coefficient.

    The sweep ranks single coefficients. Past ``limit`` of them, rows are pooled on a
    fine fixed grid, so that the result does not depend on the order of merging.
    """

    limit: int = 1 << 17
    typical_cells = np.zeros(1, int)

    def empty(self) -> Array:
        """Return the table of no coefficients."""
        return np.zeros((1, 0, 2))

    def collect(
        self, slab: Slab, place: int, cells: Array | None, kept: Array | None = None
    ) -> Array:
        """Do as ``Histogram.collect``."""
        energies = np.sort(slab.energies(place)[... if kept is None else kept], None)
        return self._pooled(np.column_stack([np.ones_like(energies), energies]))

    def merge(self, first: Array, second: Array) -> Array:
        """Return the table of both sets of coefficients."""
        rows = np.concatenate([first[0], second[0]])
        return self._pooled(rows[np.argsort(rows[:, 1] / rows[:, 0], kind="stable")])

    def _pooled(self, rows: Array) -> Array:
        """Return sorted rows as a table, merged on the grid if they are too many."""
        if rows[:, 0].sum() > self.limit:
            bins = np.floor(_POOLING_BINS * np.log1p(rows[:, 1] / rows[:, 0]))
            rows = np.add.reduceat(rows, np.flatnonzero(np.diff(bins, prepend=-1)))
        return rows[None]


@lru_cache(256)
def _line_starts(batch: int, held: Box, wanted: Box) -> Array:
    """Return the flat index at which each wanted line of a band starts."""
    shape = (batch, *map(len, held))
    *leading, last = select(wanted, held)
    lines = np.arange(math.prod(shape[:-1])).reshape(shape[:-1])[tuple(leading)]
    return frozen(lines.ravel() * shape[-1] + last.start)


@kernel
def _count(
    values: Array,
    precision: float,
    cells: Array | None,
    starts: Array,
    length: int,
    bits: int,
    group_shift: int,
    table: Array,
) -> None:
    """Add to ``table`` the lines of coefficients that begin at ``starts``."""
    pairs = np.empty(2 * _RUN)
    bins = np.empty(_RUN, np.int32)
    for start in starts:
        for at in range(start, start + length, _RUN):
            count = min(_RUN, start + length - at)
            for i in range(0, count, LANES):
                value = load(values, at + i, count - i)
                energy = minimum(value * value * precision, _MOST_ENERGY)
                first, second = interleave(splat(pairs, 1), widen(energy))
                store(pairs, 2 * i, LANES, first)
                store(pairs, 2 * i + LANES, LANES, second)
                store(bins, i, LANES, log_bin(minimum(energy + 1, 2**_OCTAVES), bits))
            for i in range(count):
                group = 0 if cells is None else cells[np.uint64(at + i)] >> group_shift
                add_pair(table, group * table.shape[1] + bins[i], pairs, i)
