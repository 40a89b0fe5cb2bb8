"""Which elements are no evidence of the noise, since they are not data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._gaps.gross import find_rails
from ..._gaps.presence import Presence, learn_density, learn_range
from ..._runtime.jit import Array
from ..evidence.quiet import has_grain
from ..evidence.survey import Survey
from ..options import NoiseOptions

# Where this share of the tiles is blank, they would mislead the prior.
_BLANK_SHARE = 0.25
# They are a background if this share of them hold the same value.
_ONE_VALUE_SHARE = 0.9


def find_presence(tiles: Array, options: NoiseOptions) -> Presence:
    """Return what counts as data, by tiles (channels, count, *tile) of it."""
    fills_gaps, density = bool(options.fill_missing), learn_density(tiles)
    presence = Presence(*learn_range(tiles), fills_gaps, density)
    if options.outliers == "keep":
        return presence
    return replace(presence, rails=find_rails(presence.mend(tiles)))


def find_background(
    surveys: list[Survey], sigma: Array, curves: Sequence[object]
) -> Array | None:
    """Return the one value that fills much of each channel, as around a masked object.

    Where noise follows the signal, a run of zeros may be counts, so it is left in.
    """
    values = {}
    for channel, survey in enumerate(surveys):
        count = len(survey.low)
        if count - survey.census.varied < _BLANK_SHARE * count or curves[channel]:
            continue
        blank = survey.low[survey.low == survey.high]
        value = np.sort(blank)[len(blank) // 2]
        is_one = np.mean(blank == value) > _ONE_VALUE_SHARE
        if is_one and sigma[channel] and has_grain(survey):
            values[channel] = value
    if not values:
        return None
    return np.array([values.get(channel, np.nan) for channel in range(len(surveys))])
