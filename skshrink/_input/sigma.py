"""A ``sigma`` for each element: checked, and laid out beside the samples."""

import math
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .arrays import as_array, is_dask_array, shape_of, unlabelled
from .layout import Layout


def is_map(sigma: Any, lengths: tuple[int, ...]) -> bool:
    """Tell an array from one value, and from a list of any of these lengths."""
    if sigma is None or isinstance(sigma, str | float | int):
        return False
    try:
        shape = shape_of(sigma)
    except ValueError:  # The maps of samples that differ in size.
        return True
    return len(shape) > 1 or (len(shape) == 1 and shape[0] not in (1, *lengths))


def as_deviations(sigma: Any) -> Any:
    """Return numbers with NaN where they are masked. A Dask array stays lazy."""
    sigma = unlabelled(sigma)
    try:
        values = sigma if is_dask_array(sigma) else as_array(sigma)
    except ValueError:
        values = np.array("")
    if values.dtype.kind not in "iuf":
        raise ValueError(
            "sigma must hold real numbers, in an array of one shape; got "
            f"{type(sigma).__name__} of {getattr(sigma, 'dtype', 'other things')}."
        )
    if not is_dask_array(values):
        refuse_negative(values)
    return values


def refuse_negative(sigma: Array) -> None:
    """Raise if any deviation is below 0."""
    if sigma.size and (least := np.fmin.reduce(compact(sigma), axis=None)) < 0:
        raise ValueError(
            f"sigma must be 0 or more, but the array of shape {sigma.shape} has "
            f"{np.count_nonzero(sigma < 0)} negative value(s), down to {least:g}. If "
            "they mark bad elements, set them to inf."
        )


def compact(array: Array) -> Array:
    """Undo broadcasting: return one element along each axis that only repeats."""
    return array[*(slice(None if step else 1) for step in array.strides)]


def broadcasts(shape: tuple[int, ...], whole: tuple[int, ...]) -> bool:
    """Tell whether a shape has as many axes as the whole, and broadcasts to it."""
    return len(shape) == len(whole) and all(
        n in (1, m) for n, m in zip(shape, whole, strict=True)
    )


def lay_out(sigma: Any, layout: Layout, is_shared: bool) -> Any:
    """Return deviations as (samples, channels, *space), in which any length may be 1.

    With ``is_shared``, they are one sample's, and may not differ between samples.
    """
    sample, ones = layout.sample, (1,) * len(layout.sample)
    channels = 1 if layout.channel is None else sample[layout.channel]
    count, shape = 1 if is_shared else layout.shape[0], sigma.shape
    if shape in ((), (1,), (channels,)):
        return sigma.reshape(1, -1, *ones[: len(layout.space)])
    # As many axes as X has, then as a sample has; in either, rows may be flattened.
    for rows, rest in (shape[0], shape[1:]), (1, shape):
        rest = {(math.prod(sample),): sample, (1,): ones}.get(rest, rest)
        if rows in (1, count) and broadcasts(rest, sample):
            return Layout((rows, *rest), rest, layout.channel).to_planar(sigma)
    each = f", {channels} of them (one a channel)" * (channels > 1)
    whole = f"the shape of a sample, {sample}"
    if not is_shared:
        whole = f"the shape of X, {layout.shape}"
    message = (
        f"sigma must be None or a finite number, 0 or more{each}, or an array with as "
        f"many axes that broadcasts to {whole}; got shape {shape}."
    )
    if is_shared and broadcasts(shape, layout.shape):
        message += " If it differs between samples, pass it as in fit(X, sigma=...)."
    raise ValueError(message)


def channel_ranges(planar: list[Any], channels: int) -> tuple[Array, Array]:
    """Return each channel's least and greatest finite deviation, or NaN if it has none.

    The least is -1 if some are not finite, so that only a constant has equal ends.
    """
    lows, highs = [], []
    for sigma in planar:
        axes = (0, *range(2, sigma.ndim))
        if is_dask_array(sigma):
            from .chunked import ends_of_sigma

            low, high = ends_of_sigma(sigma, axes)
        else:
            sigma = compact(sigma)
            low, high = sigma.min(axes).astype(float), sigma.max(axes).astype(float)
            if not np.isfinite(high).all():
                low[~np.isfinite(high)] = -1
                high = sigma.max(axes, initial=-1, where=sigma < np.inf)
        lows.append(np.broadcast_to(low, channels))
        highs.append(np.broadcast_to(high, channels))
    high = np.max(highs, axis=0)
    return np.min(lows, axis=0), np.where(high < 0, np.nan, high)


def evened(tiles: Array, relative: Array) -> Array:
    """Return tiles (channels, count, *tile) much as if ``relative`` had been 1.

    Elements that tell nothing become gaps.
    """
    axes = tuple(range(2, tiles.ndim))
    is_told = np.isfinite(relative) & ~np.isnan(tiles)
    precisions = np.where(is_told & (relative > 0), relative, 1).clip(1e-3) ** -2.0
    weights, values = is_told * precisions, np.where(is_told, tiles, np.nan)
    total = weights.sum(axes, keepdims=True) + 1e-30
    # Raising one element more than the rest of its tile would make a spike of signal.
    most = total / np.maximum(is_told.sum(axes, keepdims=True), 1)
    factors = np.sqrt(np.minimum(precisions, most))
    # Measured from one of its values, a flat tile stays exactly flat.
    origin = np.fmin.reduce(values, axes, keepdims=True)
    detail = values - origin
    mean = np.nansum(weights * detail, axes, keepdims=True) / total
    return (origin + mean + (detail - mean) * factors).astype(tiles.dtype)
