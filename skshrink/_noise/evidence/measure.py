"""Measuring each channel's noise on some tiles."""

import math
from functools import cached_property

import numpy as np

from ..._gaps.presence import Presence
from ..._input.samples import Samples
from ..._runtime.jit import Array
from .quiet import count_stuck, is_unsaturated, quiet_variance, usable_tiles
from .survey import Survey, survey_tiles

# 1024 tiles give sigma to about 0.6%, which moves the result by under 0.01 dB.
TILES = 1024
_MOST_TILES = 1 << 18
# A tile with this share of its elements stuck is mostly saturated.
_MOSTLY = 0.6
# Print leaves fewer than this share of its tiles free of bare paper.
_HARDLY_ANY = 0.05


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
        """Each channel's deviation, if its noise is white."""
        return np.array([math.sqrt(variance) for variance, _ in self._estimates])

    @property
    def evidence(self) -> Array:
        """The number of quiet tiles in each channel."""
        return np.array([count for _, count in self._estimates], float)

    def stuck_shares(self, channel: int) -> Array:
        """Return the saturated share of each tile; infinity if it is flat."""
        return self._stuck[channel] / math.prod(self.tiles.shape[2:])

    def varied(self, channel: int) -> Array:
        """Return the mask of a channel's tiles that are not mostly saturated."""
        return self._stuck[channel] < _MOSTLY * math.prod(self.tiles.shape[2:])

    def fair(self, channel: int) -> Array | None:
        """Return the tiles in which noise would leave no patch flat; None for all.

        Those are the unsaturated or, if there are hardly any, the varied.
        """
        if is_unsaturated(self.surveys[channel]):
            return None
        whole, varied = self._stuck[channel] <= 1, self.varied(channel)
        has_some = np.count_nonzero(whole) > _HARDLY_ANY * np.count_nonzero(varied)
        return whole if has_some else varied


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
        found = Measurement(presence.mend(tiles, samples.ends), budget)
        exhausted = tiles.shape[1] < budget or budget * samples.channels >= _MOST_TILES
        if exhausted or max(map(len, found.usable_surveys)) >= wanted:
            return found
        budget, drawn = 8 * budget, None
