"""One array from a file, and what must survive its trip through the denoiser."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .coding import Coding

#: The attributes of a picture that every image format can hold.
IMAGE_ATTRIBUTES = frozenset({"profile", "orientation", "pixels_per_cm", "exif", "xmp"})


@dataclass
class Picture:
    """An image, a volume or a signal, as stored. Each gets a fit of its own."""

    data: Any  # A NumPy or a Dask array.
    axes: str | None  # As in tifffile: XYZ are space, CS channels, the rest samples.
    name: str = ""  # Of the column, channel or HDU, where a file may hold several.
    coding: Coding = field(default_factory=Coding)
    hidden: Array | None = None  # True where a mask hides; it broadcasts to the data.
    alpha: tuple[int, ...] = ()  # Places along the axis S that hold opacity.
    bands: tuple[str, ...] = ()  # The names along that axis, if the file has any.
    error_bands: tuple[int, ...] = ()  # Channels that hold the others' errors.
    error_kind: str = ""  # If it holds errors itself: see ``kind_in_name``.
    declared: str = ""  # What its file says it is, if that is known: see ``Part``.
    declared_bands: dict[int, str] = field(default_factory=dict)  # The same, by place.
    left_for: str = ""  # Why it is not denoised at all.
    is_left: Array | None = None  # Else, the bands that are not; it broadcasts.
    is_premultiplied: bool = False  # Whether the colours are multiplied by alpha.
    colours: str | None = None  # TIFF's name for them, unless they are grey or RGB.
    # What every image format can hold:
    profile: bytes | None = None
    orientation: int | None = None
    pixels_per_cm: tuple[float, float] | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    text_step: float = 0.0  # The last digit of numbers that are written as text.
    # What has been done to it besides denoising, which a writer must declare:
    is_recoded: bool = False  # It holds plain floats now, with NaN in the gaps.
    is_error: bool = False  # Those are not the values, but the errors to expect.
    is_unmasked: bool = False  # What a mask or a transparent colour hid is filled in.

    @property
    def step(self) -> float:
        """The least difference between values that its file can hold; 0 for floats."""
        is_whole = self.data.dtype.kind in "iu"
        return abs(self.coding.slope) if is_whole else self.text_step

    @property
    def left_bands(self) -> tuple[int, ...]:
        """The places of the bands that are left alone, while others are not."""
        if self.is_left is None:
            return ()
        return tuple(np.flatnonzero(self.is_left).tolist())

    def recoded(self, floats: Any, is_error: bool = False) -> "Picture":
        """Return a picture in this one's place, which holds these plain floats."""
        return replace(
            self,
            data=floats,
            coding=Coding(),
            text_step=0.0,
            is_recoded=True,
            is_error=is_error,
        )

    def plain_image(
        self, name: str, dtypes: tuple[str, ...], samples: tuple[int, ...]
    ) -> Any:
        """Return (height, width, samples) for a format of one 2-D image, or raise."""
        data, axes = self.data, self.axes or ""
        if data.ndim == 2 and not set(axes) & set("CS"):
            data = data[..., None]
        elif axes in ("SYX", "CYX"):
            data = np.moveaxis(data, 0, -1)
        elif axes not in ("YXS", "YXC"):
            data = None
        if (
            data is None
            or data.shape[-1] not in samples
            or data.dtype.name not in dtypes
        ):
            raise ValueError(
                f"{name} cannot hold {self.data.dtype.name} of shape {self.data.shape} "
                f"(axes {axes}). Write a .tif or a .npy file."
            )
        return data

    def at_full_depth(self) -> "Picture":
        """Stretch values of fewer bits over their type's range, so white is white."""
        if not self.coding.bits or self.data.dtype.kind != "u":
            return self
        gain = np.iinfo(self.data.dtype).max / (2**self.coding.bits - 1)
        data = np.rint(self.data * gain).astype(self.data.dtype)
        return replace(self, data=data, coding=Coding())

    def with_mask_as_alpha(self) -> "Picture":
        """Return the same picture for a format that has alpha, but no masks."""
        if self.hidden is None or self.alpha or self.data.dtype.kind != "u":
            return self
        picture, axes = self.at_full_depth(), self.axes or ""
        data, hidden = picture.data, self.hidden
        if "S" not in axes:
            data, hidden, axes = data[..., None], hidden[..., None], axes + "S"
        axis = axes.index("S")
        is_shown = ~np.broadcast_to(hidden, data.shape).all(axis, keepdims=True)
        opacity = is_shown.astype(data.dtype) * np.iinfo(data.dtype).max
        return replace(
            picture,
            data=np.concatenate([data, opacity], axis),
            axes=axes,
            alpha=(data.shape[axis],),
            hidden=None,
        )
