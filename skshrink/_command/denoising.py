"""The one place where the command makes an estimator and runs it."""

from argparse import Namespace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._estimators.qualities import make_denoiser
from .._files.picture import Picture
from .._input.advice import advise
from .._input.arrays import is_dask_array
from .._input.layout import Layout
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
_PROBED_VALUES = 1 << 18  # Of a lazy array, to see what rounding does.


class Denoised(NamedTuple):
    """A picture's fitted estimator, its result, and the error map if that is asked."""

    estimator: Any
    picture: Picture
    std: Picture | None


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
    elif pixels.is_guessed_volume and X.dtype.kind == "f":
        advise(Layout(X[:, 0].shape, None, None), X[:, 0])  # An axis may be channels.
    if isinstance(sigma, list) and len(sigma) == len(pixels.is_denoised):
        sigma = list(compress(sigma, pixels.is_denoised))
    errors, sigma = (sigma, None) if np.ndim(sigma) > 1 else (None, sigma)
    estimator = make_denoiser(
        options.quality,
        channel_axis=0,
        sigma=sigma,
        noise_sample=noise_sample,
        n_jobs=1 if is_lazy else options.jobs,  # Dask has the threads.
        **{name: getattr(options, name) for name in _SETTINGS if not picture.left_for},
    )
    estimator._is_measured = True
    with progress.step(_SHARE_BEFORE_STD if options.std else 1):
        with progress.step(_SHARE_OF_FIT[options.quality]):
            estimator.fit(X, sigma=errors)
        if options.float and picture.step:
            result = pixels.as_floats(estimator.transform(X, errors))
        else:
            result = pixels.as_picture(_stored_result(estimator, X, errors, pixels))
    pictures = [result]
    if options.std:
        pictures.append(
            pixels.as_floats(estimator.expected_std(X, errors), is_error=True)
        )
    if options.fill_missing:
        pictures = list(map(pixels.unmasked, pictures))
    return Denoised(estimator, pictures[0], pictures[1] if options.std else None)


def _stored_result(estimator: Any, X: Any, errors: Any, pixels: Pixels) -> Any:
    """Return the denoised samples in the file's type, and warn if that harms them."""
    loss = RoundingLoss(pixels.picture)
    errors = None if errors is None else np.broadcast_to(errors, X.shape)

    def denoised(index: Any) -> Any:
        result = estimator.transform(
            X[index], None if errors is None else errors[index]
        )
        if circle := estimator._fitted().noise.circle:
            return circle.short_of_end(result, pixels.picture.step / 2)
        return result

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
    loss.warn_if_large()
    return result


def _centre(X: Any) -> Array:
    """Return the middle of the middle sample, cut so that a mosaic keeps its order."""
    count, channels, *space = X.shape
    side = max(round((_PROBED_VALUES / channels) ** (1 / len(space))), 16)
    starts = (max(length - side, 0) // 4 * 2 for length in space)
    box = (slice(start, start + side) for start in starts)
    return np.asarray(X[count // 2, :, *box])[None]
