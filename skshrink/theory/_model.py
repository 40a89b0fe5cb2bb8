"""Section 2.1: drawing from the signal model."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from .._runtime.jit import Array
from ._checks import checked_dictionary, checked_noise, per_atom


class Draw(NamedTuple):
    """Signals from :func:`draw_signals`, one a row.

    Examples
    --------
    >>> from skshrink.theory import draw_signals
    >>> draw = draw_signals(8, 0.5, 1, 0.1, random_state=0)
    >>> bool(((draw.coefficients != 0) == draw.support).all())
    True
    """

    noisy: Array
    clean: Array
    coefficients: Array
    support: Array


def _count(name: str, value: Any) -> int:
    """Return ``value``, if it is a positive integer."""
    if not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} must be a positive integer; got {value!r}.")
    return int(value)


def draw_signals(
    dictionary: ArrayLike,
    probability: ArrayLike,
    sigma_x: ArrayLike,
    sigma: float,
    *,
    n_samples: int = 1,
    random_state: Any = None,
) -> Draw:
    """Draw sparse coefficients, the signals they make, and noisy copies.

    Parameters
    ----------
    dictionary : array-like of shape (length, atoms), or int
        A matrix with an atom in each column. A number means the identity of that
        size, which draws the coefficients of any unitary dictionary.
    probability : float or array-like
        P, the prior probability that an atom is in the support.
    sigma_x : float or array-like
        The deviation of a coefficient in the support.
    sigma : float
        The deviation of the noise. It may be 0.
    n_samples : int, default=1
        The number of signals.
    random_state : int, RandomState or Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    Draw
        ``noisy`` and ``clean`` of shape (n_samples, length); ``coefficients`` and
        ``support`` of shape (n_samples, atoms).

    Examples
    --------
    >>> from skshrink.theory import draw_signals
    >>> dictionary = [[1, 0.6, 0], [0, 0.8, 1]]
    >>> draw_signals(dictionary, 0.2, 1, 0.3, n_samples=5, random_state=0).noisy.shape
    (5, 2)
    """
    matrix = checked_dictionary(dictionary) if np.ndim(dictionary) else None
    atoms = (
        _count("The number of atoms", dictionary) if matrix is None else matrix.shape[1]
    )
    shape = _count("n_samples", n_samples), atoms
    noise = 0.0 if np.array_equal(sigma, 0) else checked_noise(sigma)
    is_generator = isinstance(random_state, np.random.Generator)
    rng = random_state if is_generator else check_random_state(random_state)
    support = rng.random(shape) < per_atom("probability", probability, atoms)
    values = rng.standard_normal(shape) * per_atom("sigma_x", sigma_x, atoms)
    coefficients = np.where(support, values, 0.0)
    clean = coefficients.copy() if matrix is None else coefficients @ matrix.T
    noisy = clean + noise * rng.standard_normal(clean.shape)
    return Draw(noisy, clean, coefficients, support)
