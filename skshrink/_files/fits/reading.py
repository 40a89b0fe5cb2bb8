"""From a FITS file to the images in it."""

import math
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.jit import Array
from ..._runtime.messages import require
from ..coding import Coding
from ..contents import Contents, Request, choose_in_order, choose_parts, listed
from ..picture import Picture
from ..splicing import open_unzipped
from ..uncertainty import kind_in_name

# Images that describe the science image: its flags, errors, weights and distortions.
_ANCILLARY = re.compile(
    r"(?<![A-Z])(DQ|GROUPDQ|PIXELDQ|QUAL(ITY)?|FLAGS?|\w*MASK|BPM|BADPIX|SEG(MAP)?|CTX"
    r"|CON|ERR(ORS?)?|UNC(ERT\w*)?|SIGMA|RMS|STAT|I?VAR(IANCE)?|WHT|WEIGHTS?|WMAP|TIME"
    r"|EXP(OSURE|MAP)?|COV(ERAGE)?|SAMP|AREA|WAVE(LENGTH)?|PSF|WCSDVARR|D2IMARR)"
    r"(?![A-Z])"
)
_SEPARATE_AXES = {"STOKES": "Q", "COMPLEX": "Q", "TIME": "T", "UTC": "T", "MJD": "T"}


class Unit(NamedTuple):
    """Where a denoised HDU lies in the source, and how it was stored."""

    start: int
    stop: int
    header: bytes  # Of the table that holds the tiles, if it is compressed.
    codec: str
    tile_shape: tuple[int, ...]


def read(path: Path, request: Request) -> Contents:
    """Return a picture for each image that is asked for, or else that is no mask."""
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
        chosen = _choose({n: images[n] for n in images if n not in errors}, request)
        widest = max((images[n].header["BITPIX"] for n in chosen), key=abs)
        request.admit(
            (sum(math.prod(images[n].shape) for n in chosen + errors),),
            f"{'f' if widest < 0 else 'i'}{abs(widest) // 8}",
        )
        _check_whole(path, raw[-1])
        pictures = [_picture(n, images[n], raw[n].header) for n in chosen]
        error_planes = [_picture(n, images[n], raw[n].header) for n in errors]
        unused = [
            hdu.name or str(n)
            for n, hdu in images.items()
            if n not in chosen + errors and _error_kind(hdu)
        ]
        units = [_unit(path, raw[n].fileinfo(), images[n]) for n in chosen]
        extras = ["the FITS header"] + ["the other HDUs"] * (len(file) > len(chosen))
    remark = ""
    if len(images) > 1:
        others = listed(_name(n, hdu) for n, hdu in images.items() if n not in chosen)
        remark = f"denoised the HDUs {listed(each.name for each in pictures)}"
        remark += f"; left alone {others}. --hdus chooses" * bool(others)
    return Contents(pictures, (path, units), extras, remark, "", error_planes, unused)


def _check_whole(path: Path, last: Any) -> None:
    """Raise if the last HDU lacks data. Many files lack only its padding."""
    with open_unzipped(path) as file:
        file.seek(last.fileinfo()["datLoc"] + last.size - 1)
        if not file.read(1):
            raise ValueError("The FITS file is cut short.")


def _is_image(fits: Any, hdu: Any) -> bool:
    is_array = hdu.is_image or isinstance(hdu, fits.CompImageHDU)
    return (
        is_array and not isinstance(hdu, fits.GroupsHDU) and min(hdu.shape or [0]) > 0
    )


def _name(number: int, hdu: Any) -> str:
    return f"{number} ({hdu.name})" if hdu.name else str(number)


def _choose(images: dict[int, Any], request: Request) -> list[int]:
    """Return the numbers of the HDUs to denoise."""
    if not images:
        raise ValueError("It holds no image. To denoise a table, save it as CSV.")
    if request.parts:
        names = {n: hdu.name for n, hdu in images.items()}
        return choose_parts(request.parts, names, "image")
    errors = [number for number, hdu in images.items() if _error_kind(hdu)]
    if request.prefers_errors and errors:
        return errors
    chosen = [
        number
        for number, hdu in images.items()
        if not _ANCILLARY.search(hdu.name.upper())
        and getattr(hdu, "compression_type", "") != "PLIO_1"  # A codec for masks.
    ]
    if not chosen:
        held = listed(_name(*each) for each in images.items())
        raise ValueError(
            f"Its images, {held}, look like masks, weights or errors. To denoise "
            "them all the same, pass --hdus."
        )
    return chosen


def _picture(number: int, hdu: Any, header: Any) -> Picture:
    """Return an image unit's values, with their scaling and blank marker."""
    try:
        data = hdu.data
    except (TypeError, ValueError, EOFError) as error:
        raise ValueError(f"The FITS file is damaged or cut short: {error}") from error
    data = data.astype(data.dtype.newbyteorder("="))
    slope, intercept = header.get("BSCALE", 1) or 1, header.get("BZERO", 0)
    blank = header.get("BLANK", header.get("ZBLANK"))
    markers = [blank] if data.dtype.kind != "f" and isinstance(blank, int) else []
    # An offset of half the range is how FITS stores the integers of the other sign.
    half = -128 if data.dtype == np.uint8 else 2 ** (8 * data.itemsize - 1)
    if data.dtype.kind != "f" and (slope, intercept) == (1, half):
        data, intercept = flip_sign(data), 0
        markers = [marker + half for marker in markers]
    coding = Coding(None, tuple(markers), slope, intercept)
    axes, name = _axes(header, data.shape), _name(number, hdu)
    return Picture(data, axes, name, coding, error_kind=_error_kind(hdu))


def _error_kind(hdu: Any) -> str:
    """Go by what astropy or ESO declare, and else by the name."""
    declared = (str(hdu.header.get(key, "")) for key in ("UTYPE", "HDUCLAS3"))
    return next(filter(None, map(kind_in_name, (*declared, hdu.name))), "")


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
        if number > 2 and kind in _SEPARATE_AXES:
            letters += _SEPARATE_AXES[kind]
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
