"""Keeping the plan of a file's pages true, where more than the noise has changed."""

import re
from dataclasses import replace

import numpy as np
from tifffile import PHOTOMETRIC

from ..exif import Entry
from ..picture import Picture
from .pages import Page
from .tags import COLOUR_TABLE, DESCRIPTION, GDAL_METADATA, NO_DATA, text_tag

_EXTREMES = {280, 281, 340, 341}  # The least and the greatest sample.
_OME_TYPE = re.compile(rb'(<(?:\w+:)?Pixels\b[^>]*?\s(?:Pixel)?Type=")[^"]*')
_OME_BITS = re.compile(rb'\sSignificantBits="\d+"')
_PALETTE_BAND = re.compile(rb'<Item name="COLORINTERP"[^>]*>Palette</Item>')
_STATISTICS = re.compile(rb'<Item name="STATISTICS_\w+"[^>]*>[^<]*</Item>')
# What ImageJ and GDAL say of the values, which is not true of their errors.
_OF_THE_VALUES = re.compile(
    rb'(?m)^(min|max)=.*\n|<Item name="OFFSET"[^>]*>[^<]*</Item>'
)
_CALIBRATION = re.compile(rb"(?m)^(min|max|cf|c\d+)=.*\n")


def calibrated(picture: Picture) -> Picture:
    """Return a picture for ImageJ, which takes floats as they are."""
    if not (picture.is_recoded and picture.calibrations):
        return picture
    slope, intercept = map(picture.calibration, ("slope", "intercept"))
    data = picture.data * (abs(slope) if picture.is_error else slope)
    data += intercept * (not picture.is_error)
    return replace(picture, data=data.astype(picture.data.dtype))


def revised(page: Page, pictures: list[Picture]) -> Page:
    """Return the page as it must be for these pictures."""
    picture = pictures[page.picture]
    if page.copied is None:
        page = page if picture.left_for else _without_statistics(page)
        return _for_floats(page, pictures) if picture.is_recoded else page
    if not (page.is_mask and picture.is_unmasked):
        return page
    if picture.hidden is not None and not page.copied.any():  # Nothing to fill from.
        return page
    shown = True if page.copied.dtype == bool else np.iinfo(page.copied.dtype).max
    return replace(page, copied=np.full_like(page.copied, shown))


def _without_statistics(page: Page) -> Page:
    """Return the page without what was true only of its noisy values."""
    tags = [
        _with_text(tag, _STATISTICS.sub(b"", tag.value))
        if tag.code == GDAL_METADATA
        else tag
        for tag in page.tags
        if tag.code not in _EXTREMES
    ]
    return replace(page, tags=tags)


def _with_text(tag: Entry, text: bytes) -> Entry:
    return Entry(tag.code, tag.kind, len(text), text)


def _for_floats(page: Page, pictures: list[Picture]) -> Page:
    """Return the page without the palette and ranges that only suit integers."""
    picture, options = pictures[page.picture], page.options | {"colormap": None}
    is_inverted = picture.is_error and options["photometric"] == PHOTOMETRIC.MINISWHITE
    if is_inverted or options["photometric"] == PHOTOMETRIC.PALETTE:
        options["photometric"] = PHOTOMETRIC.MINISBLACK
    tags = [
        _tag_for_floats(tag, pictures)
        for tag in page.tags
        if tag.code not in (*_EXTREMES, COLOUR_TABLE)
    ]
    return replace(page, options=options, tags=tags)


def _tag_for_floats(tag: Entry, pictures: list[Picture]) -> Entry:
    """Return the tag, with its no-data value or pixel type changed for floats."""
    if tag.code == NO_DATA:
        return text_tag(NO_DATA, "nan")
    if tag.code not in (DESCRIPTION, GDAL_METADATA):
        return tag
    # OME describes its images in order, and images that are alike are one picture.
    waiting = list(pictures)

    def retyped(match: re.Match[bytes]) -> bytes:
        picture = waiting.pop(0) if len(waiting) > 1 else waiting[0]
        if not picture.is_recoded:
            return match[0]
        return match[1] + (b"float" if picture.data.dtype.itemsize == 4 else b"double")

    text = _OME_BITS.sub(b"", _OME_TYPE.sub(retyped, tag.value))
    text = _PALETTE_BAND.sub(b"", text)
    if pictures[0].is_error:
        text = _OF_THE_VALUES.sub(b"", text)
    if pictures[0].calibrations and text.startswith(b"ImageJ"):
        text = _CALIBRATION.sub(b"", text)
    return _with_text(tag, text)
