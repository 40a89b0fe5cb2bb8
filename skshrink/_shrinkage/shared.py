"""The part of a row that a few axes predict, which a batch of rows has taught."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from .._noise.model import NoiseModel
from .._runtime.jit import Array


@dataclass(frozen=True, eq=False)
class SharedAxes:
    """A mean and some axes, with a Gaussian prior along each."""

    mean: Array
    scale: Array  # Each column's noise, over the typical one.
    axes: Array  # Orthonormal rows, for data that is divided by ``scale``.
    losses: Array  # Along each, the variance of the noise over that of the signal.

    @classmethod
    def spanning(
        cls, mean: Array, patterns: Array, scale: Array, noise: NoiseModel
    ) -> "SharedAxes":
        """Return the axes of rows whose covariance is ``patterns.T @ patterns``."""
        _, sizes, axes = np.linalg.svd(patterns / scale, full_matrices=False)
        axes, sizes = axes[sizes > 0], sizes[sizes > 0] / noise.sigma[0]
        power = noise.measured.ravel() / noise.measured.mean()
        power = power[np.arange(len(mean)) * len(power) // len(mean)]
        return cls(mean, scale, axes, dct(axes, norm="ortho") ** 2 @ power / sizes**2)

    @property
    def errors(self) -> Array:
        """The error that noise leaves in each element of a prediction, over its own."""
        return (1 + self.losses) ** -2 @ self.axes**2

    def predicted(self, rows: Array, gaps: Array | None) -> Array:
        """Return the rows' posterior means, given the elements that are no gaps."""
        centred = rows - self.mean
        known = centred if gaps is None else np.where(gaps, 0, centred)
        along = known @ (self.axes / self.scale).T
        scores = along / (1 + self.losses)
        for row in () if gaps is None else np.flatnonzero(gaps.any(axis=1)):
            seen = self.axes[:, ~gaps[row]]
            precision = seen @ seen.T + np.diag(self.losses + 1e-12)
            scores[row] = np.linalg.solve(precision, along[row])
        return self.mean + scores @ (self.axes * self.scale)
