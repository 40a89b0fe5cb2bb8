"""From a FITS file to the images in it."""

import math
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._input.decoding.coding import Coding
from ..._input.measurements.names import ERRORS
from ..._input.measurements.part import Part
from ..._input.measurements.reasons import MEASURED, reasons_to_leave
from ..._runtime.jit import Array
from ..._runtime.messages import require
from ..contents import (
    NOT_CHOSEN,
    Contents,
    Request,
    choose_in_order,
    choose_parts,
    listed,
    part_label,
)
from ..picture import Picture
from ..splicing import check_length, open_unzipped
from .declared import (
    declaration,
    error_kind,
    grid,
    holds_errors,
    invalid_pixels,
    is_ancillary,
    is_time,
)

_SEPARATE_AXES = "STOKES", "COMPLEX"


class Unit(NamedTuple):
    """Where a denoised HDU lies in the source, and how it was stored."""

    start: int
    stop: int
    header: bytes  # Of the table that holds the tiles, if it is compressed.
    codec: str
    tile_shape: tuple[int, ...]


def read(path: Path, request: Request) -> Contents:
    """Return a picture for each image that is asked for, or else that is measured."""
    with warnings.catch_warnings():  # On import, astropy takes over showing warnings.
        fits = require("astropy.io.fits", "fits")
    options = {"do_not_scale_image_data": True, "memmap": False}
    with (
        fits.open(path, **options) as file,
        fits.open(path, disable_image_compression=True, **options) as raw,
    ):
        images = {n: hdu for n, hdu in enumerate(file) if _is_image(fits, hdu)}
        names = {n: hdu.name for n, hdu in images.items()}
        # In a file of one image, the errors can only be some of its bands.
        errors = (
            choose_in_order(request.errors, names, "image") if len(images) > 1 else []
        )
        offered = _offered({n: images[n] for n in images if n not in errors}, request)
        is_asked = bool(request.parts or request.prefers_errors)
        likely = [n for n in offered if is_asked or not is_ancillary(images[n])]
        used = (likely or offered[:1]) + errors
        others = [images[n] for n in offered if n not in used]
        _admit([images[n] for n in used], others, request)
        # Many files lack only the padding of their last HDU.
        check_length(path, raw[-1].fileinfo()["datLoc"] + raw[-1].size, "FITS")
        held = {n: _picture(n, images[n], raw[n].header) for n in offered + errors}
        reasons = _judged({n: held[n] for n in offered}, images, is_asked, request)
        chosen = [n for n in offered if not reasons[n]] or offered[:1]
        masks = {n: invalid_pixels(images[n], [*images.values()]) for n in chosen}
        noted = [n for n, x in images.items() if n in errors or holds_errors(x)]
        units, noted_units = (
            [_unit(path, raw[n].fileinfo(), images[n]) for n in each]
            for each in (chosen, [n for n in noted if n not in chosen])
        )
        extras = ["the FITS header"] + ["the other HDUs"] * (len(file) > len(chosen))
    contents = Contents([held[n] for n in chosen], (path, units, noted_units), extras)
    contents.errors = [held[n] for n in errors]
    for n, hdu in images.items():
        if reason := reasons.get(n, ERRORS if n in errors else NOT_CHOSEN):
            contents.left[part_label(n, hdu.name)] = reason
        if n not in chosen + errors and holds_errors(hdu):
            contents.other_errors.append(hdu.name or str(n))
    if len(images) > 1:
        contents.choice = f"the HDUs {listed(held[n].name for n in chosen)}"
    for n, mask in masks.items():
        if mask and mask[1].any():
            held[n].hidden = mask[1]
            contents.choice += f", but for what {mask[0]} marks"
    return contents


def _admit(used: list[Any], others: list[Any], request: Request) -> None:
    """Raise unless there is room to denoise some images, and to hold the others."""
    size = sum(math.prod(hdu.shape) for hdu in used)
    bits = (math.prod(hdu.shape) * abs(hdu.header["BITPIX"]) for hdu in others)
    widest = max((hdu.header["BITPIX"] for hdu in used), key=abs)
    dtype = f"{'f' if widest < 0 else 'i'}{abs(widest) // 8}"
    request.admit((size,), dtype, sum(bits) // (8 * size))


def _judged(
    pictures: dict[int, Picture],
    images: dict[int, Any],
    is_asked: bool,
    request: Request,
) -> dict[int, str]:
    """Return, and note in each picture, why it is no measurement."""
    parts = [
        Part(
            each.data,
            images[n].name,
            MEASURED if is_asked else declaration(images[n]),
            min(each.data.ndim, 2),
            each.coding.decode,
        )
        for n, each in pictures.items()
    ]
    reasons = reasons_to_leave(parts, is_blind=request.is_blind)
    for picture, part, reason in zip(pictures.values(), parts, reasons, strict=True):
        picture.declared = part.declared or reason
    return dict(zip(pictures, reasons, strict=True))


def _is_image(fits: Any, hdu: Any) -> bool:
    """Tell whether an HDU is an image, compressed or not, that has values."""
    is_array = hdu.is_image or isinstance(hdu, fits.CompImageHDU)
    return (
        is_array and not isinstance(hdu, fits.GroupsHDU) and min(hdu.shape or [0]) > 0
    )


def _offered(images: dict[int, Any], request: Request) -> list[int]:
    """Return the numbers of the HDUs that are asked for, or else to be judged."""
    if not images:
        raise ValueError("It holds no image. To denoise a table, save it as CSV.")
    if request.parts:
        names = {n: hdu.name for n, hdu in images.items()}
        return choose_parts(request.parts, names, "image")
    if not request.prefers_errors:
        return list(images)
    errors = [n for n, hdu in images.items() if holds_errors(hdu)]
    others = [n for n, hdu in images.items() if not is_ancillary(hdu)]
    return errors or others or list(images)


def _picture(number: int, hdu: Any, header: Any) -> Picture:
    """Return an image unit's values, with their scaling and blank marker."""
    try:
        data = hdu.data
    except (TypeError, ValueError, EOFError) as error:
        raise ValueError(f"The FITS file is damaged or cut short: {error}") from error
    data = data.astype(data.dtype.newbyteorder("="))
    del hdu.data  # astropy would keep its own copy.
    slope, intercept = header.get("BSCALE", 1) or 1, header.get("BZERO", 0)
    blank = header.get("BLANK", header.get("ZBLANK"))
    markers = [blank] if data.dtype.kind != "f" and isinstance(blank, int) else []
    # An offset of half the range is how FITS stores the integers of the other sign.
    half = -128 if data.dtype == np.uint8 else 2 ** (8 * data.itemsize - 1)
    if data.dtype.kind != "f" and (slope, intercept) == (1, half):
        data, intercept = flip_sign(data), 0
        markers = [marker + half for marker in markers]
    coding = Coding(None, tuple(markers), slope, intercept)
    axes, name = _axes(header, data.shape), part_label(number, hdu.name)
    return Picture(
        data,
        axes,
        name,
        coding,
        own_name=hdu.name,
        unit=str(header.get("BUNIT", "")).strip(),
        locate=partial(grid, hdu.header, data.ndim),
        error_kind=error_kind(header),
        version=str(header.get("SCIDATA", "")).strip().upper() or hdu.ver,
    )


def flip_sign(data: Array) -> Array:
    """Shift integers by half their range, from signed to unsigned or back."""
    unsigned = np.dtype(f"u{data.itemsize}")
    flipped = data.view(unsigned) ^ unsigned.type(2 ** (8 * data.itemsize - 1))
    return flipped if data.dtype.kind == "i" else flipped.view(f"i{data.itemsize}")


def _axes(header: Any, shape: tuple[int, ...]) -> str:
    """Take up to three axes for space, but not time, polarisation or colour."""
    letters, free = "", list("ZYX")
    for number, length in enumerate(shape[::-1], 1):
        kind = str(header.get(f"CTYPE{number}", "")).strip().upper()
        if len(shape) > 2 and is_time(kind):
            letters += "T"
        elif len(shape) > 2 and kind in _SEPARATE_AXES:
            letters += "Q"
        elif number == 3 and length == 3 and kind in ("", "RGB"):
            letters += "C"
        else:
            letters += free.pop() if free and (number < 3 or length > 1) else "Q"
    return letters[::-1]


def _unit(path: Path, place: dict[str, Any], hdu: Any) -> Unit:
    """Return where a unit lies in the file, its raw header and its compression."""
    start, stop = place["hdrLoc"], place["datLoc"] + place["datSpan"]
    with open_unzipped(path) as file:
        file.seek(start)
        header = file.read(place["datLoc"] - start)
    codec = getattr(hdu, "compression_type", "")
    tile_shape = tuple(map(int, hdu.tile_shape)) if codec else ()
    return Unit(start, stop, header, codec, tile_shape)
