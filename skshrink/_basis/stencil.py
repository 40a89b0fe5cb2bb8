"""Patches of any dimension, as offsets in flat arrays.

Kernels see a signal, an image or a volume alike: as one flat array, in which a margin
of ``OUTSIDE`` follows each line and each plane, so that no search wraps round.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array
from .._runtime.simd import LANES

#: A value so far from any data that no patch with it is ever chosen.
OUTSIDE = 1e17
#: Rows of candidates that are measured together, since they read the same elements.
ROWS_AT_ONCE = 3
# Of equal patches the nearest win, by this much for each squared element of distance.
_NEARNESS = 1e-5


class Stencil(NamedTuple):
    """Flat offsets from a patch's corner. A signal is folded into rows of ``LANES``."""

    pitch: int  # From one row to the next.
    height: int  # Of the patch.
    width: int
    elements: Array  # All of the patch's, in C order.
    columns: Array  # The top of each of its columns.
    candidates: Array  # The corners of the patches that it is compared with.
    search_width: int  # The candidates in a row.
    penalties: Array  # What is added to each candidate's distance.


@dataclass(frozen=True)
class Lattice:
    """The flat layout of an array (batch, *space), for one patch and one search."""

    shape: tuple[int, ...]
    patch: tuple[int, ...]  # Its edge on each axis of space.
    search: tuple[int, ...]  # The number of candidates along each.

    @cached_property
    def moves(self) -> list[range]:
        """The candidates' displacements on each axis, less those that never fit."""
        units = [*[1] * len(self.patch), ROWS_AT_ONCE, LANES][-len(self.patch) :]
        if len(units) == 1:
            units = [ROWS_AT_ONCE * LANES]
        counts = (
            -(-min(count, 2 * length - 1) // unit) * unit
            for count, length, unit in zip(
                self.search, self.shape[1:], units, strict=True
            )
        )
        return [range(-(count // 2), count - count // 2) for count in counts]

    @property
    def fewest_candidates(self) -> int:
        """The number of candidates that a patch in the worst corner has."""
        return math.prod(
            max(min(length - edge + 1, run.stop), 0)
            for length, edge, run in zip(
                self.shape[1:], self.patch, self.moves, strict=True
            )
        )

    @cached_property
    def _padded(self) -> tuple[int, ...]:
        """The shape with the margins that keep a search from wrapping round."""
        margins = [0, *(-run.start for run in self.moves)]
        if self.shape[0] == 1:  # The search knows where the flat array ends.
            margins[1] = 0
        return tuple(n + m for n, m in zip(self.shape, margins, strict=True))

    @cached_property
    def strides(self) -> list[int]:
        """The flat step along each axis, the batch's first."""
        return [math.prod(self._padded[a + 1 :]) for a in range(len(self.shape))]

    @cached_property
    def _pitch(self) -> int:
        """The flat step from one row of a patch to the next."""
        return self.strides[-2] if len(self.patch) > 1 else LANES

    @cached_property
    def start(self) -> int:
        """The flat index of the first element. As much margin follows the last."""
        return ROWS_AT_ONCE * self._pitch + LANES

    def blank(self, count: int, value: float) -> Array:
        """Return so many flat arrays."""
        size = math.prod(self._padded) + 2 * self.start
        return np.full((count, size), value, np.float32)

    def inner(self, flat: Array) -> Array:
        """Return the view (..., batch, *space) of flat arrays (..., size)."""
        body = flat[..., self.start : -self.start]
        index: tuple[Any, ...] = (..., *map(slice, self.shape))
        return body.reshape(*flat.shape[:-1], *self._padded)[index]

    def offsets(self, places: list[range] | list[Array]) -> Array:
        """Return the flat offsets of a grid, given its places on the last axes."""
        strides = self.strides[-len(places) :]
        terms = map(np.multiply, np.ix_(*places), strides)
        return np.ravel(sum(terms))

    @cached_property
    def stencil(self) -> Stencil:
        """What the kernels need to know."""
        elements = self.offsets(list(map(range, self.patch)))
        if len(self.patch) == 1:
            width, search_width = min(len(elements), LANES), LANES
            height = len(elements) // width
        else:
            (height, width), search_width = self.patch[-2:], len(self.moves[-1])
        squares = np.ravel(sum(np.square(move) for move in np.ix_(*self.moves)))
        return Stencil(
            self._pitch,
            height,
            width,
            elements,
            elements.reshape(-1, height, width)[:, 0].flatten(),
            self.offsets(self.moves),
            search_width,
            # The reference is always in its group.
            np.where(squares, _NEARNESS * squares, -1).astype(np.float32),
        )
