"""Stein's unbiased estimate of any denoiser's error."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from .._gaps.stand_ins import nearest_data
from .._input.arrays import working_dtype
from .._input.samples import Block, Footprint, Samples
from .._noise.model import NoiseModel
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, splat, total, widen
from .biased import as_measured, as_noise
from .propagation import draw_like, levels_of, total_variance
from .whitening import Whitening

#: The size of a nudge, in sigmas.
STEP = 0.05
# Few coefficients lie so near the jump in MAP's rule, and their number is chance. With
# this step, the error is that under somewhat more noise (Oliveira, Lei and Tibshirani's
# coupled bootstrap). It ranked best on Set12.
_STEP_OVER_JUMPS = 0.3
#: The factor on the noise's deviation that it makes, which the denoiser should assume.
LOUDER_OVER_JUMPS = math.hypot(1, _STEP_OVER_JUMPS)
#: Nudges repeat until they total so many elements. Many leave 1% of scatter even with
#: a hard threshold; few leave 2% with a smooth rule.
MANY_NUDGED, FEW_NUDGED = 1 << 21, 1 << 18
_MOST_NUDGES = 32


def estimate_risk(
    denoise: Callable[[Block], Array],
    noise: NoiseModel,
    samples: Samples,
    footprint: Footprint,
    nudged: int,
    has_jumps: bool,
) -> float:
    """Return the error per element that is data. Seeded nudges give the divergence."""
    nudges = min(-(-nudged // samples.size), _MOST_NUDGES)
    risk = partial(_block_risk, denoise, noise, nudges, has_jumps)
    heavier = footprint._replace(weight=footprint.weight + 5)
    error, count = samples.reduce(risk, operator.add, heavier)
    return error / max(count, 1)


def draw_nudges(noise: NoiseModel, block: Block, seed: int) -> Iterator[Array]:
    """Yield random changes like the noise."""
    filled, rng = noise.presence.without_gaps(block), np.random.default_rng(seed)
    levels = levels_of(noise, block)
    deviations = None if levels is None else np.sqrt(levels, out=levels)
    while True:
        nudge = draw_like(noise, filled, rng)
        if deviations is not None:
            nudge *= deviations
        yield nudge


def _block_risk(
    denoise: Callable[[Block], Array],
    noise: NoiseModel,
    nudges: int,
    has_jumps: bool,
    block: Block,
) -> Array:
    """Return the summed error of the core's elements that are data, and how many."""
    whitening, core = Whitening(noise), block.core_index
    block, gaps = whitening.completed(block)
    result = denoise(block)
    data = block.data.astype(working_dtype(block.data.dtype), copy=False)
    block = whitening.with_sigma(replace(block, data=data, memo=None, results=None))
    doubted = whitening.doubted(block) if gaps is None else gaps
    places = left_out = _places(doubted)
    if doubted is not None and result.size < doubted.size:
        left_out = _places(doubted[core])
    # Stand-ins move with the data that they came from.
    donors = None if gaps is None else nearest_data(gaps, places)
    result = as_measured(noise, block, result)

    def change(other: Array) -> Array:
        difference = np.subtract(other, result, order="C")
        difference.put(left_out, 0)
        return difference

    step, residual = _STEP_OVER_JUMPS if has_jumps else STEP, change(data[core])
    risk = _dot(residual, residual)
    if noise.keeps_means:
        counted = None if doubted is None else ~doubted[core]
        risk -= total_variance(noise, block, counted)
    for nudge in islice(draw_nudges(noise, block, block.seed + 0x5EED), nudges):
        nudge = as_noise(noise, block, nudge)
        nudge.put(places, 0)
        if not noise.keeps_means:  # Only the nudge then has the noise's variance.
            risk -= _dot(nudge[core], nudge[core]) / nudges
        if donors is not None:
            nudge.put(places, nudge.take(donors))
        moved = denoise(replace(block, data=data + step * nudge))
        moved = change(as_measured(noise, block, moved))
        risk += _dot(nudge[core], moved) * 2 / (step * nudges)
        if has_jumps:  # The residual is then that of the moved result.
            risk += (_dot(moved, moved) - 2 * _dot(moved, residual)) / nudges
    if has_jumps:  # Errors grow about as the noise's deviation does.
        risk /= LOUDER_OVER_JUMPS
    # A cosine and a sine each count as their angle.
    return np.array([risk * (2 if noise.circle else 1), result.size - len(left_out)])


def _places(mask: Array | None) -> Array:
    """Return the flat indices of a mask; none if there is no mask."""
    return np.zeros(0, int) if mask is None else np.flatnonzero(mask)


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
