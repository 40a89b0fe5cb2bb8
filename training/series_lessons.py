"""Simulated signals as the judge sees them, beside the truth about their noise."""

import numpy as np
from scipy.fft import dct, idct

from skshrink._input.reading import read_samples
from skshrink._noise.evidence.spectrogram import CELLS, EDGES, changes_of, spectrogram
from skshrink._noise.judge.hearing import Hearing
from skshrink._noise.judge.series import stretches_of
from skshrink._noise.options import NoiseOptions

from .chance import Chance
from .lessons import distance, regret, surprise
from .signals import recording

_LENGTHS = {160: 1.5, 300: 2, 600: 3, 1400: 5, 3200: 6, 6500: 3, 25000: 1.6}
# The error that does not count, over the variance; and the noise that always stays.
_TOLERANCE, _LEFT_ANYWAY = 1e-5, 0.02
_CLASSES = np.array([0.15, 0.3, 0.5, 0.7, 0.83, 0.92, 0.97])
_NEIGHBOURS = np.array([0.5, 1, 1, 0, 1, 1, 0.5])
# What straying from the true noise costs, where the result hardly depends on it.
_STEADY = 0.15
# What a result that is worse than its input costs besides, unless the user asked.
_HARM = 1.5


def _samples(values):
    return read_samples(values, values.shape[1:], None, None)


def series_lessons(seed):
    """Return the cells of a signal, with what shrinking them would do."""
    rng = Chance(3, seed)
    length = int(rng.weighted(_LENGTHS) * rng.between(0.8, 1.5))
    rows = int(rng.between(2, 30)) if length < 1000 and rng.happens(0.2) else 1
    is_told = rng.happens(0.22)
    shapes, wander, correlated, white = (
        part.reshape(rows, length) for part in recording(rng, rows * length, is_told)
    )
    noisy = shapes + wander + correlated + white
    holed = noisy.copy()
    if rng.happens(0.12):
        holed[rng.random(noisy.shape) < rng.between(0.003, 0.3)] = np.nan
    hearing = Hearing(_samples(holed), NoiseOptions())
    if not (unit := hearing.found.sigma[0]):
        return []
    stretches = stretches_of(hearing.samples, hearing.presence)[0]
    if (seen := spectrogram(*changes_of(stretches / unit))) is None:
        return []
    parts = np.array([noisy, is_told * wander + correlated + white]) / unit
    sizes, total, cross, own = _moments(parts - parts.mean(axis=2, keepdims=True))
    removed, before = (cross / total).clip(0, 1), np.sum(sizes * own)
    best = np.sum(sizes * (own - 2 * removed * cross + removed**2 * total))
    least = best + _LEFT_ANYWAY * before + _TOLERANCE * parts[0].var()
    power = np.sum(sizes * own, axis=0) / (sizes.sum(axis=0) + 1e-30)
    quiet, faint = np.exp(seen.quiet), 3e-3 * np.exp(seen.least)
    return [
        {
            "cells": seen.cells,
            "overall": seen.overall,
            "moments": np.array([total, cross]) / quiet,
            "weights": sizes * quiet / least,
            "before": 1 + (before - best) / least,
            "truth": np.log(power + faint + 1e-3 * power.mean()) - seen.quiet,
            "is_there": sizes.any(axis=0),
            "slope": correlated.any(),
            "is_alone": correlated.any() and not (shapes.any() or wander.any()),
            "is_blind": not is_told,
            # Whoever says that steady parts are noise has no steady signal.
            "is_told": 1 if is_told else 0.4 * (not wander.any()),
        }
    ]


def _moments(parts):
    """Return (classes, cells) of the share of coefficients, and of mean products.

    Coefficients are classed by the energy around them, as the context prior does it.
    """
    waves, count = dct(parts, norm="ortho"), len(_CLASSES) + 1
    bounds = np.ceil(2 * EDGES * parts.shape[2]).astype(int)
    sums = np.zeros((4, count, CELLS))
    for cell in np.flatnonzero(np.diff(bounds)):
        band = idct(waves[..., bounds[cell] : bounds[cell + 1]], norm="ortho")
        noisy, noise = band.reshape(2, -1)
        around = np.convolve(noisy**2, _NEIGHBOURS)[3:-3]
        classes = _CLASSES.searchsorted(around.argsort().argsort() / len(noisy))
        classes *= len(noisy) > 4 * count
        for row, each in enumerate((None, noisy**2, noisy * noise, noise**2)):
            sums[row, :, cell] = np.bincount(classes, each, count)
    means = sums[1:] / np.maximum(sums[0], 1)
    return sums[0] / parts[0].size, means[0] + 1e-12, *means[1:]


def series_loss(outputs, odds, batch):
    """Weigh three spectra, and the odds of correlation and of no signal."""
    value, slopes = np.zeros(len(outputs)), np.zeros_like(outputs)
    is_blind, is_alone = batch["is_blind"], batch["is_alone"]
    is_correlated, is_white = is_blind * batch["slope"], is_blind * (1 - batch["slope"])
    # The blind spectrum counts only as far as the noise is believed correlated.
    blind = is_correlated + 0.3 * is_white
    for place, weight, by_result, by_truth, harm in (
        (0, blind, 1, _STEADY, _HARM),
        (1, batch["is_told"], 1, _STEADY, 0),
        (2, blind, 0, 0.3, 0),
    ):
        loss, slope = regret(outputs[..., place], batch, harm)
        sizes, turns = distance(outputs[..., place] - batch["truth"], 0.1)
        costs = by_truth * batch["is_there"] / CELLS
        value += weight * (by_result * loss + np.sum(costs * sizes, axis=1))
        slopes[..., place] = weight[:, None] * (by_result * slope + costs * turns)
    loss, slope = surprise(outputs[..., 3].mean(axis=1), is_alone)
    value += 0.3 * is_correlated * loss
    slopes[..., 3] = (0.3 * is_correlated * slope)[:, None] / CELLS
    loss, slope = surprise(odds, is_correlated)
    return value + 0.5 * is_blind * loss, slopes, 0.5 * is_blind * slope
