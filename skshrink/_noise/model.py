"""The map between the user's data and planes whose noise is white, of variance 1."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._input.arrays import working_dtype
from .._input.samples import Block
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, splat, store, total, widen
from .channels import mix_in_place


@dataclass(frozen=True)
class NoiseModel:
    """Each channel is centred and scaled; then channels are mixed into components."""

    sigma: Array  # Of each channel, in the data's units. 0: the channel is left alone.
    unit: Array  # What each channel is divided by.
    axes: Array  # Orthonormal rows, one a component.
    levels: Array  # The noise left in each component. 0: the component is left alone.
    evidence: Array  # The number of tiles behind each sigma; 0 if it was given.

    @cached_property
    def active(self) -> list[int]:
        """The components that hold noise."""
        return np.flatnonzero(self.levels).tolist()

    @cached_property
    def _mixing(self) -> Array:
        return self.axes / np.where(self.levels > 0, self.levels, 1)[:, None]

    @cached_property
    def _unmixing(self) -> Array:
        return self.axes.T * np.where(self.levels > 0, self.levels, 1)

    @property
    def component_sigma(self) -> Array:
        """Each component's noise in the data's units, exact if channels are alike."""
        return self.levels * np.sqrt(self.axes**2 @ self.unit**2)

    def error_weights(self) -> Array:
        """Return the squared error in the data that a unit error in a component is."""
        return self.unit**2 @ self._unmixing**2

    def total_variance(self, data: Array) -> float:
        """Return the noise variance, summed over data (samples, channels, *space)."""
        return self.error_weights()[self.active].sum() * data[:, 0].size

    def draw_like(self, data: Array, rng: np.random.Generator) -> Array:
        """Return random signs, mixed and scaled to the covariance of the noise."""
        shape = (data.shape[1], len(data), *data.shape[2:])
        signs = (2 * rng.integers(0, 2, shape, np.int8) - 1).astype(data.dtype)
        mix_in_place(signs, self.unit[:, None] * self.axes.T * self.levels)
        return signs.swapaxes(0, 1)

    def whiten(self, block: Block) -> tuple[Array, Array]:
        """Return planes (components, samples, *space), and the means taken out."""
        data = block.data
        planes = np.empty(
            (data.shape[1], len(data), *data.shape[2:]), working_dtype(data.dtype)
        )
        lines = source = planes.reshape(len(planes), len(data), -1)
        is_grey = len(planes) == 1
        if is_grey and data.dtype == planes.dtype and data.flags.carray:
            source = data.reshape(lines.shape)  # Saves a pass over the commonest input.
        else:
            for channel, plane in enumerate(planes):
                plane[...] = data[:, channel]
        means = _means(source) if block.means is None else block.means.T.copy()
        scales = self._mixing[0] / self.unit if is_grey else 1 / self.unit
        _affine(source, means, scales, np.zeros(means.shape), lines)
        if not is_grey:
            mix_in_place(planes, self._mixing)
        return planes, means

    def restore(self, planes: Array, means: Array, block: Block) -> Array:
        """Undo ``whiten`` in place, and return a view (samples, channels, *space)."""
        is_grey = len(planes) == 1
        if not is_grey:
            mix_in_place(planes, self._unmixing)
        scales = self._unmixing[0] * self.unit if is_grey else self.unit
        lines = planes.reshape(*means.shape, -1)
        _affine(lines, np.zeros(means.shape), np.array(scales), means, lines)
        for channel in np.flatnonzero(self.sigma == 0):
            planes[channel] = block.data[:, channel]
        return planes.swapaxes(0, 1)

    def pooled(self, sigma: Array, levels: Array, evidence: Array) -> "NoiseModel":
        """Return the model after more data, measured along the same axes."""
        if not evidence.any():
            return self
        share = evidence / np.maximum(evidence + self.evidence, 1)
        overall = evidence.sum() / (evidence + self.evidence).sum()
        sigma = np.sqrt((1 - share) * self.sigma**2 + share * sigma**2)
        levels = np.sqrt((1 - overall) * self.levels**2 + overall * levels**2)
        return replace(
            self,
            sigma=sigma * (self.sigma > 0),
            levels=levels * (self.levels > 0),
            evidence=self.evidence + evidence,
        )


@kernel
def _means(lines: Array) -> Array:
    """Return the mean of each line in float64, exactly if the line is constant."""
    channels, samples, length = lines.shape
    means = np.empty((channels, samples))
    for c in range(channels):
        for n in range(samples):
            first, start = np.float64(lines[c, n, 0]), (c * samples + n) * length
            sums, rest = splat(means, 0), 0.0
            for i in range(0, length - LANES + 1, LANES):
                sums += widen(load(lines, start + i, LANES)) - first
            for i in range(length - length % LANES, length):
                rest += lines[c, n, i] - first
            means[c, n] = first + (total(sums) + rest) / length
    return means


@kernel
def _affine(
    lines: Array, before: Array, scales: Array, after: Array, out: Array
) -> None:
    """Set ``out = (lines - before) * scales + after``."""
    channels, samples, length = lines.shape
    for c in range(channels):
        for n in range(samples):
            start = (c * samples + n) * length
            old, scale, new = before[c, n], scales[c], after[c, n]
            for i in range(0, length, LANES):
                values = load(lines, start + i, length - i)
                store(out, start + i, length - i, (values - old) * scale + new)
