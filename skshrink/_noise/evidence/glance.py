"""How far tiles are from showing the paper's noise, at almost no cost."""

import math

import numpy as np

from ..._runtime.finding import quantile, ranked
from ..._runtime.jit import Array, kernel
from ..._runtime.workspace import zeros
from .survey import GUARD, PROBE, SLANTS, Survey

# Groups of tiles from dark to bright, and the fewest tiles in each.
_GROUPS, _FEWEST_IN_GROUP = 5, 16
_QUIET_SHARE = 0.3
# Tiles are taken in runs with so many coefficients. Even noise then strays by half of
# its variance in about 1% of them.
_RUN_FREEDOM = 48
# So many of the loud tiles in a texture look white.
_WHITE_BY_CHANCE = 0.15


def contrast(survey: Survey) -> float:
    """Return how many times the variance at one brightness is that at another."""
    if len(survey) < _GROUPS * _FEWEST_IN_GROUP:
        return 1.0
    return _contrast(survey.mean.copy(), survey.probe.copy())


@kernel
def _contrast(means: Array, probes: Array) -> float:
    """Compare the lower quartiles of groups of like brightness. It reorders them."""
    size, least, most = len(means) // _GROUPS, np.inf, 0.0
    for start in range(0, _GROUPS * size, size):
        ranked(means[start:], size - 1, probes[start:])
        quartile = ranked(probes[start : start + size], size // 4, None)
        least, most = min(least, quartile), max(most, quartile)
    return most / least if most else 1.0


def rise(survey: Survey) -> float:
    """Return the correlation of the tiles' deviation with their mean.

    Unlike ``contrast``, it sees a few small, bright spots.
    """
    return _correlation(survey.mean, survey.probe, survey.grainy)


@kernel
def _correlation(means: Array, variances: Array, weights: Array) -> float:
    """Return the weighted correlation of the means with the variances' roots."""
    count = centre = typical = 0.0
    for t in range(len(means)):
        count += weights[t]
        centre += weights[t] * means[t]
        typical += weights[t] * math.sqrt(variances[t])
    xy = xx = yy = 0.0
    for t in range(len(means)):
        x, y = means[t] - centre / count, math.sqrt(variances[t]) - typical / count
        xy += weights[t] * x * y
        xx += weights[t] * x * x
        yy += weights[t] * y * y
    return xy / math.sqrt(xx) / math.sqrt(yy) if xx > 0 < yy else 0.0


def slant(survey: Survey) -> float:
    """Return how unevenly the quiet tiles' energy lies, along the most uneven axis.

    It is 0 for white noise, and about 2.5 times the correlation of neighbours.
    """
    return _slant(survey.rows, survey.sizes.guard, survey.sizes.probe)


@kernel
def _slant(rows: Array, guards: int, probes: int) -> float:
    """Do as ``slant``, for a survey's rows and its numbers of polynomials."""
    energies, largest = zeros(rows.shape[1], np.float64), 0.0
    for t in range(len(energies)):
        energies[t] = guards * rows[GUARD, t] + probes * rows[PROBE, t]
    most = quantile(energies, _QUIET_SHARE)
    for row in range(SLANTS, len(rows)):
        typical = lean = 0.0
        for t in range(len(energies)):
            typical += energies[t] * (energies[t] <= most)
            lean += rows[row, t] * (energies[t] <= most)
        if abs(lean) * (guards + probes) > largest * typical:
            largest = abs(lean) * (guards + probes) / typical
    return largest


def agreement(first: Array, second: Array) -> float:
    """Return how often the finest detail of two channels' tiles has the same sign."""
    if first.shape[-1] < 3:
        return 0.5
    one, other = (np.diff(each[..., :3], 2) > 0 for each in (first, second))
    return float(np.mean(one == other))


def unevenness(survey: Survey, variance: float) -> tuple[float, float]:
    """Return the shares of the tiles that look like white noise of another variance.

    The first counts all that are louder or quieter, and the second the far louder.
    """
    run = -(-_RUN_FREEDOM // max(survey.sizes.guard + survey.sizes.probe, 1))
    return _unevenness(survey.guard, survey.probe, run, variance)


@kernel
def _unevenness(
    guards: Array, probes: Array, run: int, variance: float
) -> tuple[float, float]:
    """Do as ``unevenness``, over runs of so many tiles."""
    others, louder, runs = 0, 0.0, len(guards) // run
    for start in range(0, runs * run, run):
        guard = probe = 0.0
        for t in range(start, start + run):
            guard, probe = guard + guards[t] / run, probe + probes[t] / run
        least = min(guard, probe) * (guard < 1.25 * probe)
        others += least > 1.5 * variance or max(guard, probe) < variance / 1.5
        if min(guard, probe) > 6 * variance:
            louder += (least > 0) - _WHITE_BY_CHANCE
    return others / max(runs, 1), louder / max(runs, 1)
