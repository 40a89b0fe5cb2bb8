"""Measuring each channel's noise on a sample of tiles."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._gaps.presence import Presence
from .._input.samples import Samples
from .._runtime.jit import Array
from .correlation import may_be_correlated
from .quiet import count_stuck, has_grain, is_unsaturated, quiet_variance, usable_tiles
from .survey import Survey, survey_tiles

# 1024 tiles give sigma to about 0.6%, which moves the result by under 0.01 dB.
TILES = 1024
_MOST_TILES = 1 << 18
# A tile with this share of its elements stuck is mostly saturated.
_MOSTLY = 0.6
# Where this share of the tiles is blank, they would mislead the prior.
_BLANK_SHARE = 0.25
# They are a background if this share of them hold the same value.
_ONE_VALUE_SHARE = 0.9


class Measurement:
    """Tiles (channels, count, *tile), and what they say of each channel, on demand."""

    def __init__(self, tiles: Array, budget: int) -> None:
        self.tiles, self.budget = tiles, budget
        self.surveys = list(map(survey_tiles, tiles))

    @cached_property
    def _stuck(self) -> list[Array]:
        """The number of saturated elements in each tile of each channel."""
        return list(map(count_stuck, self.tiles, self.surveys))

    @cached_property
    def usable(self) -> Array:
        """The mask (channels, count) of the tiles that sigma is taken from."""
        return np.array(list(map(usable_tiles, self._stuck)))

    @cached_property
    def usable_surveys(self) -> list[Survey]:
        """The survey of those tiles, in each channel."""
        return [
            survey if is_unsaturated(survey) else survey.subset(self.usable[channel])
            for channel, survey in enumerate(self.surveys)
        ]

    @cached_property
    def _estimates(self) -> list[tuple[float, int]]:
        """The variance of each channel, and its number of quiet tiles."""
        return list(map(quiet_variance, self.usable_surveys))

    @property
    def sigma(self) -> Array:
        return np.array([math.sqrt(variance) for variance, _ in self._estimates])

    @property
    def evidence(self) -> Array:
        """The number of quiet tiles in each channel."""
        return np.array([count for _, count in self._estimates], float)

    def may_be_correlated(self, channels: list[int]) -> bool:
        """Tell whether the spectrum of these channels' noise is worth measuring."""
        surveys = [self.surveys[c] for c in channels]
        return may_be_correlated(surveys, [self.tiles[c] for c in channels[:2]])

    def varied(self, channel: int) -> Array:
        """Return the mask of a channel's tiles that are not mostly saturated."""
        return self._stuck[channel] < _MOSTLY * self.tiles[0, 0].size

    def unsaturated(self, channel: int) -> Array:
        """Return the mask of a channel's tiles in which no noise is cut off."""
        return self._stuck[channel] <= 1

    def unsaturated_tiles(self, channel: int) -> Array:
        """Return a copy of those tiles."""
        return self.tiles[channel][self.unsaturated(channel)]


def measure(
    samples: Samples,
    presence: Presence,
    budget: int = TILES,
    drawn: Array | None = None,
) -> Measurement:
    """Measure each channel, drawing more tiles while most are flat or gaps.

    ``drawn`` may be the samples' tiles at this budget.
    """
    wanted = budget // 4
    while True:
        tiles = samples.tiles(budget) if drawn is None else drawn
        found = Measurement(presence.mend(tiles), budget)
        exhausted = tiles.shape[1] < budget or budget * samples.channels >= _MOST_TILES
        if exhausted or max(map(len, found.usable_surveys)) >= wanted:
            return found
        budget, drawn = 8 * budget, None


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
        if (
            sigma[channel]
            and has_grain(survey)
            and np.mean(blank == value) > _ONE_VALUE_SHARE
        ):
            values[channel] = value
    if not values:
        return None
    return np.array([values.get(channel, np.nan) for channel in range(len(surveys))])
