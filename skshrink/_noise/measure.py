"""Measuring each channel's noise on a sample of tiles."""

from typing import NamedTuple

import numpy as np

from .._input.samples import Samples
from .._runtime.jit import Array
from .._runtime.messages import warn
from .level import count_stuck, has_grain, quiet_variance, usable_tiles
from .survey import Survey, survey_tiles

# 1024 tiles give sigma to about 0.6%, which moves the result by under 0.01 dB.
TILES = 1024
_MOST_TILES = 1 << 18


class Measurement(NamedTuple):
    """Tiles, and what they say of each channel."""

    tiles: Array  # (channels, count, *tile)
    surveys: list[Survey]
    stuck: list[Array]
    usable: Array  # (channels, count)
    sigma: Array
    evidence: Array

    def unsaturated_tiles(self, channel: int) -> Array:
        """Return a copy of a channel's tiles in which no noise is cut off."""
        return self.tiles[channel][self.stuck[channel] <= 1]

    def unsaturated(self, channel: int) -> Survey:
        """Return the survey of ``unsaturated_tiles``."""
        return self.surveys[channel].subset(self.stuck[channel] <= 1)


def measure(
    samples: Samples,
    budget: int = TILES,
    insist: bool = True,
) -> Measurement:
    """Measure each channel; ``insist`` draws more tiles while most are flat."""
    wanted = budget // 4
    while True:
        tiles = samples.tiles(budget)
        surveys = [survey_tiles(channel) for channel in tiles]
        stuck = list(map(count_stuck, tiles, surveys))
        usable = np.array(list(map(usable_tiles, stuck)))
        exhausted = tiles.shape[1] < budget or budget * len(tiles) >= _MOST_TILES
        if not insist or exhausted or usable.sum(axis=1).max() >= wanted:
            break
        budget *= 8
    variance, evidence = np.array(
        [
            quiet_variance(s.subset(mask))
            for s, mask in zip(surveys, usable, strict=True)
        ]
    ).T
    return Measurement(tiles, surveys, stuck, usable, np.sqrt(variance), evidence)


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
