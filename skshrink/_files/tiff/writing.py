"""From pictures and a plan of pages to a TIFF file."""

import math
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import DATATYPE, EXTRASAMPLE

from ..._runtime.jit import Array
from ..contents import Contents, warn_of_loss
from ..exif import POINTERS, SHARED_TAGS, Dialect, Entry, block_of, unpack_block
from ..picture import Picture
from .overviews import shrink
from .pages import Page, Plan
from .revising import calibrated, revised
from .tags import DESCRIPTION, NO_DATA, XMP, append_directories, as_extratag, text_tag

_CLASSIC_LIMIT = 2**32 - 2**25
# LZW spends up to 12 bits on a byte of noise, and no other codec here more.
_WORST_GROWTH = 1.5
_BYTES_A_DIRECTORY = 512
_TEXT_TAGS = {269, 316, *range(40091, 40096)}  # Names, and Windows' title and keywords.


def write(contents: Contents, path: Path) -> None:
    """Write the pages that were read, or else plain ones."""
    pictures, plan = contents.pictures, contents.native
    if plan is None:
        pictures = [contents.picture.with_mask_as_alpha()]
        plan = _new_plan(pictures[0])
    else:
        pictures = list(map(calibrated, pictures)) if plan.is_imagej else pictures
        plan = plan._replace(pages=[revised(page, pictures) for page in plan.pages])
    warn_of_loss(plan.lost)
    arrays = [_pixels(page, pictures) for page in plan.pages]
    dialect = plan.dialect
    if not any(page.options.get("truncate") for page in plan.pages):
        size = sum(map(_largest_size, plan.pages, arrays))
        dialect = dialect._replace(is_big=dialect.is_big or size > _CLASSIC_LIMIT)
    depths = [picture.coding.bits for picture in pictures]
    try:
        _write_pages(path, dialect, plan.pages, arrays, depths)
    except NotImplementedError:  # Older imagecodecs cannot pack 12 bits, say.
        _write_pages(path, dialect, plan.pages, arrays, [None] * len(depths))
    if directories := _directories(plan.pages, arrays):
        append_directories(path, directories)


def _pixels(page: Page, pictures: list[Picture]) -> Array:
    """Return what a page holds."""
    if page.copied is not None:
        return page.copied
    picture = pictures[page.picture]
    if page.planes is None:
        return np.asarray(picture.data)
    shape = (-1, *(page.full_shape or page.shape))
    # Made contiguous once, or each page's reshape would copy the whole picture.
    picture.data = np.ascontiguousarray(picture.data)
    planes = picture.data.reshape(shape)[page.planes]
    if not page.full_shape:
        return planes[0] if len(planes) == 1 else planes
    hidden = picture.hidden
    if hidden is not None:
        hidden = np.broadcast_to(hidden, picture.data.shape)
        hidden = hidden.reshape(shape)[page.planes][0]
    small = shrink(planes[0], hidden, page.shape, picture.coding)
    left = True if picture.left_for else picture.is_left
    if page.source is None or left is None or picture.is_error:
        return small
    # The mean of two codes is no code.
    is_left = np.broadcast_to(left, picture.data.shape)
    corner = tuple(slice(length) for length in page.shape)
    is_left = is_left.reshape(shape)[page.planes][0][corner]
    with closing(page.source.parent.filehandle) as handle:
        handle.open()
        earlier = page.source.asarray()
    return np.where(is_left & ~np.isnan(small), earlier, small).astype(small.dtype)


def _count(page: Page, pixels: Array) -> int:
    """Return how many pages these pixels fill."""
    return pixels.size // math.prod(page.shape)


def _largest_size(page: Page, pixels: Array) -> float:
    """Return the most bytes that a page may take, its padded tiles included."""
    size = float(pixels.nbytes)
    for axis, side in zip("XY", page.options.get("tile", ())[::-1], strict=False):
        length = page.shape[page.axes.index(axis)]
        size *= math.ceil(length / side) * side / length
    if page.options.get("compression", 1) != 1:
        size *= _WORST_GROWTH
    tags = sum(len(tag.value) for tag in page.tags)
    return size + tags + _BYTES_A_DIRECTORY * _count(page, pixels)


def _write_pages(
    path: Path,
    dialect: Dialect,
    pages: list[Page],
    arrays: list[Array],
    depths: list[int | None],
) -> None:
    with tifffile.TiffWriter(
        path, bigtiff=dialect.is_big, byteorder=dialect.order, ome=False
    ) as file:
        for page, pixels in zip(pages, arrays, strict=True):
            options, bits = dict(page.options), depths[page.picture]
            if bits and pixels.dtype.kind == "u" and page.copied is None:
                # tifffile compresses only whole bytes.
                options.update(bitspersample=bits, compression=None, predictor=False)
                options.pop("contiguous", None)
            tags = [as_extratag(tag, dialect) for tag in page.tags]
            file.write(pixels, extratags=tags, **options)


def _directories(pages: list[Page], arrays: list[Array]) -> dict[int, list[Entry]]:
    """Return the Exif and GPS directories, by the index of their page."""
    found, index = {}, 0
    for page, pixels in zip(pages, arrays, strict=True):
        if not page.is_nested:
            if pointers := [tag for tag in page.tags if tag.code in POINTERS]:
                found[index] = pointers
            index += _count(page, pixels)
    return found


def _new_plan(picture: Picture) -> Plan:
    """Plan the pages of a picture from another format."""
    axes, shape = picture.axes or "", picture.data.shape
    has_samples = axes.endswith("S")
    is_colour = has_samples and shape[-1] - len(picture.alpha) == 3
    options: dict[str, Any] = {
        "photometric": picture.colours or ("rgb" if is_colour else "minisblack"),
        "planarconfig": "contig" if has_samples else None,
        "extrasamples": [EXTRASAMPLE.UNASSALPHA] * len(picture.alpha) or None,
        "metadata": {"axes": axes},
        "iccprofile": picture.profile,
    }
    if len(shape) == 1:  # tifffile makes it a row only if left to choose.
        options["photometric"] = None
    if picture.pixels_per_cm:
        options.update(resolution=picture.pixels_per_cm, resolutionunit="centimeter")
    order, entries = unpack_block(block_of(picture) or b"")
    tags = [entry for entry in entries if entry.code in SHARED_TAGS | _TEXT_TAGS]
    lost = []
    if picture.exif and not entries:
        lost.append("the damaged Exif")
        order, tags = unpack_block(block_of(picture, longest=0) or b"")
    for entry in entries:
        if entry.code == DESCRIPTION:
            options["description"] = entry.value.rstrip(b"\0")
    if picture.xmp:
        tags.append(Entry(XMP, DATATYPE.BYTE, len(picture.xmp), picture.xmp))
    if markers := list(dict.fromkeys(picture.coding.markers)):
        tags.append(text_tag(NO_DATA, str(markers[0])))
        lost += [f"the no-data value {marker}" for marker in markers[1:]]
    page_axes = slice(-2 - has_samples, None)
    page = Page(options, tags, axes[page_axes], shape[page_axes])
    return Plan(Dialect(order), [page], lost)
