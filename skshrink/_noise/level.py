"""The level of white noise, from the tiles that hold noise and little else."""

import numpy as np
from scipy.special import chdtri

from .._runtime.jit import Array
from .survey import Survey

# A tile is quiet if its guard is below this quantile of pure noise's.
_QUIET_QUANTILE = 0.7
# Below this share of grainy tiles, the data is steps and repeats, not noise.
_LEAST_GRAINY = 0.02


def has_grain(survey: Survey) -> bool:
    """Tell noise from data that is constant, or made of runs of repeated values."""
    return survey.grainy.sum() > _LEAST_GRAINY * np.count_nonzero(
        survey.high > survey.low
    )


def noisy_tiles(tiles: Array, survey: Survey) -> Array:
    """Return the mask of tiles that are neither flat nor saturated, even in part."""
    varied = survey.high > survey.low
    if not has_grain(survey):
        return np.zeros_like(varied)
    tiles = tiles.reshape(len(tiles), -1)
    stuck = np.zeros(len(tiles))
    for value in _stuck_values(tiles, survey, varied):
        holders = np.flatnonzero((survey.low <= value) & (value <= survey.high))
        stuck[holders] += np.count_nonzero(tiles[holders] == value, axis=1)
    if stuck.max() <= 1:
        return varied
    # Where nearly every tile is touched, the least touched must do.
    return varied & (stuck <= max(1, np.quantile(stuck[varied], 0.2)))


def _stuck_values(tiles: Array, survey: Survey, varied: Array) -> set[float]:
    """Return the values at which data is clipped, or filled in."""
    values: set[float] = set()
    if not varied.all():
        fills, counts = np.unique(survey.low[~varied], return_counts=True)
        values.update(fills[np.argsort(-counts, kind="stable")[:3]])
    for sign, extremes in (1, survey.low), (-1, survey.high):
        limit = sign * (sign * extremes).min()
        touching = varied & (extremes == limit)
        if np.count_nonzero(touching) < 2:
            continue
        # Zero photons is a floor too, but one step from it is as wide as the noise.
        distances = np.abs(tiles[touching] - limit)
        if distances[distances > 0].min() ** 2 < 0.15 * np.median(
            survey.probe[touching]
        ):
            values.add(limit)
        else:
            values.discard(limit)
    return values


def quiet_limit(survey: Survey, quantile: float = _QUIET_QUANTILE) -> float:
    """Return the guard energy, over the noise variance, of a tile just quiet."""
    size = survey.guard_size
    return chdtri(size, 1 - quantile) / size if size else np.inf


def quiet_variance(survey: Survey) -> tuple[float, int]:
    """Return the noise variance, and the number of tiles that it rests on."""
    count = len(survey.probe)
    if not count:
        return 0.0, 0
    order = np.argsort(survey.guard)
    guards, sums = survey.guard[order], np.cumsum(survey.probe[order])
    limit = quiet_limit(survey)
    fewest = max(count // 20, min(count // 4, 16), 1)
    used = max(count // 2, 1) if survey.guard_size else count
    for _ in range(8 if survey.guard_size else 0):
        quiet = int(guards.searchsorted(limit * sums[used - 1] / used))
        used = max(quiet, fewest)
    return float(sums[used - 1] / used), used
