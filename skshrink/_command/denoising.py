"""The one place where the command makes an estimator and runs it."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._estimators.qualities import make_denoiser
from .._files.picture import Picture
from .._input.arrays import is_dask_array
from .._input.groups import by_group
from .._runtime import progress
from .._runtime.jit import Array
from .._runtime.messages import warn
from .pixels import Pixels
from .rounding import RoundingLoss

_SETTINGS = "noise", "strength", "outliers", "fill_missing", "per_sample", "period"
_MOST_BLOCKS = 50  # Samples are denoised in so many goes, which saves memory.
# Rough shares of the time, measured on a picture of 2048 by 2048.
_SHARE_OF_FIT = {"fast": 0.5, "balanced": 0.3, "best": 0.03}
_SHARE_BEFORE_STD = 1 / 3
_MORE_DIGITS = 4  # For a table's cells, if their own are too few.
_PROBED_VALUES = 1 << 18  # Of a lazy array, to see what rounding does.


class Denoised(NamedTuple):
    """A picture's fitted estimator, its result, and the error map if that is asked."""

    estimator: Any
    picture: Picture
    std: Picture | None
    harm: str  # What rounding has done to the result, if that is much.
    unrounded: Callable[[], Picture]


class _Grouped:
    """An estimator with a fit for each group of a signal's elements."""

    def __init__(self, make: Callable[[], Any], groups: list[Array]) -> None:
        self._groups, self._fits = groups, {rows[0]: make() for rows in groups}

    def _each(self, method: str, X: Array, sigma: Any, rows: Array) -> Any:
        own = None if sigma is None else np.broadcast_to(sigma, X.shape)[..., rows]
        return getattr(self._fits[rows[0]], method)(X[..., rows], sigma=own)

    def fit(self, X: Array, sigma: Any) -> None:
        fits = [self._each("fit", X, sigma, rows) for rows in self._groups]
        #: The fit that stands for all in reports.
        self.median = sorted(fits, key=lambda fit: fit.sigma_[0])[len(fits) // 2]

    def transform(self, X: Array, sigma: Any) -> Array:
        return by_group(partial(self._each, "transform", X, sigma), self._groups, X)

    def expected_std(self, X: Array, sigma: Any) -> Array:
        std = partial(self._each, "expected_std", X, sigma)
        return by_group(std, self._groups, 0 * X)


def denoise_pixels(
    pixels: Pixels, sigma: Any, noise_sample: Array | None, options: Namespace
) -> Denoised:
    """Fit to one picture and denoise it. A Dask array gives lazy pictures."""
    X, picture = pixels.floats(), pixels.picture
    is_lazy = is_dask_array(X)
    if picture.left_for:
        sigma, noise_sample = 0, None
    elif picture.data.dtype == bool or picture.coding.bits == 1:
        warn("It has 1 bit a pixel, so there is nothing to denoise.")
        sigma, noise_sample = 0, None
    elif not is_lazy and np.isnan(X).all():
        warn("It holds only gaps, so there is nothing to denoise.")
        sigma, noise_sample = 0, None
    if isinstance(sigma, list) and len(sigma) == len(pixels.is_denoised):
        sigma = list(compress(sigma, pixels.is_denoised))
    errors, sigma = (sigma, None) if np.ndim(sigma) > 1 else (None, sigma)

    def make() -> Any:
        estimator = make_denoiser(
            options.quality,
            channel_axis=0,
            sigma=sigma,
            noise_sample=noise_sample,
            n_jobs=1 if is_lazy else options.jobs,  # Dask has the threads.
            **{x: getattr(options, x) for x in _SETTINGS if not picture.left_for},
        )
        estimator._is_measured = not picture.groups  # A group may hold codes.
        return estimator

    def shown(result: Picture) -> Picture:
        return pixels.unmasked(result) if options.fill_missing else result

    def unrounded() -> Picture:
        values = estimator.transform(X, errors)
        if picture.text_step and not options.float:  # Cells keep their notation.
            return replace(pixels.as_picture(values), more_digits=_MORE_DIGITS)
        return shown(pixels.as_floats(values))

    estimator = _Grouped(make, picture.groups) if picture.groups else make()
    std, loss = None, RoundingLoss(picture)
    with progress.step(_SHARE_BEFORE_STD if options.std else 1):
        with progress.step(_SHARE_OF_FIT[options.quality]):
            estimator.fit(X, sigma=errors)
        fitted: Any = getattr(estimator, "median", estimator)
        if options.float and picture.step:
            result = unrounded()
        else:
            circle = fitted._fitted().noise.circle
            stored = _stored_result(estimator, circle, X, errors, pixels, loss)
            result = shown(pixels.as_picture(stored))
    if options.std:
        std = shown(pixels.as_floats(estimator.expected_std(X, errors), is_error=True))
    return Denoised(fitted, result, std, loss.harm(fitted.sigma_), unrounded)


def _stored_result(
    estimator: Any, circle: Any, X: Any, errors: Any, pixels: Pixels, loss: RoundingLoss
) -> Any:
    """Return the denoised samples in the file's type, and count what that costs."""
    errors = None if errors is None else np.broadcast_to(errors, X.shape)

    def denoised(index: Any) -> Any:
        result = estimator.transform(
            X[index], None if errors is None else errors[index]
        )
        return (
            circle.short_of_end(result, pixels.picture.step / 2) if circle else result
        )

    if is_dask_array(X):
        result = pixels.stored(denoised(...))
        if pixels.picture.step:
            X, errors = (x if x is None else _centre(x) for x in (X, errors))
            loss.add(X, denoised(...))
    else:
        result = np.empty(X.shape, pixels.picture.data.dtype)
        count = -(-len(X) // _MOST_BLOCKS)
        for start in progress.steps(range(0, len(X), count)):
            rows = slice(start, start + count)
            loss.add(X[rows], values := denoised(rows))
            result[rows] = pixels.stored(values, rows)
    return result


def _centre(X: Any) -> Array:
    """Return the middle of the middle sample, cut so that a mosaic keeps its order."""
    count, channels, *space = X.shape
    side = max(round((_PROBED_VALUES / channels) ** (1 / len(space))), 16)
    starts = (max(length - side, 0) // 4 * 2 for length in space)
    box = (slice(start, start + side) for start in starts)
    return np.asarray(X[count // 2, :, *box])[None]
