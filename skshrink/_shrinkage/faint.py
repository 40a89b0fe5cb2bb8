"""Dropping the components of many channels that hold nothing but noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import chdtri

from .._basis.wavelets import split_axes
from .._noise.spectrum import Spectrum
from .._runtime.jit import Array
from .passes import LaterPass

# The chance that noise alone passes for something rare.
_FALSE_ALARMS = 1e-6
# The radius of a neighbourhood of about 25 elements, by the number of its axes.
_RADII = {1: 12, 2: 2}


@dataclass(frozen=True)
class StrongComponents:
    """Runs passes on the first ``rank`` components, and drops the others.

    Something rare, such as one pixel with a spectrum of its own, is too small to raise
    a component above the noise. So they stay where, together, they exceed it.
    """

    rank: int
    passes: tuple[LaterPass, ...]
    depths: tuple[int, ...]  # Of the wavelet basis: they tell which axes are thin.

    @property
    def _radii(self) -> list[int]:
        """Those of the neighbourhood, per axis."""
        radius = _RADII.get(split_axes(self.depths), 1)
        return [radius if depth else 0 for depth in self.depths]

    @property
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels, per axis."""
        reaches = (each.reach for each in self.passes)
        return tuple(map(sum, zip(self._radii, *reaches, strict=True)))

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
        strong, faint = slice(self.rank), slice(self.rank, None)
        for later in self.passes:
            later.refine(noisy[strong], guess[strong], spectra[strong], threads)
        count, window = len(noisy[faint]), [1, *(2 * r + 1 for r in self._radii)]
        energy = np.zeros(noisy[0].shape)
        for plane in noisy[faint]:
            energy += np.square(plane.clip(-1e15, 1e15))
        alone = _excess(energy, count)
        # Capped, since a running sum would carry a spike's rounding error along.
        around = uniform_filter(energy.clip(max=100 * count), window)
        size = math.prod(window)
        # Even a slight excess over many elements brings back the first guess.
        kept = np.minimum(10 * _excess(around * size, count * size), 1) * (1 - alone)
        for plane, result in zip(noisy[faint], guess[faint], strict=True):
            result *= kept
            result += alone * plane


def _excess(energy: Array, freedom: int) -> Array:
    """Return the share of each sum of squares that noise could not have made."""
    limit = chdtri(freedom, _FALSE_ALARMS)
    return 1 - limit / np.maximum(energy, limit)
