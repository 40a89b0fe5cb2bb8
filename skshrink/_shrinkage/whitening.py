"""The map between the user's data and planes whose noise has variance 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._gaps.filling import fill_smoothly
from .._gaps.outliers import find_outliers
from .._input.arrays import working_dtype
from .._input.samples import Block
from .._noise.model import NoiseModel
from .._noise.planes import line_means, mix_in_place, standardise
from .._runtime.finding import nonzero
from .._runtime.jit import Array
from .local_mean import local_mean_radii, restore_local_mean


class Whitened(NamedTuple):
    """A block in the noise's own units, and what it takes to go back."""

    planes: Array  # (components, samples, *space)
    means: Array  # (channels, samples)
    # Masks (samples, channels, *space), or None for none.
    gaps: Array | None  # What comes back as it came.
    stand_ins: Array | None  # The gaps, and the outliers that were removed.

    def part(self, index: tuple[slice, ...]) -> "Whitened":
        """Return the same for a part of the space."""
        masks = self.gaps, self.stand_ins
        gaps, stand_ins = (None if mask is None else mask[index] for mask in masks)
        return Whitened(self.planes[index], self.means, gaps, stand_ins)


@dataclass(frozen=True)
class Whitening:
    """Channels are stabilised, centred, scaled and filled in, and then mixed."""

    noise: NoiseModel

    @cached_property
    def _divisors(self) -> Array:
        """The components' deviations, with 1 for those that are left alone."""
        return np.array([each or 1.0 for each in self.noise.deviations.tolist()])

    @cached_property
    def _mixing(self) -> Array:
        """The matrix from scaled channels to planes."""
        return self.noise.axes / self._divisors[:, None]

    @cached_property
    def unmixing(self) -> Array:
        """The matrix from planes to scaled channels."""
        return self.noise.axes.T * self._divisors

    @property
    def grey_gain(self) -> float:
        """What mixing comes to for one channel, which saves a pass; else 1."""
        axes, deviations = self.noise.axes, self.noise.deviations
        return axes.item() / (deviations.item() or 1) if len(axes) == 1 else 1.0

    def stand_ins(self, block: Block) -> Array | None:
        """Return the mask of the block's gaps and removed outliers, if it has any."""
        if self.noise.presence.removes_outliers:
            return self.whiten(block).stand_ins
        return self.noise.presence.gaps_in(block)

    def _stabilised_lines(self, data: Array, gaps: Array | None, out: Array) -> Array:
        """Return data as (channels, samples, elements), in ``out`` if need be."""
        lines = out.reshape(len(out), len(data), -1)
        is_ready = len(out) == 1 and data.dtype == out.dtype and data.flags.carray
        if is_ready and not self.noise.stabilised and gaps is None:
            return data.reshape(lines.shape)  # Saves a pass over the commonest input.
        for channel, plane in enumerate(out):
            plane[...] = data[:, channel]
            if gaps is not None:
                plane[gaps[:, channel]] = self.noise.presence.centre[channel]
        for channel, curve in self.noise.stabilised.items():
            curve.stabilise(out[channel])
        return lines

    def sums(self, block: Block) -> Array:
        """Return the sums and counts (2, samples, channels) of stabilised data."""
        gaps = self.noise.presence.gaps_in(block)
        lines = self._stabilised_lines(block.data, gaps, _blank_planes(block.data))
        counts = _counts(lines, gaps)
        return np.array([(_means(lines, gaps) * counts).T, counts.T])

    def whiten(self, block: Block) -> Whitened:
        """Return the block's components, with stand-ins for whatever is not data."""
        planes, gaps = _blank_planes(block.data), self.noise.presence.gaps_in(block)
        source = self._stabilised_lines(block.data, gaps, planes)
        means = _means(source, gaps) if block.means is None else block.means.T.copy()
        lines = planes.reshape(source.shape)
        standardise(source, means, self.noise.unit, self.grey_gain, False, lines)
        stand_ins = self._fill_in(planes, block.data, gaps)
        if len(planes) > 1:
            mix_in_place(planes, self._mixing)
        return Whitened(planes, means, gaps, stand_ins)

    def _fill_in(self, planes: Array, data: Array, gaps: Array | None) -> Array | None:
        """Put stand-ins in the gaps, and for outliers; return where they are."""
        if gaps is not None:
            for plane, missing in zip(planes, gaps.swapaxes(0, 1), strict=True):
                fill_smoothly(plane, missing)
        if self.noise.presence.rails is None:
            return gaps
        stand_ins = np.zeros(planes.shape, bool)
        for channel in nonzero(self.noise.sigma):
            plane = planes[channel]
            deviation = self.grey_gain * np.sqrt(self.noise.shares[channel])
            on_rails = np.isin(data[:, channel], self.noise.presence.rails[channel])
            stand_ins[channel] = find_outliers(plane, deviation, on_rails)
            if gaps is not None:
                stand_ins[channel] |= gaps[:, channel]
            fill_smoothly(plane, stand_ins[channel])
        return stand_ins.swapaxes(0, 1) | (False if gaps is None else gaps)

    def restore(self, planes: Array, means: Array) -> Array:
        """Undo ``whiten`` in place, and return a view (samples, channels, *space)."""
        if len(planes) > 1:
            mix_in_place(planes, self.unmixing)
        lines = planes.reshape(*means.shape, -1)
        standardise(lines, means, self.noise.unit, self.grey_gain, True, lines)
        for channel, curve in self.noise.stabilised.items():
            curve.destabilise(planes[channel])
        return planes.swapaxes(0, 1)

    def reach_after(self, depths: tuple[int, ...]) -> tuple[int, ...]:
        """Return how far ``finish`` reads, per axis."""
        shifts_mean = any(curve.shifts_mean for curve in self.noise.stabilised.values())
        return local_mean_radii(depths) if shifts_mean else (0,) * len(depths)

    def finish(
        self,
        result: Array,
        data: Array,
        whitened: Whitened,
        depths: tuple[int, ...],
        periodic: bool,
    ) -> None:
        """Restore, in place, local means and all that must come back as it came."""
        stand_ins = whitened.stand_ins
        for channel, curve in self.noise.stabilised.items():
            if curve.shifts_mean:
                values = data[:, channel]
                if stand_ins is not None:
                    values = np.where(stand_ins[:, channel], result[:, channel], values)
                radii = local_mean_radii(depths)
                restore_local_mean(result[:, channel], values, radii, periodic)
        for channel, sigma in enumerate(self.noise.sigma.tolist()):
            if not (sigma and self.noise.strength):
                is_known = ~np.isnan(data[:, channel])
                np.copyto(result[:, channel], data[:, channel], where=is_known)
        if stand_ins is not None:
            self.noise.presence.put_back(result, data, stand_ins)


def _blank_planes(data: Array) -> Array:
    return np.empty(
        (data.shape[1], len(data), *data.shape[2:]), working_dtype(data.dtype)
    )


def _counts(lines: Array, gaps: Array | None) -> Array:
    """Return the number of valid elements in each line."""
    absent = 0 if gaps is None else gaps.sum(axis=tuple(range(2, gaps.ndim))).T
    return np.full(lines.shape[:2], lines.shape[2]) - absent


def _means(lines: Array, gaps: Array | None) -> Array:
    """Return each line's mean over its valid elements."""
    if gaps is None:
        line_means(lines, means := np.empty(lines.shape[:2]))
        return means
    valid = ~gaps.swapaxes(0, 1).reshape(lines.shape)
    sums = lines.sum(axis=2, where=valid, dtype=float)
    return np.ascontiguousarray(sums / np.maximum(_counts(lines, gaps), 1))
