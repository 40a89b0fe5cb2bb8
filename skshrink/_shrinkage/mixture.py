"""A weighted mean of several later passes."""

import math
from dataclasses import dataclass

from .._noise.spectrum import Spectrum
from .._runtime.jit import Array
from .passes import LaterPass


@dataclass(frozen=True)
class Mixture:
    """Each pass starts from the same guess, which keeps what the shares leave of 1."""

    passes: tuple[LaterPass, ...]
    shares: tuple[float, ...]

    @property
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels, per axis."""
        return tuple(map(max, zip(*(each.reach for each in self.passes), strict=True)))

    @property
    def grid(self) -> int:
        """The period, in elements, of the places that it works at."""
        return math.lcm(*(each.grid for each in self.passes))

    def refine(
        self,
        noisy: list[Array],
        guess: list[Array],
        spectra: list[Spectrum],
        threads: int,
    ) -> None:
        """Improve ``guess`` in place. Both list components (samples, *space)."""
        if self.shares == (1,):
            self.passes[0].refine(noisy, guess, spectra, threads)
            return
        first = [x.copy() for x in guess] if len(self.passes) > 1 else guess
        for later, share in zip(self.passes, self.shares, strict=True):
            results = [x.copy() for x in first]
            later.refine(noisy, results, spectra, threads)
            for total, start, result in zip(guess, first, results, strict=True):
                result -= start
                result *= share
                total += result
