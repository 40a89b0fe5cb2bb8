"""A fit's map of errors: its sums over the samples, and the bars that it gives."""

import operator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._basis.boxes import clipped
from .._basis.wavelets import split_axes
from .._gaps.precision import RANGE
from .._input.angles import join_errors
from .._input.samples import Block, Footprint, Samples
from .._noise.model import NoiseModel
from .._runtime.jit import Array
from .._shrinkage.error_map import (
    STAND_IN_REACH,
    doubt_at_slopes,
    error_map,
    lost_detail,
    lost_detail_reach,
    stand_in_errors,
)
from .._shrinkage.propagation import levels_of, sum_over, total_variance
from .._shrinkage.whitening import Whitening
from .shrinker import Shrinker

# The true error over the mean of the error map, for white noise: in one orthonormal
# basis, and by axes over all shifts. Measured on signals, photographs and volumes.
_MAP_FACTOR, _MAP_FACTOR_OVER_SHIFTS = 1.9, {1: 1.45, 2: 1.48, 3: 2.3}
# Correlated noise is shrunk harder than its posterior would choose.
_MAP_FACTOR_IF_CORRELATED = {False: 1.35, True: 1.1}  # By shift invariance.
# Lost detail that the residual shows counts for this much: measured on faint stars.
_SHOWN = 0.5
# An element that is mostly its neighbours' estimate errs by this much more.
_MORE_IF_DOUBTED = 0.6


class Totals(NamedTuple):
    """Sums over the samples, in the error map's units."""

    elements: float  # The count of those that are data.
    mapped: float  # The map, over those.
    shown: float  # The part of that which the residual showed.
    variance: float  # The noise variance, over those.
    valid: float  # The count of all elements but NaN.
    mapped_valid: float  # The map, over those.

    @property
    def all_over_data(self) -> float:
        """The map's mean over all but NaN, over its mean on data; 0 if it is empty."""
        if not self.mapped:
            return 0.0
        return self.mapped_valid / self.valid * self.elements / self.mapped


def mapped_error(fit: Shrinker, totals: Totals) -> float:
    """Return the error that the map's mean stands for."""
    factor = _MAP_FACTOR
    if fit.recipe.shift_invariant:
        axes = split_axes(fit.recipe.depths)
        factor = _MAP_FACTOR_OVER_SHIFTS[min(max(axes, 1), 3)]
    if fit.noise.is_correlated:
        factor *= _MAP_FACTOR_IF_CORRELATED[fit.recipe.shift_invariant]
    error = factor * max(totals.mapped - totals.shown, 0)
    if not fit.noise.reads_level:  # Else what shows is mostly a level that was misread.
        error += _SHOWN * totals.shown
    return error / max(totals.elements, 1) * fit.noise.largest_scale**2


def map_footprint(fit: Shrinker, samples: Samples) -> Footprint:
    """Return the method's footprint, widened by what the error map reads."""
    footprint = fit.method.footprint
    halo = tuple(h and h + lost_detail_reach(samples.largest) for h in footprint.halo)
    return footprint._replace(halo=halo, margin=footprint.margin + STAND_IN_REACH)


class _BlockMap(NamedTuple):
    errors: Array  # (samples, channels, *space); 0 on a background.
    lost: Array | None  # The part of them that the residual showed.
    doubted: Array | None
    sigma: Array | None  # As it was given or read.


def _block_map(fit: Shrinker, block: Block) -> _BlockMap:
    """Return a block's error map, which is made only once if results are kept."""
    return block.remembered((error_map, fit.method), partial(_new_map, fit, block))


def _new_map(fit: Shrinker, block: Block) -> _BlockMap:
    """Map the posterior's error, plus any lost detail that the residual shows."""
    noise, lost = fit.noise, None
    reach, shape = lost_detail_reach(block.data.shape[2:]), block.data.shape[2:]
    around = tuple(range(run.start - reach, run.stop + reach) for run in block.core)
    block = replace(block, core=clipped(around, shape, periodic=False))
    whitening, given = Whitening(noise), block.data
    block, gaps = whitening.completed(whitening.with_sigma(block))
    errors, whitened = error_map(fit.first_pass, fit.rules, block)
    doubted = whitened.doubted if gaps is None else gaps
    denoised = cache(partial(fit.denoise_block, block))  # Both steps below may need it.
    # For "fast", the search would take longer than the denoising.
    if fit.recipe.shift_invariant and noise.keeps_means and not noise.is_correlated:
        lost = _shown_in_residual(noise, block, denoised(), errors, doubted)
        errors += lost
    if block.sigma is not None and doubted is not None:
        index, scale = block.core_index, noise.largest_scale
        variance = np.fmin(block.sigma[index] / scale, RANGE) ** 2
        added = doubt_at_slopes(denoised() / scale, variance)
        added += _MORE_IF_DOUBTED * errors[index]
        errors[index] += added * doubted[index]
    if noise.circle:  # A cosine and a sine each count as their angle.
        errors = np.concatenate([join_errors(errors)] * 2, axis=1)
    for each in (errors, lost) if block.sigma is not None else ():
        if each is not None:
            each[block.sigma == 0] = 0
    if noise.presence.background is not None:
        errors[noise.presence.on_background(given)] = 0
    return _BlockMap(errors, lost, doubted, block.sigma)


def _shown_in_residual(
    noise: NoiseModel, block: Block, result: Array, errors: Array, doubted: Array | None
) -> Array:
    """Return the squared error that detail left in the residual reveals."""
    shape, index = block.data.shape[2:], block.core_index
    valid = True if doubted is None else ~doubted[index]
    residual = np.subtract(
        block.data[index], result, np.zeros_like(result), where=valid
    )
    residual /= noise.largest_scale
    # Constant noise needs only one place to be told at.
    places = (
        np.nan_to_num(result)
        if noise.stabilised
        else result[:1, :, *[slice(1)] * len(shape)]
    )
    variance = (noise.variance(places).clip(0) / noise.largest_scale**2).astype(
        result.dtype
    )
    if (levels := levels_of(noise, block.part(index))) is not None:
        variance = (variance * levels * valid).astype(result.dtype)
    shown = np.zeros_like(errors)
    shown[index] = lost_detail(residual, variance, errors[index]) * valid
    return shown


def map_totals(fit: Shrinker, samples: Samples) -> Totals:
    """Return the sums of the map, over all blocks."""
    task = partial(_block_totals, fit)
    return Totals(*samples.reduce(task, operator.add, map_footprint(fit, samples)))


def _block_totals(fit: Shrinker, block: Block) -> Array:
    """Return the fields of ``Totals`` for one block, as an array."""
    errors, lost, doubted, sigma = _block_map(fit, block)
    core, noise = block.core_index, fit.noise
    errors, counted = errors[core], None if doubted is None else ~doubted[core]
    variance = total_variance(noise, replace(block, sigma=sigma), counted)
    variance /= noise.largest_scale**2
    shown = 0 if lost is None else lost[core].sum(dtype=float)
    if counted is None:
        mapped = errors.sum(dtype=float)
        return np.array([errors.size, mapped, shown, variance, errors.size, mapped])
    valid = ~np.isnan(block.data[core])
    elements, valids = map(np.count_nonzero, (counted, valid))
    on_data = sum_over(errors, counted)
    on_valid = on_data if valids == elements else sum_over(errors, valid)
    return np.array([elements, on_data, shown, variance, valids, on_valid])


def block_std(fit: Shrinker, factor: float, block: Block) -> Array:
    """Return the expected error of each element of the core, in the data's units."""
    (errors, _, doubted, _), noise = _block_map(fit, block), fit.noise
    errors, scale = errors * errors.dtype.type(factor), noise.largest_scale
    if doubted is not None:
        is_nan = np.isnan(block.data)
        is_filled = is_nan & noise.presence.fills_gaps
        if block.sigma is not None:
            is_filled |= ~(block.sigma < np.inf) & ~is_nan
        if is_filled.any():
            variance = noise.variance(noise.presence.without_gaps(block))
            added = np.zeros(errors.shape)
            added[doubted] = stand_in_errors(block.data, variance, doubted)
            errors[is_filled] += added[is_filled] / scale**2
            is_void = is_filled.all(axis=tuple(range(2, is_nan.ndim)), keepdims=True)
            is_nan = (is_nan & ~is_filled) | is_void
        errors[is_nan] = np.nan
    std = np.sqrt(errors[block.core_index])
    std *= scale
    return std
