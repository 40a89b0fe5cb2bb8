"""Learning the axes that a batch shares, and trying them on rows that are held out."""

import math
from dataclasses import replace

import numpy as np

from .._gaps.presence import Presence
from .._input.samples import Samples
from .._noise.evidence.batch import Split, lone_elements
from .._noise.judge.batch import BatchNoise
from .._noise.judge.position import given_position
from .._noise.judge.rows import evened
from .._noise.judge.verdict import Verdict
from .._noise.model import NoiseModel
from .._noise.spectrum import Spectrum
from .._runtime.jit import Array
from .._shrinkage.shared import SharedAxes
from .._shrinkage.sure import STEP
from .batch import BatchFit, as_samples, rest_scale
from .constraints import unconstrained
from .fit import Fit, learn
from .principal import PrincipalFit
from .recipe import Recipe

# One row in so many is held out, up to so many elements, but at least so many rows.
_HELD_OUT, _HELD_ELEMENTS, _FEWEST_HELD = 5, 1 << 15, 4
# The prior expects one peak in so many elements, of these widths and this norm.
_ELEMENTS_A_PEAK, _PEAK_WIDTHS, _PEAK_SIZE = 5000, (1, 16), 15
# Large lone elements hide smaller ones, so they are sought so often. If they are this
# share of all, they are how the rows differ.
_SIFTINGS, _MOST_LONE = 3, 0.01


def with_shared_axes(
    alone: Fit | PrincipalFit, recipe: Recipe, rows: Array, found: BatchNoise
) -> Fit | PrincipalFit | BatchFit:
    """Return the fit that leaves less error in rows that the axes have not seen."""
    # A peak of one row must not show in the others.
    split = found.split(usual := evened(found.calm, found.levels))
    for _ in range(_SIFTINGS):
        if not 0 < (lone := lone_elements(split, found.deviations)).mean() < _MOST_LONE:
            break
        split = found.split(usual := np.where(lone, np.nan, usual))
    if alone.noise.presence.removes_outliers:
        rows = np.where(np.isnan(usual), np.nan, found.calm)
    count = max(_HELD_ELEMENTS // rows.shape[1], _FEWEST_HELD)
    step = max(len(rows) // count, _HELD_OUT)
    is_held = np.arange(len(rows)) % step == step // 2
    # A prior that reads its neighbours keeps a peak that is unlike all it has seen.
    recipe = replace(recipe.without_patches(), prior="context")
    axes = _learn_axes(found.split(usual[~is_held]), found, recipe, is_trial=True)
    # The rest is larger in new rows than in those learnt from. Both will come.
    both = np.r_[rows[is_held], rows[::step]]
    rest = both - (shared := axes.predicted(both, np.isnan(both)))
    scale = rest_scale(alone.noise, axes, found.rule, shared, rest)
    rest = rest / scale + found.noise.sigma[0] * _rare_peaks(rest.shape)
    of_rest = _fit(as_samples(rest), found.noise, recipe)
    trial = BatchFit(alone, axes, of_rest, found.rule)
    scale = np.broadcast_to(scale, rest.shape)[: is_held.sum()]
    held = rows[is_held], scale, found.noise
    if _risk(trial, *held) >= _risk(alone, *held):
        return alone
    return replace(trial, axes=_learn_axes(split, found, recipe))


def _rare_peaks(shape: tuple[int, ...]) -> Array:
    """Return a few faint peaks of many widths, in units of the noise.

    A prior that had seen only noise would take the first new peak for noise too.
    """
    peaks, places = np.zeros(shape), np.arange(shape[1]) - shape[1] // 2
    count = min(max(peaks.size // _ELEMENTS_A_PEAK, 3), len(peaks))
    for row, width in enumerate(np.geomspace(*_PEAK_WIDTHS, count)):
        peaks[row] = np.exp(-((places / width) ** 2) / 2) * _PEAK_SIZE / width**0.5
    return peaks


def _fit(samples: Samples, noise: NoiseModel, recipe: Recipe) -> Fit:
    """Fit one recipe under a noise that is already known."""
    return learn(samples, Verdict(noise), lambda *_: recipe)


def _learn_axes(
    split: Split, found: BatchNoise, recipe: Recipe, is_trial: bool = False
) -> SharedAxes:
    """Return the mean and the axes of some rows, themselves denoised."""
    noise, scale, root = found.noise, found.scale, math.sqrt(len(split.rest))
    samples = as_samples(np.vstack([root * split.mean, split.axes]))
    noise = replace(noise, presence=Presence.everywhere(1), position=None)
    if scale.min() < scale.max():
        samples = samples.with_sigma([found.deviations])
        noise = replace(noise, position=given_position(samples))
    fit = _fit(samples, noise, recipe)
    stds = 0 if is_trial else fit.expected_std(samples, "posterior")  # That is slow.
    stds = np.atleast_2d(np.minimum(stds, found.deviations))
    errors = np.sum((stds / root) ** 2, axis=0)
    cleaned = fit.denoise(samples, unconstrained) / root
    return SharedAxes.spanning(cleaned[0], cleaned[1:], errors, scale, noise)


def _risk(
    fit: Fit | PrincipalFit | BatchFit, rows: Array, scale: Array, noise: NoiseModel
) -> float:
    """Return Stein's estimate of the error in these rows, always by the same nudge."""
    nudge = np.random.default_rng(0).standard_normal(rows.shape)
    power = noise.measured[0]
    nudge = Spectrum(power / power.mean()).filtered(nudge) * noise.sigma[0] * scale
    result, moved = np.split(
        fit.denoise(as_samples(np.r_[rows, rows + STEP * nudge]), unconstrained), 2
    )
    risk = np.nanmean(
        (result - rows) ** 2 + 2 / STEP * nudge * (moved - result) - nudge**2
    )
    if isinstance(fit, PrincipalFit) and fit.uses_axes:  # It has seen these rows.
        return max(risk, fit.expected_mse(as_samples(rows), "sure"))
    return risk
