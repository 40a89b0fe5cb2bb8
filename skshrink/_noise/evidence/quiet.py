"""The variance of white noise, from the tiles that hold noise and little else."""

import math

import numpy as np
from scipy.special import chdtri

from ..._runtime.finding import count_equal, quantile, ranked
from ..._runtime.jit import Array, kernel, planned, shared
from ..._runtime.workspace import zeros
from .bounds import rounding_step, some_values
from .survey import HIGH, LOW, PROBE, Survey

# A tile is quiet if its guard is below this quantile of pure noise's.
_QUIET_QUANTILE = 0.7
#: The same, for tiles whose noise has been evened out by a curve.
LENIENT_QUANTILE = 0.95
# Below this share of grainy tiles, the data is steps and repeats, not noise.
_LEAST_GRAINY = 0.02
# The quiet tiles and their variance decide each other, in up to so many rounds.
_MOST_ROUNDS = 8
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
    return survey.census.grainy > _LEAST_GRAINY * survey.census.varied


def is_unsaturated(survey: Survey) -> bool:
    """Tell, at no cost, that no tile is flat or clipped."""
    census = survey.census
    is_clipped = max(census.on_floor, census.on_ceiling) > 1
    return census.varied == len(survey) and not is_clipped and has_grain(survey)


def count_stuck(tiles: Array, survey: Survey) -> Array:
    """Return how many of each tile's elements are saturated; infinity if it is flat."""
    if is_unsaturated(survey) or not has_grain(survey):
        return np.full(len(tiles), 0.0 if has_grain(survey) else np.inf)
    tiles, stuck = tiles.reshape(len(tiles), -1), np.zeros(len(tiles))
    fills: set[float] = set()
    if survey.census.varied < len(survey):
        stuck[is_flat := survey.low == survey.high] = np.inf
        values, counts = np.unique(survey.low[is_flat], return_counts=True)
        fills.update(values[np.argsort(-counts, kind="stable")[:_MOST_FILLS]])
    for value in _with_clips(tiles, survey, fills):
        _count_value(tiles, survey.low, survey.high, value, stuck)
    return stuck


@kernel
def _count_value(
    tiles: Array, low: Array, high: Array, value: float, counts: Array
) -> None:
    """Add to ``counts`` how many elements of each flat tile hold the value."""
    count, size = tiles.shape
    for t in range(count):
        if low[t] <= value <= high[t]:
            counts[t] += count_equal(tiles, t * size, size, value)


@kernel
def _fine_step(tiles: Array, rows: Array, end: int, limit: float) -> tuple[float, bool]:
    """Return a step far below the noise of the varied tiles that have this extreme.

    Whether another of their values is so near to it comes second. If under two tiles
    have it, the step is 0.
    """
    probes, count = zeros(len(tiles), np.float64), 0
    for t in range(len(tiles)):
        probes[count] = rows[PROBE, t]
        count += (rows[end, t] == limit) & (rows[LOW, t] < rows[HIGH, t])
    if count < 2:
        return 0.0, False
    reach = math.sqrt(_FINE_STEP * quantile(probes[:count], 0.5))
    for t in range(len(tiles)):
        near = 0
        for i in range(tiles.shape[1] if rows[end, t] == limit else 0):
            near += (abs(tiles[t, i] - limit) < reach) & (tiles[t, i] != limit)
        if near:
            return reach, True
    return reach, False


def usable_tiles(stuck: Array) -> Array:
    """Return the mask of unsaturated tiles or, if they are few, the least saturated."""
    enough = _ONE_IN * np.count_nonzero(usable := stuck <= 1)
    if enough >= len(stuck) or enough >= np.count_nonzero(varied := stuck < np.inf):
        return usable
    return stuck <= quantile(stuck[varied], 1 / _ONE_IN)


def _with_clips(tiles: Array, survey: Survey, fills: set[float]) -> set[float]:
    """Return the values with which data is filled in, or at which it is clipped."""
    values, (floor, ceiling, on_floor, on_ceiling) = set(fills), survey.census[:4]
    for end, limit, count in (LOW, floor, on_floor), (HIGH, ceiling, on_ceiling):
        if count < 2:
            continue
        # Zero photons is a floor too, but one step from it is as wide as the noise.
        reach, is_clip = _fine_step(tiles, survey.rows, end, limit)
        if is_clip:
            values.add(limit)
        elif limit in fills:  # A mask lies far from the data, whose steps are fine.
            touching = (survey.rows[end] == limit) & (survey.low < survey.high)
            if np.count_nonzero(touching) > 1:
                step = rounding_step(some_values(tiles, touching))
                values -= set() if 0 < step < reach else {limit}
    return values


@planned
def _quiet_limit(guard_size: int, share: float) -> float:
    """Return the guard energy, over the noise variance, of a tile just quiet."""
    return chdtri(guard_size, 1 - share) / guard_size if guard_size else np.inf


def quiet_variance(survey: Survey, share: float = _QUIET_QUANTILE) -> tuple[float, int]:
    """Return the noise variance, and the number of quiet tiles."""
    if not len(survey.probe):
        return 0.0, 0
    limit = _quiet_limit(survey.sizes.guard, share)
    guards, probes = survey.guard.copy(), survey.probe.copy()
    return _quiet_variance(guards, probes, limit, survey.sizes.probe)


@kernel
def _quiet_variance(
    guards: Array, probes: Array, limit: float, probe_size: int
) -> tuple[float, int]:
    """Do as ``quiet_variance``. This reorders the tiles."""
    count = len(probes)
    fewest = max(count // 20, min(count // 4, 16), 1)
    used = max(count // 2, 1) if limit < np.inf else count
    variance = _mean_of_quietest(guards, probes, used)
    for _ in range(_MOST_ROUNDS if limit < np.inf else 0):
        quiet = 0
        for t in range(count):
            quiet += guards[t] < limit * variance
        if max(quiet, fewest) == used:
            break
        used = max(quiet, fewest)
        variance = _mean_of_quietest(guards, probes, used)
    # Steep but smooth data has few quiet tiles. While the estimate is loose, take
    # more of them, unless they disagree with it by more than chance.
    ceiling = variance * (1 + _CHANCE * math.sqrt(2 / (used * probe_size)))
    evidence = used
    while used < count and used * probe_size < _ENOUGH_FREEDOM:
        used = min(2 * used, count)
        wider = _mean_of_quietest(guards, probes, used)
        if wider > ceiling:
            break
        variance = wider
    return variance, evidence


@shared
def _mean_of_quietest(guards: Array, probes: Array, count: int) -> float:
    """Return the mean probe of so many tiles with the least guard."""
    ranked(guards, count - 1, probes)
    energy = 0.0
    for t in range(count):
        energy += probes[t]
    return energy / count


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
