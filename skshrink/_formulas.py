"""The paper's unitary formulas, each once, for noise of unit variance.

They serve NumPy arrays (``skshrink.theory``, the score) and SIMD vectors (the
kernels) alike. In the paper's notation ``wiener`` is c^2, ``energy`` is
(beta / sigma)^2, ``prior_odds`` is log G and ``odds`` is log q. Odds are always
logarithms, because q overflows from about 38 sigma.
"""

from typing import Any

import numpy as np
from scipy.special import wrightomega

from ._runtime.jit import shared
from ._runtime.simd import exp_fraction, where


@shared
def wiener_gain(variance: Any) -> Any:
    """Return c^2 for a signal ``variance`` of (sigma_x / sigma)^2."""
    return variance / (1.0 + variance)


@shared
def null_evidence(variance: Any) -> Any:
    """Return log sqrt(1 - c^2): what a zero coefficient adds to the odds."""
    return -0.5 * np.log1p(variance)


@shared
def prior_log_odds(probability: Any, variance: Any) -> Any:
    """Return log G. It is infinite at P = 0 and P = 1, of which NumPy warns."""
    return np.log(probability) - np.log1p(-probability) + null_evidence(variance)


@shared
def log_odds(energy: Any, prior_odds: Any, wiener: Any) -> Any:
    """Return log q, the posterior log-odds that an atom is in the support."""
    return prior_odds + 0.5 * wiener * energy


@shared
def support_probability(odds: Any) -> Any:
    """Return g = q / (1 + q)."""
    against, even = exp_fraction(0.0 - odds)
    return where(odds > -600.0, even / (even + against), 0.0)


@shared
def mmse_gain(odds: Any, wiener: Any) -> Any:
    """Return the factor by which the MMSE estimate multiplies a coefficient."""
    return wiener * support_probability(odds)


@shared
def map_gain(odds: Any, wiener: Any) -> Any:
    """Return the factor by which the MAP estimate multiplies a coefficient."""
    return where(odds > 0.0, wiener, 0.0)


def map_threshold(prior_odds: Any, wiener: Any) -> Any:
    """Return the magnitude at which q = 1, or 0 where every coefficient is kept."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(np.where(prior_odds >= 0, 0.0, -2 * prior_odds / wiener))


def worst_case(prior_odds: Any, hard: bool) -> tuple[Any, Any]:
    """Return s* and r* of the MAP estimate if ``hard``, else of the MMSE."""
    if hard:
        strength = np.maximum(-prior_odds, 1)
        return strength, 2 * strength * np.exp(np.minimum(-prior_odds - 1, 0))
    # At the peak (s - 1) G e^s = 1, which is Wright's equation for s - 1.
    excess = wrightomega(-prior_odds - 1)
    return 1 + excess, 2 * excess


@shared
def oracle_error(odds: Any, wiener: Any) -> Any:
    """Return the oracle's expected squared error, given the data."""
    return wiener * support_probability(odds)


@shared
def posterior_error(gain: Any, energy: Any, odds: Any, wiener: Any) -> Any:
    """Return the expected squared error of any estimate ``gain * coefficient``.

    It is the error of the MMSE estimate plus the squared distance to it.
    """
    doubt = support_probability(odds) * support_probability(0.0 - odds)
    distance = gain - mmse_gain(odds, wiener)
    spread = wiener * wiener * doubt + distance * distance
    return oracle_error(odds, wiener) + energy * spread
