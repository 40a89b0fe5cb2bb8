"""Errors of any kind as deviations."""

import numpy as np

from .._runtime.jit import Array


def to_deviations(values: Array, kind: str) -> Array:
    """Return errors of this kind as deviations. Negative ones stay negative."""
    if kind == "deviation":
        return values
    roots = np.sign(values) * np.sqrt(np.abs(values))
    with np.errstate(divide="ignore"):
        return roots if kind == "variance" else 1 / (roots + 0.0)
