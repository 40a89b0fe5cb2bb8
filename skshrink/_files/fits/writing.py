"""Putting new data in the place of some HDUs' own."""

import io
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._runtime.jit import Array
from ..._runtime.messages import require
from ..contents import Contents
from ..picture import Picture
from ..splicing import open_unzipped, splice
from .cards import BLOCK, Cards
from .reading import Unit, flip_sign

# The cards of a compressed image that depend on how its tiles were coded.
_TILE_CARDS = re.compile(
    r"NAXIS[12]|PCOUNT|TFIELDS|T(TYPE|FORM)\d+|THEAP|Z(NAME|VAL|TILE)\d+"
    r"|Z(CMPTYPE|BITPIX|QUANTIZ|DITHER0|SCALE|ZERO|HECKSUM|DATASUM)"
)


def write(contents: Contents, path: Path) -> None:
    """Copy the source, with an HDU made anew for each picture."""
    source, units, of_errors = contents.native
    pairs = zip(units, contents.pictures, strict=True)
    made = [(unit, partial(_encode, unit, x, contents.history)) for unit, x in pairs]
    made += [(unit, partial(_noted, unit, source)) for unit in of_errors]
    made.sort(key=lambda each: each[0].start)
    splice(source, path, ((unit.start, unit.stop, make()) for unit, make in made))


def _noted(unit: Unit, source: Path) -> bytes:
    """Return an HDU of errors, which now says that they are not those of the result."""
    with open_unzipped(source) as file:
        file.seek(start := unit.start + len(unit.header))
        body = file.read(unit.stop - start).ljust(unit.stop - start, b"\0")
    cards = Cards(unit.header)
    cards.remove("ZHECKSUM")
    cards.set("HISTORY", "These errors describe the data before skshrink denoised it")
    cards.renew_checksums(body)
    return cards.tobytes() + body


def _encode(unit: Unit, picture: Picture, history: str) -> bytes:
    """Return an HDU with the unit's header and the picture's data."""
    cards, data = Cards(unit.header), picture.data
    if picture.is_recoded:  # The cards that say how values are stored are void.
        cards.remove("BSCALE", "BZERO", "BLANK", "ZBLANK", "DATAMIN", "DATAMAX")
    elif extremes := {"DATAMIN", "DATAMAX"} & {*cards.keywords()}:
        values = picture.coding.decode(data)
        known = values[np.isfinite(values)]
        for keyword in extremes if known.size else ():
            end = known.min() if keyword == "DATAMIN" else known.max()
            cards.set(keyword, float(end))
    if picture.is_error:  # In astropy's words and, if the header speaks them, ESO's.
        cards.set("UTYPE", "StdDevUncertainty")
        if "HDUCLAS2" in cards.keywords():
            cards.set("HDUCLAS2", "ERROR")
            cards.set("HDUCLAS3", "RMSE")
    if data.dtype.kind == ("i" if data.itemsize == 1 else "u"):
        data = flip_sign(data)
    if unit.codec:
        body = _compress(unit, cards, data)
    else:
        body = data.astype(data.dtype.newbyteorder(">")).tobytes()
        if picture.is_recoded:
            cards.set("BITPIX", -8 * data.itemsize)
    body += bytes(-len(body) % BLOCK)
    cards.set("HISTORY", history)
    cards.renew_checksums(body)
    return cards.tobytes() + body


def _compress(unit: Unit, cards: Cards, data: Array) -> bytes:
    """Return the table of tiles, coded without loss, and fit the cards to it."""
    fits, codec = require("astropy.io.fits", "fits"), unit.codec
    if data.dtype.kind == "f":  # The other codecs would quantise it.
        codec = codec if codec in ("GZIP_1", "NOCOMPRESS") else "GZIP_2"
        cards.remove("ZBLANK")
    elif codec == "PLIO_1":  # It holds no negative values.
        codec = "RICE_1"
    buffer = io.BytesIO()
    fits.CompImageHDU(
        data, compression_type=codec, tile_shape=unit.tile_shape, quantize_level=0
    ).writeto(buffer)
    buffer.seek(0)
    fits.Header.fromfile(buffer)  # The empty primary HDU.
    _adopt_tile_cards(cards, fits.Header.fromfile(buffer))
    return buffer.read()


def _adopt_tile_cards(cards: Cards, fresh: Any) -> None:
    """Readers rebuild the image's header in order, so every card keeps its place."""
    cards.remove(*set(filter(_TILE_CARDS.fullmatch, cards.keywords())) - set(fresh))
    previous = None
    for keyword in filter(_TILE_CARDS.fullmatch, fresh):
        cards.set(keyword, fresh[keyword], after=previous)
        previous = keyword
