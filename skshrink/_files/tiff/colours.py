"""What the samples of a page mean: grey, colour, a palette's indices or alpha."""

from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ..._input.decoding.coding import Coding
from ..._runtime.jit import Array
from ..picture import Picture
from ..unreadable import CAMERA_RAW

_LEAPS_A_COLOUR = 0.2


def photometric(page: Any) -> Any:
    """Return what the values mean once tifffile has decoded them."""
    is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    if is_jpeg and page.photometric == PHOTOMETRIC.YCBCR:
        return PHOTOMETRIC.RGB
    return PHOTOMETRIC(page.photometric)


def extra_samples(page: Any) -> tuple[Any, ...]:
    """Return their kinds. An invalid one is alpha, as viewers take it."""
    return tuple(
        kind if kind in (0, 1, 2) else EXTRASAMPLE.UNASSALPHA
        for kind in page.extrasamples
    )


def has_palette(file: Any, page: Any) -> bool:
    """Tell a palette from a microscope's smooth look-up table of intensities."""
    if page.photometric != PHOTOMETRIC.PALETTE:
        return False
    steps = np.abs(np.diff(page.colormap.astype(int)))
    is_smooth = np.quantile(steps, 0.98) <= page.colormap.max() / 16
    return not ((file.is_imagej or file.is_ome) and is_smooth)


def has_classes(file: Any, page: Any) -> bool:
    """Tell whether a map's colour table is a legend, and no scale for its values.

    GDAL takes a table as a palette even on a page that calls itself grey.
    """
    is_map = page.is_geotiff or page.photometric != PHOTOMETRIC.PALETTE
    if page.colormap is None or file.is_imagej or file.is_ome or not is_map:
        return False
    table = page.colormap.astype(int)
    is_leap = np.abs(np.diff(table)).max(axis=0) > table.max() / 8
    # A scale has many colours, and leaps only for no-data or at its ends.
    colours = np.unique(table, axis=1).shape[1]
    return bool(is_leap.sum() > _LEAPS_A_COLOUR * colours)


def describe_samples(picture: Picture, page: Any) -> None:
    """Set the picture's colours, alpha and depth, or refuse them."""
    name = photometric(page).name
    if name in ("CFA", "LINEAR_RAW"):
        raise ValueError(CAMERA_RAW)
    if name in ("MINISWHITE", "SEPARATED"):
        picture.colours = name
    elif name not in ("MINISBLACK", "RGB", "PALETTE"):
        raise ValueError(
            f"Its colours are {name}, which is not supported. Convert it to RGB."
        )
    kinds = extra_samples(page)
    extras = enumerate(kinds, page.samplesperpixel - len(kinds))
    picture.alpha = tuple(
        place for place, kind in extras if kind != EXTRASAMPLE.UNSPECIFIED
    )
    picture.is_premultiplied = EXTRASAMPLE.ASSOCALPHA in kinds
    if page.dtype.kind in "ub" and page.bitspersample < 8 * page.dtype.itemsize:
        picture.coding = picture.coding._replace(bits=page.bitspersample)


def expand_palette(picture: Picture, page: Any) -> None:
    """Replace indices by RGB, with alpha if they have it or a no-data index."""
    indices, axes, opacity = picture.data, picture.axes or "", None
    if "S" in axes:
        if page.samplesperpixel > 2:
            raise ValueError("It has a palette and several bands. Convert it to RGB.")
        indices, alpha = np.moveaxis(indices, axes.index("S"), 0)
        opacity = alpha / (2**page.bitspersample - 1)
    elif picture.coding.markers:
        opacity = ~picture.coding.is_marker(indices)
    data = _table(page.colormap)[indices.astype(np.intp)]
    picture.alpha = ()
    if opacity is not None:
        alpha = np.rint(opacity * np.iinfo(data.dtype).max).astype(data.dtype)
        data, picture.alpha = np.concatenate([data, alpha[..., None]], -1), (3,)
    picture.data, picture.axes = data, axes.replace("S", "") + "S"
    picture.coding, picture.bands = Coding(), ()
    picture.declared = picture.declared_bands.pop(0, "")


def _table(colormap: Array) -> Array:
    """Return rows of RGB, in 8 bits if that is all that the table's 16 hold."""
    if colormap.max() < 256:
        return colormap.T.astype(np.uint8)
    is_8_bit = not (colormap % 257).any() or not (colormap % 256).any()
    return (colormap.T >> 8).astype(np.uint8) if is_8_bit else colormap.T
