"""``--compile``: filling the cache of kernels, here or on a cluster's workers."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from .._estimators.functions import denoise
from .._estimators.time_series import TimeSeriesDenoiser
from .._runtime.jit import cache_folders
from .._runtime.messages import require
from .console import note, say


def compile_all(scheduler: str | None) -> int:
    """Say where the kernels now are, and return the exit status."""
    note("Compiling every kernel for this processor.")
    try:
        if scheduler:
            with require("distributed", "dask").Client(scheduler, timeout=10) as client:
                found = client.run(fill_cache)
            if not found:
                raise OSError(f"The cluster at {scheduler} has no workers.")
        else:
            found = {"": fill_cache()}
    except (OSError, ImportError, ValueError) as error:
        say(f"error: {error}")
        return 1
    for worker, folders in found.items():
        say(
            f"{worker}: " * bool(worker)
            + f"The kernels are in {' and '.join(folders)}."
        )
    return 0


def fill_cache() -> list[str]:
    """Run every kernel, and return the folders that now hold them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for dtype in np.float32, np.float64:
            for data, options in _calls():
                denoise(data.astype(dtype), **options)
        TimeSeriesDenoiser().fit_transform(_scene((300, 1))[0])
    return cache_folders()


def _scene(shape: tuple[int, ...]) -> tuple[Any, Any]:
    """Return a ramp from 10 to 200, and white noise."""
    ramp = np.indices(shape).sum(axis=0)
    return 10 + ramp * (190 / ramp.max()), np.random.default_rng(0).normal(size=shape)


def _calls() -> Iterator[tuple[Any, dict[str, Any]]]:
    """Yield data and options of ``denoise`` that between them need every kernel."""
    for shape in (4096,), (128, 128), (16, 32, 32):
        clean, white = _scene(shape)
        noisy = clean + 10 * white
        level = 1 + 20 * (np.indices(shape)[-1] < shape[-1] / 2)
        for quality in "fast", "best":
            yield noisy, {"quality": quality, "return_std": True}
        yield noisy, {"return_std": True}
        yield clean + 30 * gaussian_filter(white, 1), {"quality": "best"}
        yield clean + np.sqrt(clean) * white, {"noise": "poisson-gaussian"}
        yield (clean + clean / 8 * white).clip(0, 180), {}
        yield clean + level * white, {"return_std": True}
        with_gaps = np.where(white > 2, np.nan, noisy)
        yield with_gaps, {"quality": "fast", "fill_missing": True}
        yield noisy, {"outliers": "remove", "sigma": 10.0 + level}
