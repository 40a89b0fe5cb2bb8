"""Statistics of a band that add up across slabs, samples and chunks.

A table has a row (count, sum of energies) for each group of like coefficients, in
rising order of energy. Keeping the sum makes the likelihood exact to first order
in a group's width.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._basis.boxes import flat_starts
from .._basis.pyramid import Slab
from .._runtime.jit import Array, frozen, kernel, shared, subroutine
from .._runtime.simd import (
    LANES,
    load,
    log_bin,
    mask_bits,
    maximum,
    minimum,
    splat,
    store,
)

#: A table for each of some bands. Those of one shape may be one array.
BandTables = Any

# Above 2**16 sigma^2 every coefficient is surely signal, and one bin serves.
_OCTAVES = 16
_TOP = 2.0**_OCTAVES - 1
_RUN = 256  # Coefficients that are binned at one time.
_MOST_ENERGY = 1e36  # It keeps variances finite in float32.
_POOLING_BINS = 4096  # Of a pooled ranking, to each unit of log(1 + energy).
# Counting adds one integer for a coefficient, which is twice as fast as two floats. Its
# low bits are the exponent and the leading digits of 1 + energy; a high one counts it.
_DIGITS, _COUNT_SHIFT = 27, 48
_MOST_COUNT = 2 ** (63 - _COUNT_SHIFT) - 1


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

    def _empty(self, bands: int) -> Array:
        return np.zeros((bands, self.groups, (_OCTAVES << self.bits) + 1, 2))

    def joined(self, parts: dict[int, BandTables], bands: int) -> Array:
        """Return the tables of so many bands, given some by their first band."""
        tables = self._empty(bands)
        for first, part in parts.items():
            tables[first : first + len(part)] = part
        return tables

    def collect(
        self, slab: Slab, cells: Array | None, kept: Array | None = None
    ) -> Array:
        """Return the table of the wanted coefficients in each of the slab's bands.

        ``kept`` may be the mask of those among them that count.
        """
        starts = flat_starts(slab.stack.shape[1], slab.wanted, slab.held)
        values, length = slab.values, len(slab.wanted[-1])
        if kept is not None:
            chosen = (starts[:, None] + np.arange(length)).ravel()[kept.ravel()]
            values = values.take(chosen, axis=1)
            cells = None if cells is None else cells.take(chosen, axis=1)
            starts, length = frozen(np.zeros(1, starts.dtype)), len(chosen)
        tables = self._empty(len(values))
        layout = starts, length, self.bits, self.group_shift
        _count(values, slab.precisions, cells, *layout, tables)
        return tables

    def merge(self, first: BandTables, second: BandTables) -> Array:
        """Return the tables of both sets of coefficients."""
        return np.add(first, second)


@dataclass(frozen=True)
class Ranking:
    """Tables (1, coefficients, 2) with a row for every coefficient.

    The sweep ranks single coefficients. Past ``limit`` of them, rows are pooled on a
    fine fixed grid, so that the result does not depend on the order of merging.
    """

    limit: int = 1 << 17
    typical_cells = np.zeros(1, int)

    def joined(self, parts: dict[int, BandTables], bands: int) -> list[Array]:
        """Do as ``Histogram.joined``."""
        tables = [np.zeros((1, 0, 2))] * bands
        for first, part in parts.items():
            tables[first : first + len(part)] = part
        return tables

    def collect(
        self, slab: Slab, cells: Array | None, kept: Array | None = None
    ) -> list[Array]:
        """Do as ``Histogram.collect``."""
        bands = map(slab.energies, range(len(slab.precisions)))
        ranked = (np.sort(band[... if kept is None else kept], None) for band in bands)
        return [self._table(np.column_stack([np.ones_like(e), e])) for e in ranked]

    def merge(self, first: BandTables, second: BandTables) -> list[Array]:
        """Do as ``Histogram.merge``."""
        joined = (
            np.concatenate(pair, axis=1)[0] for pair in zip(first, second, strict=True)
        )
        return [
            self._table(rows[np.argsort(rows[:, 1] / rows[:, 0], kind="stable")])
            for rows in joined
        ]

    def _table(self, rows: Array) -> Array:
        """Return sorted rows as a table, merged on the grid if they are too many."""
        if rows[:, 0].sum() > self.limit:
            bins = np.floor(_POOLING_BINS * np.log1p(rows[:, 1] / rows[:, 0]))
            rows = np.add.reduceat(rows, np.flatnonzero(np.diff(bins, prepend=-1)))
        return rows[None]


def pool_groups(tables: BandTables) -> BandTables:
    """Return each band's table as rows, with all its groups together."""
    if not isinstance(tables, np.ndarray):
        return [table.sum(axis=0) for table in tables]
    return tables[:, 0] if tables.shape[1] == 1 else tables.sum(axis=1)


@shared
def _group(cells: Array | None, band: int, index: int, shift: int) -> int:
    return 0 if cells is None else cells[np.uint64(band), np.uint64(index)] >> shift


@shared
def _add_word(words: Array, first_row: int, digits: int, bits: int) -> None:
    word = np.int64(np.uint32(digits))
    words[np.uint64(first_row + (word >> _DIGITS - bits))] += word + (1 << _COUNT_SHIFT)


@subroutine
def _unpack(words: Array, bits: int, table: Array) -> None:
    """Move the counts and energies in flat ``words`` to ``table``."""
    groups, bins, _ = table.shape
    for group in range(groups):
        for row in range(bins):
            word = words[group * bins + row]
            if word:
                count, octave = word >> _COUNT_SHIFT, row >> bits
                digits = (word & 2**_COUNT_SHIFT - 1) - (count * octave << _DIGITS)
                table[group, row, 0] += count
                table[group, row, 1] += (count + digits / 2**_DIGITS) * (
                    1 << octave
                ) - count
                words[group * bins + row] = 0


@shared
def _count_run(
    values: Array,
    precision: float,
    cells: Array | None,
    band: int,
    at: int,
    count: int,
    bits: int,
    group_shift: int,
    digits: Array,
    words: Array,
) -> bool:
    """Add a run of a band to ``words``, and tell if any energy was cut to ``_TOP``."""
    largest, bins = splat(values, 0), (_OCTAVES << bits) + 1
    for i in range(0, count, LANES):
        value = load(values, band * values.shape[1] + at + i, count - i)
        energy = value * value * precision
        largest = maximum(largest, energy)
        # Half a digit more, since they are cut off and not rounded.
        capped = minimum(energy, _TOP) + (1 + 0.5 / 2**_DIGITS)
        store(digits, i, LANES, log_bin(capped, _DIGITS))
    for fourth in range(0, count - 3, 4):  # Unrolled, it is twice as fast.
        for i in range(4):
            group = _group(cells, band, at + fourth + i, group_shift)
            _add_word(words, group * bins, digits[np.uint64(fourth + i)], bits)
    for i in range(count - count % 4, count):
        _add_word(
            words, _group(cells, band, at + i, group_shift) * bins, digits[i], bits
        )
    return mask_bits(largest > _TOP) != 0


@kernel
def _count(
    values: Array,
    precisions: Array,
    cells: Array | None,
    starts: Array,
    length: int,
    bits: int,
    group_shift: int,
    tables: Array,
) -> None:
    """Add to each band's table its lines of coefficients that begin at ``starts``."""
    digits = np.empty(_RUN, np.int32)
    words = np.zeros(tables.shape[1] * tables.shape[2], np.int64)
    for band in range(len(values)):
        precision, table, pending = precisions[band], tables[band], 0
        for start in starts:
            for at in range(start, start + length, _RUN):
                count = min(_RUN, start + length - at)
                if _count_run(
                    values,
                    precision,
                    cells,
                    band,
                    at,
                    count,
                    bits,
                    group_shift,
                    digits,
                    words,
                ):
                    for i in range(at, at + count):
                        excess = np.float64(values[band, i]) ** 2 * precision - _TOP
                        group = _group(cells, band, i, group_shift)
                        table[group, -1, 1] += min(max(excess, 0), _MOST_ENERGY)
                pending += count
                if pending > _MOST_COUNT - _RUN:
                    _unpack(words, bits, table)
                    pending = 0
        _unpack(words, bits, table)
