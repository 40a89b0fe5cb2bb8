"""What it costs to round a result to the numbers that its file can hold."""

import numpy as np

from .._files.picture import Picture
from .._runtime.jit import Array

_TOTAL_TOLERANCE, _PLANE_TOLERANCE = 0.01, 0.05  # Of all, and of a frame or channel.
# Removing less of the noise's variance gains under 2 dB. The file was nearly clean.
_LEAST_GAIN = 1 / 3
_LEAST_LEFT = 0.03  # Of that variance. Less cannot be told from the noise alone.
_ROUNDING_VARIANCE = 1 / 12  # In steps squared. Every rounded file holds that noise.
_MOST_VALUES = 1 << 16  # Of each plane. They tell its total to well within 1%.
_PEDESTAL_SHARE = 0.1  # A least value that is so common is a camera's offset.


class RoundingLoss:
    """What rounding does to each channel of each sample of one picture."""

    def __init__(self, picture: Picture) -> None:
        self._step, self._origin = picture.step, picture.coding.intercept
        self._worst_drift = 0.0
        self._sums: Array = np.zeros(6)  # Over all planes, of what ``add`` lists.

    def add(self, noisy: Array, denoised: Array) -> None:
        """Count in a block (samples, channels, *space)."""
        if not self._step:
            return
        noisy, denoised = (x.reshape(*x.shape[:2], -1) for x in (noisy, denoised))
        if noisy.shape[2] > _MOST_VALUES:
            places = np.random.default_rng(0).integers(
                noisy.shape[2], size=_MOST_VALUES
            )
            noisy, denoised = noisy[..., places], denoised[..., places]
        noisy, denoised = (
            (x - self._origin) / self._step
            for x in (noisy.astype(float), denoised.astype(float))
        )
        is_valid = ~np.isnan(noisy)
        error = np.where(is_valid, np.rint(denoised) - denoised, 0)
        # What a good denoiser takes away is also what it takes off the squared error.
        removed, added = np.nansum((denoised - noisy) ** 2, -1), np.sum(error**2, -1)
        least = np.fmin.reduce(noisy, -1, keepdims=True)
        is_pedestal = np.mean(noisy == least, -1, keepdims=True) > _PEDESTAL_SHARE
        zero = np.where(is_pedestal, least, -self._origin / self._step)
        total, drift = np.nansum(np.abs(noisy - zero), -1), error.sum(-1)
        # Rounding errors add up by chance; and around 0, a total may be only noise.
        chance = added + removed * (least < zero)[..., 0]
        sums = is_valid.sum(-1), removed, added, drift, total, chance
        self._sums += np.sum(sums, axis=(1, 2))
        drifts = _large_drifts(drift, total, chance, _PLANE_TOLERANCE)
        self._worst_drift = max([self._worst_drift, *drifts], key=abs)

    def harm(self, sigma: Array) -> str:
        """Say if rounding changes a total, or takes most of a gain in decibels."""
        if not self._sums[0]:
            return ""
        removed, added = self._sums[1:3] / self._sums[0]
        before = max(float(np.mean((sigma / self._step) ** 2)), _ROUNDING_VARIANCE)
        after = max(before - removed, _LEAST_LEFT * before)
        drift, total, chance = self._sums[3:, None]
        drifts = _large_drifts(drift, total, chance, _TOTAL_TOLERANCE)
        if worst := max([self._worst_drift, *drifts], key=abs):
            harm = f"change its total by {worst:+.0%}"
        elif removed > _LEAST_GAIN * before and (after + added) ** 2 > before * after:
            harm = "undo most of the denoising"
        else:
            return ""
        return f"Rounding the result to steps of {self._step:g} would {harm}"


def _large_drifts(drift: Array, total: Array, chance: Array, tolerance: float) -> Array:
    """Return the relative changes that exceed a tolerance and a variance by chance."""
    is_large = np.abs(drift) > np.maximum(tolerance * total, 3 * np.sqrt(chance))
    return drift[is_large & (total > 0)] / total[is_large & (total > 0)]
