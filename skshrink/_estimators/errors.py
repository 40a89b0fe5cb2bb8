"""How wrong a fit's result is expected to be: in all, and element by element.

There are three criteria. "posterior" is the paper's formula. "sure" is Stein's unbiased
estimate. That ranks denoisers well, but subtracts the noise variance from a number
hardly larger, so an error of 1% in sigma moves it by 10% or more. "anchored" keeps its
differences, and takes its size partly from the posterior of a standard denoiser.
"""

import operator
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._basis.boxes import clipped
from .._basis.wavelets import band_shares
from .._gaps.precision import RANGE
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
from .._shrinkage.propagation import levels_of, total_variance, unseen_share
from .._shrinkage.sure import (
    FEW_PROBED,
    MANY_PROBED,
    STEP,
    STEP_OVER_JUMPS,
    estimate_risk,
)
from .._shrinkage.whitening import Whitening

if TYPE_CHECKING:
    from .fit import Fit

# The true error over the mean of the error map, for white noise: in one orthonormal
# basis, and by axes over all shifts. Measured on signals, photographs and volumes.
_MAP_FACTOR, _MAP_FACTOR_OVER_SHIFTS = 1.9, {1: 1.45, 2: 1.48, 3: 2.3}
# Correlated noise is shrunk harder than its posterior would choose.
_MAP_FACTOR_IF_CORRELATED = {False: 1.35, True: 1.1}  # By shift invariance.
# An element that is mostly its neighbours' estimate errs by this much more.
_MORE_IF_DOUBTED = 0.6
# How far that figure then scatters from picture to picture.
_MAP_SCATTER = 0.15
# The share of that figure below which Stein's estimate is surely chance.
_LEAST_CREDIBLE = 0.3
# Over the number of elements, the relative variance that chance gives that estimate.
_DRAW_SCATTER = 3


class _Totals(NamedTuple):
    """Sums over the samples, in the error map's units."""

    elements: float  # The count of those that are data.
    mapped: float  # The map, over those.
    shown: float  # The part of that which the residual showed.
    variance: float  # The noise variance, over those.
    valid: float  # The count of all elements but NaN.
    mapped_valid: float  # The map, over those.


def expected_mse(fit: "Fit", samples: Samples, criterion: str) -> float:
    """Return the squared error to expect, per element that is not a gap."""
    samples.keep_results()
    totals = _totals(fit, samples)
    error = _error_on_data(fit, samples, criterion, totals)
    return error * _scaling(totals) * totals.mapped_valid / max(totals.valid, 1)


def std_function(
    fit: "Fit", samples: Samples, criterion: str
) -> tuple[Any, Footprint, Any]:
    """Return the arguments of ``Samples.map`` that give each element's error."""
    samples.keep_results()
    factor = samples.deferred(partial(_map_factor, fit, criterion))
    return partial(_block_std, fit), _footprint(fit, samples), factor


def _map_factor(fit: "Fit", criterion: str, samples: Samples) -> float:
    """Return what makes the map's mean the expected error, in the map's units."""
    totals = _totals(fit, samples)
    error = _error_on_data(fit, samples, criterion, totals)
    return error * _scaling(totals) / fit.noise.largest_scale**2


def _scaling(totals: _Totals) -> float:
    """Return 1 over the map's mean on the data, or 0 if the map is empty."""
    return totals.elements / totals.mapped if totals.mapped else 0.0


def _footprint(fit: "Fit", samples: Samples) -> Footprint:
    """Return the method's footprint, widened by what the error map reads."""
    footprint = fit.method.footprint
    halo = tuple(h and h + lost_detail_reach(samples.largest) for h in footprint.halo)
    return footprint._replace(halo=halo, margin=footprint.margin + STAND_IN_REACH)


class _BlockMap(NamedTuple):
    errors: Array  # (samples, channels, *space); 0 on a background.
    lost: Array | None  # The part of them that the residual showed.
    doubted: Array | None
    sigma: Array | None  # As it was given or read.


def _block_map(fit: "Fit", block: Block) -> _BlockMap:
    """Return a block's error map, which is made only once if results are kept."""
    return block.remembered((error_map, fit.method), partial(_new_map, fit, block))


def _new_map(fit: "Fit", block: Block) -> _BlockMap:
    """Map the posterior's error, plus any lost detail that the residual shows."""
    noise, lost = fit.noise, None
    reach, shape = lost_detail_reach(block.data.shape[2:]), block.data.shape[2:]
    around = tuple(range(run.start - reach, run.stop + reach) for run in block.core)
    block = replace(block, core=clipped(around, shape, periodic=False))
    block = Whitening(noise).with_sigma(block)
    errors, whitened = error_map(fit.first_pass, fit.curves, block)
    denoised = cache(partial(fit.denoise_block, block))  # Both steps below may need it.
    # For "fast", the search would take longer than the denoising.
    if fit.recipe.shift_invariant and noise.keeps_means and not noise.is_correlated:
        lost = _shown_in_residual(noise, block, denoised(), errors, whitened.doubted)
        errors += lost
    if block.sigma is not None and whitened.doubted is not None:
        index, scale = block.core_index, noise.largest_scale
        variance = np.fmin(block.sigma[index] / scale, RANGE) ** 2
        added = doubt_at_slopes(denoised() / scale, variance)
        added += _MORE_IF_DOUBTED * errors[index]
        errors[index] += added * whitened.doubted[index]
    for each in (errors, lost) if block.sigma is not None else ():
        if each is not None:
            each[block.sigma == 0] = 0
    if noise.presence.background is not None:
        errors[noise.presence.on_background(block.data)] = 0
    return _BlockMap(errors, lost, whitened.doubted, block.sigma)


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


def _totals(fit: "Fit", samples: Samples) -> _Totals:
    task = partial(_block_totals, fit)
    return _Totals(*samples.reduce(task, operator.add, _footprint(fit, samples)))


def _block_totals(fit: "Fit", block: Block) -> Array:
    """Return the fields of ``_Totals`` for one block, as an array."""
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
    on_data, on_valid = (errors.sum(where=m, dtype=float) for m in (counted, valid))
    return np.array([counted.sum(), on_data, shown, variance, valid.sum(), on_valid])


def _block_std(fit: "Fit", factor: float, block: Block) -> Array:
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


def _error_on_data(
    fit: "Fit", samples: Samples, criterion: str, totals: _Totals
) -> float:
    """Return the squared error to expect, per element that is data."""
    if criterion == "posterior":
        return _posterior_error(fit, samples)
    mapped = _mapped_error(fit, totals)
    if not fit.noise.keeps_means:  # Stein's estimate would count the bias as an error.
        return mapped
    if criterion == "sure":
        return max(_stein_error(fit, samples, MANY_PROBED), _LEAST_CREDIBLE * mapped)
    recipe = fit.recipe.standard(samples.largest, fit.noise)
    is_standard = fit.noise.strength == 1 and recipe == fit.recipe.without_patches()
    if is_standard:
        standard = replace(fit, recipe=recipe) if fit.recipe.patches else fit
    else:
        standard = fit.refitted(samples, recipe)
        totals = _totals(standard, samples)
    stein = _stein_error(standard, samples, FEW_PROBED)
    anchor = _anchor(standard, stein, totals)
    if standard is fit:
        return anchor
    probed = FEW_PROBED if is_standard else MANY_PROBED
    if not is_standard:
        stein = _stein_error(standard, samples, probed)
    step = STEP_OVER_JUMPS if fit.recipe.hard else STEP
    error = anchor + _stein_error(fit, samples, probed, step) - stein
    # Past this floor the order is kept, but the figure stays above 0.
    floor = _LEAST_CREDIBLE * anchor
    return error if error >= floor else floor**2 / (2 * floor - error)


def _mapped_error(fit: "Fit", totals: _Totals) -> float:
    """Return the error that the map's mean stands for."""
    factor = _MAP_FACTOR
    if fit.recipe.shift_invariant:
        axes = sum(map(bool, fit.recipe.depths))
        factor = _MAP_FACTOR_OVER_SHIFTS[min(max(axes, 1), 3)]
    if fit.noise.is_correlated:
        factor *= _MAP_FACTOR_IF_CORRELATED[fit.recipe.shift_invariant]
    return (
        factor
        * max(totals.mapped - totals.shown, 0)
        / max(totals.elements, 1)
        * fit.noise.largest_scale**2
    )


def _anchor(fit: "Fit", stein: float, totals: _Totals) -> float:
    """Weigh Stein's estimate against the posterior's, each by its precision."""
    noise, mapped, count = (
        fit.noise,
        _mapped_error(fit, totals),
        max(totals.elements, 1),
    )
    variance = totals.variance / count * noise.largest_scale**2
    if not variance > 0 < mapped:
        return 0.0
    # The variance of so many draws scatters too, even if sigma is known.
    stein_scatter = variance * np.sqrt(noise.doubt**2 + _DRAW_SCATTER / count)
    weight = (_MAP_SCATTER * max(mapped, stein) / stein_scatter) ** 2
    error = max((mapped + weight * stein) / (1 + weight), _LEAST_CREDIBLE * mapped)
    return error + variance * unseen_share(noise)


def _stein_error(
    fit: "Fit", samples: Samples, probed: int, step: float = STEP
) -> float:
    """Return Stein's estimate of the squared error per element."""
    footprint = fit.method.footprint
    return estimate_risk(fit.denoise_block, fit.noise, samples, footprint, probed, step)


def _posterior_error(fit: "Fit", samples: Samples) -> float:
    """Return the paper's expected error per element, of the wavelet pass."""
    method = fit.first_pass
    judge = method.judge
    tables = samples.reduce(judge.tally, judge.merge, judge.footprint)
    reference = {c: method.reference(tables[c]) for c in tables}
    errors = partial(method.posterior_errors, fit.curves, reference)
    sums = samples.reduce(errors, operator.add, method.footprint)
    shares = band_shares(fit.recipe.depths)
    return np.mean(sums[..., 0] / np.maximum(sums[..., 1], 1) @ shares)
