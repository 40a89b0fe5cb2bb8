"""The ranges of the model's parameters."""

from typing import Any

import numpy as np

from .._formulas import prior_log_odds, wiener_gain
from .._runtime.jit import Array

_RANGES = {
    "probability": ("from 0 to 1", lambda v: (v >= 0) & (v <= 1)),
    "sigma_x": ("finite and 0 or more", lambda v: (v >= 0) & (v < np.inf)),
    "sigma": ("finite and above 0", lambda v: (v > 0) & (v < np.inf)),
    "odds": ("0 or more", lambda v: v >= 0),
    "s": ("finite and 0 or more", lambda v: (v >= 0) & (v < np.inf)),
    "support": ("a mask of True and False", lambda v: (v == 0) | (v == 1)),
}


def checked(name: str, value: Any) -> Array:
    """Return ``value`` as floats, if it lies in the range of the parameter ``name``."""
    wanted, is_valid = _RANGES.get(name, ("finite", np.isfinite))
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must be real numbers; got dtype {array.dtype}.")
    valid = is_valid(array)
    if not valid.all():
        raise ValueError(f"{name} must be {wanted}; got {array[~valid].flat[0]}.")
    return array.astype(np.float64)


def checked_together(**values: Any) -> list[Array]:
    """Check each value, and that all broadcast to one shape."""
    arrays = [checked(name, value) for name, value in values.items()]
    try:
        np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        shapes = ", ".join(
            f"{n} {a.shape}" for n, a in zip(values, arrays, strict=True)
        )
        raise ValueError(
            f"Give a number or one value an atom: these shapes disagree: {shapes}."
        ) from None
    return arrays


def per_atom(name: str, value: Any, atoms: int) -> Array:
    """Return one checked value an atom."""
    array = checked(name, value)
    if array.shape not in ((), (atoms,)):
        raise ValueError(
            f"{name} must be a number or {atoms} numbers, one an atom; got shape "
            f"{array.shape}."
        )
    return np.broadcast_to(array, atoms)


def checked_dictionary(dictionary: Any) -> Array:
    """Return the dictionary as a matrix with an atom in each column."""
    matrix = checked("dictionary", dictionary)
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError(
            f"dictionary must be a matrix (length, atoms); got shape {matrix.shape}."
        )
    return matrix


def checked_noise(sigma: Any) -> float:
    """Return the one deviation of white noise."""
    if np.ndim(sigma):
        raise ValueError(f"sigma must be one number; got shape {np.shape(sigma)}.")
    return float(checked("sigma", sigma))


def in_noise_units(values: Array, sigma: Array) -> Array:
    """Return ``(values / sigma)**2``, short of overflow."""
    with np.errstate(over="ignore"):
        return np.minimum((values / sigma) ** 2, 1e300)


def unit_prior(probability: Array, sigma_x: Array, sigma: Array) -> tuple[Array, Array]:
    """Return log G and c^2."""
    variance = in_noise_units(sigma_x, sigma)
    with np.errstate(divide="ignore"):
        return prior_log_odds(probability, variance), wiener_gain(variance)
