"""The pass that shrinks groups of similar patches, in a signal, image or volume."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from .._basis.matching import GROUP
from .._basis.stencil import Lattice
from .._noise.spectrum import Spectrum
from .._runtime.jit import Array
from .rounds import Round, find_noise

# Factors on the noise variance in each round, and the part of the noise's deviation
# that is fed back, before it falls to nothing. Both were tuned on photographs.
_STRENGTHS = 0.8, 1.3, 1.5, 1.3, 1.5, 1.3, 1.5, 1.3
_FEEDBACK = 0.85
# Factors on those strengths: the best on MRI and films, and on ECGs and test signals.
_VOLUME_CAUTION, _SIGNAL_CAUTION = 1.15, 1.4
# Eight rounds could carry an element's influence 150 elements through a volume, and no
# chunk with such a halo fits in memory. Measured on MRI, it is down to about a
# thousandth of sigma at this distance.
_VOLUME_REACH = 40
# The radius of the blend with the first guess, by the number of axes.
_BLEND_RADII = {1: 64, 2: 7, 3: 5}
# For correlated noise, tuned on photographs, microscopes and CT: the deviation of the
# Gaussian that defines coarse, and the weight that the first guess keeps.
_COARSE_WIDTH, _COARSE_RADIUS = 3.0, 9
_FIRST_GUESS_SHARE = 0.35
# Groups take a repeating pattern for signal. So between these shares of the noise in
# one, that weight rises to 1.
_PATTERN_SHARES = 0.005, 0.025


def _rounds(patches: list[tuple[int, ...]], caution: float) -> tuple[Round, ...]:
    """Return rounds that take the patches in turn, and the two bases too."""
    count = len(_STRENGTHS)
    return tuple(
        Round(
            patch=patches[number % len(patches)],
            along_pixels=number % 2 == 0,
            strength=caution * strength,
            kept=_FEEDBACK * (count - 1 - number) / count,
        )
        for number, strength in enumerate(_STRENGTHS)
    )


@dataclass(frozen=True)
class PatchGroups:
    """The patch method, along some of the axes of space."""

    ndim: int
    axes: tuple[int, ...]  # Those that patches span, in the order of their edges.
    rounds: tuple[Round, ...]
    search: tuple[int, ...]  # The number of candidates along each of them.
    # The variance that groups leave of pure noise, if the first guess leaves less.
    floor: float = 0.0
    longest_reach: float = math.inf

    @classmethod
    def of_signal(cls, ndim: int, axis: int, length: int) -> "PatchGroups":
        """Return the pass for windows of a length, which is a multiple of 16."""
        rounds = _rounds([(length,)], _SIGNAL_CAUTION)
        return cls(ndim, (axis,), rounds, (96 * length,), floor=0.015)

    @classmethod
    def of_picture(cls, ndim: int, axes: tuple[int, ...]) -> "PatchGroups":
        """Return the pass for patches of 7x7."""
        return cls(ndim, axes, _rounds([(7, 7)], 1.0), (48, 64))

    @classmethod
    def of_volume(cls, ndim: int, axes: tuple[int, ...]) -> "PatchGroups":
        """Return the pass for a stack of slices or frames along the first of ``axes``.

        Cubes suit a volume that is alike in all directions. Flat patches suit thick
        slices, and follow what moves in a film. Taken in turn, they serve both.
        """
        rounds = _rounds([(4, 4, 4), (2, 4, 4), (4, 4, 4), (1, 8, 8)], _VOLUME_CAUTION)
        return cls(ndim, axes, rounds, (21, 9, 16), 0.001, _VOLUME_REACH)

    @property
    def grid(self) -> int:
        """The period, in elements, of the places that it works at."""
        return math.lcm(*(edge for each in self.rounds for edge in each.patch))

    @property
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels, per axis."""
        reaches = [0] * self.ndim
        margin = 2 * _COARSE_RADIUS + _BLEND_RADII[len(self.axes)] * bool(self.floor)
        for place, axis in enumerate(self.axes):
            steps = sum(self.search[place] + each.patch[place] for each in self.rounds)
            reaches[axis] = int(min(steps + margin, self.longest_reach))
        return tuple(reaches)

    def refine(
        self,
        noisy: list[Array],
        guess: list[Array],
        spectra: list[Spectrum],
        threads: int,
    ) -> None:
        """Improve ``guess`` in place. Both list components (samples, *space)."""
        others = [axis for axis in range(self.ndim) if axis not in self.axes]
        order = [*np.add(others, 1), 0, *np.add(self.axes, 1)]
        noisy, guess = ([x.transpose(order) for x in each] for each in (noisy, guess))
        outer, shape = noisy[0].shape[: len(others)], noisy[0].shape[len(others) :]
        lattices = [Lattice(shape, each.patch, self.search) for each in self.rounds]
        if min(each.fewest_candidates for each in lattices) < GROUP:
            return  # Too small to fill a group: the first guess stands.
        spectra = [each.along(self.axes) for each in spectra]
        for index in np.ndindex(outer):
            images, results = [x[index] for x in noisy], [x[index] for x in guess]
            self._refine_batch(images, results, spectra, threads)

    def _refine_batch(
        self,
        images: list[Array],
        results: list[Array],
        spectra: list[Spectrum],
        threads: int,
    ) -> None:
        is_white = spectra[0].is_white
        if not is_white:
            images = list(map(_without_coarse_noise, images, results, spectra))
        found = find_noise(images, results, spectra, self.rounds, self.search, threads)
        for image, noise, result, spectrum in zip(
            images, found, results, spectra, strict=True
        ):
            first = (image - result).astype(np.float32, copy=False)
            if is_white:
                _keep_grain(noise, first)
            else:
                weights = _FIRST_GUESS_SHARE, 1
                weight = np.interp(spectrum.share_in_peaks, _PATTERN_SHARES, weights)
                noise += float(weight) * (first - noise)
            if self.floor:
                _keep_smoothness(noise, first, self.floor)
            np.subtract(image, noise, out=result)


def _without_coarse_noise(image: Array, guess: Array, spectrum: Spectrum) -> Array:
    """Take out the noise that is wider than a patch, and that groups cannot see."""
    noise, axes = image - guess, range(1, image.ndim)
    noise -= gaussian_filter(noise, _COARSE_WIDTH, radius=_COARSE_RADIUS, axes=axes)
    for axis in spectrum.striped_axes:
        noise -= uniform_filter(noise, 2 * _COARSE_RADIUS + 1, axes=axis + 1)
    return guess + noise


def _local_energy(values: Array) -> Array:
    """Return the mean square around each element of (batch, *space)."""
    # Capped, since a running sum would carry a spike's rounding error along the row.
    energy, axes = np.square(values.clip(-10, 10)), values.ndim - 1
    return uniform_filter(energy, [1, *[2 * _BLEND_RADII[axes] + 1] * axes], energy)


def _keep_grain(noise: Array, first: Array) -> None:
    """Move ``noise`` toward the first guess's, where that took little of it out.

    There the image's own grain outweighs the noise, and patches alone smooth too much.
    """
    noise += np.maximum(0.75 - 2.5 * _local_energy(first), 0) * (first - noise)


def _keep_smoothness(noise: Array, first: Array, floor: float) -> None:
    """Move ``noise`` toward the first guess's, where they differ by about ``floor``.

    There the data is smooth, and wide wavelets average more of it than a group can.
    """
    gap = first - noise
    noise += gap / (1 + np.square(_local_energy(gap) / floor))
