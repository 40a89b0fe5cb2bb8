"""The most noise that the data leaves room for, whatever its signal is.

Noise fills calm places and blurs the histogram, and no signal can undo either. So
these bounds are proofs, up to chance, and none of their constants is tuned.
"""

import math

import numpy as np
from scipy.special import chdtri

from ..._runtime.finding import ends, quantile
from ..._runtime.jit import Array, kernel, planned
from ..._runtime.simd import LANES, load, splat, total
from ..._runtime.workspace import zeros
from .survey import Survey

#: So many values give a share to 1%.
VALUES = 2048
# Values are counted in cells of this part of a deviation, folded into so many.
_CELLS_IN_DEVIATION, _CELLS = 8, 256
# The fastest ripple that is looked for, in radians a deviation. Counted photons make
# faster ones, at the step of one photon.
_FASTEST = 3.6
_RIPPLES = round(_FASTEST * _CELLS / _CELLS_IN_DEVIATION / (2 * math.pi))
_TURNS = np.outer(np.arange(1, _RIPPLES + 1), np.arange(_CELLS)) / _CELLS
_PHASES = np.array([np.cos(2 * np.pi * _TURNS), np.sin(2 * np.pi * _TURNS)])
# Chance, or stretching the contrast of integers, makes ripples up to this height.
_HARMLESS = 0.2
_MOST_ROUNDS = 12


def some_values(tiles: Array, chosen: Array | None = None) -> Array:
    """Return about ``VALUES`` elements, from all over the chosen tiles."""
    if chosen is not None and np.count_nonzero(chosen) < len(chosen):
        places = np.flatnonzero(chosen)
        tiles = tiles[places[:: len(places) * tiles[0].size // (4 * VALUES) + 1]]
    flat = tiles.reshape(-1)
    return flat[:: len(flat) // VALUES | 1].astype(float)


def rounding_step(values: Array) -> float:
    """Return the step between the levels that values take; 0 if there are only two."""
    return _rounding_step(np.sort(values.astype(float, copy=False)))


@kernel
def _rounding_step(ordered: Array) -> float:
    """Return the median step or, if that is less, twice the least."""
    count, near, least = 0, 0, np.inf
    for i in range(1, len(ordered)):
        ordered[count] = step = ordered[i] - ordered[i - 1]
        count += step > 0
        least = step if 0 < step < least else least
    for i in range(count):
        near += ordered[i] < 2 * least
    if count < 2:
        return 0.0
    if 2 * near < count:  # As in values that were not rounded.
        return 2 * least
    return min(quantile(ordered[:count], 0.5), 2 * least)


@planned
def _calm_of_noise(freedom: float, patches: int, share: float) -> float:
    """Return a quantile of the least variance in so many patches of unit noise."""
    return chdtri(freedom, (1 - share) ** (1 / patches)) / freedom


def calm_variance(survey: Survey, share: float, is_white: bool) -> float:
    """Return the variance in a patch of noise that would be as calm as these tiles.

    By Anderson's inequality, signal can only make a patch less calm. Noise that is not
    white may have just two degrees of freedom in it: its slopes.
    """
    freedom = math.prod(survey.sizes.patch) - 1
    if len(survey) < 8 or freedom < 3:
        return math.inf
    by_noise = _calm_of_noise(freedom if is_white else 2, survey.sizes.patches, share)
    return max(quantile(survey.calm, share), 0) / by_noise


def histogram_deviation(values: Array, claim: float) -> float:
    """Return the largest deviation, up to ``claim``, that the histogram allows.

    Noise damps a ripple of frequency t by its characteristic function. That is taken as
    1 / sqrt(1 + (t sigma)^2), as for one look of speckle, the sharpest common noise.
    Values at the two ends may be clipped, so they count only if there are no others.
    """
    deviation = claim
    for _ in range(_MOST_ROUNDS):
        if (share := _allowed_share(values, deviation, _PHASES)) >= 1:
            break
        deviation *= share + 1e-3
    return min(deviation, claim)


@kernel
def _allowed_share(values: Array, deviation: float, phases: Array) -> float:
    """Return the least bound that any ripple gives, over ``deviation``."""
    (low, high), count = ends(values, 0, len(values)), 0
    for i in range(len(values)):
        count += low < values[i] < high
    counts, least, origin = zeros(_CELLS, np.float64), np.inf, np.nan
    for i in range(len(values)):
        if not count or low < values[i] < high:
            origin = origin if origin == origin else values[i]
            cell = (values[i] - origin) * (_CELLS_IN_DEVIATION / deviation)
            counts[math.floor(min(max(cell, -1e15), 1e15) + 0.5) & (_CELLS - 1)] += 1
    count = count or len(values)
    harmless = _HARMLESS + 3 / math.sqrt(count)
    for k in range(1, _RIPPLES + 1):
        real = imaginary = splat(counts, 0)
        for cell in range(0, _CELLS, LANES):
            at, some = (k - 1) * _CELLS + cell, load(counts, cell, LANES)
            real += some * load(phases, at, LANES)
            imaginary += some * load(phases, at + _RIPPLES * _CELLS, LANES)
        height = math.sqrt(total(real) ** 2 + total(imaginary) ** 2) / count
        if height > harmless:
            damped = (1 - harmless) / (height - harmless)
            frequency = 2 * math.pi * k * _CELLS_IN_DEVIATION / _CELLS
            least = min(least, math.sqrt(max(damped**2 - 1, 0)) / frequency)
    return least
