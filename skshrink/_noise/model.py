"""The map between the user's data and planes whose noise is white, of variance 1."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._input.arrays import working_dtype
from .._input.samples import Block
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, splat, store, total, widen
from .channels import mix_in_place
from .photon import destabilise, local_mean_radii, restore_local_mean, stabilise


@dataclass(frozen=True)
class NoiseModel:
    """Each channel is stabilised, centred and scaled; then they are mixed."""

    sigma: Array  # Of each channel, in the data's units. 0: the channel is left alone.
    gain: Array  # Its variance is gain * mean + offset. 0: it needs no stabilising.
    offset: Array
    unit: Array  # What each channel is divided by, once stabilised.
    axes: Array  # Orthonormal rows, one a component.
    levels: Array  # The noise left in each component. 0: the component is left alone.
    evidence: Array  # The number of tiles behind each sigma; 0 if it was given.

    @cached_property
    def active(self) -> list[int]:
        """The components that hold noise."""
        return np.flatnonzero(self.levels).tolist()

    @cached_property
    def stabilised(self) -> list[int]:
        """The channels whose noise depends on the signal."""
        return np.flatnonzero(self.gain).tolist()

    @cached_property
    def _typical_unit(self) -> Array:
        return np.where(self.gain > 0, self.sigma, self.unit)

    @cached_property
    def _mixing(self) -> Array:
        return self.axes / np.where(self.levels > 0, self.levels, 1)[:, None]

    @cached_property
    def _unmixing(self) -> Array:
        return self.axes.T * np.where(self.levels > 0, self.levels, 1)

    @property
    def component_sigma(self) -> Array:
        """Each component's noise in the data's units, exact if channels are alike."""
        return self.levels * np.sqrt(self.axes**2 @ self._typical_unit**2)

    def error_weights(self) -> Array:
        """Return the squared error in the data that a unit error in a component is."""
        return self._typical_unit**2 @ self._unmixing**2

    def local_error_weights(self, data: Array, component: int) -> Array:
        """Return ``error_weights`` at each place in (samples, channels, *space)."""
        weights = self._unmixing[:, component] ** 2
        terms = (w * self._variance(data, c) for c, w in enumerate(weights))
        return np.ascontiguousarray(sum(terms))

    def total_variance(self, data: Array) -> float:
        """Return the noise variance, summed over data (samples, channels, *space)."""
        shares = self.axes.T**2 @ self.levels**2
        means = [np.mean(self._variance(data, c)) for c in range(len(shares))]
        return shares @ means * data[:, 0].size

    def _variance(self, data: Array, channel: int) -> Any:
        """Return an unbiased estimate of the variance, which may dip below 0."""
        if channel not in self.stabilised:
            return self.unit[channel] ** 2
        return (
            self.gain[channel] * data[:, channel].astype(float) + self.offset[channel]
        )

    def draw_like(self, data: Array, rng: np.random.Generator) -> Array:
        """Return random signs, mixed and scaled to the covariance of the noise."""
        shape = (data.shape[1], len(data), *data.shape[2:])
        signs = (2 * rng.integers(0, 2, shape, np.int8) - 1).astype(data.dtype)
        mix_in_place(signs, self.axes.T * self.levels)
        for channel, plane in enumerate(signs):
            plane *= np.sqrt(np.maximum(self._variance(data, channel), 0))
        return signs.swapaxes(0, 1)

    def _stabilised_lines(self, data: Array, planes: Array) -> Array:
        """Return data as (channels, samples, elements), in ``planes`` if need be."""
        lines = planes.reshape(len(planes), len(data), -1)
        is_ready = len(planes) == 1 and data.dtype == planes.dtype and data.flags.carray
        if is_ready and not self.stabilised:
            return data.reshape(lines.shape)  # Saves a pass over the commonest input.
        for channel, plane in enumerate(planes):
            plane[...] = data[:, channel]
        for channel in self.stabilised:
            stabilise(planes[channel], self.gain[channel], self.offset[channel])
        return lines

    def means(self, data: Array) -> Array:
        """Return the means (samples, channels) that ``whiten`` would take out."""
        return _means(self._stabilised_lines(data, _blank_planes(data))).T

    def whiten(self, block: Block) -> tuple[Array, Array]:
        """Return planes (components, samples, *space), and the means taken out."""
        planes = _blank_planes(block.data)
        source, is_grey = self._stabilised_lines(block.data, planes), len(planes) == 1
        means = _means(source) if block.means is None else block.means.T.copy()
        scales = self._mixing[0] / self.unit if is_grey else 1 / self.unit
        _affine(
            source, means, scales, np.zeros(means.shape), planes.reshape(source.shape)
        )
        if not is_grey:
            mix_in_place(planes, self._mixing)
        return planes, means

    def restore(self, planes: Array, means: Array, data: Array) -> Array:
        """Undo ``whiten`` in place, and return a view (samples, channels, *space)."""
        is_grey = len(planes) == 1
        if not is_grey:
            mix_in_place(planes, self._unmixing)
        scales = self._unmixing[0] * self.unit if is_grey else self.unit
        lines = planes.reshape(*means.shape, -1)
        _affine(lines, np.zeros(means.shape), np.array(scales), means, lines)
        for channel in self.stabilised:
            destabilise(planes[channel], self.gain[channel], self.offset[channel])
        for channel in np.flatnonzero(self.sigma == 0).tolist():
            planes[channel] = data[:, channel]
        return planes.swapaxes(0, 1)

    def reach(self, depths: tuple[int, ...]) -> tuple[int, ...]:
        """Return how far ``remove_bias`` reads, per axis."""
        return local_mean_radii(depths) if self.stabilised else (0,) * len(depths)

    def remove_bias(
        self, restored: Array, data: Array, depths: tuple[int, ...], periodic: bool
    ) -> None:
        """Give the stabilised channels the data's local mean again, in place."""
        for c in self.stabilised:
            restore_local_mean(restored[:, c], data[:, c], self.reach(depths), periodic)

    def pooled(self, later: "NoiseModel") -> "NoiseModel":
        """Return the model after more data, which was measured along the same axes."""
        evidence = self.evidence + later.evidence * (self.evidence > 0)
        if np.array_equal(evidence, self.evidence):
            return self
        share = 1 - np.divide(
            self.evidence, evidence, np.ones_like(evidence), where=evidence > 0
        )
        sigma = np.sqrt((1 - share) * self.sigma**2 + share * later.sigma**2)
        levels = np.sqrt(
            np.average(
                [self.levels**2, later.levels**2], 0, [1 - share.max(), share.max()]
            )
        )
        return replace(
            self,
            sigma=sigma,
            offset=np.where(share > 0, sigma**2, self.offset),
            unit=np.where(share > 0, sigma, self.unit),
            levels=np.where(
                (self.levels > 0) & (later.levels > 0), levels, self.levels
            ),
            evidence=evidence,
        )


def _blank_planes(data: Array) -> Array:
    return np.empty(
        (data.shape[1], len(data), *data.shape[2:]), working_dtype(data.dtype)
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
