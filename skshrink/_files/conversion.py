"""Taking a file's contents into another format."""

from dataclasses import replace

import numpy as np

from .._input.arrays import converted
from .._input.decoding.coding import Coding
from .contents import Contents, Format, listed
from .picture import Picture

_ATTRIBUTES = {
    "profile": "the colour profile",
    "orientation": "the orientation",
    "pixels_per_cm": "the pixel size",
    "exif": "Exif",
    "xmp": "XMP",
    "hidden": "the mask or transparent colour",
}


def convert(contents: Contents, reader: Format, writer: Format) -> Contents:
    """Return what ``writer`` should write. Its ``extras`` name what is left behind."""
    if writer is reader:
        return replace(contents, extras=[])
    if writer.adopts is None:
        raise ValueError(
            f"{writer.name} is written only from {writer.name} input, whose header it "
            "keeps. Write the input's own format, or a .tif or a .npy file."
        )
    picture = _as_one([_unscaled(each) for each in contents.pictures], writer)
    lost = [
        label
        for name, label in _ATTRIBUTES.items()
        if getattr(picture, name) is not None and name not in writer.adopts
    ]
    if picture.coding.markers and "markers" not in writer.adopts:
        lost.append("the declaration of a no-data value")
    return Contents([picture], extras=[*contents.extras, *lost])


def _unscaled(picture: Picture) -> Picture:
    """Apply a scaling, which only the format that it came from can record."""
    if not picture.coding.is_scaled:
        return picture
    return replace(
        picture, data=converted(picture.data, picture.coding.decode), coding=Coding()
    )


def _as_one(pictures: list[Picture], writer: Format) -> Picture:
    """Set signals of one length side by side, as channels."""
    first = pictures[0]
    if len(pictures) == 1:
        return first
    if {each.data.shape for each in pictures} != {(first.data.size,)}:
        raise ValueError(
            f"It holds several arrays ({listed(each.name for each in pictures)}), and "
            f"{writer.name} only one. Write the input's own format."
        )
    return replace(first, data=np.stack([p.data for p in pictures], -1), axes="XC")
