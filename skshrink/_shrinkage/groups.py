"""Wiener shrinkage of groups of similar patches, each in its own basis.

The basis is that of the singular vectors of the guess's patches, and the singular
values give each atom's sigma_x. Multiplying by c^2 = s^2 / (s^2 + noise) in that
basis is the same as applying one regularised inverse, so it is never computed.

A group is a matrix with a row for each pixel and a column for each patch.
"""

import numpy as np

from .._basis.matching import GROUP, PATCH, find_group
from .._noise.spectrum import Spectrum, cosine_atoms
from .._runtime.jit import Array, kernel
from .._runtime.matrices import combine, invert, multiply
from .._runtime.simd import LANES, load, splat, store, total

_PIXELS = PATCH * PATCH
_PADDED = _PIXELS + -_PIXELS % 4
# Past this ratio of energy to noise, the inverse errs by more than it gains.
_WORST_CONDITION = 5e3


def patch_precision(spectrum: Spectrum) -> Array:
    """Return the inverse of the noise's covariance in a patch, padded as groups are."""
    atoms = np.kron(cosine_atoms(PATCH), cosine_atoms(PATCH))
    variances = spectrum.cosine_variances((PATCH, PATCH)).reshape(-1, 1)
    return np.pad(atoms.T @ (atoms / variances), (0, _PADDED - _PIXELS))


@kernel
def shrink_groups(
    noisy: Array,
    current: Array,
    guess: Array,
    matched: Array,
    pitch: int,
    references: Array,
    along_pixels: bool,
    strength: float,
    kept: float,
    work: Array,
    places: Array,
    origin: int,
    sums: Array,
    precisions: Array | None = None,
) -> None:
    """Estimate the noise in ``current``, which is ``noisy`` partly denoised.

    Images are (components, pixels). ``sums[component]`` starts at flat index
    ``origin``, and gets three sums: of weighted noise, of weights, and of weighted
    shares of the noise to feed back, so that ``kept`` of its deviation is left.
    ``precisions`` are each component's ``patch_precision``, or None for white noise.
    """
    tall = np.zeros((5, _PADDED, GROUP), np.float32)
    square = np.zeros((3, GROUP, GROUP), np.float32)
    model, data, noise, product = tall[0], tall[1], tall[2], tall[3]
    weighted = model if precisions is None else tall[4]
    inverse, overlap, identity = square[0], square[1], square[2]
    group, weights = np.empty(GROUP, np.int64), np.empty(GROUP, np.float32)
    for i in range(GROUP):
        identity[i, i] = 1
    for reference in references:
        find_group(matched, pitch, reference, work, places, group)
        for c in range(len(noisy)):
            # What has been taken out of these patches tells how much noise is left.
            left = max(
                1 - _rms_distance(noisy[c], current[c], group, pitch), kept + 0.02
            )
            ridge = strength * left * left * (GROUP if along_pixels else _PIXELS)
            _gather(guess[c], group, pitch, model)
            _gather(current[c], group, pitch, data)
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
            _scatter(noise, weights, kept / left, group, pitch, origin, sums[c])
    for c in range(len(noisy)):
        _spread(sums[c, 1], pitch)
        _spread(sums[c, 2], pitch)


@kernel
def _rms_distance(first: Array, second: Array, group: Array, pitch: int) -> float:
    energy = splat(first, 0)
    for corner in group:
        for y in range(PATCH):
            gap = load(first, corner + y * pitch, PATCH) - load(
                second, corner + y * pitch, PATCH
            )
            energy += gap * gap
    return np.sqrt(total(energy) / (_PIXELS * GROUP))


@kernel
def _gather(image: Array, group: Array, pitch: int, out: Array) -> None:
    """Copy the patches, less their mean patch."""
    for i in range(GROUP):
        for y in range(PATCH):
            start = group[i] + y * pitch
            for x in range(PATCH):
                out[y * PATCH + x, i] = image[np.uint64(start + x)]
    for at in range(0, _PIXELS * GROUP, GROUP):
        low, high = load(out, at, LANES), load(out, at + LANES, LANES)
        mean = total(low + high) * np.float32(1 / GROUP)
        store(out, at, LANES, low - mean)
        store(out, at + LANES, LANES, high - mean)


@kernel
def _scatter(
    noise: Array,
    weights: Array,
    share: float,
    group: Array,
    pitch: int,
    origin: int,
    sums: Array,
) -> None:
    """Add multiples of 1/32, whose sums are exact and so the same in any order.

    A last-digit difference would change a later round's matches, and so make the
    result depend on how the image was cut up. Weights go to a patch's corner alone.
    """
    rounder = 1.5 * 2.0**18
    for at in range(0, _PIXELS * GROUP, LANES):
        weighted = load(noise, at, LANES) * load(weights, at % GROUP, LANES)
        store(noise, at, LANES, weighted + rounder - rounder)
    for i in range(GROUP):
        corner = group[i] - origin
        sums[1, corner] += weights[i]
        sums[2, corner] += np.rint(32 * share * weights[i]) / 32
        for y in range(PATCH):
            for x in range(PATCH):
                sums[0, np.uint64(corner + y * pitch + x)] += noise[y * PATCH + x, i]


@kernel
def _spread(corners: Array, pitch: int) -> None:
    """Give each pixel the sum over the corners of the patches that cover it."""
    across = np.zeros(len(corners) + (PATCH - 1) * pitch, np.float32)
    # No patch starts in the first columns, which are margin.
    for at in range(PATCH, len(corners), LANES):
        count, covered = len(corners) - at, splat(corners, 0)
        for x in range(PATCH):
            covered += load(corners, at - x, count)
        store(across, at + (PATCH - 1) * pitch, count, covered)
    for at in range(0, len(corners), LANES):
        count, covered = len(corners) - at, splat(corners, 0)
        for y in range(PATCH):
            covered += load(across, at + y * pitch, count)
        store(corners, at, count, covered)
