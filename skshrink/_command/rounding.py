"""What it costs to round a result to the numbers that its file can hold."""

import numpy as np

from .._files.picture import Picture
from .._runtime.jit import Array
from .._runtime.messages import warn

_TOTAL_TOLERANCE = 0.01
_MOST_VALUES = 1 << 18  # Of each block. They tell the total to well within that.


class RoundingLoss:
    """Sums over the blocks of one picture."""

    def __init__(self, picture: Picture) -> None:
        self._step, self._origin = picture.step, picture.coding.intercept
        self._total = self._drift = self._gain = self._loss = 0.0

    def add(self, noisy: Array, denoised: Array) -> None:
        """Count a block in."""
        if not self._step:
            return
        if noisy.size > _MOST_VALUES:
            places = np.random.default_rng(0).integers(noisy.size, size=_MOST_VALUES)
            noisy, denoised = noisy.flat[places], denoised.flat[places]
        is_valid = ~np.isnan(noisy)
        noisy, denoised = noisy[is_valid], denoised[is_valid].astype(float)
        in_steps = (denoised - self._origin) / self._step
        error = (np.rint(in_steps) - in_steps) * self._step
        self._total += np.abs(denoised).sum()
        self._drift += error.sum()
        # What a good denoiser takes away is also what it takes off the squared error.
        self._gain += np.square(denoised - noisy).sum()
        self._loss += np.square(error).sum()

    def warn_if_large(self) -> None:
        """Warn if rounding changes the total, or takes most of the gain."""
        if abs(self._drift) > _TOTAL_TOLERANCE * self._total:
            harm = f"changes its total by {self._drift / self._total:+.0%}"
        elif self._loss > self._gain / 2 > 0:
            harm = "undoes most of the denoising"
        else:
            return
        warn(
            f"Rounding the result to the file's steps of {self._step:g} {harm}. Pass "
            "--float, with an output that can hold floats, such as a .tif file."
        )
