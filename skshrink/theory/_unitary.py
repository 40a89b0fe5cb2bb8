"""Sections 3 and 4.1: closed forms for the coefficients of a unitary dictionary."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.stats import norm

from .. import _formulas as formulas
from .._runtime.jit import Array
from ._checks import checked_together, in_noise_units, unit_prior


class _Terms:
    """The checked arguments, in the unit-noise terms of ``_formulas``."""

    def __init__(self, beta: Any, probability: Any, sigma_x: Any, sigma: Any) -> None:
        self.beta, *prior, self.sigma = checked_together(
            beta=beta, probability=probability, sigma_x=sigma_x, sigma=sigma
        )
        prior_odds, self.wiener = unit_prior(prior[0], prior[1], self.sigma)
        self.energy = in_noise_units(self.beta, self.sigma)
        self.odds = formulas.log_odds(self.energy, prior_odds, self.wiener)

    def error(self, gain_of: Any) -> Array:
        """Return the expected error of the estimator with this formula for its gain."""
        gain = gain_of(self.odds, self.wiener)
        error = formulas.posterior_error(gain, self.energy, self.odds, self.wiener)
        return self.sigma**2 * error


def posterior_probability(
    beta: ArrayLike, probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> Array:
    """Return g, the probability that each atom is in the support, given the data.

    Parameters
    ----------
    beta : array-like
        The noisy coefficients, ``D.T @ y``.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray
        g, from 0 to 1.

    Examples
    --------
    >>> from skshrink.theory import posterior_probability
    >>> posterior_probability([0, 2], 0.1, 1, 0.5).round(3)
    array([0.047, 0.968])
    """
    terms = _Terms(beta, probability, sigma_x, sigma)
    return formulas.support_probability(terms.odds)[()]


def map_threshold(
    probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> Array:
    """Return the magnitude above which the MAP estimate keeps a coefficient.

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
        0 where every coefficient is kept; infinite at P = 0.

    Examples
    --------
    >>> from skshrink.theory import map_threshold
    >>> print(round(map_threshold(0.1, 1, 0.5), 5))
    1.36975
    """
    p, scale, noise = checked_together(
        probability=probability, sigma_x=sigma_x, sigma=sigma
    )
    return noise * formulas.map_threshold(*unit_prior(p, scale, noise))


def oracle_estimate(
    beta: ArrayLike, support: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> Array:
    """Return the estimate of someone who knows the support: c^2 beta on it.

    Parameters
    ----------
    beta : array-like
        The noisy coefficients, ``D.T @ y``.
    support : array-like of bool
        Which atoms are in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray
        The estimated coefficients. Its squared error is expected to be
        ``c^2 sigma^2`` for each atom in the support.

    Examples
    --------
    >>> from skshrink.theory import oracle_estimate
    >>> oracle_estimate([1.0, 2.0], [False, True], 1, 0.5)
    array([0. , 1.6])
    """
    mask = checked_together(beta=beta, support=support)[1]
    return mmse_estimate(beta, mask, sigma_x, sigma)


def map_estimate(
    beta: ArrayLike, probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> Array:
    """Return the oracle's estimate on the most probable support.

    Parameters
    ----------
    beta : array-like
        The noisy coefficients, ``D.T @ y``.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray
        c^2 beta above :func:`map_threshold`, else 0.

    Examples
    --------
    >>> from skshrink.theory import map_estimate
    >>> map_estimate([1.0, 2.0], 0.1, 1, 0.5)
    array([0. , 1.6])
    """
    terms = _Terms(beta, probability, sigma_x, sigma)
    return terms.beta * formulas.map_gain(terms.odds, terms.wiener)


def mmse_estimate(
    beta: ArrayLike, probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> Array:
    """Return the posterior mean of each coefficient.

    Parameters
    ----------
    beta : array-like
        The noisy coefficients, ``D.T @ y``.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray
        c^2 g beta.

    Examples
    --------
    >>> from skshrink.theory import mmse_estimate
    >>> mmse_estimate([1.0, 2.0], 0.1, 1, 0.5).round(3)
    array([0.158, 1.548])
    """
    terms = _Terms(beta, probability, sigma_x, sigma)
    return terms.beta * formulas.mmse_gain(terms.odds, terms.wiener)


def oracle_error(
    beta: ArrayLike, probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> Array:
    """Return the oracle's expected error given the data, c^2 sigma^2 g.

    For the error given a support, pass that mask as ``probability``.

    Parameters
    ----------
    beta : array-like
        The noisy coefficients, ``D.T @ y``.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray
        The expected squared error of each coefficient. Sum it for the signal's.

    Examples
    --------
    >>> from skshrink.theory import oracle_error
    >>> oracle_error([1.0, 2.0], 0.1, 1, 0.5).round(3)
    array([0.04 , 0.194])
    """
    terms = _Terms(beta, probability, sigma_x, sigma)
    return terms.sigma**2 * formulas.oracle_error(terms.odds, terms.wiener)


def map_error(
    beta: ArrayLike, probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> Array:
    """Return the MAP estimate's expected error, given the data.

    Parameters
    ----------
    beta : array-like
        The noisy coefficients, ``D.T @ y``.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray
        The expected squared error of each coefficient. Sum it for the signal's.

    Examples
    --------
    >>> from skshrink.theory import map_error
    >>> map_error([1.0, 2.0], 0.1, 1, 0.5).round(3)
    array([0.166, 0.276])
    """
    return _Terms(beta, probability, sigma_x, sigma).error(formulas.map_gain)


def mmse_error(
    beta: ArrayLike, probability: ArrayLike, sigma_x: ArrayLike, sigma: ArrayLike
) -> Array:
    """Return the MMSE estimate's expected error, given the data.

    Parameters
    ----------
    beta : array-like
        The noisy coefficients, ``D.T @ y``.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray
        The expected squared error of each coefficient. Sum it for the signal's.

    Examples
    --------
    >>> from skshrink.theory import mmse_error
    >>> mmse_error([1.0, 2.0], 0.1, 1, 0.5).round(3)
    array([0.141, 0.274])
    """
    return _Terms(beta, probability, sigma_x, sigma).error(formulas.mmse_gain)


def expected_error(
    estimate: ArrayLike,
    beta: ArrayLike,
    probability: ArrayLike,
    sigma_x: ArrayLike,
    sigma: ArrayLike,
) -> Array:
    """Return any estimate's expected error, given the data.

    It is the MMSE estimate's error, plus the squared distance to that estimate.

    Parameters
    ----------
    estimate : array-like
        Estimated coefficients.
    beta : array-like
        The noisy coefficients, ``D.T @ y``.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray
        The expected squared error of each coefficient. Sum it for the signal's.

    Examples
    --------
    >>> from skshrink.theory import expected_error
    >>> expected_error([0.0, 2.0], [1.0, 2.0], 0.1, 1, 0.5).round(3)
    array([0.166, 0.478])
    """
    model = beta, probability, sigma_x, sigma
    given = checked_together(estimate=estimate, beta=beta)[0]
    return mmse_error(*model) + (given - mmse_estimate(*model)) ** 2


class AverageErrors(NamedTuple):
    """Mean squared errors per coefficient, from :func:`average_errors`.

    Examples
    --------
    >>> from skshrink.theory import average_errors
    >>> errors = average_errors(0.1, 1, 0.5)
    >>> errors.oracle < errors.mmse < errors.map
    True
    """

    oracle: float
    mmse: float
    map: float


def average_errors(probability: float, sigma_x: float, sigma: float) -> AverageErrors:
    """Return the three errors, averaged by quadrature over data from the model.

    Parameters
    ----------
    probability : float
        P, the prior probability that an atom is in the support.
    sigma_x : float
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    AverageErrors
        The oracle's, the MMSE and the MAP error per coefficient.

    Examples
    --------
    >>> from skshrink.theory import average_errors
    >>> [round(error, 4) for error in average_errors(0.1, 1, 1)]
    [0.05, 0.0855, 0.0956]
    """
    model = probability, sigma_x, sigma
    if any(map(np.ndim, model)):
        raise ValueError("average_errors takes one number for each parameter.")
    threshold = map_threshold(*model)
    parts = (1 - probability, sigma), (probability, np.hypot(sigma, sigma_x))

    def average(error: Any, deviation: float) -> float:
        # The curves turn within about a sigma of the threshold, however wide the data.
        turns = (threshold + sigma * np.array([-2, 0, 2, 6])) / deviation

        def weighted(z: float) -> float:
            return norm.pdf(z) * error(z * deviation, *model) / sigma**2

        return 2 * quad(weighted, 0, 12, points=turns[(turns > 0) & (turns < 12)])[0]

    return AverageErrors._make(
        float(sigma**2 * sum(share * average(error, width) for share, width in parts))
        for error in (oracle_error, mmse_error, map_error)
    )
