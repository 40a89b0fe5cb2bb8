"""Principal axes of a covariance, and how far noise alone spreads its eigenvalues."""

from typing import Any

import numpy as np

from ._runtime.jit import Array


def principal_axes(covariance: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, largest first, and their axes as rows.

    No axis sums to less than 0, so that the signs do not depend on the library.
    """
    values, vectors = np.linalg.eigh(covariance)
    axes = vectors.T[::-1]
    return values[::-1], axes * np.where(axes.sum(axis=1, keepdims=True) < 0, -1, 1)


def noise_edges(size: Any, count: Any) -> tuple[Any, Any]:
    """Return the least and the greatest eigenvalue of white noise of variance 1.

    They are Marchenko and Pastur's, for ``count`` observations of ``size`` values.
    """
    root = np.sqrt(size / count)
    return (1 - root) ** 2, (1 + root) ** 2


def count_above_noise(values: Array, size: float, count: float, margin: float) -> int:
    """Return how many eigenvalues pass that greatest one by the factor ``margin``."""
    return int(np.count_nonzero(values > margin * noise_edges(size, count)[1]))
