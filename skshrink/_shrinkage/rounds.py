"""Rounds of group shrinkage, each of which starts from a cleaner image.

Only part of the estimated noise is taken out in a round, and the rest is fed back,
as in WNNM (Gu, Zhang, Zuo and Feng) and LIChI (Herbreteau and Kervrann).
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._basis.stencil import OUTSIDE, Lattice
from .._noise.spectrum import Spectrum
from .._runtime.jit import Array
from .._runtime.threads import thread_each
from .groups import patch_precision, shrink_groups, spread

# Each component searched adds time, and those after the strongest add little.
_MATCHED_COMPONENTS = 3
# Fewer groups than about this do not repay a call from Python.
_GROUPS_IN_TASK = 64


class Round(NamedTuple):
    """The settings of one round."""

    patch: tuple[int, ...]
    along_pixels: bool  # Shrink in the basis of pixels, or in that of patches.
    strength: float  # A factor on the noise variance.
    kept: float  # The part of the noise's deviation that goes on to the next round.


def find_noise(
    images: list[Array],
    guesses: list[Array],
    spectra: list[Spectrum],
    rounds: Sequence[Round],
    search: tuple[int, ...],
    threads: int,
) -> Array:
    """Return the noise in each component (batch, *space).

    The work is in float32, which holds noise well enough whatever the data's type.
    """
    # The layout depends on the search alone, so every round shares it.
    lattices = {
        each.patch: Lattice(images[0].shape, each.patch, search) for each in rounds
    }
    lattice = lattices[rounds[0].patch]
    noisy, guess = (_flattened(each, lattice) for each in (images, guesses))
    current, sums = noisy.copy(), lattice.blank(3 * len(images), 0)
    inner = lattice.inner
    for number, (patch, along_pixels, strength, kept) in enumerate(rounds):
        own = lattices[patch]
        precisions = None
        if not spectra[0].is_white:
            each = [patch_precision(spectrum, own.patch) for spectrum in spectra]
            precisions = np.array(each, np.float32)
        matched = (current if number else guess)[:_MATCHED_COMPONENTS]
        sums.fill(0)
        parts = sums.reshape(3, *noisy.shape)
        settings = own.stencil, along_pixels, strength, kept
        planes = noisy, current, guess, matched
        task = partial(shrink_groups, *planes, *settings, parts, precisions)
        for apart in _references(own, number):
            thread_each(task, apart, threads)
        thread_each(partial(_spread, own), list(sums[len(images) :]), threads)
        noise, weight, fed_back = inner(parts)
        noise /= weight
        np.subtract(inner(current), noise, out=inner(guess))
        fed_back /= weight
        fed_back *= noise
        np.add(inner(guess), fed_back, out=inner(current))
    noisy -= guess
    return inner(noisy)


def _flattened(planes: list[Array], lattice: Lattice) -> Array:
    """Return planes as the lattice's flat arrays, with margins between."""
    flat = lattice.blank(len(planes), OUTSIDE)
    for target, plane in zip(lattice.inner(flat), planes, strict=True):
        np.clip(plane, -OUTSIDE / 100, OUTSIDE / 100, out=target)
    return flat


def _spread(lattice: Lattice, corners: Array) -> None:
    """Turn sums at the patches' corners into sums over their elements."""
    for edge, stride in zip(lattice.patch, lattice.strides[1:], strict=True):
        spread(corners, edge, stride)


def _references(lattice: Lattice, number: int) -> Iterator[list[Array]]:
    """Yield lists of cells of references, whose groups cannot touch another cell's.

    So threads may add to the same sums. References tile the image, on another grid
    in each round.
    """
    halves = []
    for length, edge, moves in zip(
        lattice.shape[1:], lattice.patch, lattice.moves, strict=True
    ):
        start = 3 * number % edge - edge
        places = np.unique(np.arange(start, length, edge).clip(0, length - edge))
        apart = -(-(len(moves) + edge) // edge)
        count = max(apart, round(_GROUPS_IN_TASK ** (1 / len(lattice.patch))))
        runs = np.array_split(places, max(len(places) // count, 1))
        halves.append([runs[::2], runs[1::2]])
    batch = np.arange(lattice.shape[0])
    for colour in itertools.product(*halves):
        cells = itertools.product(*colour)
        yield [lattice.start + lattice.offsets([batch, *cell]) for cell in cells]
