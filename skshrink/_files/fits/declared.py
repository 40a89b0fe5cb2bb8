"""What a FITS header says that its image is."""

import re
import warnings
from typing import Any

import numpy as np

from ..._input.decoding.grids import Grid
from ..._input.measurements.names import ERRORS, kind_in_name, names_labels
from ..._input.measurements.reasons import MEASURED
from ..._runtime.jit import Array
from ..._runtime.messages import require

# The cards in which astropy, ESO, Rubin, NOIRLab and radio software say so.
_CARDS = "UTYPE", "HDUCLAS3", "HDUCLAS2", "EXTTYPE", "PRODTYPE", "BTYPE"
_SCIENCE = "IMAGE", "DATA", "SCI", "SCIENCE"
# What archives reserve for the maps that go with an image, but for masks and errors.
_RESERVED = re.compile(
    r"(?<![A-Z])(CTX|CON|TIME|EXP(OSURE|MAP)?|COV(ERAGE)?|SAMP|AREA|WAVE(LENGTH)?|PSF"
    r"|WCSDVARR|D2IMARR)(?![A-Z])"
)
_KINDS = {
    **dict.fromkeys(["STDDEVUNCERTAINTY", "RMSE", "STDEV", "SIGMA"], "deviation"),
    **dict.fromkeys(["VARIANCEUNCERTAINTY", "MSE", "VARIANCE"], "variance"),
    **dict.fromkeys(["INVERSEVARIANCE", "INVMSE"], "inverse-variance"),
    "INVRMSE": "inverse-deviation",
}
_TIME_SCALES = {"TIME", "MJD", "TAI", "TT", "TDT", "ET", "IAT", "UT", "UT1", "UTC"}
_TIME_SCALES |= {"GMT", "GPS", "TCG", "TCB", "TDB", "LOCAL"}


def declaration(hdu: Any) -> str:
    """Return ``MEASURED``, or what else the image is, or nothing if it is not said."""
    kinds = [str(hdu.header.get(card, "")).strip() for card in _CARDS]
    is_run_length = getattr(hdu, "compression_type", "") == "PLIO_1"
    if is_run_length or any(map(names_labels, kinds)):
        return "declared a mask"
    if any(map(kind_in_name, kinds)) or hdu.header.get("HDUCLAS3") in _KINDS:
        return f"declared {ERRORS}"
    if _RESERVED.search(" ".join([hdu.name, *kinds]).upper()):
        return "a map that describes the data"
    # Some programs call every array an image, so its name must not say otherwise.
    is_science = any(kind.upper() in _SCIENCE for kind in kinds)
    return MEASURED * (is_science and not _is_named_otherwise(hdu))


def is_ancillary(hdu: Any) -> bool:
    """Tell, without reading it, an image that is likely to be no measurement."""
    return declaration(hdu) not in ("", MEASURED) or _is_named_otherwise(hdu)


def _is_named_otherwise(hdu: Any) -> bool:
    """Tell whether its name is that of errors or of labels."""
    return bool(kind_in_name(hdu.name) or names_labels(hdu.name))


def holds_errors(hdu: Any) -> bool:
    """Tell an image of errors by its cards, or by its name."""
    return declaration(hdu) == f"declared {ERRORS}" or bool(kind_in_name(hdu.name))


def error_kind(header: Any) -> str:
    """Return the kind of errors that the cards declare, or else their word for it."""
    for card in "UTYPE", "HDUCLAS3":
        if word := str(header.get(card, "")).strip():
            return _KINDS.get(word.upper(), word)
    return _KINDS.get(str(header.get("EXTTYPE", "")).strip().upper(), "")


def is_time(ctype: str) -> bool:
    """Tell a time axis: section 9.2.1 of the standard lists the scales of time."""
    return re.split(r"[-(]", ctype)[0] in _TIME_SCALES


def invalid_pixels(hdu: Any, others: list[Any]) -> tuple[str, Array] | None:
    """Return the name of the image that marks this one's bad pixels, and those.

    ESO names it in QUALDATA. astropy's CCDData calls it MASK, and stores 0 or 1 in it.
    """
    named = str(hdu.header.get("QUALDATA", "")).strip().upper()
    for other in others:
        if other is hdu or other.shape != hdu.shape:
            continue
        if named and other.name.upper() == named:
            ones_are_good = other.header.get("HDUCLAS3") == "MASKONE"
            return other.name, (other.data != 0) ^ ones_are_good
        # Other programs keep flags under that name, or mark what is good.
        is_named = (other.name, other.ver, other.header["BITPIX"]) == (
            "MASK",
            hdu.ver,
            8,
        )
        if is_named and other.data.max() == 1 and other.data.mean() < 0.5:
            return other.name, other.data != 0
    return None


def grid(header: Any, ndim: int) -> Grid:
    """Return the linear part of the world coordinates, if the header has any."""
    if not any(key.startswith(("CRVAL", "CDELT", "CD1_")) for key in header):
        return Grid()
    with warnings.catch_warnings(action="ignore"):
        wcs = require("astropy.wcs", "fits").Wcsprm(header.tostring().encode())
        steps = (wcs.get_cdelt()[:, None] * wcs.get_pc())[:ndim, :ndim]
    origins = wcs.crval[:ndim] + steps @ (1 - wcs.crpix[:ndim])
    steps = np.pad(steps, [(0, 0), (0, ndim - len(steps))])
    names = (kind.split("-")[0] or str(n) for n, kind in enumerate(wcs.ctype))
    return Grid(affine=dict(zip(names, np.c_[steps[:, ::-1], origins], strict=False)))
