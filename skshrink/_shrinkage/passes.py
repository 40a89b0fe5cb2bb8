"""The passes that may follow the wavelets, and how far they all reach together."""

import math
import operator
from typing import NamedTuple, Protocol

from .._basis.boxes import Box, clipped
from .._basis.levels import Basis
from .._noise.spectrum import Spectrum
from .._runtime.jit import Array, planned


class LaterPass(Protocol):
    """Shrinkage in another basis, whose prior comes from the result so far."""

    @property
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels, per axis."""

    @property
    def grid(self) -> int:
        """The period, in elements, of the places that it works at."""

    def refine(
        self,
        noisy: list[Array],
        guess: list[Array],
        spectra: list[Spectrum],
        threads: int,
    ) -> None:
        """Improve ``guess`` in place. Both list components (samples, *space)."""


class Reach(NamedTuple):
    """How far an element's influence travels, per axis, and on what grid."""

    whole: tuple[int, ...]
    alignment: tuple[int, ...]
    later: tuple[int, ...]  # The part of it that follows the wavelet pass.
    later_grid: int

    @planned
    def around(self, core: Box, shape: tuple[int, ...], periodic: bool) -> Box:
        """Return the box of the wavelet pass's result that a core depends on."""
        grid = self.later_grid
        grown = tuple(
            range((run.start - margin) // grid * grid, run.stop + margin)
            for run, margin in zip(core, self.later, strict=True)
        )
        return clipped(grown, shape, periodic)


@planned
def total_reach(
    basis: Basis, passes: tuple[LaterPass, ...], after_passes: tuple[int, ...]
) -> Reach:
    """Add up the reach of the wavelets, of the passes, and of what follows those."""
    reaches = zip(after_passes, *(each.reach for each in passes), strict=True)
    later, grid = tuple(map(sum, reaches)), math.lcm(*(each.grid for each in passes))
    alignment = tuple(math.lcm(2**d, grid) if d else 1 for d in basis.depths)
    return Reach(tuple(map(operator.add, later, basis.reach)), alignment, later, grid)
