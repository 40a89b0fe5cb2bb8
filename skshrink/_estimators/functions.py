"""Functions for one signal, image or volume, with no sample axis."""

from typing import Any

import numpy as np
from sklearn import config_context

from .._input.arrays import as_real_array, is_dask_array
from .._noise.learn import learn_noise
from .._noise.options import NoiseOptions
from .._runtime.messages import check_flag
from .base import read_samples
from .qualities import make_denoiser


def _as_one_sample(data: Any) -> Any:
    if not (is_dask_array(data) or np.ma.isMaskedArray(data)):
        data = as_real_array(data)
    if data.shape in ((), (1,)):
        raise ValueError("The data is a single number; pass a signal, image or volume.")
    return data[None]


def denoise(
    data: Any,
    sigma: Any = None,
    *,
    quality: str = "balanced",
    noise: str = "auto",
    noise_sample: Any = None,
    strength: float = 1.0,
    outliers: str = "keep",
    fill_missing: bool = False,
    return_std: bool = False,
    channel_axis: int | None = None,
    n_jobs: int | None = None,
) -> Any:
    """Denoise one signal, image or volume, with nothing to tune.

    Parameters
    ----------
    data : array-like
        Real numbers in any units, with no sample axis. NaN and masked elements are
        gaps. For a Dask array the prior is learnt at once, and the result is lazy.
    sigma : float or array-like of shape (n_channels,), optional
        The noise deviation in the data's units; by default estimated.
    quality : {"fast", "balanced", "best"}, default="balanced"
        "fast" is the paper's unitary model. "balanced" is shift-invariant, with the
        context prior and a second pass: about 2 dB cleaner on photographs. "best"
        is :class:`PatchMMSEDenoiser`: 1 dB more on images, and the same as "balanced"
        on signals and volumes.
    noise : {"auto", "gaussian", "poisson-gaussian", "rician"}, default="auto"
        "auto" learns how the noise follows the signal, how neighbours and channels
        share it, and whether the data is a raw camera mosaic. With ``sigma`` given, it
        is the same as "gaussian": white noise of one level. "poisson-gaussian" is white
        photon noise, and "rician" is that of magnitude MRI.
    noise_sample : array-like, optional
        Noise alone, such as a dark frame or a silent stretch, laid out like ``data``
        but of any size. The noise is learnt from it, and not from the data.
    strength : float, default=1.0
        A factor on the noise's deviation. Above 1 the result is smoother.
    outliers : {"keep", "remove"}, default="keep"
        Whether to replace hot pixels, salt and pepper, and hits of cosmic rays. Stars
        and other true points look the same, so by default they stay.
    fill_missing : bool, default=False
        Whether to estimate the gaps too. By default they come back as they came.
    return_std : bool, default=False
        Whether to return each element's expected error too.
    channel_axis : int, optional
        The axis that holds channels: -1 for RGB.
    n_jobs : int, optional
        The number of threads; -1 for all cores. It does not change the result.

    Returns
    -------
    denoised : ndarray
        Of the same shape and units, never rescaled or clipped: float32 for float32
        and float16, else float64.
    std : ndarray
        With ``return_std``: each element's expected root mean square error.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import denoise
    >>> noisy = camera() + np.random.default_rng(0).normal(0, 20, (512, 512))
    >>> bool(np.mean((denoise(noisy) - camera()) ** 2) < 20**2 / 3)
    True
    """
    X = _as_one_sample(data)
    estimator = make_denoiser(
        quality,
        sigma=sigma,
        noise=noise,
        noise_sample=noise_sample,
        strength=strength,
        outliers=outliers,
        fill_missing=fill_missing,
        channel_axis=channel_axis,
        n_jobs=n_jobs,
    )
    check_flag("return_std", return_std)
    if return_std:
        result, std = estimator._fit_transform_with_std(X)
        return result[0], std[0]
    with config_context(transform_output="default"):
        return estimator.fit_transform(X)[0]


def estimate_sigma(
    data: Any, *, noise: str = "auto", channel_axis: int | None = None
) -> Any:
    """Estimate the deviation of the noise in one element, at the mean intensity.

    It is measured in small tiles that show no texture, and are neither flat nor
    saturated. If the noise is correlated or follows the signal, one number does not
    describe it: then call :func:`denoise` without ``sigma``.

    Parameters
    ----------
    data : array-like
        One signal, image or volume.
    noise : {"auto", "gaussian", "poisson-gaussian", "rician"}, default="auto"
        The model, as in :func:`denoise`.
    channel_axis : int, optional
        The axis that holds channels: -1 for RGB.

    Returns
    -------
    float or ndarray of shape (n_channels,)
        The deviation in the data's units; one a channel if ``channel_axis`` is given.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import estimate_sigma
    >>> noisy = camera() + np.random.default_rng(0).normal(0, 20, (512, 512))
    >>> round(estimate_sigma(noisy))
    20
    """
    samples = read_samples(_as_one_sample(data), None, channel_axis, None)
    samples.advise()
    model = learn_noise(samples, NoiseOptions(kind=noise))
    sigma = model.sigma.mean(keepdims=True) if model.is_mosaic else model.sigma
    return float(sigma[0]) if channel_axis is None else sigma
