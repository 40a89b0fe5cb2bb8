"""The exact fit, with two guards for the bands in which the model misleads."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._formulas import log_odds, null_evidence, support_probability, wiener_gain
from .._runtime.jit import Array, kernel, shared, subroutine
from .._runtime.simd import LANES, deinterleave, load, maximum, softplus, splat, total
from .exact import solve_exact, stack_tallies

# Maximum likelihood happily explains the largest noise coefficient of a band as its
# only signal. A sparse prior must be e**7 times as likely as noise alone.
_SPARSE, _LEAST_EVIDENCE = 0.3, 7.0
# With faint noise, most detail is a few sigma high, and one wide Gaussian cannot
# describe both that and the edges. A rule that leaves this much error is retuned.
_WORST_RISK = 0.95
# Retuning raises the logit of P in steps of this size, fewer than so many.
_STEP, _STEPS = 0.5, 24


def solve_guarded(tallies: Sequence[Array], penalties: Array) -> Array:
    """Return rows (P, variance) for tallies, each with its lambda."""
    stacked = stack_tallies(tallies)
    fitted = solve_exact(stacked, penalties)
    _guard(stacked, np.array(penalties, np.float64), fitted)
    return fitted


@kernel
def _guard(tallies: Array, penalties: Array, fitted: Array) -> None:
    """Mend in place the rows of ``fitted`` that rest on chance, or err too much."""
    for band in range(len(tallies)):
        p, variance, used = fitted[band, 0], fitted[band, 1], tallies.shape[1]
        if not 0 < p < 1:
            continue
        while not tallies[band, used - 1, 0]:  # Most rows lie past the last in use.
            used -= 1
        tally = tallies[band][:used]
        logit = math.log(p) - math.log1p(-p)
        risk = _risk(tally, logit, variance)
        if p < _SPARSE and _evidence(tally, logit, variance) < _LEAST_EVIDENCE:
            # The same power, evenly.
            fitted[band, 0], fitted[band, 1] = 1, p * variance
        elif risk > _WORST_RISK and penalties[band] == 0:
            for step in range(1, _STEPS):
                trial = _risk(tally, logit + step * _STEP, variance)
                if trial < risk:
                    risk, fitted[band, 0] = (
                        trial,
                        1 / (1 + math.exp(-logit - step * _STEP)),
                    )


@shared
def _rows(tally: Array, start: int) -> Any:
    """Return the counts and the mean energies of a vector of rows."""
    at, count = 2 * start, 2 * (len(tally) - start)
    rows, sums = deinterleave(
        load(tally, at, count), load(tally, at + LANES, count - LANES)
    )
    return rows, sums / maximum(rows, 1e-300)


@subroutine
def _risk(tally: Array, logit: float, variance: float) -> float:
    """Return Stein's error per coefficient. ``logit`` is log(P / (1 - P))."""
    wiener, prior_odds = wiener_gain(variance), logit + null_evidence(variance)
    count = risk = splat(tally, 0)
    for start in range(0, len(tally), LANES):
        rows, energy = _rows(tally, start)
        absent = support_probability(0.0 - log_odds(energy, prior_odds, wiener))
        gain = wiener * (1 - absent)
        slope = gain * (1 + wiener * energy * absent)
        risk += rows * ((1 - gain) * (1 - gain) * energy + 2 * slope - 1)
        count += rows
    return total(risk) / total(count)


@shared
def _evidence(tally: Array, logit: float, variance: float) -> float:
    """Return the log-likelihood, less that of noise alone."""
    wiener, prior_odds = wiener_gain(variance), logit + null_evidence(variance)
    evidence, cost = splat(tally, 0), math.log1p(math.exp(logit))
    for start in range(0, len(tally), LANES):
        rows, energy = _rows(tally, start)
        evidence += rows * (softplus(log_odds(energy, prior_odds, wiener)) - cost)
    return total(evidence)
