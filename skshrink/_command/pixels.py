"""A picture as the samples that an estimator takes, and samples as a picture again."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._files.picture import Picture
from .._input.advice import find_channel_axis
from .._input.arrays import check_dtype, converted, is_dask_array
from .._input.decoding.coding import float_type
from .._input.sigma import broadcasts
from .._runtime.messages import warn

_FEW_PAGES = 16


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
    is_real = picture.data.dtype.kind in "biuf"
    axis = find_channel_axis(shape, picture.data[None]) if is_real else None
    guess = ("T" * len(shape) + "ZYX")[(axis is not None) - len(shape) :]
    if axis is not None:
        guess = "C" + guess if axis == 0 else guess + "CS"[shape[-1] in (3, 4)]
    if "T" in guess:
        warn(
            f"It names no axes, so its shape {shape} is read as {guess}. If not, pass "
            "--axes."
        )
    return guess


def band_axis(picture: Picture, axes: str) -> int:
    """Return the axis of the bands, which any alpha is on; -1 if there is none.

    Without channels, a few pages count as bands.
    """
    axes = picture.axes if picture.alpha and picture.axes else axes
    if "S" in axes or "C" in axes:
        return axes.index("S" if "S" in axes else "C")
    lengths = enumerate(picture.data.shape)
    return next((a for a, n in lengths if axes[a] in "IQ" and 1 < n <= _FEW_PAGES), -1)


def _frame_axis(axes: str, shape: tuple[int, ...]) -> int | None:
    """Return the axis of time, or else the last along which there are several pages."""
    several = [a for a, n in enumerate(shape) if n > 1 and axes[a] not in "ZYXCS"]
    return max(several, key=lambda a: (axes[a] == "T", a), default=None)


class Pixels:
    """A picture, without what is left aside, as samples (count, channels, *space)."""

    def __init__(
        self, picture: Picture, asked_axes: str | None, joins_frames: bool = False
    ) -> None:
        self.axes = axes = settle_axes(picture, asked_axes)
        if picture.data.dtype.kind != "c":
            check_dtype(picture.data.dtype)
        self.picture = replace(picture, axes=picture.axes or axes)
        self._real_type = np.finfo(float_type(picture.data.dtype)).dtype
        shape = list(picture.data.shape)
        channels = [a for a, letter in enumerate(axes) if letter in "CS"]
        self._colours: Any = ...
        #: For each channel but alpha and errors, whether it is among the samples'.
        self.is_denoised = np.ones(math.prod(shape[axis] for axis in channels), bool)
        others = picture.alpha * bool(picture.axes) + picture.error_bands
        if aside := others + picture.left_bands:
            axis = band_axis(picture, axes)
            kept = [place for place in range(shape[axis]) if place not in aside]
            if axis in channels:
                places = np.indices([shape[a] for a in channels])[channels.index(axis)]
                self.is_denoised = np.isin(places[~np.isin(places, others)], kept)
            self._colours, shape[axis] = (slice(None),) * axis + (kept,), len(kept)
        self.colour_shape = tuple(shape)  # The picture's, without what is left aside.
        self._space = self._choose_space(joins_frames)
        samples = [a for a in range(len(axes)) if a not in channels + self._space]
        self._order = samples + channels + self._space
        self._sorted_shape = [shape[axis] for axis in self._order]
        self.shape = (
            math.prod(shape[axis] for axis in samples),
            math.prod(shape[axis] for axis in channels),
            *([shape[axis] for axis in self._space] or [1]),
        )
        if not self._space and self.shape[0] > 1:
            warn(f"With the axes {axes} no value has a neighbour. Pass --axes.")
        self._stored = self._as_samples(picture.data)

    def _choose_space(self, joins_frames: bool) -> list[int]:
        """Return the axes along which values have neighbours, with any frames first."""
        axes, shape = self.axes, self.picture.data.shape
        space = [a for a, n in enumerate(shape) if n > 1 and axes[a] in "ZYX"]
        frames = _frame_axis(axes, shape)
        self.could_join_frames = frames is not None and len(space) < 3
        self.joins_frames = joins_frames and frames is not None
        if frames is None or not joins_frames:
            return space
        if not self.could_join_frames:
            swapped = ["T" if a not in "YXCS" else a for a in axes]
            swapped[frames] = "Z"
            raise ValueError(
                f"Its frames are volumes (axes {axes}), and at most three axes are "
                "denoised together. Leave out --frames together; or replace it by "
                f"--axes {''.join(swapped)}, which takes each plane as a film."
            )
        return [frames, *space]

    def _as_samples(self, data: Any) -> Any:
        colours = data if self._colours is ... else data[self._colours]
        return colours.transpose(self._order).reshape(self.shape)

    def floats(self) -> Any:
        """Return samples in the file's units, with NaN in every kind of gap."""
        values = converted(self._stored, self.picture.coding.decode)
        hidden = self.picture.hidden
        if hidden is None:
            return values
        hidden = self._as_samples(np.broadcast_to(hidden, self.picture.data.shape))
        return np.where(hidden, np.nan, values)

    def beside(self, values: Any) -> Any:
        """Lay out an array of the picture's axes as samples; a length of 1 may stay."""
        if not broadcasts(values.shape, self.colour_shape):
            values = values[self._colours]
        values, shape = values.transpose(self._order), []
        lengths: list[int] = []
        bands = sum(letter in "CS" for letter in self.axes)
        first = len(self.axes) - len(self._space) - bands
        for group in slice(first), slice(first, first + bands):
            own = values.shape[group]
            lengths += self._sorted_shape[group] if math.prod(own) > 1 else own
            shape.append(math.prod(lengths[group]))
        space = values.shape[first + bands :]
        return np.broadcast_to(values, (*lengths, *space)).reshape(
            *shape, *space or [1]
        )

    def slopes(self) -> Any:
        """Return how much of the physical value one step of each channel is."""
        if not self.picture.calibrations:
            return 1
        return self.beside(np.abs(self.picture.calibration("slope")))

    def stored(self, floats: Any, rows: slice = slice(None)) -> Any:
        """Return these rows of samples in the file's type. For NaN, what it had."""
        coding, original = self.picture.coding, self._stored
        encode = partial(coding.encode, original.dtype)
        if not is_dask_array(original):
            return encode(floats, original[rows])
        # Reading the input once more holds its chunks in memory, so only if need be.
        is_long = original.dtype.kind in "iu" and original.dtype.itemsize == 8
        needed = [original.rechunk(floats.chunks)] * bool(is_long or coding.has_gaps)
        return floats.map_blocks(encode, *needed, meta=original._meta)

    def as_picture(self, samples: Any) -> Picture:
        """Return the picture, with these samples as its colours."""
        return replace(self.picture, data=self._as_data(samples))

    def as_floats(self, floats: Any, is_error: bool = False) -> Picture:
        """Return the picture as plain floats, with these samples as its colours."""
        data = self._as_data(floats.astype(self._real_type), is_recoded=True)
        return self.picture.recoded(data, is_error)

    def stand_in(self) -> Picture:
        """Return a picture like those of ``as_floats``, which takes no memory."""
        zeros = np.broadcast_to(np.zeros((), self._real_type), self.picture.data.shape)
        return self.picture.recoded(zeros)

    def unmasked(self, picture: Picture) -> Picture:
        """Show what has been filled in, which is all but samples without any value."""
        if picture.hidden is None or picture.left_for:
            return picture
        hidden = picture.hidden & picture.hidden.all(tuple(self._space), keepdims=True)
        if picture.alpha:  # On a map, that was the mask.
            place = (slice(None),) * (picture.axes or "").index("S")
            place += (slice(picture.alpha[0], picture.alpha[0] + 1),)
            opacity = picture.data[place]
            opacity[picture.hidden & ~hidden] = opacity.max()
        return replace(
            picture, hidden=hidden if hidden.any() else None, is_unmasked=True
        )

    def _as_data(self, samples: Any, is_recoded: bool = False) -> Any:
        """Lay samples out as the picture's data, with any channels left aside."""
        data = samples.reshape(self._sorted_shape).transpose(
            np.argsort(self._order).tolist()
        )
        if self._colours is not ...:
            colours, whole = data, self.picture.data
            has_values = self.picture.error_bands or self.picture.left_bands
            if has_values and is_recoded:
                whole = converted(whole, self.picture.coding.decode)
            data = whole.astype(data.dtype)
            data[self._colours] = colours
        if self.picture.is_premultiplied and data.dtype.kind == "u":
            # No colour may outshine its alpha, unless it did before.
            alpha = data.take(
                self.picture.alpha[:1], (self.picture.axes or "").index("S")
            )
            data = np.minimum(data, np.maximum(alpha, self.picture.data))
        return data
