"""Wiener shrinkage of groups of similar patches, each in its own basis.

The basis is that of the singular vectors of the guess's patches, and the singular
values give each atom's sigma_x. Multiplying by c^2 = s^2 / (s^2 + noise) in that
basis is the same as applying one regularised inverse, so it is never computed.

A group is a matrix with a row for each pixel and a column for each patch.
"""

from functools import reduce

import numpy as np

from .._basis.matching import GROUP, find_group, search_space
from .._basis.stencil import Stencil
from .._noise.spectrum import Spectrum, cosine_atoms
from .._runtime.jit import Array, kernel
from .._runtime.matrices import combine, invert, multiply
from .._runtime.simd import LANES, load, splat, store, total
from .._runtime.workspace import zeros

# Past this ratio of energy to noise, the inverse errs by more than it gains.
_WORST_CONDITION = 5e3


def patch_precision(spectrum: Spectrum, patch: tuple[int, ...]) -> Array:
    """Return the inverse of the noise's covariance in a patch, padded as groups are."""
    atoms = reduce(np.kron, map(cosine_atoms, patch))
    variances = spectrum.cosine_variances(patch).reshape(-1, 1)
    return np.pad(atoms.T @ (atoms / variances), (0, -len(atoms) % 4))


@kernel
def shrink_groups(
    noisy: Array,
    current: Array,
    guess: Array,
    matched: Array,
    stencil: Stencil,
    along_pixels: bool,
    strength: float,
    kept: float,
    sums: Array,
    precisions: Array | None,
    references: Array,
) -> None:
    """Estimate the noise in ``current``, which is ``noisy`` partly denoised.

    Images are (components, pixels). ``sums`` is three such: of weighted noise, of
    weights, and of weighted shares of the noise to feed back, so that ``kept`` of its
    deviation is left. The last two go to a patch's corner alone; see ``spread``.
    ``precisions`` are each component's ``patch_precision``, or None for white noise.
    """
    elements, pixels = stencil.elements, len(stencil.elements)
    work, places = search_space(stencil)
    tall = zeros((5, pixels + -pixels % 4, GROUP), np.float32)
    square = zeros((3, GROUP, GROUP), np.float32)
    model, data, noise, product = tall[0], tall[1], tall[2], tall[3]
    weighted = model if precisions is None else tall[4]
    inverse, overlap, identity = square[0], square[1], square[2]
    group, weights = zeros(GROUP, np.int64), zeros(GROUP, np.float32)
    for i in range(GROUP):
        identity[i, i] = 1
    for reference in references:
        find_group(matched, stencil, reference, work, places, group)
        for c in range(len(noisy)):
            # What has been taken out of these patches tells how much noise is left.
            left = max(
                1 - _rms_distance(noisy[c], current[c], group, stencil), kept + 0.02
            )
            ridge = strength * left * left * (GROUP if along_pixels else pixels)
            _gather(guess[c], group, elements, model)
            _gather(current[c], group, elements, data)
            if precisions is not None:
                multiply(precisions[c], model, weighted)
            multiply(weighted.T, model, inverse)
            energy = GROUP * ridge
            for i in range(GROUP):
                energy += inverse[i, i]
                weights[i] = 1
            if energy > _WORST_CONDITION * ridge:
                combine(data, 1.0, model, -1.0, noise)  # The guess stands.
            else:
                scale = GROUP / energy
                combine(inverse, scale, identity, scale * ridge, inverse)
                invert(inverse, identity)
                for i in range(GROUP):  # Less where a patch mostly explains itself.
                    leverage = max(1 - scale * ridge * inverse[i, i], 0.0)
                    weights[i] = np.rint(2 / (leverage + 1 / GROUP))
                if along_pixels:
                    multiply(weighted.T, data, overlap)
                    multiply(model, inverse, product)
                    multiply(product, overlap, noise)
                    combine(data, 1.0, noise, -scale, noise)
                else:
                    multiply(data, inverse, noise)
                    combine(noise, scale * ridge, noise, 0.0, noise)
            _scatter(noise, weights, group, elements, sums[0, c])
            share = kept / left
            for i in range(GROUP):
                sums[1, c, group[i]] += weights[i]
                sums[2, c, group[i]] += np.rint(32 * share * weights[i]) / 32


@kernel
def _rms_distance(first: Array, second: Array, group: Array, stencil: Stencil) -> float:
    """Return how far two images are apart within a group's patches."""
    energy, elements, width = splat(first, 0), stencil.elements, stencil.width
    for corner in group:
        for row in range(0, len(elements), width):
            at = corner + elements[row]
            gap = load(first, at, width) - load(second, at, width)
            energy += gap * gap
    return np.sqrt(total(energy) / (len(elements) * GROUP))


@kernel
def _gather(image: Array, group: Array, elements: Array, out: Array) -> None:
    """Copy the patches, less their mean patch."""
    for k, offset in enumerate(elements):
        for i in range(GROUP):
            out[k, i] = image[np.uint64(group[i] + offset)]
    for at in range(0, len(elements) * GROUP, GROUP):
        low, high = load(out, at, LANES), load(out, at + LANES, LANES)
        mean = total(low + high) * np.float32(1 / GROUP)
        store(out, at, LANES, low - mean)
        store(out, at + LANES, LANES, high - mean)


@kernel
def _scatter(
    noise: Array, weights: Array, group: Array, elements: Array, sums: Array
) -> None:
    """Add multiples of 1/32, whose sums are exact and so the same in any order.

    A last-digit difference would change a later round's matches, and so make the
    result depend on how the image was cut up.
    """
    rounder = 1.5 * 2.0**18
    for at in range(0, len(elements) * GROUP, LANES):
        weighted = load(noise, at, LANES) * load(weights, at % GROUP, LANES)
        store(noise, at, LANES, weighted + rounder - rounder)
    for k, offset in enumerate(elements):
        for i in range(GROUP):
            sums[np.uint64(group[i] + offset)] += noise[k, i]


@kernel
def spread(corners: Array, edge: int, stride: int) -> None:
    """Along one axis, give each element the sum over the patches that cover it."""
    # Backwards, so that what is read has not been written yet.
    at = len(corners) - LANES
    while at >= (edge - 1) * stride:
        covered = splat(corners, 0)
        for step in range(edge):
            covered += load(corners, at - step * stride, LANES)
        store(corners, at, LANES, covered)
        at -= LANES
    for i in range(at + LANES - 1, 0, -1):
        for step in range(1, min(edge, i // stride + 1)):
            corners[i] += corners[i - step * stride]
