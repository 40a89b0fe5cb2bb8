"""What a FITS header says that its image is."""

import re
from typing import Any

from ..._input.measurements.names import ERRORS, kind_in_name, names_labels
from ..._input.measurements.reasons import MEASURED

# The cards in which astropy, ESO, Rubin, NOIRLab and radio software say so.
_CARDS = "UTYPE", "HDUCLAS3", "HDUCLAS2", "EXTTYPE", "PRODTYPE", "BTYPE"
_SCIENCE = "IMAGE", "DATA", "SCI", "SCIENCE"
# What archives reserve for the maps that go with an image, but for masks and errors.
_RESERVED = re.compile(
    r"(?<![A-Z])(CTX|CON|TIME|EXP(OSURE|MAP)?|COV(ERAGE)?|SAMP|AREA|WAVE(LENGTH)?|PSF"
    r"|WCSDVARR|D2IMARR)(?![A-Z])"
)


def declaration(hdu: Any) -> str:
    """Return ``MEASURED``, or what else the image is, or nothing if it is not said."""
    kinds = [str(hdu.header.get(card, "")).strip() for card in _CARDS]
    is_run_length = getattr(hdu, "compression_type", "") == "PLIO_1"
    if is_run_length or any(map(names_labels, kinds)):
        return "declared a mask"
    if any(map(kind_in_name, kinds)):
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


def error_kind(hdu: Any) -> str:
    """Go by the cards that say which kind of errors it holds, and by its name."""
    utype, eso, extension = (
        hdu.header.get(x, "") for x in ("UTYPE", "HDUCLAS3", "EXTTYPE")
    )
    words = map(str, (utype, eso, hdu.name, extension))
    return next(filter(None, map(kind_in_name, words)), "")
