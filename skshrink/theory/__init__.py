"""The paper's formulas, on plain arrays.

A signal is ``y = D x + noise``. Each atom is in the support of ``x`` with some
``probability`` P, and then Gaussian with deviation ``sigma_x``; the noise is white,
with deviation ``sigma``. P and ``sigma_x`` are numbers, or one an atom.
"""

from ._bounds import (
    error_factor,
    explicit_bound,
    mmse_ratio_envelope,
    prior_odds,
    ratio_curve,
    worst_case_coefficients,
    worst_ratio,
)
from ._general import (
    MAX_ATOMS,
    SupportPosterior,
    general_oracle,
    general_oracle_error,
    support_posterior,
)
from ._model import Draw, draw_signals
from ._unitary import (
    AverageErrors,
    average_errors,
    expected_error,
    map_error,
    map_estimate,
    map_threshold,
    mmse_error,
    mmse_estimate,
    oracle_error,
    oracle_estimate,
    posterior_probability,
)

__all__ = [
    "MAX_ATOMS",
    "AverageErrors",
    "Draw",
    "SupportPosterior",
    "average_errors",
    "draw_signals",
    "error_factor",
    "expected_error",
    "explicit_bound",
    "general_oracle",
    "general_oracle_error",
    "map_error",
    "map_estimate",
    "map_threshold",
    "mmse_error",
    "mmse_estimate",
    "mmse_ratio_envelope",
    "oracle_error",
    "oracle_estimate",
    "posterior_probability",
    "prior_odds",
    "ratio_curve",
    "support_posterior",
    "worst_case_coefficients",
    "worst_ratio",
]
