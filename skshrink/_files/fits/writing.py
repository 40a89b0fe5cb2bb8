"""Putting new data in the place of some HDUs' own."""

import io
import re
from pathlib import Path
from typing import Any

from ..._runtime.jit import Array
from ..._runtime.messages import require
from ..contents import Contents
from ..picture import Picture
from ..splicing import splice
from .cards import BLOCK, Cards
from .reading import Unit, flip_sign

# The cards of a compressed image that depend on how its tiles were coded.
_TILE_CARDS = re.compile(
    r"NAXIS[12]|PCOUNT|TFIELDS|T(TYPE|FORM)\d+|THEAP|Z(NAME|VAL|TILE)\d+"
    r"|Z(CMPTYPE|BITPIX|QUANTIZ|DITHER0|SCALE|ZERO|HECKSUM|DATASUM)"
)


def write(contents: Contents, path: Path) -> None:
    """Copy the source, with an HDU made anew for each picture."""
    source, units = contents.native
    spans = (
        (unit.start, unit.stop, _encode(unit, picture, contents.history))
        for unit, picture in zip(units, contents.pictures, strict=True)
    )
    splice(source, path, spans)


def _encode(unit: Unit, picture: Picture, history: str) -> bytes:
    """Return an HDU with the unit's header and the picture's data."""
    cards, data = Cards(unit.header), picture.data
    if picture.is_recoded:  # The cards that say how values are stored are void.
        cards.remove("BSCALE", "BZERO", "BLANK", "ZBLANK", "DATAMIN", "DATAMAX")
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
