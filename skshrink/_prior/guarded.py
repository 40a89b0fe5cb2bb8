"""The exact fit, with two guards for the bands in which the model misleads."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._formulas import log_odds, null_evidence, support_probability, wiener_gain
from .._runtime.jit import Array, kernel, shared, subroutine
from .._runtime.simd import LANES, deinterleave, load, maximum, softplus, splat, total
from .exact import solve_exact, stack_tables

# Maximum likelihood happily explains the largest noise coefficient of a band as its
# only signal. A sparse prior must be e**7 times as likely as noise alone.
_SPARSE, _LEAST_EVIDENCE = 0.3, 7.0
# With faint noise, most detail is a few sigma high, and one wide Gaussian cannot
# describe both that and the edges. A curve that leaves this much error is retuned.
_WORST_RISK = 0.95
# Retuning raises the logit of P in steps of this size, fewer than so many.
_STEP, _STEPS = 0.5, 24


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
        p, variance, used = fitted[band, 0], fitted[band, 1], tables.shape[1]
        if not 0 < p < 1:
            continue
        while not tables[band, used - 1, 0]:  # Most rows lie past the last coefficient.
            used -= 1
        table = tables[band][:used]
        logit = math.log(p) - math.log1p(-p)
        risk = _risk(table, logit, variance)
        if p < _SPARSE and _evidence(table, logit, variance) < _LEAST_EVIDENCE:
            fitted[band, 0], fitted[band, 1] = (
                1,
                p * variance,
            )  # The same power, evenly.
        elif risk > _WORST_RISK and penalties[band] == 0:
            for step in range(1, _STEPS):
                trial = _risk(table, logit + step * _STEP, variance)
                if trial < risk:
                    risk, fitted[band, 0] = (
                        trial,
                        1 / (1 + math.exp(-logit - step * _STEP)),
                    )


@shared
def _rows(table: Array, start: int) -> Any:
    """Return the counts and the mean energies of a vector of rows."""
    at, count = 2 * start, 2 * (len(table) - start)
    rows, sums = deinterleave(
        load(table, at, count), load(table, at + LANES, count - LANES)
    )
    return rows, sums / maximum(rows, 1e-300)


@subroutine
def _risk(table: Array, logit: float, variance: float) -> float:
    """Return Stein's error per coefficient. ``logit`` is log(P / (1 - P))."""
    wiener, prior_odds = wiener_gain(variance), logit + null_evidence(variance)
    count = risk = splat(table, 0)
    for start in range(0, len(table), LANES):
        rows, energy = _rows(table, start)
        absent = support_probability(0.0 - log_odds(energy, prior_odds, wiener))
        gain = wiener * (1 - absent)
        slope = gain * (1 + wiener * energy * absent)
        risk += rows * ((1 - gain) * (1 - gain) * energy + 2 * slope - 1)
        count += rows
    return total(risk) / total(count)


@shared
def _evidence(table: Array, logit: float, variance: float) -> float:
    """Return the log-likelihood, less that of noise alone."""
    wiener, prior_odds = wiener_gain(variance), logit + null_evidence(variance)
    evidence, cost = splat(table, 0), math.log1p(math.exp(logit))
    for start in range(0, len(table), LANES):
        rows, energy = _rows(table, start)
        evidence += rows * (softplus(log_odds(energy, prior_odds, wiener)) - cost)
    return total(evidence)
