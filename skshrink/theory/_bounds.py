"""Sections 4.2 and 4.3: how far an estimator's error can exceed the oracle's.

Given the data, an error is the oracle's times 1 + r. The paper bounds r through G,
the prior odds, and s = c^2 beta^2 / (2 sigma^2).
"""

import numpy as np
from numpy.typing import ArrayLike

from .. import _formulas as formulas
from .._runtime.jit import Array
from .._runtime.messages import check_choice
from ._checks import checked, checked_together, unit_prior


def _is_map(kind: str) -> bool:
    check_choice("kind", kind, ("mmse", "map"))
    return kind == "map"


def _log(odds: ArrayLike) -> Array:
    """Check G, and return its logarithm."""
    with np.errstate(divide="ignore"):
        return np.log(checked("odds", odds))


def _prior(
    probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> tuple[Array, Array]:
    """Check the model's parameters, and return log G and c^2."""
    return unit_prior(
        *checked_together(probability=probability, sigma_x=sigma_x, sigma=sigma)
    )


def prior_odds(probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike) -> Array:
    """Return G = sqrt(1 - c^2) P / (1 - P), on which every bound depends.

    Parameters
    ----------
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    float or ndarray
        0 at P = 0, and infinite at P = 1.

    Examples
    --------
    >>> from skshrink.theory import prior_odds
    >>> print(round(prior_odds(0.1, 1, 0.5), 4))
    0.0497
    """
    return np.exp(_prior(probability, sigma_x, sigma)[0])


def ratio_curve(s: ArrayLike, odds: ArrayLike, kind: str = "mmse") -> Array:
    """Return the paper's f(s): the r of one coefficient.

    Parameters
    ----------
    s : float or array-like
        c^2 beta^2 / (2 sigma^2).
    odds : float or array-like
        G, as from :func:`prior_odds`.
    kind : {"mmse", "map"}, default="mmse"
        The estimator.

    Returns
    -------
    float or ndarray
        The error over the oracle's, less 1.

    Examples
    --------
    >>> from skshrink.theory import ratio_curve
    >>> ratio_curve([1.0, 3.0], 0.2, "map").round(3)
    array([2.   , 1.494])
    """
    strength, odds = checked_together(s=s, odds=odds)
    posterior = _log(odds) + strength
    if _is_map(kind):
        return 2 * strength * np.exp(-np.maximum(posterior, 0))
    return 2 * strength * formulas.support_probability(-posterior)


def mmse_ratio_envelope(s: ArrayLike, odds: ArrayLike) -> Array:
    """Return the curve above the MMSE's f(s) whose peak is the explicit bound.

    Parameters
    ----------
    s : float or array-like
        c^2 beta^2 / (2 sigma^2).
    odds : float or array-like
        G, as from :func:`prior_odds`.

    Returns
    -------
    float or ndarray
        2 s / max(1, 2 sqrt(G e^s)).

    Examples
    --------
    >>> from skshrink.theory import mmse_ratio_envelope
    >>> mmse_ratio_envelope([1.0, 3.0], 0.1).round(3)
    array([1.918, 2.117])
    """
    strength, odds = checked_together(s=s, odds=odds)
    return 2 * strength * np.exp(-np.maximum((_log(4 * odds) + strength) / 2, 0))


def worst_ratio(odds: ArrayLike, kind: str = "mmse") -> Array:
    """Return r*, the exact peak of :func:`ratio_curve` (Theorems 4 and 6).

    Parameters
    ----------
    odds : float or array-like
        G, as from :func:`prior_odds`.
    kind : {"mmse", "map"}, default="mmse"
        The estimator.

    Returns
    -------
    float or ndarray
        r* for each G. Among unlike atoms, the smallest G bounds the signal.

    Examples
    --------
    >>> from skshrink.theory import worst_ratio
    >>> print(worst_ratio(0.05).round(3), worst_ratio(0.05, "map").round(3))
    3.109 5.991
    """
    return formulas.worst_case(_log(odds), _is_map(kind))[1]


def explicit_bound(odds: ArrayLike, kind: str = "mmse") -> Array:
    """Return the explicit bound on r* of Theorems 4 and 6. For MAP it is r* itself.

    Parameters
    ----------
    odds : float or array-like
        G, as from :func:`prior_odds`.
    kind : {"mmse", "map"}, default="mmse"
        The estimator.

    Returns
    -------
    float or ndarray
        For MMSE, 2 ln(1 / 4G) below G = 1 / 4e^2, and else 2 / (e sqrt(G)).
        For MAP, 2 ln(1 / G) below G = 1 / e, and else 2 / (e G).

    Examples
    --------
    >>> from skshrink.theory import explicit_bound
    >>> explicit_bound([0.01, 0.1]).round(3)
    array([6.438, 2.327])
    """
    if _is_map(kind):
        return worst_ratio(odds, kind)
    switch = -_log(odds) - np.log(4)
    return 2 * np.maximum(switch, 2) * np.exp(np.minimum(switch / 2 - 1, 0))


def error_factor(
    probability: ArrayLike,
    sigma_x: ArrayLike,
    sigma: ArrayLike,
    kind: str = "mmse",
    *,
    explicit: bool = False,
) -> float:
    """Return the most times that an error can be the oracle's (Corollaries 5 and 7).

    Parameters
    ----------
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.
    kind : {"mmse", "map"}, default="mmse"
        The estimator.
    explicit : bool, default=False
        Use :func:`explicit_bound`, as the corollaries do, and not the exact r*.

    Returns
    -------
    float
        1 + r at the smallest G of the atoms. It holds for all data.

    Examples
    --------
    >>> from skshrink.theory import error_factor
    >>> round(error_factor([0.1, 0.5], 1, 0.5), 3)
    4.117
    """
    least = np.min(prior_odds(probability, sigma_x, sigma))
    return 1 + float((explicit_bound if explicit else worst_ratio)(least, kind))


def worst_case_coefficients(
    probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike, kind: str = "mmse"
) -> Array:
    """Return the magnitude of the coefficient whose ratio is r*.

    It is sigma sqrt(2 s*) / c, which follows from the definition of s. The paper
    misprints it for both estimators.

    Parameters
    ----------
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.
    kind : {"mmse", "map"}, default="mmse"
        The estimator.

    Returns
    -------
    float or ndarray
        Infinite at P = 0 and at ``sigma_x = 0``, where r* is never reached.

    Examples
    --------
    >>> from skshrink.theory import worst_case_coefficients
    >>> print(round(worst_case_coefficients(0.1, 1, 0.5), 4))
    1.2645
    """
    odds, wiener = _prior(probability, sigma_x, sigma)
    strength = formulas.worst_case(odds, _is_map(kind))[0]
    with np.errstate(divide="ignore"):
        return np.asarray(sigma) * np.sqrt(2 * strength / wiener)
