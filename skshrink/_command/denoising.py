"""The one place where the command makes an estimator and runs it."""

from argparse import Namespace
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._estimators.qualities import make_denoiser
from .._input.arrays import is_dask_array
from .._runtime.messages import warn
from .pixels import Pixels

_PROGRESS_STEPS = 50


class Denoised(NamedTuple):
    """A picture's fitted estimator, and its samples as the file stores them."""

    estimator: Any
    samples: Any


def denoise_pixels(
    pixels: Pixels, sigma: Any, options: Namespace, progress: Callable[[float], None]
) -> Denoised:
    """Fit to one picture and denoise it. A Dask array gives lazy samples."""
    X, picture = pixels.floats(), pixels.picture
    is_lazy = is_dask_array(X)
    if picture.data.dtype == bool or picture.coding.bits == 1:
        warn("It has 1 bit a pixel, so there is nothing to denoise.")
        sigma = 0
    elif not is_lazy and np.isnan(X).all():
        warn("It holds only gaps, so there is nothing to denoise.")
        sigma = 0
    estimator = make_denoiser(
        options.quality,
        channel_axis=0,
        sigma=sigma,
        noise=options.noise,
        strength=options.strength,
        outliers=options.outliers,
        fill_missing=options.fill_missing,
        per_sample=options.per_sample,
        n_jobs=1 if is_lazy else options.jobs,  # Dask has the threads.
    )
    if is_lazy:
        return Denoised(estimator, pixels.stored(estimator.fit_transform(X)))
    estimator.fit(X)
    result, step = np.empty(X.shape, picture.data.dtype), -(-len(X) // _PROGRESS_STEPS)
    for start in range(0, len(X), step):
        progress(0.2 + 0.8 * start / len(X))
        rows = slice(start, start + step)
        result[rows] = pixels.stored(estimator.transform(X[rows]), rows)
    return Denoised(estimator, result)
