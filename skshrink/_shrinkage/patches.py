"""Rounds of group shrinkage, each of which starts from a cleaner image.

Only part of the estimated noise is taken out in a round, and the rest is fed back,
as in WNNM (Gu, Zhang, Zuo and Feng) and LIChI (Herbreteau and Kervrann).
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from .._basis.matching import GROUP, OUTSIDE, PATCH, SEARCH, search_space
from .._noise.spectrum import Spectrum
from .._runtime.jit import Array
from .._runtime.threads import thread_map
from .groups import patch_precision, shrink_groups

_STRIP_ROWS = 42
# Each component searched adds time, and those after the strongest add little.
_MATCHED_COMPONENTS = 3
_BLEND_RADIUS = 7
# For correlated noise, tuned on photographs, microscopes and CT: the deviation of the
# Gaussian that defines coarse, and the weight that the first guess keeps.
_COARSE_WIDTH, _COARSE_RADIUS = 3.0, 9
_FIRST_GUESS_SHARE = 0.35


class _Round(NamedTuple):
    along_pixels: bool  # Shrink in the basis of pixels, or in that of patches.
    strength: float  # A factor on the noise variance, tuned on photographs.
    kept: float  # The part of the noise's deviation that goes on to the next round.


_ROUNDS = [
    _Round(number % 2 == 0, strength, 0.85 * (7 - number) / 8)
    for number, strength in enumerate([0.8, 1.3, 1.5, 1.3, 1.5, 1.3, 1.5, 1.3])
]


@dataclass(frozen=True)
class PatchGroups:
    """The patch method, for samples with two axes that are not thin."""

    depths: tuple[int, ...]  # Of the wavelet basis: they tell which axes are thin.
    grid = PATCH

    @property
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels, per axis."""
        # The blend reads only the first guess, and less far than the rounds do.
        reaches = (
            len(_ROUNDS) * (2 * search + PATCH) + _COARSE_RADIUS for search in SEARCH
        )
        return tuple(next(reaches) if depth else 0 for depth in self.depths)

    def refine(
        self,
        noisy: list[Array],
        guess: list[Array],
        spectra: list[Spectrum],
        threads: int,
    ) -> None:
        """Improve ``guess`` in place. Both list components (samples, *space)."""
        axes = np.flatnonzero(self.depths) + 1
        noisy, guess = (
            [np.moveaxis(x, axes, (-2, -1)) for x in each] for each in (noisy, guess)
        )
        shape = noisy[0].shape
        if np.clip(np.subtract(shape[-2:], PATCH - 1), 0, SEARCH).prod() < GROUP:
            return  # Too small to fill a group: the first guess stands.
        precisions = None
        if not spectra[0].is_white:
            others = tuple(np.flatnonzero(np.equal(self.depths, 0)))
            planar = (Spectrum(each.power.mean(axis=others)) for each in spectra)
            precisions = np.array(list(map(patch_precision, planar)), np.float32)
        for index in np.ndindex(shape[:-2]):
            images, results = [x[index] for x in noisy], [x[index] for x in guess]
            if precisions is not None:
                images = list(map(_without_coarse_noise, images, results))
            found = _find_noise(images, results, precisions, threads)
            for image, noise, result in zip(images, found, results, strict=True):
                first = (image - result).astype(np.float32, copy=False)
                if precisions is None:
                    _blend(noise, first)
                else:
                    noise += _FIRST_GUESS_SHARE * (first - noise)
                np.subtract(image, noise, out=result)


def _without_coarse_noise(image: Array, guess: Array) -> Array:
    """Take out the noise that is wider than a patch, and that groups cannot see."""
    return image - gaussian_filter(image - guess, _COARSE_WIDTH, radius=_COARSE_RADIUS)


def _blend(noise: Array, first: Array) -> None:
    """Move ``noise`` toward the first guess's, where that took little of it out.

    There the image's own grain outweighs the noise, and patches alone smooth too much.
    """
    # Capped, since a running sum would carry a spike's rounding error along the row.
    removed = np.square(first.clip(-10, 10))
    uniform_filter(removed, 2 * _BLEND_RADIUS + 1, output=removed)
    noise += np.maximum(0.75 - 2.5 * removed, 0) * (first - noise)


def _find_noise(
    images: list[Array], guesses: list[Array], precisions: Array | None, threads: int
) -> Array:
    """Work in float32, which holds noise well enough whatever the data's type."""
    height, width = images[0].shape
    inner = (
        ...,
        slice(SEARCH[0], SEARCH[0] + height),
        slice(SEARCH[1], SEARCH[1] + width),
    )
    shape = len(images), height + 2 * SEARCH[0] + 1, width + 2 * SEARCH[1]
    noisy, guess = np.full((2, *shape), OUTSIDE, np.float32)
    for target, plane in zip(
        [*noisy[inner], *guess[inner]], images + guesses, strict=True
    ):
        np.clip(plane, -OUTSIDE / 100, OUTSIDE / 100, out=target)
    current, sums = noisy.copy(), np.empty((len(images), 3, *shape[1:]), np.float32)
    for number, settings in enumerate(_ROUNDS):
        # References tile the image, on another grid in each round.
        start = 3 * number % PATCH - PATCH
        rows, columns = (
            np.unique(np.arange(start, n, PATCH).clip(0, n - PATCH))
            for n in (height, width)
        )
        matched = (current if number else guess)[:_MATCHED_COMPONENTS]
        task = partial(
            _shrink_strip,
            (noisy, current, guess, matched),
            precisions,
            settings,
            columns,
        )
        sums[...] = 0
        for top, part in thread_map(
            task, np.array_split(rows, -(-height // _STRIP_ROWS)), threads
        ):
            sums[:, :, top : top + part.shape[2]] += part
        noise, weight, fed_back = sums[inner].swapaxes(0, 1)
        noise /= weight
        np.subtract(current[inner], noise, out=guess[inner])
        fed_back /= weight
        fed_back *= noise
        np.add(guess[inner], fed_back, out=current[inner])
    return noisy[inner] - guess[inner]


def _shrink_strip(
    images: tuple[Array, ...],
    precisions: Array | None,
    settings: _Round,
    columns: Array,
    rows: Array,
) -> tuple[int, Array]:
    """Return the first row that the strip's groups can touch, and their sums."""
    components, _, pitch = images[0].shape
    references = ((rows[:, None] + SEARCH[0]) * pitch + columns + SEARCH[1]).ravel()
    height = rows[-1] - rows[0] + 2 * SEARCH[0] + PATCH
    sums = np.zeros((components, 3, height * pitch), np.float32)
    noisy, current, guess, matched = (x.reshape(len(x), -1) for x in images)
    shrink_groups(
        noisy,
        current,
        guess,
        matched,
        pitch,
        references,
        *settings,
        *search_space(),
        rows[0] * pitch,
        sums,
        precisions,
    )
    return rows[0], sums.reshape(components, 3, height, pitch)
