"""Stein's unbiased estimate of any denoiser's error."""

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._input.arrays import working_dtype
from .._input.samples import Block, Footprint, Samples
from .._noise.model import NoiseModel
from .._runtime.jit import Array

# A finite step, in sigmas, also sees the jump in MAP's curve. A longer one is biased.
_STEP = 0.05
# Probes repeat until they total this many elements, which leaves 1% of scatter.
_PROBED_ELEMENTS = 1 << 21
_MOST_PROBES = 32


def estimate_risk(
    denoise: Callable[[Block], Array],
    noise: NoiseModel,
    samples: Samples,
    footprint: Footprint,
) -> float:
    """Return the error per element. The divergence comes from seeded probes."""
    probes = min(-(-_PROBED_ELEMENTS // samples.size), _MOST_PROBES)
    risk = partial(_block_risk, denoise, noise, probes)
    heavier = footprint._replace(weight=footprint.weight + 5)
    return samples.reduce(risk, operator.add, heavier) / samples.size


def _block_risk(
    denoise: Callable[[Block], Array], noise: NoiseModel, probes: int, block: Block
) -> float:
    data = block.data.astype(working_dtype(block.data.dtype), copy=False)
    block = replace(block, data=data, memo=None)
    core = block.core_index
    result = denoise(block)
    risk = np.sum(np.square(result - data[core], dtype=np.float64))
    risk -= noise.total_variance(data[core])
    rng = np.random.default_rng(block.seed + 0x5EED)
    for _ in range(probes):
        probe = noise.draw_like(data, rng)
        change = denoise(replace(block, data=data + _STEP * probe)) - result
        risk += (
            np.sum(np.multiply(probe[core], change, dtype=np.float64))
            * 2
            / (_STEP * probes)
        )
    return float(risk)
