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
    spectrogram,
    steady_power,
)
from ..evidence.white_floor import floor_variance
from ..options import NoiseOptions
from .network import grade, weigh

#: A shorter series cannot show how far the memory of its noise reaches.
LONG_ENOUGH = 128
# The log odds between which colour sets in, and between which it is all there is.
_ODDS, _ALONE = (-1.0, 1.0), (-0.5, 1.5)
# A spectrum whose log varies less than the first of these is as good as flat.
_NOTABLE = 0.08, 0.16
# It is all between these shares of the variance too, unless the stretches' means hold
# these shares.
_ALL, _DRIFTS = (0.7, 0.85), (0.15, 0.3)
# The quietest cell's scatter, so that it seldom undercuts a true floor.
_VALLEY_SLACK = 1.15
# On the user's word, a cell's noise nears its quiet power by up to this factor. It was
# chosen on speech in a car, whose rumble the network reads at half.
_BENEFIT = 2.0
# Hum stands so many times above the ground of this width around it.
_HUM, _GROUND = 4.0, 7
# That word is worth asking for if it takes so many times the noise, and yet leaves this
# share of the power. Rumble is at least the third share of the power in its cells.
_FAR_MORE, _LEFT, _MOSTLY = 3.0, 0.3, 0.5
# Noise alone has at most so many times its quiet power. Axes take it from frequencies
# below the second figure.
_SLACK, _SLOW = 1.5, 0.04
_GRID = (np.arange(256) + 0.5) / 512  # In cycles an element.
_CENTRES, _CELL_OF = (EDGES[1:] + EDGES[:-1]) / 2, np.searchsorted(EDGES, _GRID) - 1


class SeriesReading(NamedTuple):
    """What is read in one channel or component."""

    assumed: Array  # The spectrum to shrink by.
    measured: Array
    floor: float  # The variance of the noise, if it is taken as white.
    belief: float = 0.0  # That it has colour.
    doubt: float = 0.0  # That there is nothing but what could be coloured noise.
    has_hum: bool = False


def read_stretches(
    stretches: Array, most: float, suspicion: float, options: NoiseOptions
) -> SeriesReading:
    """Read stretches in which tiles show a variance of 1, with room for ``most``."""
    changes, absent = changes_of(stretches)
    floor = floor_variance(changes, absent)
    floor = floor if floor < math.inf else 1.0
    is_long = stretches.shape[1] >= LONG_ENOUGH
    if not (is_long and (seen := spectrogram(changes, absent))):
        flat = np.full(len(_GRID), floor := min(floor**suspicion, most))
        return SeriesReading(flat, flat, floor)
    (outputs,), (odds,) = weigh("series", seen.cells[None], seen.overall[None])
    logs = outputs[:, :3].T.clip(-30, 3)
    # On the user's word, the benefit of the doubt goes to the noise.
    logs[1] += (-logs[1]).clip(0, math.log(_BENEFIT))
    logs += seen.quiet
    assumed, told, measured = map(_spread, logs)
    colour, alone = grade(odds, *_ODDS), float(outputs[:, 3].mean())
    colour *= grade(float(np.log(measured).std()), *_NOTABLE)
    is_all = max(grade(alone, *_ALONE), grade(measured.mean() / seen.variance, *_ALL))
    is_all *= 1 - grade(_drift(stretches) / seen.variance, *_DRIFTS)
    if options.is_residual:
        assumed, measured = _in_residual(seen, assumed, measured, is_all)
    # What would claim nearly all the data is signal.
    doubt = 0.0 if options.is_residual else colour * is_all
    belief = suspicion * (colour - doubt)
    # Only long frames see between the teeth of a comb.
    floor = min(floor, _VALLEY_SLACK * math.exp(seen.least))
    # Under colour, the tiles' level is the best that one number can do.
    floor = min(floor ** (suspicion * (1 - colour + doubt)), most)
    hum = _hum(changes, absent)
    if options.kind == "correlated":
        told = np.maximum(np.maximum(told, hum), floor * (1 - colour))
        return SeriesReading(told, told, floor, belief=1.0)
    doubt *= suspicion * (measured.mean() > _FAR_MORE * floor)
    assumed, measured = (x**belief * floor ** (1 - belief) for x in (assumed, measured))
    has_hum = _leaves_hum(seen, logs[1], hum.mean() / TONE_EXCESS, assumed.mean())
    return SeriesReading(assumed, measured, floor, belief, doubt, has_hum)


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


def _leaves_hum(seen: Spectrogram, told: Array, hum: float, assumed: float) -> bool:
    """Tell whether the user's word would take far more, and yet leave a signal.

    ``told`` is the log of what it takes in each cell. The slowest holds only trends.
    """
    widths, power, told = 2 * np.diff(EDGES)[1:], seen.power[1:], np.exp(told[1:])
    steady = max(widths @ (told * (told > _MOSTLY * power)), hum)
    return bool(_FAR_MORE * assumed < steady < (1 - _LEFT) * (widths @ power))


def _hum(changes: Array, absent: Array | None) -> Array:
    """Return the power of the tones that are held throughout."""
    if (found := steady_power(changes, absent)) is None:
        return np.zeros(len(_GRID))
    frequencies, power = found
    is_hum = power > _HUM * grey_opening(power, _GROUND, mode="nearest")
    return np.interp(_GRID, frequencies, power * is_hum, 0, 0)
