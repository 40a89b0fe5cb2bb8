"""TIFF, ImageJ and OME stacks included, through tifffile.

A file is written back with the same pages, so that its own description of axes,
units and channels stays true and can be copied as it is.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import COMPRESSION, DATATYPE, EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from .._runtime.jit import Array
from .picture import Admit, Format, Picture

# Tags that describe the picture, and hold no offsets into the file.
_KEPT_TAGS = {
    *(269, 271, 272, 285, 286, 287, 315, 316, 33432),  # Names, positions, credit.
    *(274, 301, 318, 319, 332, 333, 334, 34675),  # Orientation and colour.
    *(700, 33723, 34377, 50838, 50839),  # XMP, IPTC, Photoshop, ImageJ.
    *(33550, 33922, 34264, 34735, 34736, 34737, 42112, 42113),  # GeoTIFF.
}
_ORIENTATION, _PROFILE = 274, 34675
_LOSSLESS = {COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD}
_CM_A_UNIT = {RESUNIT.INCH: 2.54, RESUNIT.CENTIMETER: 1}
_CLASSIC_LIMIT = 2**32 - 2**25


def _read(path: Path, admit: Admit) -> Picture:
    with tifffile.TiffFile(path) as file:
        stacks = _checked_series(file)
        first, page = stacks[0], stacks[0].keyframe
        has_palette = page.photometric == PHOTOMETRIC.PALETTE and not _is_display_table(
            file, page
        )
        admit((len(stacks), *first.shape, 3 if has_palette else 1), first.dtype)
        data, axes = first.asarray(), first.axes
        if data.shape != first.shape:
            raise ValueError(
                f"Its pixels do not make the shape it declares, {first.shape}."
            )
        if len(stacks) > 1:
            data, axes = (
                np.stack([data, *(each.asarray() for each in stacks[1:])]),
                "I" + axes,
            )
        picture = Picture(data, axes, profile=page.tags.valueof(_PROFILE))
        picture.orientation = page.tags.valueof(_ORIENTATION)
        if "XResolution" in page.tags and page.resolutionunit in _CM_A_UNIT:
            across, down = (
                n / _CM_A_UNIT[page.resolutionunit] for n in page.resolution
            )
            picture.pixels_per_cm = across, down
        layouts = [_layout(file, each) for each in stacks]
        if has_palette:
            picture.data, picture.axes = _colours(page.colormap)[data], axes + "S"
            for layout in layouts:
                _drop_palette(layout, picture.axes[len(stacks) > 1 :], file)
        else:
            _describe_samples(picture, page)
        places = (
            [each.index for stack in stacks for each in stack.pages]
            if file.is_ome
            else []
        )
        picture.native["TIFF"] = file.byteorder, np.argsort(places), layouts
    return picture


def _checked_series(file: Any) -> list[Any]:
    stacks = file.series
    if not stacks:
        raise ValueError("The TIFF file holds no image, or is cut short.")
    kinds = {
        (level.shape, level.dtype.name) for each in stacks for level in each.levels
    }
    if len(kinds) > 1:
        raise ValueError(
            f"Its pages are of unequal size or type, {sorted(kinds)}, so they are not "
            "one stack. Save each image to a file of its own."
        )
    if any(
        each.is_multifile or any(page is None for page in each.pages) for each in stacks
    ):
        raise ValueError(
            "Some of its planes are missing or in other files. Save it as one file."
        )
    return stacks


def _is_display_table(file: Any, page: Any) -> bool:
    """Tell a microscope's smooth look-up table, whose indices are intensities."""
    steps = np.abs(np.diff(page.colormap.astype(int)))
    return (file.is_imagej or file.is_ome) and np.quantile(
        steps, 0.98
    ) <= page.colormap.max() / 16


def _colours(colormap: Array) -> Array:
    """Return rows of RGB, in 8 bits if that is all that the table's 16 hold."""
    if colormap.max() < 256:
        return colormap.T.astype(np.uint8)
    is_8_bit = not (colormap % 257).any() or not (colormap % 256).any()
    return (colormap.T >> 8).astype(np.uint8) if is_8_bit else colormap.T


def _photometric(page: Any) -> Any:
    """Return what the values mean once tifffile has decoded them."""
    is_jpeg = page.compression in (COMPRESSION.JPEG, COMPRESSION.OJPEG)
    if is_jpeg and page.photometric == PHOTOMETRIC.YCBCR:
        return PHOTOMETRIC.RGB
    return PHOTOMETRIC(page.photometric)


def _describe_samples(picture: Picture, page: Any) -> None:
    name = _photometric(page).name
    if name in ("MINISWHITE", "SEPARATED"):
        picture.colours = name
    elif name not in ("MINISBLACK", "RGB", "PALETTE"):
        raise ValueError(
            f"Its colours are {name}, which is not supported. Convert it to RGB."
        )
    extras = enumerate(page.extrasamples, page.samplesperpixel - len(page.extrasamples))
    picture.alpha = tuple(
        place for place, kind in extras if kind != EXTRASAMPLE.UNSPECIFIED
    )
    if page.dtype.kind in "ub" and page.bitspersample < 8 * page.dtype.itemsize:
        picture.bits = page.bitspersample


def _layout(file: Any, stack: Any) -> dict[str, Any]:
    """Return the arguments that make tifffile write these pages again."""
    page = stack.keyframe
    is_lossless = page.compression in _LOSSLESS
    layout = {
        "shape": (-1, *page.shape),
        "photometric": _photometric(page),
        "planarconfig": page.planarconfig if page.samplesperpixel > 1 else None,
        "extrasamples": page.extrasamples or None,
        "colormap": page.colormap,
        "compression": page.compression if is_lossless else COMPRESSION.ADOBE_DEFLATE,
        "software": page.software.encode() or None,
        "metadata": None,
        "extratags": [_copy_of(tag) for tag in page.tags if tag.code in _KEPT_TAGS],
        "truncate": stack.is_truncated,
    }
    if "XResolution" in page.tags:
        layout["resolution"] = [
            page.tags.valueof(f"{a}Resolution", (1, 1)) for a in "XY"
        ]
        layout["resolutionunit"] = page.resolutionunit
    if "ImageDescription" in page.tags:
        description = page.tags["ImageDescription"].astuple()[3].rstrip(b"\0")
        # OME's planes may name the file they lie in, which would be the noisy one.
        layout["description"] = re.sub(
            rb"<(\w+:)?UUID\b[^>]*>[^<]*</(\w+:)?UUID>", b"", description
        )
    return layout


def _copy_of(tag: Any) -> tuple[Any, ...]:
    if tag.dtype in (DATATYPE.RATIONAL, DATATYPE.SRATIONAL):  # Miscounted as bytes.
        return tag.code, tag.dtype, tag.count, tag.value, True
    return tag.astuple()


def _drop_palette(layout: dict[str, Any], axes: str, file: Any) -> None:
    layout.update(photometric="rgb", colormap=None, shape=(*layout["shape"], 3))
    if file.is_ome or file.is_shaped:  # Their descriptions count the samples.
        layout.update(description=None, metadata={"axes": axes}, shape=None)


def _write(picture: Picture, path: Path) -> None:
    try:
        _write_pages(picture, path, picture.bits)
    except NotImplementedError:  # Older imagecodecs cannot pack 12 bits, say.
        _write_pages(picture, path, None)


def _write_pages(picture: Picture, path: Path, bits: int | None) -> None:
    data = np.asarray(picture.data)
    byteorder, order, layouts = picture.native.get("TIFF") or (
        None,
        [],
        [_new_layout(picture)],
    )
    if len(order) > 1 and layouts[0]["shape"]:
        data = data.reshape(len(order), -1)[order]
    is_big = data.nbytes > _CLASSIC_LIMIT and not layouts[0].get("truncate")
    stacks = np.split(data, len(layouts))
    with tifffile.TiffWriter(
        path, bigtiff=is_big, byteorder=byteorder, ome=False
    ) as file:
        for stack, layout in zip(stacks, layouts, strict=True):
            options = dict(layout)
            shape = options.pop("shape") or stack.shape[len(layouts) > 1 :]
            if bits and data.dtype != bool:
                options.update(bitspersample=bits, compression=None)
            file.write(stack.reshape(shape), **options)


def _new_layout(picture: Picture) -> dict[str, Any]:
    axes, samples = picture.axes or "", picture.data.shape[-1]
    is_colour = axes.endswith("S") and samples - len(picture.alpha) == 3
    layout: dict[str, Any] = {
        "shape": None,
        "photometric": picture.colours or ("rgb" if is_colour else "minisblack"),
        "planarconfig": "contig" if axes.endswith("S") else None,
        "extrasamples": [EXTRASAMPLE.UNASSALPHA] * len(picture.alpha) or None,
        "metadata": {"axes": axes},
        "iccprofile": picture.profile,
    }
    if picture.orientation:
        layout["extratags"] = [(_ORIENTATION, "H", 1, picture.orientation, False)]
    if picture.pixels_per_cm:
        layout.update(resolution=picture.pixels_per_cm, resolutionunit="centimeter")
    return layout


TIFF = Format(
    (".tif", ".tiff"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), _read, _write
)
