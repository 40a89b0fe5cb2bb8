"""Denoising a picture's pixels, and giving them back in its own type."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._estimators.qualities import make_estimator
from .._files.picture import Picture
from .._input.arrays import check_dtype, is_dask_array
from .._runtime.jit import Array
from .._runtime.messages import warn

_PROGRESS_STEPS = 50


def settle_axes(picture: Picture, asked: str | None) -> str:
    """Return the axes that the user or the file gives, or else a guess."""
    shape = picture.data.shape
    if not shape or 0 in shape:
        raise ValueError(f"Its shape is {shape}, so there is nothing to denoise.")
    if asked and len(asked) != len(shape):
        held = f" ({picture.axes})" if picture.axes else ""
        raise ValueError(
            f"--axes {asked} has {len(asked)} letters, but its shape is {shape}{held}."
        )
    if asked or picture.axes:
        return asked or picture.axes or ""
    colour = "S" * (len(shape) > 2 and shape[-1] in (3, 4))
    guess = ("T" * len(shape) + "ZYX" + colour)[-len(shape) :]
    if colour or "T" in guess:
        warn(
            f"It names no axes, so its shape {shape} is read as {guess}. If not, pass "
            "--axes."
        )
    return guess


class Pixels:
    """A picture's colours, without alpha, as samples (count, channels, *space)."""

    def __init__(self, picture: Picture, axes: str) -> None:
        check_dtype(picture.data.dtype)
        self._picture, data = picture, picture.data
        self._colours: Any = ...
        if picture.alpha and picture.axes:
            axis = picture.axes.index("S")
            kept = [
                place for place in range(data.shape[axis]) if place not in picture.alpha
            ]
            self._colours = (slice(None),) * axis + (kept,)
            data = data[self._colours]
        roles = [2 if letter in "ZYX" else int(letter in "CS") for letter in axes]
        self._order = np.argsort(roles, kind="stable").tolist()
        self._sorted_shape = [data.shape[axis] for axis in self._order]
        count, channels, space = (
            [n for n, role in zip(data.shape, roles, strict=True) if role == wanted]
            for wanted in range(3)
        )
        shape = (
            math.prod(count),
            math.prod(channels),
            *([n for n in space if n > 1] or [1]),
        )
        self.samples = data.transpose(self._order).reshape(shape)

    def denoise(
        self, quality: str, progress: Callable[[float], None], **options: Any
    ) -> tuple[Any, Any]:
        """Return the fitted estimator, and the denoised samples in the file's type."""
        samples, bits = self.samples, self._picture.bits
        if samples.dtype == bool or bits == 1:
            warn("It has 1 bit a pixel, so there is nothing to denoise.")
            options["sigma"] = 0
        estimator = make_estimator(
            quality, samples.shape[2:], channel_axis=0, **options
        )
        # float32 holds 16 bits exactly, in half the memory and time.
        X = samples.astype(np.float32) if samples.dtype.itemsize <= 2 else samples
        convert = partial(_convert, samples.dtype, bits)
        if is_dask_array(X):
            lazy = estimator.fit_transform(X)
            # Reading the input once more would hold its chunks in memory.
            original = (
                [samples]
                if samples.dtype.kind in "iu" and samples.dtype.itemsize == 8
                else []
            )
            return estimator, lazy.map_blocks(convert, *original, meta=samples._meta)
        estimator.fit(X)
        result, step = np.empty_like(samples), -(-len(X) // _PROGRESS_STEPS)
        for start in range(0, len(X), step):
            progress(0.2 + 0.8 * start / len(X))
            rows = slice(start, start + step)
            result[rows] = convert(estimator.transform(X[rows]), samples[rows])
        return estimator, result

    def in_file_order(self, samples: Any) -> Any:
        """Return the picture's data, with these samples as its colours."""
        colours = samples.reshape(self._sorted_shape).transpose(
            np.argsort(self._order).tolist()
        )
        if self._colours is ...:
            return colours
        data = self._picture.data.copy()
        data[self._colours] = colours
        return data


def _convert(
    dtype: Any, bits: int | None, result: Array, original: Array | None = None
) -> Array:
    """Round and clip to the file's type, which must never wrap around."""
    if dtype.kind == "f":
        limit = min(np.finfo(dtype).max, np.finfo(result.dtype).max)
        return result.clip(-limit, limit).astype(dtype)
    if dtype.kind == "b":
        return result > 0.5
    top = 2**bits - 1 if bits else np.iinfo(dtype).max
    # As a float, the largest 64-bit integer rounds up and out of range.
    ceiling = top if float(top) == top else np.nextafter(float(top), 0)
    rounded = np.rint(result).clip(np.iinfo(dtype).min, ceiling).astype(dtype)
    if original is not None:  # Floats cannot hold every 64-bit integer.
        np.copyto(rounded, original, where=result == original)
    return rounded
