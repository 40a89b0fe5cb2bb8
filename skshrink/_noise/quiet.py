"""The variance of white noise, from the tiles that hold noise and little else."""

import numpy as np
from scipy.special import chdtri

from .._runtime.jit import Array
from .survey import Survey

# A tile is quiet if its guard is below this quantile of pure noise's.
_QUIET_QUANTILE = 0.7
#: The same, for tiles whose noise has been evened out by a variance curve.
LENIENT_QUANTILE = 0.95
#: In fitting a curve, no tile counts for more than this times its expected variance.
MOST_RATIO = 6
# Below this share of grainy tiles, the data is steps and repeats, not noise.
_LEAST_GRAINY = 0.02
# Degrees of freedom that give sigma to about 1.3%.
_ENOUGH_FREEDOM = 3000
# More tiles may raise the variance by this many standard errors.
_CHANCE = 1.5
# At least one varied tile in this many is used, however saturated.
_ONE_IN = 5
# This many of the commonest values of flat tiles count as filled in.
_MOST_FILLS = 3
# An extreme is a clip if the squared step to the next value is below this share of the
# noise variance.
_FINE_STEP = 0.15


def has_grain(survey: Survey) -> bool:
    """Tell noise from data that is constant, or made of runs of repeated values."""
    return survey.grainy.sum() > _LEAST_GRAINY * np.count_nonzero(
        survey.high > survey.low
    )


def count_stuck(tiles: Array, survey: Survey) -> Array:
    """Return how many of each tile's elements are saturated; infinity if it is flat."""
    varied = survey.high > survey.low
    if not has_grain(survey):
        return np.full(len(tiles), np.inf)
    tiles, stuck = tiles.reshape(len(tiles), -1), np.where(varied, 0, np.inf)
    for value in _stuck_values(tiles, survey, varied):
        holders = np.flatnonzero((survey.low <= value) & (value <= survey.high))
        stuck[holders] += np.count_nonzero(tiles[holders] == value, axis=1)
    return stuck


def usable_tiles(stuck: Array) -> Array:
    """Return the mask of unsaturated tiles or, if they are few, the least saturated."""
    usable, varied = stuck <= 1, stuck < np.inf
    if _ONE_IN * usable.sum() >= varied.sum():
        return usable
    return stuck <= np.quantile(stuck[varied], 1 / _ONE_IN)


def _stuck_values(tiles: Array, survey: Survey, varied: Array) -> set[float]:
    """Return the values at which data is clipped, or filled in."""
    values: set[float] = set()
    if not varied.all():
        fills, counts = np.unique(survey.low[~varied], return_counts=True)
        values.update(fills[np.argsort(-counts, kind="stable")[:_MOST_FILLS]])
    for sign, extremes in (1, survey.low), (-1, survey.high):
        limit = sign * (sign * extremes).min()
        touching = varied & (extremes == limit)
        if np.count_nonzero(touching) < 2:
            continue
        # Zero photons is a floor too, but one step from it is as wide as the noise.
        distances = np.abs(tiles[touching] - limit)
        if distances[distances > 0].min() ** 2 < _FINE_STEP * np.median(
            survey.probe[touching]
        ):
            values.add(limit)
        else:
            values.discard(limit)
    return values


def quiet_limit(survey: Survey, quantile: float) -> float:
    """Return the guard energy, over the noise variance, of a tile just quiet."""
    size = survey.guard_size
    return chdtri(size, 1 - quantile) / size if size else np.inf


def quiet_variance(
    survey: Survey, quantile: float = _QUIET_QUANTILE
) -> tuple[float, int]:
    """Return the noise variance, and the number of quiet tiles."""
    count = len(survey.probe)
    if not count:
        return 0.0, 0
    order = np.argsort(survey.guard)
    guards, sums = survey.guard[order], np.cumsum(survey.probe[order])
    limit = quiet_limit(survey, quantile)
    fewest = max(count // 20, min(count // 4, 16), 1)
    used = max(count // 2, 1) if survey.guard_size else count
    for _ in range(8 if survey.guard_size else 0):
        quiet = int(guards.searchsorted(limit * sums[used - 1] / used))
        used = max(quiet, fewest)
    # Steep but smooth data has few quiet tiles. While the estimate is loose, take
    # more of them, unless they disagree with it by more than chance.
    variance, freedom = sums[used - 1] / used, used * survey.probe_size
    ceiling = variance * (1 + _CHANCE * (2 / freedom) ** 0.5)
    evidence = used
    while used < count and used * survey.probe_size < _ENOUGH_FREEDOM:
        more = min(2 * used, count)
        if sums[more - 1] / more > ceiling:
            break
        used = more
    return float(sums[used - 1] / used), evidence


def spectral_variance(stretches: Array) -> float:
    """Return the noise variance of stretches (count, length), from their spectra.

    A fast tone fills a short tile's finest detail, but only a few frequencies of a
    long stretch, so it hardly moves their median.
    """
    # A stretch with flat parts, or gaps, says too little.
    stretches = stretches[np.mean(np.diff(stretches) != 0, axis=1) > 0.7]
    window = np.hanning(stretches.shape[1] + 2)[1:-1]
    centred = stretches - stretches.mean(axis=1, keepdims=True, dtype=float)
    power = np.abs(np.fft.rfft(centred * window)[:, 1:-1]) ** 2 / (window @ window)
    medians = np.median(power, axis=1)
    return float(np.median(medians)) / np.log(2) if len(medians) else 0.0
