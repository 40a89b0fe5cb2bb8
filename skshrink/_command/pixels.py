"""A picture as the samples that an estimator takes, and samples as a picture again."""

import math
import uuid
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._files.picture import Picture
from .._input.arrays import check_dtype, is_dask_array
from .._runtime.messages import warn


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
    if axes := asked or picture.axes:
        # Without space, time is the axis along which neighbours are alike.
        return axes if set(axes) & set("ZYX") else axes.replace("T", "X")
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

    def __init__(self, picture: Picture, asked_axes: str | None) -> None:
        self.axes = axes = settle_axes(picture, asked_axes)
        check_dtype(picture.data.dtype)
        self.picture = replace(picture, axes=picture.axes or axes)
        self._colours: Any = ...
        shape = list(picture.data.shape)
        if picture.alpha and picture.axes:
            axis = picture.axes.index("S")
            kept = [place for place in range(shape[axis]) if place not in picture.alpha]
            self._colours, shape[axis] = (slice(None),) * axis + (kept,), len(kept)
        roles = [2 if letter in "ZYX" else int(letter in "CS") for letter in axes]
        self._order = np.argsort(roles, kind="stable").tolist()
        self._sorted_shape = [shape[axis] for axis in self._order]
        count, channels, space = (
            [n for n, role in zip(shape, roles, strict=True) if role == wanted]
            for wanted in range(3)
        )
        self.shape = (
            math.prod(count),
            math.prod(channels),
            *([n for n in space if n > 1] or [1]),
        )
        if math.prod(space) == 1 and math.prod(count) > 1:
            warn(f"With the axes {axes} no value has a neighbour. Pass --axes.")
        self._stored = self._as_samples(picture.data)

    def _as_samples(self, data: Any) -> Any:
        colours = data if self._colours is ... else data[self._colours]
        return colours.transpose(self._order).reshape(self.shape)

    def floats(self) -> Any:
        """Return samples in the file's units, with NaN in every kind of gap."""
        coding, hidden, stored = self.picture.coding, self.picture.hidden, self._stored
        if is_dask_array(stored):
            # Under this name the estimator's tasks still read the store for themselves.
            name, meta = f"astype-{uuid.uuid4().hex}", coding.decode(stored._meta)
            return stored.map_blocks(coding.decode, name=name, meta=meta)
        values = coding.decode(stored)
        if hidden is None:
            return values
        hidden = self._as_samples(np.broadcast_to(hidden, self.picture.data.shape))
        return np.where(hidden, np.nan, values)

    def stored(self, floats: Any, rows: slice = slice(None)) -> Any:
        """Return these rows of samples in the file's type. For NaN, what it had."""
        coding, original = self.picture.coding, self._stored
        encode = partial(coding.encode, original.dtype)
        if not is_dask_array(original):
            return encode(floats, original[rows])
        # Reading the input once more holds its chunks in memory, so only if need be.
        is_long = original.dtype.kind in "iu" and original.dtype.itemsize == 8
        needed = [original.rechunk(floats.chunks)] * bool(is_long or coding.markers)
        return floats.map_blocks(encode, *needed, meta=original._meta)

    def as_picture(self, samples: Any) -> Picture:
        """Return the picture, with these samples as its colours."""
        data = samples.reshape(self._sorted_shape).transpose(
            np.argsort(self._order).tolist()
        )
        if self._colours is not ...:
            colours, data = data, self.picture.data.astype(data.dtype)
            data[self._colours] = colours
        return replace(self.picture, data=data)
