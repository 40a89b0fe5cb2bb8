"""Wiener shrinkage along the principal axes of many small samples."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._eigen import principal_axes
from .._gaps.rows import fill_gaps
from .._input.arrays import working_dtype
from .._input.samples import Block, Footprint
from .._noise.evidence.covariance import Moments
from .._noise.model import NoiseModel
from .._runtime.jit import Array
from .whitening import Whitening


class _Filter(NamedTuple):
    """Matrices on rows that are centred, and scaled to noise of variance 1."""

    gain: Array
    precision: Array  # The identity less the gain, without its rounding error.
    errors: Array  # Each element's expected squared error.


class _Estimate(NamedTuple):
    """Arrays (samples, elements), in units of the noise."""

    missing: Array
    noisy: Array
    denoised: Array
    growth: Array  # What gaps add to each element's error, and to its own gain.


@dataclass(frozen=True)
class PrincipalMethod:
    """The paper's estimate with P = 1, in the dictionary that the covariance gives.

    The noise is white, with a positive deviation in each channel.
    """

    noise: NoiseModel
    moments: Moments
    shape: tuple[int, ...]  # Of a sample's space.

    @property
    def footprint(self) -> Footprint:
        """The halo is the whole sample."""
        return Footprint(
            self.shape, (1,) * len(self.shape), False, 12, Whitening(self.noise).sums
        )

    @cached_property
    def _sigma(self) -> Array:
        """The noise's deviation in each element of a flat sample."""
        return np.repeat(self.noise.sigma, math.prod(self.shape))

    @cached_property
    def _filter(self) -> _Filter:
        """The Wiener filter along the principal axes, and the error it leaves."""
        whitened = self.moments.covariance / self._sigma / self._sigma[:, None]
        values, axes = principal_axes(whitened)
        variances = _unseen_variances(values, self.moments.count)
        assumed = self.noise.strength**2
        losses = assumed / np.maximum(variances, max(assumed, 1e-300))
        errors = np.maximum(variances - 1, 0) * losses**2 + (1 - losses) ** 2
        errors += (
            np.maximum(variances, 1) * losses**2 / self.moments.count
        )  # The mean's.
        return _Filter(
            axes.T * (1 - losses) @ axes, axes.T * losses @ axes, errors @ axes**2
        )

    def _estimate(self, block: Block) -> _Estimate:
        """Filter a block's rows, with gaps set to their expected values."""
        rows = block.data.reshape(len(block.data), -1)
        gaps = self.noise.presence.gaps_in(block)
        missing = (
            np.zeros(rows.shape, bool) if gaps is None else gaps.reshape(rows.shape)
        )
        noisy = np.where(missing, 0, rows - self.moments.mean) / self._sigma
        growth = np.zeros(rows.shape)
        for each in fill_gaps(noisy, missing, self._filter.precision):
            growth[each.rows[:, 0]] = np.sum(
                each.doubt @ each.links * each.links, axis=1
            )
            own = np.einsum("rii->ri", each.doubt) - 1
            growth[each.rows, each.columns] = (
                own - self._filter.gain.diagonal()[each.columns]
            )
        return _Estimate(missing, noisy, noisy @ self._filter.gain, growth)

    def _variances(self, estimate: _Estimate) -> Array:
        """Return each element's expected squared error, in the data's units."""
        return np.maximum(self._filter.errors + estimate.growth, 0) * self._sigma**2

    def _as_core(self, block: Block, rows: Array, missing: Array, exact: bool) -> Array:
        """Return rows in the block's form, with the gaps that are not to be filled.

        A far-off value is kept: as itself, or with no error if the rows are errors.
        """
        data = block.data.reshape(rows.shape)
        is_nan = np.isnan(data)
        rows = np.where(missing & ~is_nan, data if exact else 0, rows)
        fills = self.noise.presence.fills_gaps
        rows[is_nan.all(axis=1) if fills else is_nan] = np.nan
        result = rows.reshape(block.data.shape)[block.core_index]
        return result.astype(working_dtype(data.dtype))

    def denoise(self, block: Block) -> Array:
        """Return the block's core, denoised."""
        estimate = self._estimate(block)
        rows = self.moments.mean + estimate.denoised * self._sigma
        return self._as_core(block, rows, estimate.missing, exact=True)

    def std(self, factor: float, block: Block) -> Array:
        """Return the model's root mean square errors in the core, times a factor."""
        estimate = self._estimate(block)
        rows = factor * np.sqrt(self._variances(estimate))
        return self._as_core(block, rows, estimate.missing, exact=False)

    def errors(self, block: Block) -> Array:
        """Sum the core's valid elements: 1, the model's error, and Stein's estimate."""
        estimate = self._estimate(block)
        own_gain = self._filter.gain.diagonal() + estimate.growth
        stein = (estimate.denoised - estimate.noisy) ** 2 + 2 * own_gain - 1
        errors = np.where(
            estimate.missing, 0, [self._variances(estimate), stein * self._sigma**2]
        )
        valid = np.array([~np.isnan(block.data), *errors.reshape(2, *block.data.shape)])
        return valid[block.core_index].reshape(3, -1).sum(axis=1)


def _unseen_variances(values: Array, count: float) -> Array:
    """Return the variance that new samples have along the axes of these eigenvalues.

    Those of a sample covariance are too far apart. This is Ledoit and Wolf's
    quadratic-inverse shrinkage (2022), with their bandwidth.
    """
    variances = np.zeros(len(values))
    is_varied = values > 1e-6  # Of the noise's variance: constant, or nearly.
    if not is_varied.any():
        return variances
    inverse = (count - 1) / count / values[is_varied]
    ratio = len(inverse) / (count - 1)
    width = (ratio**2 / len(inverse)) ** 0.35
    pull = np.mean(inverse / (inverse * (1 - 1j * width) - inverse[:, None]), axis=1)
    variances[is_varied] = 1 / (inverse * np.abs(1 - ratio + ratio * pull) ** 2)
    return variances
