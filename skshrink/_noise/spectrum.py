"""How the noise's power is shared among frequencies, and so among atoms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from scipy.fft import dct, dctn, idctn
from scipy.ndimage import grey_opening

from .._runtime.jit import Array, frozen, planned

# Points at which an atom's response is taken in each cell of the spectrum, at least.
_POINTS_IN_CELL = 8
# No blur makes the power fall by this factor from one frequency to the next.
_STRIPE_PEAK = 3.0
# Nor does one lift a frequency this far above the ground around it.
_PEAK = 1.5


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The power of noise of variance 1, on a grid of frequencies.

    Along an axis with n entries, entry k covers k / n to (k + 1) / n of the Nyquist
    frequency, so the mean power is 1. A single entry means white along that axis.
    """

    power: Array

    @classmethod
    def white(cls, ndim: int) -> "Spectrum":
        """Return the spectrum of noise that is independent from element to element."""
        return cls(np.ones((1,) * ndim))

    @property
    def is_white(self) -> bool:
        return self.power.size == 1

    def along(self, axes: Sequence[int]) -> "Spectrum":
        """Return the spectrum within a slice that spans these axes, in this order."""
        power = np.moveaxis(self.power, axes, range(len(axes)))
        return Spectrum(power.mean(axis=tuple(range(len(axes), power.ndim))))

    @property
    def striped_axes(self) -> list[int]:
        """The axes along which some of the noise is constant, as row offsets are."""
        lines = (np.moveaxis(self.power, axis, 0) for axis in range(self.power.ndim))
        return [
            axis
            for axis, power in enumerate(lines)
            if len(power) > 1 and power[0].mean() > _STRIPE_PEAK * power[1].mean()
        ]

    @property
    def share_in_peaks(self) -> float:
        """The share of the power that repeats as a pattern."""
        padded = np.pad(self.power, 4, "edge")
        ground = grey_opening(padded, 4)[(slice(4, -4),) * padded.ndim]
        # A pattern stands on white noise. The humps of a camera's noise do not.
        excess = np.maximum(self.power - _PEAK * ground, 0).mean()
        return float(excess) if 2 * np.median(ground) > self.power.mean() else 0.0

    def variances(self, atoms: Sequence[Array]) -> Array:
        """Return the noise variance of every product of one atom from each axis.

        ``atoms[axis]`` holds rows of norm 1. The result has an entry for each row.
        """
        result = self.power
        for rows in atoms:
            shares = energy_shares(rows, len(result))
            result = (shares @ result.reshape(len(result), -1)).T.reshape(
                *result.shape[1:], -1
            )
        return result

    def cosine_variances(self, window: Sequence[int]) -> Array:
        """Return the noise variance of each cosine coefficient of a window."""
        return self.variances([cosine_atoms(edge) for edge in window])

    def about_mean(self, window: tuple[int, ...]) -> float:
        """Return the noise's variance about the mean of a window."""
        return float(_about_mean(window, self.power.shape) @ self.power.ravel())

    def filtered(self, white: Array) -> Array:
        """Return white noise (samples, *space) filtered to have this spectrum."""
        if self.is_white:
            return white
        axes = tuple(range(1, white.ndim))
        cells = (
            np.arange(n) * entries // n
            for n, entries in zip(white.shape[1:], self.power.shape, strict=True)
        )
        waves = dctn(white, axes=axes, norm="ortho")
        waves *= np.sqrt(self.power).astype(white.dtype)[np.ix_(*cells)]
        return idctn(waves, axes=axes, norm="ortho", overwrite_x=True)


def mean_power(spectra: Array) -> Array:
    """Return the variance of each of some spectra (components, *frequencies)."""
    return spectra.reshape(len(spectra), -1).sum(axis=1) / spectra[0].size


@planned
def _about_mean(window: tuple[int, ...], grid: tuple[int, ...]) -> Array:
    """Return how much each frequency adds to the variance about a window's mean."""
    shares = map(energy_shares, map(cosine_atoms, window), grid)
    return frozen(reduce(np.kron, shares)[1:].mean(axis=0))


@planned
def cosine_atoms(length: int) -> Array:
    """Return the orthonormal cosine basis, an atom a row."""
    return frozen(dct(np.eye(length), norm="ortho", axis=0))


def energy_shares(atoms: Array, cells: int) -> Array:
    """Return the share of each atom's energy in each cell: (atoms, cells)."""
    return _energy_shares(atoms.astype(float).tobytes(), len(atoms), cells)


@lru_cache(64)
def _energy_shares(rows: bytes, count: int, cells: int) -> Array:
    atoms = np.frombuffer(rows).reshape(count, -1)
    if cells == 1:
        return np.ones((len(atoms), 1))
    points = cells * max(_POINTS_IN_CELL, -(-atoms.shape[1] // cells))
    # Odd multiples of a quarter step lie in the middles of the points' intervals.
    energy = np.abs(np.fft.rfft(atoms, 4 * points)[:, 1::2]) ** 2
    return energy.reshape(len(atoms), cells, -1).sum(axis=2) / points
