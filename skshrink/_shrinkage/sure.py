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
    total, count = samples.reduce(risk, operator.add, heavier)
    return total / max(count, 1)


def _block_risk(
    denoise: Callable[[Block], Array], noise: NoiseModel, probes: int, block: Block
) -> Array:
    """Return the sum of the errors of the core's valid elements, and their number."""
    data = block.data.astype(working_dtype(block.data.dtype), copy=False)
    block, core = replace(block, data=data, memo=None), block.core_index
    stand_ins = noise.whiten(block).stand_ins
    valid = np.ones(data.shape, bool) if stand_ins is None else ~stand_ins
    result, filled, counted = denoise(block), noise.without_gaps(block), valid[core]
    with np.errstate(invalid="ignore", over="ignore"):  # Only in the gaps.
        risk = np.square(result - data[core], dtype=np.float64)
        risk -= noise.variance(filled[core])
        rng = np.random.default_rng(block.seed + 0x5EED)
        for _ in range(probes):
            probe = noise.draw_like(filled, rng) * valid
            change = denoise(replace(block, data=data + _STEP * probe)) - result
            risk += probe[core] * change * (2 / (_STEP * probes))
    return np.array([risk.sum(where=counted), counted.sum()])
