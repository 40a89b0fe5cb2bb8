"""Where in a block the errors lie. How large they are in all is settled elsewhere.

Each coefficient's posterior error is spread over its atom. Maps are squared errors in
units of ``NoiseModel.largest_scale``, so that float32 holds them at any magnitude.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

from .._basis.pyramid import Slab
from .._basis.wavelets import split_axes
from .._formulas import log_odds, map_gain, mmse_gain, posterior_error
from .._gaps.precision import variance_around
from .._input.samples import Block
from .._prior.band import BandPrior
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, minimum, store
from .noise_levels import given_levels
from .propagation import restore_variances
from .rules import rules_at
from .wavelet import Rules, WaveletMethod, for_kernels
from .whitening import Whitened

# A sigma that is 1% low looks like faint signal in every band, and the posterior counts
# that as lost. So errors below this share of the noise variance are discounted.
_DISCOUNT = 0.25
# No element is sure, even where the prior sees no signal at all.
_LEAST_ERROR = 1e-3
# Averaging over shifts gains most where the data is flat. By axes, the power that
# sharpens the map to match: measured on test signals, photographs and volumes.
_SHARPENING = {1: 1.1, 2: 1.06, 3: 1.38}
# A stand-in errs by this share of the signal's variance in the narrowest of these
# windows that holds enough data: measured on photographs with gaps and holes.
_WINDOWS = (5, 0.2), (11, 0.5), (23, 0.9), (47, 1.3)
# By axes, the widths of the boxes that spots (twice over) and texture are sought in.
_WIDTHS = {1: (9, 255), 2: (3, 21), 3: (3, 9)}
# A spot's square must pass chance by this factor, and is then raised to make up for
# that and for the blur.
_SPOT_THRESHOLD, _SPOT_GAIN = 6.0, 3.5
_TEXTURE_THRESHOLD = 2.0  # In deviations of the energy that noise alone leaves.
# A loud stretch errs by at most this many times what shrinkage expects there.
_MOST_UNSEEN = 16.0
# A doubted element errs by this share of its squared steps to its neighbours.
_SHARE_OF_STEPS = 0.15
#: How far ``stand_in_errors`` reads.
STAND_IN_REACH = _WINDOWS[-1][0] // 2


def error_map(
    method: WaveletMethod, rules: Rules, block: Block
) -> tuple[Array, Whitened]:
    """Return the map (samples, channels, *space), valid on the core."""
    whitened, pyramid_of = method.analyse(block, use_up=True)
    noise, planes = method.noise, whitened.planes
    power = _SHARPENING.get(split_axes(method.basis.depths), 1.0)
    for component, plane in enumerate(planes):
        if component not in noise.active:
            plane[...] = 0
            continue
        own_rules = for_kernels(rules[component], plane.dtype)
        visit = partial(_errors_in_slab, method.prior, own_rules, method.hard)
        pyramid_of(component).rebuild(visit, plane, block.core, squared=True)
    inside = planes[block.core_index]  # The rest may hold anything.
    errors = np.zeros_like(planes) if inside.size < planes.size else planes
    least = _LEAST_ERROR + noise.unseen * noise.measured.mean() / 2
    if whitened.variances is not None:
        inside /= whitened.variances[block.core_index]
    np.add(inside, float(least), out=errors[block.core_index])
    if power != 1 and method.basis.undecimated:
        np.power(errors, power, out=errors)
    variances, levels = whitened.variances, given_levels(noise, block)
    if variances is not None and levels is not None:
        # In a loud stretch, shrinkage does not see the error of the first estimate.
        errors *= variance_around(levels).clip(variances, _MOST_UNSEEN * variances)
    return restore_variances(noise, errors, block), whitened


def _errors_in_slab(prior: BandPrior, rules: Array, hard: bool, slab: Slab) -> None:
    """Do as ``shrink_slab``, but leave each coefficient's expected error."""
    _errors(slab.values, slab.precisions, prior.cells(slab), rules[slab.bands], hard)


@kernel
def _errors(
    values: Array, precisions: Array, cells: Array | None, rules: Array, hard: bool
) -> None:
    """Replace each coefficient by the squared error that its prior expects of it."""
    bands, size = values.shape
    for band in range(bands):
        precision = values.dtype.type(precisions[band])
        for i in range(0, size, LANES):
            prior_odds, wiener = rules_at(rules, cells, band, i)
            at, count = band * size + i, size - i
            value = load(values, at, count)
            energy = minimum(value * value * precision, 1e4)
            odds = log_odds(energy, prior_odds, wiener)
            gain = map_gain(odds, wiener) if hard else mmse_gain(odds, wiener)
            error = posterior_error(gain, energy, odds, wiener)
            store(values, at, count, error * error / ((error + _DISCOUNT) * precision))


def stand_in_errors(data: Array, noise_variance: Array, missing: Array) -> Array:
    """Return what filling adds to the squared error of each missing element.

    All are (samples, channels, *space). It grows with the variation around the
    element, and with its distance from any data.
    """
    axes = tuple(range(2, data.ndim))
    present = (~missing).astype(float)
    values = np.where(missing, 0, data).astype(float)
    count = np.maximum(present.sum(axes, keepdims=True), 1)
    values = (values - values.sum(axes, keepdims=True) / count) * present
    overall = np.sum(values**2, axes, keepdims=True) / count
    added = np.broadcast_to(overall, data.shape)[missing]
    for number, (width, share) in reversed(list(enumerate(_WINDOWS))):
        window = [1, 1, *[width] * len(axes)]
        weight, first, second, noise = (
            uniform_filter(each, window)[missing]
            for each in (present, values, values**2, noise_variance * present)
        )
        is_enough = weight > (
            0.6 if number == 0 else 0.3 if width < _WINDOWS[-1][0] else 0.05
        )
        weight = np.maximum(weight, 1e-9)
        variation = (second - noise) / weight - (first / weight) ** 2
        added = np.where(
            is_enough, share * np.maximum(variation, 0.1 * noise / weight), added
        )
    return added


def lost_detail_reach(shape: tuple[int, ...]) -> int:
    """Return how far ``lost_detail`` reads in samples of this shape."""
    return _WIDTHS[min(max(sum(length >= 5 for length in shape), 1), 3)][1] // 2


def lost_detail(residual: Array, variance: Any, errors: Array) -> Array:
    """Return the squared error, beyond ``errors``, that shows in what was taken out.

    A prior that expects nothing erases faint stars and fine texture, and is sure of
    itself. But the residual then has a local mean, or a local energy, that white noise
    of this ``variance`` does not explain.
    """
    long = [length >= 5 for length in residual.shape[2:]]
    axes = max(sum(long), 1)
    narrow, wide = _WIDTHS[min(axes, 3)]
    spot, patch = (
        [1, 1, *(w if is_long else 1 for is_long in long)] for w in (narrow, wide)
    )
    spots = np.square(uniform_filter(uniform_filter(residual, spot), spot))
    spots -= (
        _SPOT_THRESHOLD * ((2 * narrow**2 + 1) / (3 * narrow**3)) ** axes * variance
    )
    # An error that the prior foresees takes its size off the residual's energy.
    texture = uniform_filter(np.square(residual) + errors - variance, patch)
    texture -= _TEXTURE_THRESHOLD * (2 / wide**axes) ** 0.5 * variance
    return _SPOT_GAIN * np.maximum(spots, 0, out=spots) + np.maximum(
        texture, 0, out=texture
    )


def doubt_at_slopes(result: Array, variance: Array) -> Array:
    """Return what an element's error grows by, if its neighbours had to speak for it.

    They cannot tell which side of an edge it is on. Its own noise still bounds that.
    """
    steps = np.zeros(result.shape, result.dtype)
    for axis in range(2, result.ndim):
        lines, target = result.swapaxes(0, axis), steps.swapaxes(0, axis)
        squares = np.nan_to_num(np.diff(lines, axis=0)) ** 2
        target[1:] += squares
        target[:-1] += squares
    steps *= _SHARE_OF_STEPS / (result.ndim - 2)
    return np.minimum(steps, variance)
