"""Stein's estimate for noise whose mean is not the clean value.

Rician noise raises a magnitude, and an angle's noise runs along its circle. A result is
compared with such data as the data would show it, and nudges get the noise's own shape.
"""

import math
from typing import Any

import numpy as np

from .._input.samples import Block
from .._noise.model import NoiseModel
from .._noise.rician import mean_of, variance_at
from .._runtime.jit import Array


def as_measured(noise: NoiseModel, block: Block, result: Array) -> Array:
    """Return what the block's core would be on average, if a result were clean."""
    if noise.keeps_means:
        return result
    if not noise.circle:
        sigma = _sigma(noise, block.part(block.core_index))
        return (mean_of(result / sigma) * sigma).astype(result.dtype)
    cosines, sines = _directions(noise, result)
    parts = np.concatenate([cosines - 1, sines], axis=1)
    return (parts * noise.circle.radius).astype(result.dtype)


def as_noise(noise: NoiseModel, block: Block, nudge: Array) -> Array:
    """Return a nudge that is fainter in the dark, or that lies along the circle."""
    if noise.keeps_means:
        return nudge
    data = noise.presence.without_gaps(block)
    if not noise.circle:
        factors = np.sqrt(variance_at(data / _sigma(noise, block)))
        return (nudge * factors).astype(nudge.dtype)
    (cosines, sines), along = _directions(noise, data), np.split(nudge, 2, axis=1)[0]
    return np.concatenate([-sines * along, cosines * along], 1).astype(nudge.dtype)


def _sigma(noise: NoiseModel, block: Block) -> Any:
    """Return each element's deviation; where it has none, one that does no harm."""
    typical = noise.sigma.reshape(-1, *[1] * (block.data.ndim - 2))
    sigma = typical if block.sigma is None else block.sigma
    return np.where((sigma > 0) & (sigma < math.inf), sigma, 1e-6 * noise.largest_scale)


def _directions(noise: NoiseModel, parts: Array) -> tuple[Array, Array]:
    """Return the cosines and the sines of what ``Circle.split`` gives."""
    assert noise.circle
    across, along = np.split(parts.astype(float), 2, axis=1)
    angles = np.arctan2(along, across + noise.circle.radius)
    return np.cos(angles), np.sin(angles)
