"""What errors in whitened planes come to in the data, and noise to nudge them with."""

from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter

from .._gaps.precision import RANGE
from .._input.samples import Block
from .._noise.model import NoiseModel
from .._noise.photon import PhotonCurve
from .._noise.planes import mix_in_place
from .._noise.spectrum import Spectrum
from .._runtime.jit import Array
from .whitening import Whitening

# Few photons are smoothed more than their posterior knows. Errors then count as if
# there were this many more: measured from 0.3 to 30 photons a pixel.
_SPARSE_ERROR = 1.6


def error_weights(noise: NoiseModel) -> Array:
    """Return the squared error in the data that a unit error in a component is."""
    return noise.scale**2 @ Whitening(noise).unmixing ** 2


def local_error_weights(noise: NoiseModel, data: Array, component: int) -> Array:
    """Return ``error_weights`` at each place in (samples, channels, *space)."""
    weights = Whitening(noise).unmixing[:, component] ** 2
    terms = (w * noise.squared_unit(data, c) for c, w in enumerate(weights))
    return np.ascontiguousarray(sum(terms))


def restore_variances(noise: NoiseModel, errors: Array, block: Block) -> Array:
    """Do as ``Whitening.restore`` for squared errors, into ``largest_scale`` units."""
    whitening, largest = Whitening(noise), noise.largest_scale
    if len(errors) > 1:
        mix_in_place(errors, whitening.unmixing**2)
    data = noise.presence.without_gaps(block) if noise.stabilised else block.data
    for channel, plane in enumerate(errors):
        local = noise.squared_unit(data, channel) / largest**2
        if isinstance(curve := noise.curves[channel], PhotonCurve):
            local += _SPARSE_ERROR * (curve.gain / largest) ** 2
        if channel in noise.stabilised:  # Of noisy values, it is noisy too.
            least = 0.03 * (noise.scale[channel] / largest) ** 2
            local = uniform_filter(local, [1] + [3] * (local.ndim - 1)).clip(least)
        plane *= whitening.grey_gain**-2 * local if noise.sigma[channel] else 0
    return errors.swapaxes(0, 1)


def levels_of(noise: NoiseModel, block: Block) -> Array | None:
    """Return each element's variance over the model's: 0 where it tells nothing."""
    if block.sigma is None:
        return None
    typical = np.where(noise.sigma > 0, noise.sigma, np.inf)
    told = np.where(block.sigma < np.inf, block.sigma, 0)
    return (told.swapaxes(1, -1) / typical).swapaxes(1, -1).clip(max=RANGE) ** 2


def total_variance(noise: NoiseModel, block: Block, counted: Array | None) -> float:
    """Return the noise variance summed over a mask of the block's core, or over all."""
    core = block.core_index
    levels = levels_of(noise, block.part(core))
    if levels is None and not noise.stabilised:
        counts: Any = block.data[core][:, 0].size
        if counted is not None:
            counts = list(map(np.count_nonzero, counted.swapaxes(0, 1)))
        return noise.shares @ (noise.unit**2 * counts)
    variance = noise.variance(noise.presence.without_gaps(block)[core])
    if levels is not None:
        variance *= levels
    return variance.sum() if counted is None else sum_over(variance, counted)


def sum_over(values: Array, mask: Array) -> float:
    """Return the sum of finite values over a mask, far sooner than by ``where``."""
    return float((values * mask).sum(dtype=float))


def draw_like(noise: NoiseModel, data: Array, rng: np.random.Generator) -> Array:
    """Return random signs, filtered, mixed and scaled to the noise's covariance."""
    shape = (data.shape[1], len(data), *data.shape[2:])
    signs = (2 * rng.integers(0, 2, shape, np.int8) - 1).astype(data.dtype)
    for component in noise.active if noise.is_correlated else ():
        power = noise.measured[component]
        signs[component] = Spectrum(power / power.mean()).filtered(signs[component])
    mix_in_place(signs, noise.rotation.T * noise.found_deviations)
    for channel, plane in enumerate(signs):
        plane *= np.sqrt(np.maximum(noise.squared_unit(data, channel), 0))
    return signs.swapaxes(0, 1)
