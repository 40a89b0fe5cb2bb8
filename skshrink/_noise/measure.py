"""Measuring each channel's noise on a sample of tiles."""

from functools import cached_property

import numpy as np

from .._input.samples import Samples
from .._runtime.jit import Array
from .._runtime.messages import warn
from .level import count_stuck, has_grain, quiet_variance, usable_tiles
from .survey import Survey, survey_tiles

# 1024 tiles give sigma to about 0.6%, which moves the result by under 0.01 dB.
TILES = 1024
_MOST_TILES = 1 << 18


class Measurement:
    """Tiles (channels, count, *tile), and what they say of each channel, on demand."""

    def __init__(self, tiles: Array) -> None:
        self.tiles = tiles
        self.surveys = list(map(survey_tiles, tiles))

    @cached_property
    def _stuck(self) -> list[Array]:
        return list(map(count_stuck, self.tiles, self.surveys))

    @cached_property
    def usable(self) -> Array:
        """The mask (channels, count) of the tiles that sigma is taken from."""
        return np.array(list(map(usable_tiles, self._stuck)))

    @cached_property
    def _estimates(self) -> Array:
        chosen = map(Survey.subset, self.surveys, self.usable)
        return np.array(list(map(quiet_variance, chosen))).T

    @property
    def sigma(self) -> Array:
        return np.sqrt(self._estimates[0])

    @property
    def evidence(self) -> Array:
        """The number of quiet tiles in each channel."""
        return self._estimates[1]

    def unsaturated_tiles(self, channel: int) -> Array:
        """Return a copy of a channel's tiles in which no noise is cut off."""
        return self.tiles[channel][self._stuck[channel] <= 1]


def measure(samples: Samples, budget: int = TILES) -> Measurement:
    """Measure each channel, drawing more tiles while most are flat."""
    wanted = budget // 4
    while True:
        found = Measurement(samples.tiles(budget))
        exhausted = (
            found.tiles.shape[1] < budget or budget * samples.channels >= _MOST_TILES
        )
        if exhausted or found.usable.sum(axis=1).max() >= wanted:
            return found
        budget *= 8


def measure_blind(samples: Samples, budget: int = TILES) -> Measurement:
    """Measure each channel, and say why if varied data shows no noise."""
    found = measure(samples, budget)
    if not found.sigma.any() and any(
        (survey.high > survey.low).any() and not has_grain(survey)
        for survey in found.surveys
    ):
        warn(
            "The noise is estimated as 0, so nothing changes: the data consists of "
            "repeated values, as in a drawing or after upsampling by repetition. "
            "Denoise it at its original resolution, or pass sigma."
        )
    return found
