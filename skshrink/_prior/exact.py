"""Maximum likelihood of (P, sigma_x) over all supports, for unit noise.

A band is a mixture of two Gaussians. For a fixed variance its log-likelihood is
concave in P, so P is solved for; the remaining profile may have several peaks, so
it is scanned and each peak refined. EM would crawl near P = 0.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._formulas import log_odds, null_evidence, wiener_gain
from .._runtime.jit import Array, kernel, subroutine
from .._runtime.simd import LANES, exp, load, softplus, splat, store, total
from .._runtime.workspace import zeros

# A weaker signal than this is a Wiener gain of 0.4%, whatever its P.
_FAINTEST_VARIANCE = 0.004
_SCAN_STEP = math.log(2.0)  # In log variance.
# Without a penalty, rows above this energy (14 sigma) are surely signal.
_SURE_ENERGY = 200
# When the searches for the variance and for P stop. That for P is relative.
_LOG_VARIANCE_TOLERANCE, _MOST_REFINEMENTS = 1e-11, 60
_P_TOLERANCE, _ROUGH, _MOST_NEWTON_STEPS = 1e-10, 0.1, 200


def stack_tallies(tallies: Sequence[Array] | Array) -> Array:
    """Return tallies (rows, 2) as one array, padded with empty rows."""
    if isinstance(tallies, np.ndarray):
        return np.ascontiguousarray(tallies)
    stacked = np.zeros((len(tallies), max(map(len, tallies)), 2))
    for rows, tally in zip(stacked, tallies, strict=True):
        rows[: len(tally)] = tally
    return stacked


def solve_exact(tallies: Sequence[Array] | Array, penalties: Array) -> Array:
    """Return rows (P, variance) for tallies, each with its lambda."""
    fitted = np.zeros((len(tallies), 2))
    _solve(stack_tallies(tallies), np.array(penalties, np.float64), fitted)
    return fitted


@kernel
def _solve(tallies: Array, penalties: Array, fitted: Array) -> None:
    """Write the best (P, variance) of each tally into its row of ``fitted``."""
    for group in range(len(tallies)):
        # Rows of work: counts, mean energies, likelihood ratios. Padding counts 0.
        work = zeros((3, tallies.shape[1] + LANES), np.float64)
        size, count, energy, penalty = 0, 0.0, 0.0, penalties[group]
        for row in range(tallies.shape[1]):
            rows, energies = tallies[group, row, 0], tallies[group, row, 1]
            if rows == 0:
                continue
            count += rows
            energy += energies
            if size and work[1, size - 1] > _SURE_ENERGY + 4 * penalty:
                size -= 1  # Surely signal, where only the sum of energies counts.
                rows, energies = (
                    rows + work[0, size],
                    energies + work[0, size] * work[1, size],
                )
            work[0, size], work[1, size] = rows, energies / rows
            size += 1
        if size:
            excess = energy / count - 1
            fitted[group, 0], fitted[group, 1] = _best_peak(work, size, penalty, excess)


@subroutine
def _best_peak(
    work: Array, size: int, penalty: float, excess: float
) -> tuple[float, float]:
    """Scan from the least to the greatest variance that can be stationary."""
    best, best_p, best_variance = 0.0, 0.0, 0.0  # P = 0 is the reference.
    if excess > 0:
        gain = _log_likelihood(work, size, penalty, 1.0, excess)
        if gain > best:
            best, best_p, best_variance = gain, 1.0, excess
    right = math.log(max(excess, _FAINTEST_VARIANCE))
    p, right_slope = _profile(work, size, penalty, right, 0.5)
    if p == 1.0:  # The peak above; rounding must not make it a rise.
        right_slope = 0.0
    while math.exp(right) < work[1, size - 1]:
        left, left_slope = right, right_slope
        right += _SCAN_STEP
        p, right_slope = _profile(work, size, penalty, right, p)
        if left_slope > 0 >= right_slope:
            peak_p, variance = _refine(
                work, size, penalty, left, left_slope, right, right_slope, p
            )
            gain = _log_likelihood(work, size, penalty, peak_p, variance)
            if peak_p > 0 and gain > best:
                best, best_p, best_variance = gain, peak_p, variance
    return best_p, best_variance


@subroutine
def _refine(
    work: Array,
    size: int,
    penalty: float,
    old: float,
    old_slope: float,
    new: float,
    new_slope: float,
    p: float,
) -> tuple[float, float]:
    """Find the zero of the profile's slope in a bracket (Anderson and Bjorck)."""
    for _ in range(_MOST_REFINEMENTS):
        step = new_slope * (old - new) / (new_slope - old_slope)
        if abs(step) < _LOG_VARIANCE_TOLERANCE:
            break
        p, slope = _profile(work, size, penalty, new + step, p)
        if slope * new_slope < 0:
            old, old_slope = new, new_slope
        else:
            damping = 1 - slope / new_slope
            old_slope *= damping if damping > 0 else 0.5
        new, new_slope = new + step, slope
    return p, math.exp(new)


@subroutine
def _profile(
    work: Array, size: int, penalty: float, log_variance: float, p: float
) -> tuple[float, float]:
    """Return the best P at this variance, and a number signed as the slope there."""
    variance = math.exp(log_variance)
    evidence, wiener = null_evidence(variance) - penalty, wiener_gain(variance)
    row = work.shape[1]
    at_zero = at_one = splat(work, 0)
    for i in range(0, size, LANES):
        count, energy = load(work, i, LANES), load(work, row + i, LANES)
        ratio = exp(0.0 - log_odds(energy, evidence, wiener))  # Noise over signal.
        store(work, 2 * row + i, LANES, ratio)
        at_zero += count / ratio - count
        at_one += count - count * ratio
    low, high, rise = 0.0, 1.0, 0.0
    if total(at_zero) <= 0:
        p = high = 0.0
    elif total(at_one) >= 0:
        p = low = 1.0
    elif not 0 < p < 1:
        p = 0.5
    for _ in range(_MOST_NEWTON_STEPS):
        first = second = mass = moment = splat(work, 0)
        for i in range(0, size, LANES):
            count, ratio = load(work, i, LANES), load(work, 2 * row + i, LANES)
            inverse = 1.0 / (p + (1 - p) * ratio)
            term = (1.0 - ratio) * inverse
            first += count * term
            second += count * term * term
            mass += count * inverse
            moment += count * inverse * load(work, row + i, LANES)
        rise = total(moment) / total(mass) / (1 + variance) - 1
        if low == high:
            break
        slope, curvature = total(first), total(second)
        low, high = (p, high) if slope > 0 else (low, p)
        # Newton's step on P (1 - P) slope, which has no pole at either end.
        step = slope / (curvature - slope * (1 - 2 * p) / (p * (1 - p)))
        # Far from a peak, little more than the sign of the rise is needed.
        tolerance = max(min(_ROUGH * rise * rise, _ROUGH), _P_TOLERANCE)
        if max(abs(step), abs(slope / curvature)) <= tolerance * p:
            break
        if not low < p + step < high:
            step = slope / curvature
        if not low < p + step < high:
            step = (low + high) / 2 - p if low > 0 else -0.875 * p
        p += step
    return p, rise


@subroutine
def _log_likelihood(
    work: Array, size: int, penalty: float, p: float, variance: float
) -> float:
    """Return the penalised log-likelihood, less that of pure noise."""
    evidence = null_evidence(variance) - penalty + math.log(p)
    wiener, absent = wiener_gain(variance), math.log1p(-p)
    result = splat(work, 0)
    for i in range(0, size, LANES):
        present = log_odds(load(work, work.shape[1] + i, LANES), evidence, wiener)
        either = present if p == 1 else absent + softplus(present - absent)
        result += load(work, i, LANES) * either
    return total(result)
