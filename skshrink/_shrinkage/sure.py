"""Stein's unbiased estimate of any denoiser's error."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from .._input.arrays import working_dtype
from .._input.samples import Block, Footprint, Samples
from .._noise.model import NoiseModel
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, splat, total, widen
from .propagation import draw_like, levels_of, total_variance
from .whitening import Whitening

# A finite step, in sigmas, also sees the jump in MAP's curve. A longer one is biased.
STEP = 0.05
#: With that jump, this one ranks denoisers better: it averages over more coefficients.
STEP_OVER_JUMPS = 0.15
#: Probes repeat until they total so many elements. Many leave 1% of scatter even with
#: a hard threshold; few leave 2% with a smooth curve.
MANY_PROBED, FEW_PROBED = 1 << 21, 1 << 18
_MOST_PROBES = 32


def estimate_risk(
    denoise: Callable[[Block], Array],
    noise: NoiseModel,
    samples: Samples,
    footprint: Footprint,
    probed: int = MANY_PROBED,
    step: float = STEP,
) -> float:
    """Return the error per element that is data. Seeded probes give the divergence."""
    probes = min(-(-probed // samples.size), _MOST_PROBES)
    risk = partial(_block_risk, denoise, noise, probes, step)
    heavier = footprint._replace(weight=footprint.weight + 5)
    error, count = samples.reduce(risk, operator.add, heavier)
    return error / max(count, 1)


def draw_probes(
    noise: NoiseModel, block: Block, doubted: Array | None, seed: int
) -> Iterator[Array]:
    """Yield random changes like the noise, to those elements that are data."""
    filled, rng = noise.presence.without_gaps(block), np.random.default_rng(seed)
    levels = levels_of(noise, block)
    deviations = None if levels is None else np.sqrt(levels, out=levels)
    while True:
        probe = draw_like(noise, filled, rng)
        if deviations is not None:
            probe *= deviations
        if doubted is not None:
            probe[doubted] = 0
        yield probe


def _block_risk(
    denoise: Callable[[Block], Array],
    noise: NoiseModel,
    probes: int,
    step: float,
    block: Block,
) -> Array:
    """Return the summed error of the core's elements that are data, and how many."""
    result, core = denoise(block), block.core_index
    data = block.data.astype(working_dtype(block.data.dtype), copy=False)
    whitening = Whitening(noise)
    block = whitening.with_sigma(replace(block, data=data, memo=None, results=None))
    doubted = whitening.doubted(block)
    counted = None if doubted is None else ~doubted[core]

    def change(other: Array) -> Array:
        if counted is None:
            return other - result
        return np.subtract(other, result, np.zeros_like(result), where=counted)

    residual = change(data[core])
    risk = _dot(residual, residual) - total_variance(noise, block, counted)
    for probe in islice(
        draw_probes(noise, block, doubted, block.seed + 0x5EED), probes
    ):
        moved = denoise(replace(block, data=data + step * probe))
        risk += _dot(probe[core], change(moved)) * 2 / (step * probes)
    return np.array([risk, result.size if counted is None else counted.sum()])


def _dot(first: Array, second: Array) -> float:
    """Return the inner product in float64, with no array of that type."""
    return _flat_dot(first.ravel(), second.ravel())


@kernel
def _flat_dot(first: Array, second: Array) -> float:
    sums = widen(splat(first, 0))
    for i in range(0, len(first), LANES):
        count = len(first) - i
        sums += widen(load(first, i, count)) * widen(load(second, i, count))
    return total(sums)
