"""Functions for one signal, image or volume, with no sample axis."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._input.advice import find_channel_axis
from .._input.arrays import (
    as_array,
    is_dask_array,
    is_instance,
    is_labelled,
    working_dtype,
)
from .._input.decoding.objects import Source, decode
from .._input.frames import is_frame, is_series, numbers_in
from .._input.groups import by_group
from .._input.layout import Layout, sample_shape
from .._input.reading import read_samples
from .._input.table import Table, is_table
from .._noise.judge.verdict import judge
from .._noise.options import NoiseOptions
from .._runtime.jit import Array
from .._runtime.messages import check_flag
from .qualities import make_denoiser


def _as_one_sample(data: Any, channel_axis: Any) -> tuple[Source, Any, Any]:
    """Return the data decoded, as an estimator's X, and the axis of its channels."""
    if is_instance(data, "xarray", "Dataset"):
        raise TypeError("Pass one variable of the Dataset, as dataset[name].")
    if is_instance(data, "astropy.table", "Table"):
        raise ValueError("Pass one column of the Table, or all as table.to_pandas().")
    if is_series(data) and numbers_in(data) is None:
        raise ValueError(f"The Series must be numeric; it holds {data.dtype}.")
    source = decode(data)
    values = source.values
    if not (is_dask_array(values) or np.ma.isMaskedArray(values)):
        values = as_array(values)
    if values.shape in ((), (1,)):
        raise ValueError("The data is a single number; pass a signal, image or volume.")
    if isinstance(channel_axis, str) and is_labelled(data):
        if channel_axis not in data.dims:
            raise ValueError(
                f"channel_axis={channel_axis!r} is not a dimension of the data: "
                f"{data.dims}."
            )
        channel_axis = data.dims.index(channel_axis)
    elif channel_axis is None and values.ndim > 1 and (named := source.text_axes()):
        channel_axis = named[-1]
    elif channel_axis is None:
        shape = sample_shape((1, *values.shape), None)
        channel_axis = find_channel_axis(shape, values[None].real)
    return source, values[None], channel_axis


def _denoise_array(
    data: Any,
    return_std: bool,
    keep_labels: bool,
    sigma: Any,
    noise_sample: Any,
    channel_axis: Any,
    **params: Any,
) -> list[Any]:
    """Return the result and, if asked, its errors."""
    source, X, axis = _as_one_sample(data, channel_axis)
    channel = Layout(X.shape, None, axis).channel_from_end
    estimator = make_denoiser(
        signal_shape=X.shape[1:],
        channel_axis=axis,
        sigma=source.sigma(sigma),
        noise_sample=source.noise_sample(noise_sample, channel),
        **params,
    )
    results = []
    for is_error, each in enumerate(estimator._denoise_once(X, return_std)):
        result = source.encode(each[0], bool(is_error))
        results.append(
            source.labelled(result, bool(is_error)) if keep_labels else result
        )
    return results


def _is_table(data: Any, channel_axis: Any, groups: Any) -> bool:
    """Tell whether each column is a series of its own."""
    if groups is None or np.size(groups) == 0 or _has_levels(data):
        return channel_axis is None and is_table(data)
    if channel_axis is not None or not is_frame(data):
        raise ValueError(
            "groups needs a DataFrame without channel_axis, or a Series that has a "
            "MultiIndex."
        )
    return True


def _has_levels(data: Any) -> bool:
    """Tell a Series of numbers that has a MultiIndex."""
    levels = getattr(getattr(data, "index", None), "nlevels", 1)
    return is_series(data) and levels > 1 and numbers_in(data) is not None


def _as_long_table(data: Any, *options: Any) -> Table | None:
    """Return a Series as a table, if its index holds keys."""
    table = Table(data.to_frame("values"), *options) if _has_levels(data) else None
    return table if table and table.keys else None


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
    table.advise()

    def denoise_column(at: int) -> list[Array]:
        series, own = table.series[at], sigmas[at]
        options = params | {"noise_sample": samples[at], "period": periods[at]}
        is_by_row = np.shape(own) == series.shape

        def denoise_rows(rows: Array) -> list[Array]:
            sigma = np.asanyarray(own)[rows] if is_by_row else own
            return _denoise_array(series[rows], return_std, False, sigma, **options)

        dtype = (
            series.dtype if series.dtype.kind == "c" else working_dtype(series.dtype)
        )
        rest = np.array([series, 0 * series][: 1 + return_std], dtype)
        result = by_group(denoise_rows, table.groups, rest)
        return [result[0], *result[1:].real]

    results = _each_series(table, denoise_column)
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
    groups: Any = None,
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
        is lazy. In a DataFrame each column of measurements is a signal of its own;
        times, counters, codes and text come back as they came, as does a table whose
        order is in doubt. So does an array of labels or flags, with a warning, unless
        you give ``sigma``. Packing, fill values and masks that an object declares are
        honoured.
    sigma : float, array-like or dict, optional
        The noise deviation in the data's units; by default estimated. It may have a
        value for each channel, or for each element: an array of the data's shape, or
        with as many axes that broadcasts to it. There, inf or NaN says that an element
        tells nothing, and 0 that it is exact. A table takes one for each column, in
        order or by name: a number, an array, or the name of its column of errors. For
        complex data it is the deviation of each part. If it has a unit or labels, it is
        converted to the data's, or refused.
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
        in the data's range. In a table, give it by name for the columns of angles. By
        default, values that plainly wrap at a usual period are taken for angles.
    groups : label or list of labels, optional
        In a long table, the columns or levels of the index whose values tell its series
        apart. By default they are looked for, and a warning names those that are used.
        ``[]`` says that there are none.
    keep_labels : bool, default=False
        Whether a Series, DataFrame, DataArray, Quantity or CCDData comes back as one,
        and not as an array.
    return_std : bool, default=False
        Whether to return each element's expected error too.
    channel_axis : int or str, optional
        The axis that holds channels: -1 for RGB. In a DataArray, it may be a name. By
        default it is a last or first axis of three or four, that of a few long series,
        or the last of a cube of spectra.
    n_jobs : int, optional
        The number of threads; -1 for all cores. It does not change the result.

    Returns
    -------
    denoised : ndarray
        Of the same shape and units, never rescaled: float32 for float32 and float16,
        else float64. Complex data keeps its type. A table with columns that floats
        cannot hold gives an array of objects.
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
        "sigma": sigma,
        "noise": noise,
        "noise_sample": noise_sample,
        "strength": strength,
        "outliers": outliers,
        "fill_missing": fill_missing,
        "period": period,
        "channel_axis": channel_axis,
        "n_jobs": n_jobs,
    }
    if _is_table(data, channel_axis, groups):
        table = Table(data, sigma, noise_sample, period, groups)
        results = _denoise_table(table, return_std, keep_labels, **params)
    elif long := _as_long_table(data, sigma, noise_sample, period, groups):
        tables = _denoise_table(long, return_std, True, **params)
        results = [x.squeeze(axis=1).rename(data.name) for x in tables]
        results = results if keep_labels else [x.to_numpy() for x in results]
    else:
        results = _denoise_array(data, return_std, keep_labels, **params)
    return tuple(results) if return_std else results[0]


def estimate_sigma(
    data: Any,
    *,
    noise: str = "auto",
    period: Any = None,
    groups: Any = None,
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
    groups : label or list of labels, optional
        The keys of a long table, as in :func:`denoise`.
    channel_axis : int or str, optional
        The axis that holds channels: -1 for RGB. In a DataArray, it may be a name.

    Returns
    -------
    float or ndarray of shape (n_channels,)
        The deviation in the data's units; one a channel if ``channel_axis`` is given.
        A table has one a column, which is 0 for those that ``denoise`` leaves alone;
        in a long table, it is the median of the groups.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import estimate_sigma
    >>> noisy = camera() + np.random.default_rng(0).normal(0, 20, (512, 512))
    >>> round(estimate_sigma(noisy))
    20
    """
    if _is_table(data, channel_axis, groups):
        table = Table(data, period=period, groups=groups)
        table.advise()
        periods = table.by_column("period", period)

        def in_column(at: int) -> Any:
            lines = (table.series[at][rows] for rows in table.groups)
            return np.median(
                [estimate_sigma(x, noise=noise, period=periods[at]) for x in lines]
            )

        found = _each_series(table, in_column)
        return np.array([found.get(at, 0.0) for at in range(len(table.names))])
    if long := _as_long_table(data, None, None, period, groups):
        frame = data.to_frame("values")
        return estimate_sigma(frame, noise=noise, period=period, groups=long.keys)[0]
    _, X, axis = _as_one_sample(data, channel_axis)
    samples = read_samples(X, X.shape[1:], axis, None)
    model = judge(samples, NoiseOptions(kind=noise, period=period)).noise
    sigma = model.sigma.reshape(model.parts * samples.parts, -1).mean(axis=0)
    return float(sigma.mean()) if channel_axis is None else sigma
