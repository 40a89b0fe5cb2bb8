"""The noise from row to row of a batch: which rows share it, and how loud each is."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..._runtime.jit import Array
from ..evidence.batch import Rank, row_details, row_distances, split_rows
from ..model import NoiseModel
from .network import ramp

#: A batch has so many rows at least.
FEWEST_ROWS = 10
# While rows share noise, each further one differs by this factor more. What still grows
# so many rows apart is signal.
_GROWING, _FARTHEST = 1.08, 7
# A row's level sets in from this log, plus so much by chance for one element.
_LEAST_LOG, _BY_CHANCE = 0.05, 2.5
# Rows within this factor of the typical one lose nothing to a shared level.
_ALIKE = 1.25
# No level is below the first figure, and none weighs more in the axes than the second.
QUIETEST, _HEAVIEST = 1e-3, 1 / 3
_MOST_HELD = 0.9  # The axes count as holding at most this share of one row's noise.
# A curve counts as at least this part of its deviation at the mean intensity. In the
# dark a prediction is unsure, so it lowers the mean row's to the second part at most.
_DARKEST, _DIMMEST = 0.1, 0.5


@dataclass(frozen=True)
class RowLevels:
    """The rule by which each row has its level read, within the range that was seen."""

    usual: float  # The size of the typical row's finest detail.
    low: float
    high: float

    def of(self, rest: Array) -> Array:
        """Return a column of levels, for rows that hold little but noise."""
        return _levels(*row_details(rest), self.usual).clip(self.low, self.high)


def independent(rows: Array) -> Array:
    """Return rows with noise of their own, without copies or running means."""
    rows = rows[list({row.tobytes(): at for at, row in enumerate(rows)}.values())]
    if (most := min(len(rows) // FEWEST_ROWS, _FARTHEST)) < 2:
        return rows
    distances = row_distances(rows, most + 1)
    steps = enumerate(pairwise(distances), 1)
    apart = (n for n, (near, far) in steps if far <= _GROWING * near)
    return rows[:: next(apart, 1)]


def by_brightness(noise: NoiseModel, values: Array) -> Array:
    """Return the deviation at these values, over that at the mean intensity."""
    if (curve := noise.curves[0]) is None:
        return np.ones(values.shape[-1])
    return np.sqrt((curve.variance(values) / noise.sigma[0] ** 2).clip(_DARKEST**2))


def over_mean_row(noise: NoiseModel, rows: Array, mean: Array) -> Array:
    """Return the deviation in clean rows, over that in the mean row."""
    return (by_brightness(noise, rows) / by_brightness(noise, mean)).clip(_DIMMEST)


def row_levels(rows: Array, scale: Array, rank_of: Rank) -> Array | None:
    """Return a column of deviations over the typical one, unless they are alike."""
    if (first := _if_unlike(*row_details(rows / scale))) is None:
        return None
    # That may be the detail which the rows share, in different amounts.
    split = split_rows(evened(rows, first), scale, rank_of)
    held = np.sum(split.scores**2, axis=1).clip(0, _MOST_HELD)
    sizes, counts = row_details(split.rest * divisors(first) / scale)
    return _if_unlike(sizes / np.sqrt(1 - held), counts)


def rule_for(rest: Array, levels: Array | None) -> RowLevels | None:
    """Return the rule that reads such levels in what the axes leave of the rows."""
    if levels is None or not (usual := float(np.median(row_details(rest)[0]))):
        return None
    return RowLevels(usual, float(levels.min()), float(levels.max()))


def divisors(levels: Array | None) -> Array:
    """Return what ``evened`` divides the noise of each row by."""
    return np.ones((1, 1)) if levels is None else levels.clip(_HEAVIEST)


def evened(rows: Array, levels: Array | None) -> Array:
    """Return mixtures of the rows, with the same axes but with noise of one level."""
    if levels is None:
        return rows
    weights = ~np.isnan(rows) / divisors(levels) ** 2
    mean = np.nansum(weights * rows, axis=0) / (weights.sum(axis=0) + 1e-300)
    return mean + (rows - mean) / divisors(levels)


def _if_unlike(sizes: Array, counts: Array) -> Array | None:
    """Return the rows' levels, unless all are near enough to the usual one."""
    if not (usual := np.median(sizes)) > 0:
        return None
    levels = _levels(sizes, counts, usual)
    return levels if np.abs(np.log(levels)).max() > math.log(_ALIKE) else None


def _levels(sizes: Array, counts: Array, usual: float) -> Array:
    """Return the sizes over the usual one, as far as chance does not explain them."""
    logs = np.log(np.maximum(sizes / usual, QUIETEST))
    chance = _LEAST_LOG + _BY_CHANCE / np.sqrt(counts + 1e-9)
    return np.exp(logs * ramp(np.abs(logs) / chance, 1, 1.5))[:, None]
