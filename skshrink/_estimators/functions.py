"""Functions for one signal, image or volume, with no sample axis."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._input.arrays import as_array, is_dask_array, is_instance, unlabelled
from .._input.frames import is_series, numbers_in
from .._input.labels import axis_number, in_order_of, with_axes_of, with_labels_of
from .._input.reading import read_samples
from .._input.table import Table, holds_features, is_table
from .._noise.judge.verdict import judge
from .._noise.options import NoiseOptions
from .._runtime.messages import check_flag
from .qualities import make_denoiser


def _as_one_sample(data: Any) -> tuple[Any, tuple[int, ...] | None]:
    """Return the data as an estimator's X, and the ``signal_shape`` that it needs."""
    if is_instance(data, "xarray", "Dataset"):
        raise TypeError("Pass one variable of the Dataset, as dataset[name].")
    if is_series(data) and numbers_in(data) is None:
        raise ValueError(f"The Series must be numeric; it holds {data.dtype}.")
    data = unlabelled(data)
    if not (is_dask_array(data) or np.ma.isMaskedArray(data)):
        data = as_array(data)
    if data.shape in ((), (1,)):
        raise ValueError("The data is a single number; pass a signal, image or volume.")
    is_complex_signal = data.dtype.kind == "c" and data.ndim == 1 and data.size
    return data[None], data.shape if is_complex_signal else None


def _denoise_array(data: Any, return_std: bool, **params: Any) -> list[Any]:
    """Return the result and, if asked, its errors."""
    X, signal_shape = _as_one_sample(data)
    estimator = make_denoiser(signal_shape=signal_shape, **params)
    return [each[0] for each in estimator._denoise_once(X, return_std)]


def _each_series(table: Table, function: Callable[[int], Any]) -> dict[int, Any]:
    """Call a function with the place of each series, and name it in any error."""
    results = {}
    for place in table.series:
        try:
            results[place] = function(place)
        except ValueError as error:
            raise ValueError(f"In column {table.names[place]!r}: {error}") from error
    return results


def _denoise_table(
    table: Table,
    return_std: bool,
    keep_labels: bool,
    sigma: Any,
    noise_sample: Any,
    period: Any,
    **params: Any,
) -> list[Any]:
    """Do as ``_denoise_array``, with a fit of its own for each series."""
    sigmas, samples = table.sigmas(sigma), table.noise_samples(noise_sample)
    periods = table.by_column("period", period)
    blind = [at for at in table.series if sigmas[at] is None and samples[at] is None]
    if blind and not table.has_order():
        sigmas |= dict.fromkeys(blind, 0.0)
    else:
        table.advise()
    results = _each_series(
        table,
        lambda at: _denoise_array(
            table.series[at],
            return_std,
            sigma=sigmas[at],
            noise_sample=samples[at],
            period=periods[at],
            **params,
        ),
    )
    joins = (table.with_series, table.with_errors)[: 1 + return_std]
    return [
        join({at: each[number] for at, each in results.items()}, keep_labels)
        for number, join in enumerate(joins)
    ]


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
    period: Any = None,
    keep_labels: bool = False,
    return_std: bool = False,
    channel_axis: int | str | None = None,
    n_jobs: int | None = None,
) -> Any:
    """Denoise one signal, image, volume or table, with nothing to tune.

    Parameters
    ----------
    data : array-like
        Real or complex numbers in any units, with no sample axis. NaN and masked
        elements are gaps. For a Dask array the prior is learnt at once, and the result
        is lazy. In a tall, narrow DataFrame each column of measurements is a signal of
        its own; times, counters, codes and text come back as they came, as does a table
        whose rows are in no order. So does an array of labels or flags, with a warning,
        unless you give ``sigma``.
    sigma : float, array-like or dict, optional
        The noise deviation in the data's units; by default estimated. It may have a
        value for each channel, or for each element: an array of the data's shape, or
        with as many axes that broadcasts to it. There, inf or NaN says that an element
        tells nothing, and 0 that it is exact. A table takes one for each column, in
        order or by name: a number, an array, or the name of its column of errors. For
        complex data it is the deviation of each part.
    quality : {"fast", "balanced", "best"}, default="balanced"
        "fast" is the paper's unitary model. "balanced" is shift-invariant, with the
        context prior and a second pass: about 2 dB cleaner on photographs. "best"
        is :class:`PatchMMSEDenoiser`: 1 dB more on images, and 1 to 3 dB on volumes,
        films and signals that repeat.
    noise : {"auto", "correlated", "gaussian", "poisson-gaussian", "rician"}, \
            default="auto"
        "auto" learns how the noise follows the signal and the position, how neighbours
        and channels share it, and whether the data is a raw camera mosaic. With
        ``sigma`` given, it is the same as "gaussian": white noise. "correlated" is your
        word that steady grain, hum or rumble is noise, where "auto" would keep it as
        signal. "poisson-gaussian" is white photon noise, and "rician" is that of
        magnitude MRI.
    noise_sample : array-like, optional
        Noise alone, such as a dark frame or a silent stretch, laid out like ``data``
        but of any size. The noise is learnt from it, and not from the data.
    strength : float, default=1.0
        A factor on the noise's deviation. Above 1 the result is smoother.
    outliers : {"keep", "remove"}, default="keep"
        Whether to take out hot pixels, salt and pepper, cosmic rays and heavy tails.
        True points that are as narrow look the same, so by default they stay.
    fill_missing : bool, default=False
        Whether to estimate the gaps too. By default they come back as they came.
    period : float or dict, optional
        The data holds angles or phases with this period, such as 360. The result lies
        in the data's range. In a table, give it by name for the columns of angles.
    keep_labels : bool, default=False
        Whether a Series, DataFrame or DataArray comes back as one, and not as an array.
    return_std : bool, default=False
        Whether to return each element's expected error too.
    channel_axis : int or str, optional
        The axis that holds channels: -1 for RGB. In a DataArray, it may be a name.
    n_jobs : int, optional
        The number of threads; -1 for all cores. It does not change the result.

    Returns
    -------
    denoised : ndarray
        Of the same shape and units, never rescaled or clipped: float32 for float32
        and float16, else float64. Complex data keeps its type. A table with columns
        that floats cannot hold gives an array of objects.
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
    check_flag("return_std", return_std)
    check_flag("keep_labels", keep_labels)
    params = {
        "quality": quality,
        "sigma": with_axes_of(data, sigma),
        "noise": noise,
        "noise_sample": in_order_of(data, noise_sample),
        "strength": strength,
        "outliers": outliers,
        "fill_missing": fill_missing,
        "period": period,
        "channel_axis": axis_number(data, channel_axis),
        "n_jobs": n_jobs,
    }
    if channel_axis is None and is_table(data):
        table = Table(data, sigma, noise_sample, period)
        results = _denoise_table(table, return_std, keep_labels, **params)
    else:
        is_blind = sigma is None and noise_sample is None and channel_axis is None
        if is_blind and holds_features(data) and not Table(data).has_order():
            params["sigma"] = 0.0
        results = _denoise_array(data, return_std, **params)
        results = [with_labels_of(data, r) if keep_labels else r for r in results]
    return tuple(results) if return_std else results[0]


def estimate_sigma(
    data: Any,
    *,
    noise: str = "auto",
    period: Any = None,
    channel_axis: int | str | None = None,
) -> Any:
    """Estimate the deviation of the noise in one element, at the mean intensity.

    It is measured in small tiles that show no texture, and are neither flat nor
    saturated. If the noise is correlated or uneven, one number does not describe it:
    then call :func:`denoise` without ``sigma``.

    Parameters
    ----------
    data : array-like
        One signal, image, volume or table, as in :func:`denoise`.
    noise : {"auto", "correlated", "gaussian", "poisson-gaussian", "rician"}, \
            default="auto"
        The model, as in :func:`denoise`.
    period : float or dict, optional
        That of angles, as in :func:`denoise`.
    channel_axis : int or str, optional
        The axis that holds channels: -1 for RGB. In a DataArray, it may be a name.

    Returns
    -------
    float or ndarray of shape (n_channels,)
        The deviation in the data's units; one a channel if ``channel_axis`` is given.
        A table has one a column, which is 0 for those that ``denoise`` leaves alone.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import estimate_sigma
    >>> noisy = camera() + np.random.default_rng(0).normal(0, 20, (512, 512))
    >>> round(estimate_sigma(noisy))
    20
    """
    if channel_axis is None and is_table(data):
        table = Table(data, period=period)
        if not table.has_order():
            return np.zeros(len(table.names))
        table.advise()
        periods = table.by_column("period", period)
        found = _each_series(
            table,
            lambda at: estimate_sigma(
                table.series[at], noise=noise, period=periods[at]
            ),
        )
        return np.array([found.get(at, 0.0) for at in range(len(table.names))])
    samples = read_samples(*_as_one_sample(data), axis_number(data, channel_axis), None)
    samples.advise()
    model = judge(samples, NoiseOptions(kind=noise, period=period)).noise
    sigma = model.sigma.reshape(model.parts * samples.parts, -1).mean(axis=0)
    return float(sigma[0]) if channel_axis is None else sigma
