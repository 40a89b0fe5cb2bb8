"""An array from a file, and what must survive its trip through the denoiser."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

#: Called with a header's shape and dtype before any pixel is read. It may raise.
Admit = Callable[[tuple[int, ...], Any], None]


@dataclass
class Picture:
    """Pixels and metadata."""

    data: Any  # A NumPy or a Dask array.
    axes: str | None  # As in tifffile: XYZ are space, CS channels, the rest samples.
    alpha: tuple[int, ...] = ()  # Places along the axis S that hold opacity.
    bits: int | None = None  # If fewer than the dtype has.
    colours: str | None = None  # TIFF's name for them, unless they are grey or RGB.
    # What every image format can hold:
    profile: bytes | None = None
    orientation: int | None = None
    pixels_per_cm: tuple[float, float] | None = None
    # What only the format that it came from can, under that format's name:
    native: dict[str, Any] = field(default_factory=dict)

    def plain_image(
        self, name: str, dtypes: tuple[str, ...], samples: tuple[int, ...]
    ) -> Any:
        """Return (height, width, samples) for a format of one 2-D image, or raise."""
        if self.colours and name not in self.native:
            raise ValueError(
                f"{name} output cannot keep {self.colours} values. Write a .tif file."
            )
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


class Format(NamedTuple):
    """A kind of file."""

    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]
    read: Callable[[Path, Admit], Picture]
    write: Callable[[Picture, Path], None]
    check: Callable[[Picture], object] = lambda picture: None  # Raises if it won't fit.
