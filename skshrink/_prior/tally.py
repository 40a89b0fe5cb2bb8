"""Statistics of a band that add up across slabs, samples and chunks.

A tally has a row (count, sum of energies) for each group of like coefficients, in
rising order of energy. Keeping the sum makes the likelihood exact to first order
in a group's width.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._basis.boxes import flat_starts
from .._basis.pyramid import Slab
from .._runtime.jit import Array, frozen
from .counting import OCTAVES, count_into

#: A tally for each of some bands. Those of one shape may be one array.
BandTallies = Any

_POOLING_BINS = 4096  # Of a pooled ranking, to each unit of log(1 + energy).


@dataclass(frozen=True)
class Histogram:
    """Tallies (groups, bins, 2) with ``2**bits`` bins to an octave of 1 + energy."""

    bits: int
    groups: int = 1
    group_shift: int = 0  # A coefficient's group is its context cell >> this.

    @property
    def typical_cells(self) -> Array:
        """The middle cell of each group."""
        return (2 * np.arange(self.groups) + 1 << self.group_shift) // 2

    def _empty(self, bands: int) -> Array:
        return np.zeros((bands, self.groups, (OCTAVES << self.bits) + 1, 2))

    def joined(self, parts: dict[int, BandTallies], bands: int) -> Array:
        """Return the tallies of so many bands, given some by their first band."""
        tallies = self._empty(bands)
        for first, part in parts.items():
            tallies[first : first + len(part)] = part
        return tallies

    def collect(
        self, slab: Slab, cells: Array | None, kept: Array | None = None
    ) -> Array:
        """Return the tally of the wanted coefficients in each of the slab's bands.

        ``kept`` may be the mask of those among them that count.
        """
        starts = flat_starts(slab.stack.shape[1], slab.wanted, slab.held)
        values, length = slab.values, len(slab.wanted[-1])
        if kept is not None:
            chosen = (starts[:, None] + np.arange(length)).ravel()[kept.ravel()]
            values = values.take(chosen, axis=1)
            cells = None if cells is None else cells.take(chosen, axis=1)
            starts, length = frozen(np.zeros(1, starts.dtype)), len(chosen)
        tallies = self._empty(len(values))
        layout = starts, length, self.bits, self.group_shift
        count_into(values, slab.precisions, cells, *layout, tallies)
        return tallies

    def merge(self, first: BandTallies, second: BandTallies) -> Array:
        """Return the tallies of both sets of coefficients."""
        return np.add(first, second)


@dataclass(frozen=True)
class Ranking:
    """Tallies (1, coefficients, 2) with a row for every coefficient.

    The sweep ranks single coefficients. Past ``limit`` of them, rows are pooled on a
    fine fixed grid, so that the result does not depend on the order of merging.
    """

    limit: int = 1 << 17
    typical_cells = np.zeros(1, int)

    def joined(self, parts: dict[int, BandTallies], bands: int) -> list[Array]:
        """Do as ``Histogram.joined``."""
        tallies = [np.zeros((1, 0, 2))] * bands
        for first, part in parts.items():
            tallies[first : first + len(part)] = part
        return tallies

    def collect(
        self, slab: Slab, cells: Array | None, kept: Array | None = None
    ) -> list[Array]:
        """Do as ``Histogram.collect``."""
        bands = map(slab.energies, range(len(slab.precisions)))
        ranked = (np.sort(band[... if kept is None else kept], None) for band in bands)
        return [self._tally(np.column_stack([np.ones_like(e), e])) for e in ranked]

    def merge(self, first: BandTallies, second: BandTallies) -> list[Array]:
        """Do as ``Histogram.merge``."""
        joined = (
            np.concatenate(pair, axis=1)[0] for pair in zip(first, second, strict=True)
        )
        return [
            self._tally(rows[np.argsort(rows[:, 1] / rows[:, 0], kind="stable")])
            for rows in joined
        ]

    def _tally(self, rows: Array) -> Array:
        """Return sorted rows as a tally, merged on the grid if they are too many."""
        if rows[:, 0].sum() > self.limit:
            bins = np.floor(_POOLING_BINS * np.log1p(rows[:, 1] / rows[:, 0]))
            rows = np.add.reduceat(rows, np.flatnonzero(np.diff(bins, prepend=-1)))
        return rows[None]


def pool_groups(tallies: BandTallies) -> BandTallies:
    """Return each band's tally as rows, with all its groups together."""
    if not isinstance(tallies, np.ndarray):
        return [tally.sum(axis=0) for tally in tallies]
    return tallies[:, 0] if tallies.shape[1] == 1 else tallies.sum(axis=1)
