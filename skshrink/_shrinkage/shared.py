"""The part of a row that a few axes predict, which a batch of rows has taught."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from .._noise.model import NoiseModel
from .._runtime.jit import Array

# An outlier is so many deviations off. Each round finds those a quarter as far.
_FAR, _ROUNDS = 5.5, 6


@dataclass(frozen=True, eq=False)
class SharedAxes:
    """A mean and some axes, with a Gaussian prior along each."""

    mean: Array
    scale: Array  # Each column's noise, over the typical one.
    axes: Array  # Orthonormal rows, for data that is divided by ``scale``.
    losses: Array  # Along each, the variance of the noise over that of the signal.
    errors: Array  # The mean squared error of a prediction in each column.

    @classmethod
    def spanning(
        cls,
        mean: Array,
        patterns: Array,
        errors: Array,
        scale: Array,
        noise: NoiseModel,
    ) -> "SharedAxes":
        """Return the axes of rows whose covariance is ``patterns.T @ patterns``.

        ``errors`` are those that the mean and the patterns bring to a prediction.
        """
        _, sizes, axes = np.linalg.svd(patterns / scale, full_matrices=False)
        axes, sizes = axes[sizes > 0], sizes[sizes > 0] / noise.sigma[0]
        power = noise.measured.ravel() / noise.measured.mean()
        power = power[np.arange(len(mean)) * len(power) // len(mean)]
        variances = dct(axes, norm="ortho") ** 2 @ power
        losses = variances / sizes**2
        passed = variances / (1 + losses) ** 2 @ (axes * scale * noise.sigma[0]) ** 2
        return cls(mean, scale, axes, losses, errors + passed)

    def predicted(self, rows: Array, gaps: Array | None) -> Array:
        """Return the rows' posterior means, given the elements that are no gaps."""
        centred = rows - self.mean
        known = centred if gaps is None else np.where(gaps, 0, centred)
        along = known @ (self.axes / self.scale).T
        scores = along / (1 + self.losses)
        for row, missing in enumerate(() if gaps is None else gaps):
            if missing.any():
                seen = self.axes[:, ~missing]
                precision = seen @ seen.T + np.diag(self.losses + 1e-12)
                scores[row] = np.linalg.solve(precision, along[row])
        return self.mean + scores @ (self.axes * self.scale)

    def with_outliers(self, rows: Array, gaps: Array | None, sigma: float) -> Array:
        """Return the gaps, and the elements too far off to steer a prediction."""
        gaps = np.zeros(rows.shape, bool) if gaps is None else gaps
        for _ in range(_ROUNDS):
            sizes = np.abs(rows - self.predicted(rows, gaps)) / self.scale
            sizes[gaps] = 0
            # The largest mislead the prediction of the rest, so they go first.
            typical = np.maximum(sizes.mean(axis=1, keepdims=True), sigma)
            least = np.maximum(_FAR * typical, sizes.max(axis=1, keepdims=True) / 4)
            if not (is_far := sizes > least).any():
                break
            gaps = gaps | is_far
        return gaps
