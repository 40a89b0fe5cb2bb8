"""Simulated data as the judge sees it, beside the truth about its noise."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import expit

from skshrink._input.reading import read_samples
from skshrink._noise.evidence.brightness import BINS
from skshrink._noise.evidence.drawing import standardised
from skshrink._noise.evidence.frequencies import (
    CELL_SIZES,
    TO_CELLS,
    TRANSPOSED,
    transposed,
)
from skshrink._noise.evidence.measure import measure
from skshrink._noise.judge.curve import brightness_bins, curve_budget
from skshrink._noise.judge.hearing import Hearing
from skshrink._noise.judge.picture import as_waves, look_at
from skshrink._noise.options import NoiseOptions

from . import instruments, scenes
from .chance import Chance, unit_range
from .drawings import beads

# The error that does not count, over the variance of a photograph and of a drawing.
_TOLERANCES = {False: 6e-4, True: 3e-5}
# No denoiser is an oracle: it leaves at least this share of the noise.
_LEFT_ANYWAY = 0.02
# What a result that is worse than its input costs besides, and what straying from the
# true noise costs where the result hardly depends on it.
_HARM, _STEADY = 1.0, 0.1
# The noise is never quite even, so a filter must assume more than its mean to remove it
# all. The removed share is that of a Wiener filter, with its corner rounded by this.
_SHARPNESS = 8
# The quantile of the noise that counts as the most there may be.
_MOST = 0.9
_CLASSES = np.array([0, 0.15, 0.3, 0.5, 0.7, 0.83, 0.92, 0.97])
_PLACES = np.indices((6, 6)).reshape(2, -1).T[1:]
_NEARNESS = np.exp(-np.abs(_PLACES[:, None] - _PLACES).sum(axis=2)) * CELL_SIZES**0.5
_NEARNESS *= 1 - np.diag(1 / CELL_SIZES)  # A coefficient is not its own neighbour.


def _samples(values):
    return read_samples(np.ascontiguousarray(values[None], "f4"), values.shape, 0, None)


def _take_picture(rng, channels, must_be_drawn=False):
    """Return a scene, and a take of it, cut so that no grid is always aligned."""
    side = rng.weighted(
        {48: 1, 72: 3, 104: 2, 136: 5, 200: 2, 264: 4, 400: 0.7, 520: 0.5}
    )
    instrument = rng.weighted(
        {1: instruments.GREY, 3: instruments.COLOUR}.get(channels, instruments.ANY)
    )
    may_be_drawn = instrument is not instruments.camera or rng.happens(0.3)
    scene = scenes.picture(rng, side, channels, may_be_drawn)
    if channels == 1 and instrument in instruments.SCANNERS and rng.happens(0.5):
        scene = scenes.Scene(scenes.organ(rng, side)[None])
    if instrument is instruments.camera and rng.happens(0.55):
        scene = scenes.close_up(rng, side, channels)
    if must_be_drawn or (instrument is instruments.nothing and rng.happens(0.3)):
        scene = scenes.picture(rng, side, channels, must_be_drawn=True)
    take = instruments.stored(rng, instrument(rng, scene.values))
    top, left = rng.one_of(0, 1) * rng.integers(8, size=2)
    box = np.s_[:, top : top + side - 8, left : left + side - 8]
    return scene, take._replace(noisy=take.noisy[box], clean=take.clean[box])


def _steep_take(rng):
    """Return a smooth scene, whose noise changes much with its brightness."""
    side = rng.one_of(128, 200, 400)
    scene = rng.one_of(scenes.shading, scenes.organ, beads, beads)(rng, side)
    scene = unit_range(gaussian_filter(scene, rng.between(1, 3)))[None]
    if rng.happens(0.5):
        return instruments.photons(rng, scene)
    logs = np.interp(scene, np.linspace(0, 1, 7), np.cumsum(rng.normal(0, 0.5, 7)))
    level = rng.between(0.005, 0.06) * np.exp(logs - logs.mean())
    return instruments.Take(scene + level * rng.white(scene.shape), scene, True)


def curve_lessons(seed):
    """Return the bins of some channels, with the true shape of their curves."""
    rng = Chance(1, seed)
    if rng.happens(0.15):
        take = instruments.stored(rng, _steep_take(rng))
    elif rng.happens(0.65):
        take = _take_picture(rng, rng.weighted({1: 6, 3: 1}), rng.happens(0.2))[1]
    else:
        scene = rng.one_of(scenes.signal, scenes.volume)(rng).values
        more = {instruments.magnitude: 30} if scene.ndim > 2 else {}
        take = instruments.stored(rng, rng.weighted(instruments.ANY | more)(rng, scene))
    hearing, lessons = Hearing(_samples(take.noisy), NoiseOptions()), []
    closer = measure(hearing.samples, hearing.presence, curve_budget(hearing.samples))
    noise = _samples(take.noisy - take.clean).tiles(closer.budget)
    for channel, each in enumerate(noise):
        if (bins := brightness_bins(closer, channel)) is None:
            continue
        varied = closer.varied(channel)
        means = closer.surveys[channel].mean[varied]
        energies = np.square(each[varied]).reshape(len(means), -1).mean(axis=1)
        truth = _true_logs(bins, means, energies)
        truth -= bins.weights @ truth
        by_chance = bins.weights @ (5 / (each[0].size * bins.counts))
        contrast = np.sqrt(max(bins.weights @ truth**2 - by_chance, 0))
        slope = np.clip((contrast - 0.07) / 0.08, 0, 1)
        rows = np.zeros((3, BINS), np.float32)
        rows[:, bins.slots] = bins.weights, np.log(bins.variances), truth * (slope > 0)
        lesson = dict(zip(("weights", "logs", "truth"), rows, strict=True))
        lessons.append(
            lesson | {"cells": bins.cells, "overall": bins.overall, "slope": slope}
        )
    return lessons


def _true_logs(bins, means, energies):
    """Return the noise's log variance at the bins' means, by local straight lines."""
    if not energies.any():
        return np.zeros(len(bins.means))
    widths = np.gradient(bins.means)[:, None] / 2 + 1e-9
    distances = (means - bins.means[:, None]) / widths
    weights = np.exp(-np.minimum(distances**2 / 2, 50))
    weights /= weights.sum(axis=1, keepdims=True)
    centres, plain = np.sum(weights * distances, axis=1), weights @ energies
    distances -= centres[:, None]
    slopes = (
        (weights * distances) @ energies / (np.sum(weights * distances**2, 1) + 0.01)
    )
    return np.log(
        np.maximum(plain - slopes * centres, plain / 3) + 1e-4 * energies.mean()
    )


def surprise(odds, truth):
    """Return the cross entropy of log odds, and its slope."""
    return np.logaddexp(0, odds) - truth * odds, expit(odds) - truth


def distance(errors, soft):
    """Return a smoothed absolute value, and its slope."""
    size = np.sqrt(errors**2 + soft**2)
    return size, errors / size


def curve_loss(outputs, odds, batch):
    """Weigh the error in a curve's shape, and that in the odds that it slopes."""
    weights = batch["weights"]
    errors = batch["logs"] + outputs[..., 0] - batch["truth"]
    errors -= np.sum(weights * errors, axis=1, keepdims=True)
    sizes, slopes = distance(errors, 0.03)
    # Too much noise at some brightness erases it, so that costs more.
    costs = weights * np.where(errors > 0, 1.6, 0.7) * (0.5 + batch["slope"])[:, None]
    slopes *= costs
    slopes -= weights * slopes.sum(axis=1, keepdims=True)
    # The shape leaves the level free, so the surest bins are tied to their own probes.
    ties, tie_slopes = distance(outputs[..., 0], 0.03)
    tie_costs = 0.05 * weights * np.where(outputs[..., 0] > 0, 3, 0.3)
    doubt, doubt_slope = surprise(odds, batch["slope"])
    value = np.sum(costs * sizes + tie_costs * ties, axis=1) + 0.3 * doubt
    return value, (slopes + tie_costs * tie_slopes)[..., None], 0.3 * doubt_slope


def spectrum_lessons(seed):
    """Return the cells of a picture's components, with what shrinking them would do."""
    rng = Chance(2, seed)
    scene, take = _take_picture(rng, rng.weighted({1: 68, 3: 30, 2: 1, 5: 1}))
    # The curve is not always asked for.
    kind = rng.weighted({"auto": 9, "gaussian": 1})
    hearing = Hearing(_samples(take.noisy), NoiseOptions(kind=kind))
    levels = {c: hearing.levels[c] for c in hearing.rooms}
    if not levels or hearing.discrete:
        return []
    if not (seen := look_at(hearing.samples, hearing.presence, hearing.found, levels)):
        return []
    clean = _waves_like(seen, levels, _samples(take.clean))
    variances = np.square(clean).sum(axis=2).mean(axis=1) - clean[..., 0].mean(1) ** 2
    tolerance = _TOLERANCES[scene.is_drawn] * max(variances.sum(), 1e-9)
    noise = (seen.waves - clean) * (take.noisy != take.clean).any()
    # Tiles are classed by the energy around each cell, as the context prior does it. So
    # noise that comes and goes passes for signal, unless more of it is assumed.
    quiet = (seen.evidence.quiet @ TO_CELLS)[:, None]
    around = np.square(seen.waves) @ TO_CELLS / quiet @ _NEARNESS.T
    order, count = np.argsort(around, axis=1), around.shape[1]
    starts = (_CLASSES * (count - len(_CLASSES))).astype(int) + np.arange(len(_CLASSES))
    sizes = np.diff(starts, append=count)[:, None]
    total, cross, own = (
        np.add.reduceat(np.take_along_axis(x @ TO_CELLS, order, 1), starts, 1)
        / sizes
        / quiet
        for x in (seen.waves**2, seen.waves * noise, noise**2)
    )
    total += 1e-9
    weights = sizes / count * CELL_SIZES * quiet
    before = np.sum(weights * own, axis=(1, 2))
    removed = (cross / total).clip(0, 1)
    best = np.sum(
        weights * (own - 2 * removed * cross + removed**2 * total), axis=(1, 2)
    )
    if before.any() and not scene.has_grain:
        tolerance = min(tolerance, before.sum() / 2)
    floor = tolerance + _LEFT_ANYWAY * before.sum()
    shares = np.sum(sizes / count * own, axis=1)
    is_plain = before.sum() > 0.15 * np.sum(CELL_SIZES * quiet)
    common = {
        "slope": float(not take.is_white),
        "is_blind": float(not take.is_hum),
        "is_told": float(is_plain and not scene.is_periodic),
        "is_noisy": float(before.sum() > tolerance / 10),
    }
    # Errors are counted in the least that an oracle would leave.
    least, truth = best.sum() + floor, np.log(shares + 3e-4)
    return [
        common
        | {
            "cells": seen.evidence.cells[c],
            "overall": seen.evidence.overall[c],
            "moments": np.array([total[c], cross[c]]),
            "weights": weights[c] / least,
            "before": 1 + (before[c] - best[c]) / least,
            "truth": truth[c],
        }
        for c in range(len(levels))
    ]


def other_way_up(batch):
    """Return the spectrum's lessons of the same pictures, transposed."""
    cells, overall = transposed(batch["cells"], batch["overall"])
    by_cell = {k: batch[k][..., TRANSPOSED] for k in ("moments", "weights", "truth")}
    return batch | by_cell | {"cells": cells, "overall": overall}


def _waves_like(seen, levels, samples):
    """Return the waves of other samples, at the same tiles and in the same units."""
    drawn, curves = seen.drawn, [each.curve for each in levels.values()]
    tiles = samples.tiles(drawn.budget, drawn.tiles.shape[2:], drawn.steps)
    tiles = np.ascontiguousarray(tiles[list(levels)][:, drawn.kept])
    return as_waves(standardised(tiles, curves, seen.unit, seen.origin), seen.rotation)


def regret(logs, batch):
    """Return the log error of a Wiener filter for this noise, and its slope."""
    (total, cross), weights = batch["moments"].swapaxes(0, 1), batch["weights"]
    ratios = np.exp(_SHARPNESS * (logs[:, None] - np.log(total)).clip(-9, 9))
    removed = (ratios / (1 + ratios)) ** (1 / _SHARPNESS)
    change = np.sum(weights * removed * (removed * total - 2 * cross), axis=(1, 2))
    error = np.maximum(batch["before"] + change, 0.5)
    slopes = 2 * weights * (removed * total - cross) * removed / (1 + ratios)
    # A result that is worse than the input counts several times.
    harm = np.maximum(np.log(error / batch["before"]), 0)
    factors = (1 + _HARM * (harm > 0)) / error
    return np.log(error) + _HARM * harm, slopes.sum(axis=1) * factors[:, None]


def spectrum_loss(outputs, odds, batch):
    """Weigh what the four spectra would do, and the odds of correlation."""
    blind, told = batch["is_blind"], batch["is_told"]
    errors = outputs - batch["truth"][..., None]
    sizes, slopes = distance(errors, 0.1)
    # The last two are quantiles of the truth. The first two are only steadied by it.
    leanings = np.float32([0, 0, 0, 1 - 2 * _MOST])
    costs = np.stack(
        [_STEADY * blind, _STEADY * told, 0.3 * blind, 0.3 * blind], axis=1
    )
    costs = costs[:, None] / errors.shape[1]
    value = np.sum(costs * (sizes + leanings * errors), axis=(1, 2))
    slopes = costs * (slopes + leanings)
    for place, weight in enumerate((blind, 0.5 * told)):
        loss, slope = regret(outputs[..., place], batch)
        value += weight * loss
        slopes[..., place] += weight[:, None] * slope
    loss, slope = surprise(odds, batch["slope"])
    weight = 0.15 * blind * (0.1 + 0.9 * batch["is_noisy"])
    return value + weight * loss, slopes, weight * slope
