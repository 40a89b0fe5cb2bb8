"""The exact fit, with two guards for the bands in which the model misleads."""

import math
from collections.abc import Sequence

import numpy as np

from .._formulas import log_odds, null_evidence, wiener_gain
from .._runtime.jit import Array, kernel
from .exact import solve_exact, stack_tables

# Maximum likelihood happily explains the largest noise coefficient of a band as its
# only signal. A sparse prior must be e**7 times as likely as noise alone.
_SPARSE, _LEAST_EVIDENCE = 0.3, 7.0
# With faint noise, most detail is a few sigma high, and one wide Gaussian cannot
# describe both that and the edges. A curve that leaves this much error is retuned.
_WORST_RISK = 0.95
# Retuning raises the logit of P in steps of this size, fewer than so many.
_STEP, _STEPS = 0.5, 24
# Past these log-odds, the probability of noise alone is lost in rounding.
_CERTAIN = 40


def solve_guarded(tables: Sequence[Array], penalties: Array) -> Array:
    """Return rows (P, variance) for tables, each with its lambda."""
    stacked = stack_tables(tables)
    fitted = solve_exact(stacked, penalties)
    _guard(stacked, np.array(penalties, np.float64), fitted)
    return fitted


@kernel
def _guard(tables: Array, penalties: Array, fitted: Array) -> None:
    """Mend in place the rows of ``fitted`` that rest on chance, or err too much."""
    for band in range(len(tables)):
        table, p, variance = tables[band], fitted[band, 0], fitted[band, 1]
        if not 0 < p < 1:
            continue
        logit = math.log(p) - math.log1p(-p)
        risk, evidence = _assess(table, logit, variance)
        if p < _SPARSE and evidence < _LEAST_EVIDENCE:  # Spread the same power evenly.
            fitted[band, 0], fitted[band, 1] = 1, p * variance
        elif risk > _WORST_RISK and penalties[band] == 0:
            for step in range(1, _STEPS):
                trial = _assess(table, logit + step * _STEP, variance)[0]
                if trial < risk:
                    risk, fitted[band, 0] = (
                        trial,
                        1 / (1 + math.exp(-logit - step * _STEP)),
                    )


@kernel
def _assess(table: Array, logit: float, variance: float) -> tuple[float, float]:
    """Return Stein's error per coefficient, and the gain in log-likelihood.

    ``logit`` is log(P / (1 - P)).
    """
    wiener, prior_odds = wiener_gain(variance), logit + null_evidence(variance)
    count = risk = evidence = 0.0
    for row in range(len(table)):
        rows = table[row, 0]
        if rows:
            energy = table[row, 1] / rows
            present = log_odds(energy, prior_odds, wiener)
            absent = 1 / (1 + math.exp(present)) if present < _CERTAIN else 0.0
            gain = wiener * (1 - absent)
            slope = gain * (1 + wiener * energy * absent)
            risk += rows * ((1 - gain) ** 2 * energy + 2 * slope - 1)
            evidence += rows * (-math.log(absent) if absent else present)
            count += rows
    return risk / count, evidence - count * math.log1p(math.exp(logit))
