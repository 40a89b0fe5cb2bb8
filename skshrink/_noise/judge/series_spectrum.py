"""What of one series is noise: its steady part of short memory, or a white floor.

The network says how much of the quiet power in each cell is noise. What is decided here
is how far to believe it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_opening

from ..._runtime.jit import Array
from ..evidence.spectrogram import (
    EDGES,
    TONE_EXCESS,
    Spectrogram,
    changes_of,
    eventfulness,
    spectrogram,
    steady_power,
)
from ..evidence.white_floor import floor_variance
from ..options import NoiseOptions
from .correlated import left_in
from .network import grade, weigh

#: A shorter series cannot show how far the memory of its noise reaches.
LONG_ENOUGH = 128
# The log odds between which correlation may be there, is believed, and is all there is.
_MAY_BE, _ODDS, _ALONE = (-0.5, 1.0), (0.0, 2.0), (-2.0, 0.0)
# It is all between these shares of the variance too, unless the stretches' means hold
# these shares.
_ALL, _DRIFTS = (0.7, 0.85), (0.15, 0.3)
# A spectrum whose log varies less than the first of these is as good as flat.
_NOTABLE = 0.08, 0.16
# The quietest cell's scatter, so that it seldom undercuts a true floor.
_VALLEY_SLACK = 1.15
# In white noise it falls short by up to this, over the root of the number of elements.
_VALLEY_BY_CHANCE, _LOWEST_VALLEY = 8.0, 0.5
_HARDLY_ABSENT = 0.01  # Beyond this share, what is absent deepens that valley.
# From these log odds, or on the user's word, a cell's noise nears its quiet power by up
# to these factors. They were chosen on recordings of speech and of the heart.
_SURE, _SURE_BENEFIT, _TOLD_BENEFIT = (1.5, 2.5), 1.25, 2.0
# Hum stands so many times above the ground of this width around it.
_HUM, _GROUND = 4.0, 7
# That word is worth asking for if it takes so many times the noise, and leaves events,
# by this kurtosis. Rumble is at least the third figure of the power in its cells.
_FAR_MORE, _EVENTFUL, _MOSTLY = 3.0, 4.5, 0.5
# Noise alone has at most so many times its quiet power. Axes take it from frequencies
# below the second figure.
_SLACK, _SLOW = 1.5, 0.04
_GRID = (np.arange(256) + 0.5) / 512  # In cycles an element.
_CENTRES, _CELL_OF = (EDGES[1:] + EDGES[:-1]) / 2, np.searchsorted(EDGES, _GRID) - 1


class Suspicion(NamedTuple):
    """How far a glance shows more than white noise, from 0 to 1."""

    overall: float
    by_slant: float  # In the quiet tiles themselves.


class SeriesReading(NamedTuple):
    """What is read in one channel or component."""

    assumed: Array  # The spectrum to shrink by.
    measured: Array
    floor: float  # The variance of the noise, if it is taken as white.
    belief: float = 0.0  # That it is correlated.
    doubt: float = 0.0  # That what may well be correlated noise stays.
    left_in: float = 0.0  # As in ``Reading``.
    has_hum: bool = False


def read_stretches(
    stretches: Array, most: float, suspicion: Suspicion, options: NoiseOptions
) -> SeriesReading:
    """Read stretches in which tiles show a variance of 1, with room for ``most``."""
    changes, absent = changes_of(stretches)
    is_long = stretches.shape[1] >= LONG_ENOUGH
    seen = spectrogram(changes, absent) if is_long else None
    floor = _white_floor(changes, absent, seen, suspicion)
    if seen is None:
        flat = np.full(len(_GRID), floor := min(floor, most))
        return SeriesReading(flat, flat, floor)
    (outputs,), (odds,) = weigh("series", seen.cells[None], seen.overall[None])
    logs = _log_shares(outputs, odds) + seen.quiet
    assumed, told, measured = map(_spread, logs)
    is_notable = grade(float(np.log(measured).std()), *_NOTABLE)
    correlation, may_be = (is_notable * grade(odds, *each) for each in (_ODDS, _MAY_BE))
    # If it is correlated, the tiles' level is the best that one number can do.
    hum, white = _hum(changes, absent), min(floor ** (1 - correlation), most)
    if options.kind == "correlated":
        told = np.maximum(np.maximum(told, hum), white * (1 - correlation))
        return SeriesReading(told, told, white, 1.0, has_hum=2 * hum.sum() > told.sum())
    by_share = grade(measured.mean() / seen.variance, *_ALL)
    is_all = max(grade(float(outputs[:, 3].mean()), *_ALONE), by_share)
    is_all *= 1 - grade(_drift(stretches) / seen.variance, *_DRIFTS)
    if options.is_residual:
        assumed, measured = _in_residual(seen, assumed, measured, is_all)
    else:  # What would claim nearly all the data is signal.
        correlation *= 1 - is_all
        white = min(floor ** (1 - correlation), most)
    belief = suspicion.overall * correlation
    doubt = (may_be - correlation) * (measured.mean() > _FAR_MORE * white)
    read = measured
    assumed, measured = (x**belief * white ** (1 - belief) for x in (assumed, measured))
    left = left_in(suspicion.overall * may_be, read, white, measured)
    steady = max(_rumble(seen, logs[1]), hum.mean() / TONE_EXCESS)
    has_hum = steady > _FAR_MORE * assumed.mean() and eventfulness(changes) > _EVENTFUL
    return SeriesReading(assumed, measured, white, belief, doubt, left, bool(has_hum))


def _log_shares(outputs: Array, odds: float) -> Array:
    """Return the log of the quiet power's share that is assumed, told and measured."""
    assumed, told, measured = outputs[:, :3].T.clip(-30, 3)
    # If it is surely correlated, or the user says so, the noise gets the benefit of
    # the network's doubt.
    told = told + (-told).clip(0, math.log(_TOLD_BENEFIT))
    likely = measured + (-measured).clip(0, math.log(_SURE_BENEFIT))
    assumed = assumed + grade(odds, *_SURE) * (likely - assumed).clip(0)
    return np.array([assumed, told, measured])


def _white_floor(
    changes: Array, absent: Array | None, seen: Spectrogram | None, suspicion: Suspicion
) -> float:
    """Return the variance of the noise if it is white, over that which tiles show."""
    # Only long frames see between the teeth of a comb.
    is_whole = absent is None or absent.mean() < _HARDLY_ABSENT
    valley = _VALLEY_SLACK * math.exp(seen.least) if seen and is_whole else math.inf
    if (floor := min(floor_variance(changes, absent), valley)) == math.inf:
        return 1.0
    # Frequent jumps pass for a walk. So if the quiet tiles look white, they stand,
    # unless tones or chirps have plainly filled them.
    usual = max(1 - _VALLEY_BY_CHANCE / math.sqrt(changes.size), _LOWEST_VALLEY)
    is_filled = grade(valley if valley < math.inf else floor, usual, 0.85 * usual)
    return floor ** max(suspicion.by_slant, suspicion.overall * is_filled)


def _drift(stretches: Array) -> float:
    """Return the variance of the stretches' means: a signal too slow for one."""
    return float(
        np.var(np.nanmean(stretches[~np.isnan(stretches).all(axis=1)], axis=1))
    )


def _spread(logs: Array) -> Array:
    """Return the smooth power on the ``_GRID`` whose mean in each cell has this log."""
    power = np.exp(np.interp(_GRID, _CENTRES, logs))
    means = np.bincount(_CELL_OF, power) / np.bincount(_CELL_OF)
    return power * (np.exp(logs) / means)[_CELL_OF]


def _in_residual(
    seen: Spectrogram, assumed: Array, measured: Array, is_all: float
) -> tuple[Array, Array]:
    """Return both spectra where the signal is gone, so that all can be measured."""
    whole = np.minimum(seen.power, _SLACK * np.exp(seen.quiet))
    whole = np.interp(_GRID, _CENTRES, whole)
    measured = measured * np.maximum(whole / measured, 1) ** is_all
    assumed = np.maximum(assumed, measured)
    # What was taken out was slow, and took some slow noise with it.
    least = np.interp(_SLOW, _GRID, assumed) * (_GRID < _SLOW)
    return np.maximum(assumed, least), measured


def _rumble(seen: Spectrogram, told: Array) -> float:
    """Return the variance in the cells of which the user's word would take the most.

    ``told`` is the log of what it takes in each. The slowest holds only trends.
    """
    widths, power, told = 2 * np.diff(EDGES)[1:], seen.power[1:], np.exp(told[1:])
    return float(widths @ (told * (told > _MOSTLY * power)))


def _hum(changes: Array, absent: Array | None) -> Array:
    """Return the power of the tones that are held throughout."""
    if (found := steady_power(changes, absent)) is None:
        return np.zeros(len(_GRID))
    frequencies, power = found
    is_hum = power > _HUM * grey_opening(power, _GROUND, mode="nearest")
    return np.interp(_GRID, frequencies, power * is_hum, 0, 0)
