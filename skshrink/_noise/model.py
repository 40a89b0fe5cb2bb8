"""The map between the user's data and planes whose noise has variance 1."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from .._input.arrays import working_dtype
from .._input.samples import Block
from .._runtime.finding import nonzero
from .._runtime.jit import Array
from .channels import mix_in_place
from .curves import Curve, curve_from_state, curve_to_state
from .filling import FILL_REACH, fill_smoothly, inpaint
from .local_mean import local_mean_radii, restore_local_mean
from .outliers import find_outliers, outlier_reach
from .photon import PhotonCurve
from .planes import line_means, standardise
from .presence import Presence
from .rician import RicianCurve
from .spectrum import Spectrum

# Few photons are smoothed more than their posterior knows. Errors then count as if
# there were this many more: measured from 0.3 to 30 photons a pixel.
_SPARSE_ERROR = 1.6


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


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """Each channel is stabilised, centred, scaled and filled in; then they are mixed.

    Its four parts are ``curves``, ``axes``, ``power`` and ``presence``. For the
    paper's noise, each of them does nothing.
    """

    # By channel.
    sigma: Array  # In the data's units, at the mean intensity. 0: it is left alone.
    curves: tuple[Curve | None, ...]  # None where the variance is constant.
    unit: Array  # What the channel is divided by, once stabilised.
    scale: Array  # How much of the data one such unit is, at the mean intensity.
    evidence: Array  # The number of tiles behind a white sigma; 0 if it is settled.
    presence: Presence
    # By component.
    axes: Array  # Orthonormal rows.
    deviations: Array  # Those that shrinkage assumes. 0: it is left alone.
    power: Array  # The shape of the spectrum that it assumes; see ``Spectrum``.
    measured: Array  # The spectrum that was found, in units of ``deviations`` squared.
    is_mosaic: bool = False  # The channels are the four colours of a raw frame.
    strength: float = 1.0  # The user's factor, which ``deviations`` include.
    caution: float = 1.0  # A factor for misfit that they include too.
    doubt: float = 0.0  # The relative error to expect of the variance that was found.

    def to_state(self) -> dict[str, Any]:
        """Return plain numbers and arrays."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "curves": list(map(curve_to_state, self.curves)),
            "presence": {
                f.name: getattr(self.presence, f.name) for f in fields(Presence)
            },
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "NoiseModel":
        """Undo ``to_state``."""
        parts: dict[str, Any] = {
            "curves": tuple(map(curve_from_state, state["curves"])),
            "presence": Presence(**state["presence"]),
        }
        return cls(**state | parts)

    @cached_property
    def active(self) -> list[int]:
        """The components that hold noise."""
        return nonzero(self.deviations)

    @cached_property
    def stabilised(self) -> dict[int, Curve]:
        """The curves of the channels whose noise depends on the signal."""
        return {c: curve for c, curve in enumerate(self.curves) if curve}

    @cached_property
    def spectra(self) -> list[Spectrum]:
        """The spectrum that shrinkage assumes in each component."""
        return list(map(Spectrum, self.power))

    @property
    def is_correlated(self) -> bool:
        return self.power.size > len(self.power)

    @cached_property
    def _mixing(self) -> Array:
        return self.axes / np.where(self.deviations > 0, self.deviations, 1)[:, None]

    @cached_property
    def _unmixing(self) -> Array:
        return self.axes.T * np.where(self.deviations > 0, self.deviations, 1)

    @property
    def _grey_gain(self) -> float:
        """What mixing comes to for one channel, which saves a pass; else 1."""
        return (
            self.axes.item() / (self.deviations.item() or 1)
            if len(self.axes) == 1
            else 1.0
        )

    @cached_property
    def _found_deviations(self) -> Array:
        """The deviation of the noise that was found in each component."""
        found = self.measured.reshape(len(self.deviations), -1).mean(axis=1)
        return self.deviations * np.sqrt(found)

    @cached_property
    def shares(self) -> Array:
        """Each channel's noise variance, in its ``unit``."""
        return self.axes.T**2 @ self._found_deviations**2

    @property
    def component_sigma(self) -> Array:
        """Each component's level in the data's units, exact if channels are alike."""
        return self.deviations * np.sqrt(self.axes**2 @ self.scale**2)

    @cached_property
    def largest_scale(self) -> float:
        """A unit in which squared errors neither overflow nor vanish."""
        return float(self.sigma.max()) or 1.0

    @property
    def keeps_means(self) -> bool:
        """Whether the clean value is the mean of the noisy one."""
        return not any(isinstance(curve, RicianCurve) for curve in self.curves)

    @property
    def unseen_share(self) -> float:
        """The error that the model cannot see, as a share of the variance it found.

        Blind, it misses the coarsest correlated noise, and what a codec adds at edges.
        Both figures were fitted to photographs, microscope frames and CT slices.
        """
        if not self.is_correlated:
            return 0.0
        assumed = np.sum(self.deviations**2) / np.sum(self._found_deviations**2)
        return 0.5 * self.doubt + 0.06 * max(assumed - 4, 0)

    def error_weights(self) -> Array:
        """Return the squared error in the data that a unit error in a component is."""
        return self.scale**2 @ self._unmixing**2

    def local_error_weights(self, data: Array, component: int) -> Array:
        """Return ``error_weights`` at each place in (samples, channels, *space)."""
        weights = self._unmixing[:, component] ** 2
        terms = (w * self._squared_unit(data, c) for c, w in enumerate(weights))
        return np.ascontiguousarray(sum(terms))

    def variance(self, data: Array) -> Array:
        """Return the noise variance at each element of (samples, channels, *space)."""
        variance = np.empty(data.shape)
        for channel, share in enumerate(self.shares):
            variance[:, channel] = share * self._squared_unit(data, channel)
        return variance

    def total_variance(self, data: Array, counted: Array | None) -> float:
        """Return the sum of ``variance`` over the elements in a mask, or over all."""
        if counted is None and not self.stabilised:
            return self.shares @ self.unit**2 * data[:, 0].size
        return self.variance(data).sum(where=True if counted is None else counted)

    def restore_variances(self, errors: Array, block: Block) -> Array:
        """Do as ``restore`` for squared errors, into units of ``largest_scale``."""
        if len(errors) > 1:
            mix_in_place(errors, self._unmixing**2)
        gain = self._grey_gain**-2
        data = self.without_gaps(block) if self.stabilised else block.data
        for channel, plane in enumerate(errors):
            local = self._squared_unit(data, channel) / self.largest_scale**2
            if isinstance(curve := self.curves[channel], PhotonCurve):
                local += _SPARSE_ERROR * (curve.gain / self.largest_scale) ** 2
            if channel in self.stabilised:  # Of noisy values, it is noisy too.
                least = 0.03 * (self.scale[channel] / self.largest_scale) ** 2
                local = uniform_filter(local, [1] + [3] * (local.ndim - 1)).clip(least)
            plane *= gain * local if self.sigma[channel] else 0
        return errors.swapaxes(0, 1)

    def _squared_unit(self, data: Array, channel: int) -> Any:
        """Return the local square of ``scale``. It is unbiased, so may dip below 0."""
        if channel not in self.stabilised:
            return self.unit[channel] ** 2
        return self.stabilised[channel].variance(data[:, channel].astype(float))

    def draw_like(self, data: Array, rng: np.random.Generator) -> Array:
        """Return random signs, filtered, mixed and scaled to the noise's covariance."""
        shape = (data.shape[1], len(data), *data.shape[2:])
        signs = (2 * rng.integers(0, 2, shape, np.int8) - 1).astype(data.dtype)
        for component in self.active if self.is_correlated else ():
            power = self.measured[component]
            signs[component] = Spectrum(power / power.mean()).colour(signs[component])
        mix_in_place(signs, self.axes.T * self._found_deviations)
        for channel, plane in enumerate(signs):
            plane *= np.sqrt(np.maximum(self._squared_unit(data, channel), 0))
        return signs.swapaxes(0, 1)

    def gaps(self, block: Block) -> Array | None:
        """Return the mask of the block's elements that are not data, if it has any."""
        if self.presence.covers(block.extremes):
            return None
        gaps = self.presence.gaps(block.data)
        return gaps if gaps.any() else None

    def stand_ins(self, block: Block) -> Array | None:
        """Return the mask of the block's gaps and removed outliers, if it has any."""
        if self.presence.removes_outliers:
            return self.whiten(block).stand_ins
        return self.gaps(block)

    def without_gaps(self, block: Block) -> Array:
        """Return the block's data, with each channel's centre in its gaps."""
        if (gaps := self.gaps(block)) is None:
            return block.data
        centres = self.presence.centre.reshape(-1, *[1] * (gaps.ndim - 2))
        return np.where(gaps, centres, block.data)

    def _stabilised_lines(self, data: Array, gaps: Array | None, out: Array) -> Array:
        """Return data as (channels, samples, elements), in ``out`` if need be."""
        lines = out.reshape(len(out), len(data), -1)
        is_ready = len(out) == 1 and data.dtype == out.dtype and data.flags.carray
        if is_ready and not self.stabilised and gaps is None:
            return data.reshape(lines.shape)  # Saves a pass over the commonest input.
        for channel, plane in enumerate(out):
            plane[...] = data[:, channel]
            if gaps is not None:
                plane[gaps[:, channel]] = self.presence.centre[channel]
        for channel, curve in self.stabilised.items():
            curve.stabilise(out[channel])
        return lines

    def sums(self, block: Block) -> Array:
        """Return the sums and counts (2, samples, channels) of stabilised data."""
        gaps = self.gaps(block)
        lines = self._stabilised_lines(block.data, gaps, _blank_planes(block.data))
        counts = _counts(lines, gaps)
        return np.array([(_means(lines, gaps) * counts).T, counts.T])

    def whiten(self, block: Block) -> Whitened:
        """Return the block's components, with stand-ins for whatever is not data."""
        planes, gaps = _blank_planes(block.data), self.gaps(block)
        source = self._stabilised_lines(block.data, gaps, planes)
        means = _means(source, gaps) if block.means is None else block.means.T.copy()
        lines = planes.reshape(source.shape)
        standardise(source, means, self.unit, self._grey_gain, False, lines)
        stand_ins = self._fill_in(planes, block.data, gaps)
        if len(planes) > 1:
            mix_in_place(planes, self._mixing)
        return Whitened(planes, means, gaps, stand_ins)

    def _fill_in(self, planes: Array, data: Array, gaps: Array | None) -> Array | None:
        """Put stand-ins in the gaps, and for outliers; return where they are."""
        if gaps is not None:
            for plane, missing in zip(planes, gaps.swapaxes(0, 1), strict=True):
                fill_smoothly(plane, missing)
        if self.presence.rails is None:
            return gaps
        stand_ins = np.zeros(planes.shape, bool)
        for channel in nonzero(self.sigma):
            plane = planes[channel]
            deviation = self._grey_gain * np.sqrt(self.shares[channel])
            on_rails = np.isin(data[:, channel], self.presence.rails[channel])
            stand_ins[channel] = find_outliers(plane, deviation, on_rails)
            if gaps is not None:
                stand_ins[channel] |= gaps[:, channel]
            fill_smoothly(plane, stand_ins[channel])
        return stand_ins.swapaxes(0, 1) | (False if gaps is None else gaps)

    def restore(self, planes: Array, means: Array) -> Array:
        """Undo ``whiten`` in place, and return a view (samples, channels, *space)."""
        if len(planes) > 1:
            mix_in_place(planes, self._unmixing)
        lines = planes.reshape(*means.shape, -1)
        standardise(lines, means, self.unit, self._grey_gain, True, lines)
        for channel, curve in self.stabilised.items():
            curve.destabilise(planes[channel])
        return planes.swapaxes(0, 1)

    def reach_before(self, ndim: int) -> int:
        """Return how far ``whiten`` reads, if the data has gaps."""
        if not self.presence.removes_outliers:
            return FILL_REACH + 1
        return 2 * FILL_REACH + 1 + outlier_reach(ndim)

    def reach_after(self, depths: tuple[int, ...]) -> tuple[int, ...]:
        """Return how far ``finish`` reads, per axis."""
        shifts_mean = any(curve.shifts_mean for curve in self.stabilised.values())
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
        for channel, curve in self.stabilised.items():
            if curve.shifts_mean:
                values = data[:, channel]
                if stand_ins is not None:
                    values = np.where(stand_ins[:, channel], result[:, channel], values)
                radii = local_mean_radii(depths)
                restore_local_mean(result[:, channel], values, radii, periodic)
        for channel, sigma in enumerate(self.sigma.tolist()):
            if not (sigma and self.strength):
                is_known = ~np.isnan(data[:, channel])
                np.copyto(result[:, channel], data[:, channel], where=is_known)
        if stand_ins is None:
            return
        presence, is_nan, stays = self.presence, np.isnan(data), stand_ins
        if presence.removes_outliers:  # Far-off values are outliers too.
            stays = is_nan | presence.on_background(data)
        if presence.fills_gaps:
            stays = stays & ~is_nan
        if presence.removes_outliers or presence.fills_gaps:
            for channel, wanted in enumerate((stand_ins & ~stays).swapaxes(0, 1)):
                inpaint(result[:, channel], wanted)
        np.copyto(result, data, where=stays)

    def strengthened(self, strength: float) -> "NoiseModel":
        """Return the model that shrinks as if the deviation were so many times this."""
        if strength == 1:
            return self
        if strength == 0:  # ``finish`` returns the data, whose error is the noise.
            return replace(self, strength=0.0)
        return replace(
            self,
            deviations=self.deviations * strength,
            measured=self.measured / strength**2,
            strength=self.strength * strength,
        )

    def pooled(self, later: "NoiseModel") -> "NoiseModel":
        """Return the model after more data, which was measured along the same axes."""
        evidence = self.evidence + later.evidence * (self.evidence > 0)
        if np.array_equal(evidence, self.evidence):
            return self
        share = 1 - np.divide(
            self.evidence, evidence, np.ones_like(evidence), where=evidence > 0
        )
        sigma = np.sqrt((1 - share) * self.sigma**2 + share * later.sigma**2)
        deviations = np.sqrt(
            np.average(
                [self.deviations**2, later.deviations**2],
                0,
                [1 - share.max(), share.max()],
            )
        )
        return replace(
            self,
            sigma=sigma,
            unit=np.where(share > 0, sigma, self.unit),
            scale=np.where(share > 0, sigma, self.scale),
            deviations=np.where(
                (self.deviations > 0) & (later.deviations > 0),
                deviations,
                self.deviations,
            ),
            evidence=evidence,
        )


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
