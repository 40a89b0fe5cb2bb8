"""The map between the user's data and planes whose noise has variance 1."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._gaps.precision import RANGE, most_precise
from .._gaps.stand_ins import fill_smoothly
from .._input.arrays import extremes, working_dtype
from .._input.samples import Block
from .._input.sigma import compact
from .._noise.model import NoiseModel
from .._noise.planes import line_means, mix_in_place, standardise, weighted_sums
from .._noise.rician import RicianCurve
from .._runtime.finding import nonzero
from .._runtime.jit import Array
from .local_mean import local_mean_radii, restore_local_mean
from .noise_levels import given_levels
from .weighing import Weighing


class Whitened(NamedTuple):
    """A block in the noise's own units, and what it takes to go back."""

    planes: Array  # (components, samples, *space)
    means: Array  # (channels, samples)
    stand_ins: Array | None  # This and the rest are as in ``Weighed``.
    doubted: Array | None
    variances: Array | None

    def part(self, index: tuple[Any, ...]) -> "Whitened":
        """Return the same for a part of the space, whose index starts with ``...``."""
        rest = (None if each is None else each[index] for each in self[2:])
        return Whitened(self.planes[index], self.means, *rest)


@dataclass(frozen=True)
class Whitening:
    """Channels are stabilised, centred, scaled, filled in, weighed and mixed."""

    noise: NoiseModel

    @cached_property
    def _units(self) -> Array:
        """A copy, since a worker's is read-only, and would need kernels of its own."""
        return self.noise.unit.copy()

    @cached_property
    def _divisors(self) -> Array:
        """The components' deviations, with 1 for those that are left alone."""
        return np.array([each or 1.0 for each in self.noise.deviations.tolist()])

    @cached_property
    def _mixing(self) -> Array:
        """The matrix from scaled channels to planes."""
        return self.noise.rotation / self._divisors[:, None]

    @cached_property
    def unmixing(self) -> Array:
        """The matrix from planes to scaled channels."""
        return self.noise.rotation.T * self._divisors

    @property
    def grey_gain(self) -> float:
        """What mixing comes to for one channel, which saves a pass; else 1."""
        rotation, deviations = self.noise.rotation, self.noise.deviations
        return rotation.item() / (deviations.item() or 1) if len(rotation) == 1 else 1.0

    @cached_property
    def _weighing(self) -> Weighing:
        return Weighing(self.noise, self.grey_gain)

    def doubted(self, block: Block) -> Array | None:
        """Return the mask of the block's elements that are more estimate than data."""
        if self.noise.presence.removes_outliers or block.sigma is not None:
            return self.whiten(block).doubted
        return self.noise.presence.gaps_in(block)

    def with_sigma(self, block: Block) -> Block:
        """Return the block with the ``sigma`` that is read in it, if one is."""
        if block.sigma is not None or not self.noise.reads_level:
            return block
        planes, _ = self._filled(block, gaps := self.noise.presence.gaps_in(block))
        return replace(block, sigma=self._weighing.sigma(planes, block, gaps))

    def completed(self, block: Block) -> tuple[Block, Array | None]:
        """Return the block with stand-ins as its data, and the mask of the gaps.

        Denoising that gives nearly the same result without any filling. Where elements
        are weighed, a stand-in must not pass for data, and the block stays as it is.
        """
        if self._weighing.is_needed(block):
            return block, None
        # Fits of any strength share them, so none may shape them.
        complete = partial(Whitening(self.noise.as_found())._completion, block)
        found = block.remembered(("completed", self.noise.presence), complete)
        if found is None:
            return block, None
        changes, gaps = found
        return replace(block, **changes), gaps

    def _completion(self, block: Block) -> tuple[dict[str, Any], Array] | None:
        """Return the fields of a block that its stand-ins change, and the gaps."""
        if (gaps := self.noise.presence.gaps_in(block)) is None:
            return None
        planes, means = self._filled(block, gaps)
        data = self._as_channels(planes, means, block)
        if self.noise.stabilised:  # Their way back is not quite the inverse.
            np.copyto(data, block.data, where=~gaps)
        results: dict[Any, Any] | None = None if block.results is None else {}
        own = {"data": data, "extremes": extremes(data), "means": means.T}
        return own | {"memo": None, "results": results}, gaps

    def _stabilised_lines(self, block: Block, gaps: Array | None, out: Array) -> Array:
        """Return data as (channels, samples, elements), in ``out`` if need be."""
        data = block.data
        lines = out.reshape(len(out), len(data), -1)
        is_ready = len(out) == 1 and data.dtype == out.dtype and data.flags.carray
        if is_ready and not self.noise.stabilised and gaps is None:
            return data.reshape(lines.shape)  # Saves a pass over the commonest input.
        for channel, plane in enumerate(out):
            plane[...] = data[:, channel]
            if gaps is not None:
                plane[gaps[:, channel]] = self.noise.presence.centre[channel]
        for channel, curve in self.noise.stabilised.items():
            with self._at_model_sigma(block, channel, out[channel]):
                curve.stabilise(out[channel])
        return lines

    @contextmanager
    def _at_model_sigma(
        self, block: Block, channel: int, plane: Array
    ) -> Iterator[None]:
        """Scale a plane for a while, if its curve's shape depends on the level."""
        is_rician = isinstance(self.noise.curves[channel], RicianCurve)
        if block.sigma is None or not is_rician:
            yield
            return
        factors = block.sigma[:, channel] / self.noise.sigma[channel]
        factors = np.where(factors < np.inf, factors, 1).clip(1 / RANGE, RANGE)
        plane /= factors
        yield
        plane *= factors

    def sums(self, block: Block) -> Array:
        """Return the sums and weights (2, samples, channels) of stabilised data."""
        gaps = self.noise.presence.gaps_in(block)
        lines = self._stabilised_lines(block, gaps, _blank_planes(block.data))
        means, totals = self._means(lines, block, gaps)
        return np.array([(means * totals).T, totals.T])

    def _means(
        self, lines: Array, block: Block, gaps: Array | None
    ) -> tuple[Array, Array]:
        """Return each line's mean, and the sum of its elements' weights.

        A gap has none, and an element that is louder than is typical has less than 1.
        """
        levels, shape = given_levels(self.noise, block), lines.shape
        if gaps is None and levels is None:
            line_means(lines, means := np.empty(shape[:2]))
            return means, np.full(shape[:2], shape[2])
        if levels is not None:
            np.reciprocal(levels.clip(1, out=levels), out=levels)
        if levels is not None and len(levels) == len(lines):
            weights = levels.reshape(shape)
        else:
            weights = np.ones(shape, np.float32)
            if levels is not None:
                weights[self.noise.sigma > 0] = levels.reshape(-1, *shape[1:])
        if gaps is not None:
            weights *= ~gaps.swapaxes(0, 1).reshape(shape)
        sums, totals = np.zeros((2, *shape[:2]))
        weighted_sums(lines, weights, sums, totals)
        return sums / np.maximum(totals, 1e-30), totals

    def _filled(self, block: Block, gaps: Array | None) -> tuple[Array, Array]:
        """Return scaled channels with stand-ins in these gaps, and the means."""
        planes = _blank_planes(block.data)
        source = self._stabilised_lines(block, gaps, planes)
        known = block.means
        means = self._means(source, block, gaps)[0] if known is None else known.T.copy()
        lines = planes.reshape(source.shape)
        standardise(source, means, self._units, self.grey_gain, False, lines)
        if gaps is not None:
            for channel, plane in enumerate(planes):
                fill = partial(fill_smoothly, plane, gaps[:, channel])
                plane.put(*block.remembered((self.noise, channel), fill))
        return planes, means

    def whiten(self, block: Block) -> Whitened:
        """Return the block's components, with estimates for what is not precise."""
        planes, means = self._filled(block, gaps := self.noise.presence.gaps_in(block))
        weighed = self._weighing.weigh(planes, block, gaps)
        if len(planes) > 1:
            mix_in_place(planes, self._mixing)
        return Whitened(planes, means, *weighed)

    def restore(self, planes: Array, means: Array, block: Block) -> Array:
        """Undo ``whiten`` in place, and return a view (samples, channels, *space)."""
        if len(planes) > 1:
            mix_in_place(planes, self.unmixing)
        return self._as_channels(planes, means, block)

    def _as_channels(self, planes: Array, means: Array, block: Block) -> Array:
        """Undo ``_filled`` in place, but for the stand-ins."""
        lines = planes.reshape(*means.shape, -1)
        standardise(lines, means, self._units, self.grey_gain, True, lines)
        for channel, curve in self.noise.stabilised.items():
            with self._at_model_sigma(block, channel, planes[channel]):
                curve.destabilise(planes[channel])
        return planes.swapaxes(0, 1)

    def reach_after(self, depths: tuple[int, ...]) -> tuple[int, ...]:
        """Return how far ``finish`` reads, per axis."""
        shifts_mean = any(curve.shifts_mean for curve in self.noise.stabilised.values())
        return local_mean_radii(depths) if shifts_mean else (0,) * len(depths)

    def finish(
        self,
        result: Array,
        block: Block,
        whitened: Whitened,
        depths: tuple[int, ...],
        periodic: bool,
    ) -> None:
        """Restore, in place, local means and all that must come back as it came."""
        data, doubted = block.data, whitened.doubted
        for channel, curve in self.noise.stabilised.items():
            if curve.shifts_mean:
                values = data[:, channel]
                if doubted is not None:
                    values = np.where(doubted[:, channel], result[:, channel], values)
                radii = local_mean_radii(depths)
                restore_local_mean(result[:, channel], values, radii, periodic)
        for channel, sigma in enumerate(self.noise.sigma.tolist()):
            if not (sigma and self.noise.strength):
                is_known = ~np.isnan(data[:, channel])
                np.copyto(result[:, channel], data[:, channel], where=is_known)
        if doubted is not None and whitened.variances is not None:
            self._heed_precise(result, block, whitened.variances)
        if whitened.stand_ins is not None:
            self.noise.presence.put_back(result, block, whitened.stand_ins)
        if block.sigma is not None and not compact(block.sigma).all():
            np.copyto(result, data, where=(block.sigma == 0) & ~np.isnan(data))

    def _heed_precise(self, result: Array, block: Block, variances: Array) -> None:
        """Move a result back to the elements that are far more precise than it is."""
        if (levels := given_levels(self.noise, block)) is None:
            return
        levels *= most_precise(variances.shape) / variances
        for place, channel in enumerate(nonzero(self.noise.sigma)):
            shares, data = levels[place % len(levels)], block.data[:, channel]
            found = np.flatnonzero((shares < 1) & ~np.isnan(data))  # It is far sooner.
            at = np.unravel_index(found, data.shape)
            own = result[:, channel]
            own[at] += (data[at] - own[at]) * (1 - shares[at])


def _blank_planes(data: Array) -> Array:
    """Return room for a block's data as (channels, samples, *space)."""
    return np.empty(
        (data.shape[1], len(data), *data.shape[2:]), working_dtype(data.dtype)
    )
