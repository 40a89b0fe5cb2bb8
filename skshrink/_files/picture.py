"""One array from a file, and what must survive its trip through the denoiser."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._input.arrays import converted
from .._input.decoding.coding import Coding
from .._input.decoding.decoded import Decoded
from .._input.decoding.grids import Grid
from .._runtime.jit import Array

#: The attributes of a picture that every image format can hold.
IMAGE_ATTRIBUTES = frozenset({"profile", "orientation", "pixels_per_cm", "exif", "xmp"})


class Calibration(NamedTuple):
    """What a band's values stand for, where they are denoised as they are stored."""

    slope: float = 1.0  # NaN if they stand for it by some curve.
    intercept: float = 0.0
    unit: str = ""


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
    declared: str = ""  # What its file says it is, if that is known: see ``Part``.
    declared_bands: dict[int, str] = field(default_factory=dict)  # The same, by place.
    left_for: str = ""  # Why it is not denoised at all.
    is_left: Array | None = None  # Else, the bands that are not; it broadcasts.
    is_premultiplied: bool = False  # Whether the colours are multiplied by alpha.
    colours: str | None = None  # TIFF's name for them, unless they are grey or RGB.
    groups: list[Array] | None = None  # The rows of each series, in a long table.
    # What it takes to meet the data, errors or noise of another picture:
    own_name: str = ""  # As the file has it, if ``name`` is more.
    unit: str = ""
    calibrations: dict[int, Calibration] = field(default_factory=dict)  # By band.
    full_scale: float = 0.0  # The value of white or of full volume, if there is one.
    sample_rate: int = 0  # Of a sound.
    locate: Callable[[], Grid] = Grid  # It may be slow, and is seldom needed.
    error_kind: str = ""  # If it is declared to hold errors.
    version: int | str = 1  # An HDU's EXTVER, or the name of the data it describes.
    # What every image format can hold:
    profile: bytes | None = None
    orientation: int | None = None
    pixels_per_cm: tuple[float, float] | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    text_step: float = 0.0  # The last digit of numbers that are written as text.
    more_digits: int = 0  # How many more they are to be written with.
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

    def calibration(self, field: str) -> Array:
        """Return each band's slope or intercept, so that it broadcasts to the data."""
        axes = (self.axes or "").ljust(self.data.ndim)
        shape = [
            n if a == "S" else 1 for a, n in zip(axes, self.data.shape, strict=True)
        ]
        each = (
            self.calibrations.get(n, Calibration())
            for n in range(max(shape, default=1))
        )
        values = np.reshape([getattr(x, field) for x in each], shape)
        if np.isnan(values).any():
            raise ValueError(
                f"{self.name or 'It'} is calibrated by a curve, which neither floats "
                "nor errors can follow. In ImageJ, convert it to 32 bits first."
            )
        return values

    def described(self) -> Decoded:
        """Return what is declared of the physical values, with the stored ones."""
        aside = self.alpha + self.error_bands + self.left_bands
        units = {x.unit for n, x in self.calibrations.items() if n not in aside}
        unit = units.pop() if len(units) == 1 else self.unit
        name = self.own_name or self.name
        return Decoded(
            self.data, unit, self.locate(), name, self.error_kind, self.full_scale
        )

    def decoded(self) -> Decoded:
        """Return the physical values, with NaN in every kind of gap."""
        values = converted(self.data, self.coding.decode)
        if self.calibrations:
            values = values * self.calibration("slope") + self.calibration("intercept")
        if self.hidden is not None:
            values = np.where(self.hidden, np.nan, values)
        return replace(self.described(), values=values)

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
