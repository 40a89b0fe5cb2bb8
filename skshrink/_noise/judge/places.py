"""The level of white noise at each place, from the tiles around it.

The constants were chosen as those of ``position`` were.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ..._gaps.neighbours import local_mean, long_axes
from ..._runtime.jit import Array
from ..evidence.places import Surroundings, pooling_reach
from .network import ramp

# What makes a place's detail noise: its high bands are level with all the others, in
# logarithms; enough tiles show it; it is not sparse; and it is no code of few values.
TILTS, COUNTS, KURTOSES, _SPREADS = (0.5, 0.2), (2, 5), (5.0, 4.0), (1.8, 2.1)
# Texture lifts the high bands by up to this part of what it adds to the low one. A
# place in which it adds more than the second figure does not speak for its neighbours.
_LEAK, _TEXTURED = 0.5, 0.5
# Flat high bands are judged more strictly, and the low band less so.
_FLAT_TILTS, _FLAT_TEXTURES = (0.1, -0.1), (1.0, 0.3)
# The steps that a textured place's neighbours are sought at, and the fallback's weight.
_STEPS, _FALLBACK = (1, 3), 0.02
# Texture leaks the first part at least, and holds the second of its bound as noise.
_LEAST_LEAK, _LEAST_NOISE = 0.1, 0.3
# The tiles that the rim of loud noise is thick: in a signal, and in all else.
_RIM = 2, 1
# No place is taken to be quieter than this variance.
QUIETEST = 1e-4


class Places(NamedTuple):
    """Grids of the noise's variance, and of how surely each place shows only that."""

    variances: Array
    sureness: Array
    flatness: Array  # How surely its high bands do, whatever lies in the low one.


def reading_reach(ndim: int) -> int:
    """Return how many tiles away ``read_places`` reads, with so many long axes."""
    return pooling_reach(ndim) + sum(_STEPS)


def read_places(around: Surroundings, fallback: float) -> Places:
    """Return the level at each place: its own if that is noise, else its neighbours'.

    White noise is in every band, so the quietest band bounds either.
    """
    bands, high, count = around.bands, around.high, around.tiles
    errors = np.sqrt(np.float32(2) / count)  # Of a band with one coefficient a tile.
    error, least = errors / math.sqrt(around.freedom.min()), bands.min(axis=0)
    bound = np.minimum(high, least * (1 + 3 * error))
    tilt = np.log(bands[1:].max(axis=0) / least) - 2.8 * error
    is_plain = ramp(around.width, *COUNTS) * ramp(around.kurtosis, *KURTOSES)
    is_plain *= ramp(around.spread, *_SPREADS)
    is_noise = is_plain * ramp(tilt, *TILTS)
    texture = bands[0] / high - 1 - errors / math.sqrt(around.freedom[0])
    own = bound * (1 - _LEAK * texture).clip(1e-3, 1)
    sureness = is_noise * ramp(texture, _TEXTURED, 0)
    # A mean of inverse deviations, in which the quiet neighbours prevail.
    alone = np.minimum(np.maximum(own, _LEAST_NOISE * bound), fallback)
    inverses = local_mean(sureness / np.sqrt(own), _STEPS) + _FALLBACK / np.sqrt(alone)
    nearby = ((local_mean(sureness, _STEPS) + _FALLBACK) / inverses) ** 2
    slack = np.exp(np.minimum(2 * errors / math.sqrt(around.freedom[1:].sum()), 9))
    # The tiles at the rim of loud noise are too mixed to vouch for themselves.
    rim = [1] + [2 * _RIM[len(long_axes(own.shape)) > 1] + 1] * (own.ndim - 1)
    nearby = np.maximum(nearby, maximum_filter(own * sureness**2, rim))
    room = bound * slack * (1 - _LEAST_LEAK * texture).clip(_LEAST_NOISE, 1)
    nearby = np.minimum(nearby, room)
    variances = nearby * (own / nearby) ** np.where(own > nearby, is_noise, sureness)
    flatness = is_plain * ramp(tilt, *_FLAT_TILTS) * ramp(texture, *_FLAT_TEXTURES)
    return Places(np.maximum(variances, QUIETEST), sureness, flatness)
