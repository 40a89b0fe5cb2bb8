"""Section 2: exact inference over any small dictionary, by trying every support."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_softmax

from .._runtime.jit import Array
from ._checks import checked, checked_dictionary, checked_noise, per_atom

#: The most atoms that :func:`support_posterior` takes. Each one doubles the work.
MAX_ATOMS = 18
_SUPPORTS_AT_ONCE = 4096


class _Problem:
    """A signal and a dictionary, scaled so that noise and coefficients are unit."""

    def __init__(self, y: Any, dictionary: Any, sigma_x: Any, sigma: Any) -> None:
        matrix, noise = checked_dictionary(dictionary), checked_noise(sigma)
        self.size = matrix.shape[1]
        self.scales = per_atom("sigma_x", sigma_x, self.size)
        self.atoms = (matrix * self.scales / noise).T
        self.signal = np.zeros(len(matrix)) if y is None else checked("y", y) / noise
        if self.signal.shape != (len(matrix),):
            raise ValueError(
                f"y must be one signal of length {len(matrix)}, as the dictionary's "
                f"atoms are; got shape {self.signal.shape}."
            )

    def solve(self, supports: Array) -> tuple[Array, Array, Array]:
        """Return oracles, errors and log-likelihoods, for supports of one size."""
        members = np.nonzero(supports)[1].reshape(len(supports), -1)
        atoms, scales = self.atoms[members], self.scales[members]
        precision = atoms @ atoms.swapaxes(1, 2) + np.eye(members.shape[1])
        covariance = np.linalg.inv(precision)
        means = np.linalg.solve(precision, (atoms @ self.signal)[..., None])[..., 0]
        # y' C^-1 y as a sum of squares: the paper's difference cancels at low noise.
        residuals = self.signal - np.einsum("ski,sk->si", atoms, means)
        misfit = np.sum(residuals**2, axis=1) + np.sum(means**2, axis=1)
        oracles = np.zeros(supports.shape)
        np.put_along_axis(oracles, members, means * scales, axis=1)
        errors = np.einsum("skk,sk->s", covariance, scales**2)
        return oracles, errors, -0.5 * (misfit + np.linalg.slogdet(precision)[1])

    def solve_one(self, support: Any) -> tuple[Array, float]:
        """Return the oracle and its error, for one support."""
        oracles, errors, _ = self.solve(per_atom("support", support, self.size)[None])
        return oracles[0], float(errors[0])


@dataclass(frozen=True)
class SupportPosterior:
    """Every support's probability and oracle, from :func:`support_posterior`.

    Attributes
    ----------
    supports : ndarray of bool, shape (2**atoms, atoms)
        A mask for each support.
    log_probabilities : ndarray of shape (2**atoms,)
        log P(S | y).
    oracles : ndarray of shape (2**atoms, atoms)
        The oracle's estimate under each support.
    oracle_errors : ndarray of shape (2**atoms,)
        Its expected squared error, if that support is the true one.

    Examples
    --------
    >>> from skshrink.theory import support_posterior
    >>> posterior = support_posterior([2, 0], [[1, 0.6, 0], [0, 0.8, 1]], 0.2, 1, 0.3)
    >>> best = posterior.expected_error(posterior.mmse_estimate)
    >>> posterior.oracle_error < best < posterior.expected_error(posterior.map_estimate)
    True
    """

    supports: Array
    log_probabilities: Array
    oracles: Array
    oracle_errors: Array

    @property
    def probabilities(self) -> Array:
        """P(S | y) of each support."""
        return np.exp(self.log_probabilities)

    @property
    def map_support(self) -> Array:
        """The mask of the most probable support."""
        return self.supports[self.log_probabilities.argmax()].copy()

    @property
    def map_estimate(self) -> Array:
        """The oracle's coefficients on the most probable support."""
        return self.oracles[self.log_probabilities.argmax()].copy()

    @property
    def mmse_estimate(self) -> Array:
        """The posterior mean of the coefficients."""
        return self.probabilities @ self.oracles

    @property
    def oracle_error(self) -> float:
        """The oracle's expected squared error, given the data."""
        return float(self.probabilities @ self.oracle_errors)

    def expected_error(self, estimate: ArrayLike) -> float:
        """Return any estimate's expected squared error, given the data.

        Parameters
        ----------
        estimate : array-like of shape (atoms,)
            Estimated coefficients.

        Returns
        -------
        float
            Summed over the coefficients.
        """
        given = per_atom("estimate", estimate, self.supports.shape[1])
        distances = np.sum((self.oracles - given) ** 2, axis=1)
        return self.oracle_error + float(self.probabilities @ distances)


def support_posterior(
    y: ArrayLike,
    dictionary: ArrayLike,
    probability: ArrayLike,
    sigma_x: ArrayLike,
    sigma: ArrayLike,
) -> SupportPosterior:
    """Return the posterior over all supports, with exact MAP and MMSE estimates.

    Parameters
    ----------
    y : array-like of shape (length,)
        The noisy signal.
    dictionary : array-like of shape (length, atoms)
        Any matrix, with an atom in each column.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    SupportPosterior
        The estimates, and the expected error of any other.

    Raises
    ------
    ValueError
        If there are more than ``MAX_ATOMS`` (18) atoms.

    Examples
    --------
    >>> from skshrink.theory import support_posterior
    >>> posterior = support_posterior([2, 0], [[1, 0.6, 0], [0, 0.8, 1]], 0.2, 1, 0.3)
    >>> posterior.map_estimate.round(3)
    array([1.835, 0.   , 0.   ])
    """
    problem = _Problem(checked("y", y), dictionary, sigma_x, sigma)
    if problem.size > MAX_ATOMS:
        raise ValueError(
            f"{problem.size} atoms have 2**{problem.size} supports, too many to try: "
            f"the limit is {MAX_ATOMS} atoms. For a unitary dictionary use "
            "mmse_estimate or map_estimate, which are exact at any size."
        )
    prior = per_atom("probability", probability, problem.size)
    supports = (np.arange(2**problem.size)[:, None] >> np.arange(problem.size)) % 2 == 1
    oracles, (errors, logs) = np.empty(supports.shape), np.empty((2, len(supports)))
    sizes = supports.sum(axis=1)
    for size in range(problem.size + 1):
        alike = np.flatnonzero(sizes == size)
        for rows in np.array_split(alike, len(alike) // _SUPPORTS_AT_ONCE + 1):
            oracles[rows], errors[rows], logs[rows] = problem.solve(supports[rows])
    with np.errstate(divide="ignore"):
        logs += np.where(supports, np.log(prior), np.log1p(-prior)).sum(axis=1)
    return SupportPosterior(supports, log_softmax(logs), oracles, errors)


def general_oracle(
    y: ArrayLike,
    dictionary: ArrayLike,
    support: ArrayLike,
    sigma_x: ArrayLike,
    sigma: float,
) -> Array:
    """Return the estimate of someone who knows the support, for any dictionary.

    Parameters
    ----------
    y : array-like of shape (length,)
        The noisy signal.
    dictionary : array-like of shape (length, atoms)
        Any matrix, with an atom in each column.
    support : array-like of bool, shape (atoms,)
        Which atoms are in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    ndarray of shape (atoms,)
        The estimated coefficients, 0 off the support.

    Examples
    --------
    >>> from skshrink.theory import general_oracle
    >>> general_oracle([2, 0], [[1, 0.6], [0, 0.8]], [True, False], 1, 0.5)
    array([1.6, 0. ])
    """
    return _Problem(checked("y", y), dictionary, sigma_x, sigma).solve_one(support)[0]


def general_oracle_error(
    dictionary: ArrayLike, support: ArrayLike, sigma_x: ArrayLike, sigma: float
) -> float:
    """Return the oracle's expected squared error, the trace of the inverse of Q.

    Parameters
    ----------
    dictionary : array-like of shape (length, atoms)
        Any matrix, with an atom in each column.
    support : array-like of bool, shape (atoms,)
        Which atoms are in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise.

    Returns
    -------
    float
        Summed over the coefficients. It does not depend on the data.

    Examples
    --------
    >>> from skshrink.theory import general_oracle_error
    >>> round(general_oracle_error([[1, 0.6], [0, 0.8]], [True, False], 1, 0.5), 3)
    0.2
    """
    return _Problem(None, dictionary, sigma_x, sigma).solve_one(support)[1]
