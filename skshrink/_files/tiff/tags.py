"""Which of a page's tags go into the output, and how."""

import struct
from pathlib import Path
from typing import Any

import tifffile
from tifffile import DATATYPE, PHOTOMETRIC, TIFF

from ..exif import POINTERS, Dialect, Entry

DESCRIPTION, COLOUR_TABLE, XMP, PROFILE, NO_DATA = 270, 320, 700, 34675, 42113
GDAL_METADATA = 42112
# How the pixels are stored, which tifffile states anew.
_STORAGE = {
    *(254, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 282, 283, 284, 288, 289),
    *(292, 293, 296, 305, 317, 320, 322, 323, 324, 325, 330, 338, 339, 347, 530, 532),
    *range(512, 522),
    *(32997, 32998, 50674),
}
# Vendors' blocks that point into the file, or promise a layout that it will not have.
_UNMOVABLE = {
    *(400, 33471, 33560, 33628, 33629, 33630, 33631, 34361, 34362, 34412, 43314),
    *range(65420, 65460),
}
_FIRST_PRIVATE = 32768
_OFFSET_TYPES = {4, 13, 16, 18}  # A private tag of such a type may be an offset,
_NO_OFFSETS = {33723, 50838}  # but IPTC and ImageJ's byte counts are not.


def read_tags(file: Any, page: Any) -> tuple[list[Entry], list[str]]:
    """Return the tags that can be copied, and the names of those that cannot."""
    entries, lost = [], []
    # tifffile writes a colour table only for a palette.
    is_palette = page.photometric == PHOTOMETRIC.PALETTE
    stated = _STORAGE if is_palette else _STORAGE - {COLOUR_TABLE}
    for tag in page.tags:
        if tag.code in POINTERS:
            try:
                entries.append(Entry(tag.code, 4, 1, _directory(file, tag)))
            except ValueError:
                lost.append(f"the damaged {tag.name}")
        elif tag.code in _UNMOVABLE or (
            tag.code >= _FIRST_PRIVATE
            and tag.dtype in _OFFSET_TYPES
            and tag.code not in _NO_OFFSETS | _STORAGE
        ):
            lost.append(f"the tag {tag.name}")
        elif tag.code not in stated:
            file.filehandle.seek(tag.valueoffset)
            value = file.filehandle.read(tag.valuebytecount)
            entries.append(Entry(tag.code, int(tag.dtype), tag.count, value))
    return entries, lost


def _directory(file: Any, tag: Any) -> list[Entry]:
    """Return the entries of the Exif or GPS directory that a tag points to."""
    # tifffile notes where the directory is, in place of where its offset is.
    return Dialect(file.byteorder, file.is_bigtiff).read(
        file.filehandle, tag.valueoffset
    )


def text_tag(code: int, text: str) -> Entry:
    """Return a tag that holds this text."""
    return Entry(code, DATATYPE.ASCII, len(text) + 1, text.encode() + b"\0")


def name_of(code: int) -> str:
    """Return what a user would call a tag."""
    if code in (33550, 33922, 34264, 34735, 34736, 34737):
        return "the georeferencing"
    return f"the tag {TIFF.TAGS.get(code, code)}"


def as_extratag(entry: Entry, dialect: Dialect) -> tuple[Any, ...]:
    """Return the tag as tifffile's writer takes it."""
    code, kind, length, value = entry
    if code in POINTERS:
        # tifffile writes no pointers. The unused code before each holds its place.
        return code - 1, "Q" if dialect.is_big else "I", 1, 0, True
    if kind in (DATATYPE.RATIONAL, DATATYPE.SRATIONAL):  # Miscounted as bytes.
        letter = "I" if kind == DATATYPE.RATIONAL else "i"
        value = struct.unpack(f"{dialect.order}{2 * length}{letter}", value)
    return code, kind, length, value, True


def append_directories(path: Path, pages: dict[int, list[Entry]]) -> None:
    """Append these pages' Exif directories, and turn the placeholders into pointers."""
    with tifffile.TiffFile(path) as file:
        dialect = Dialect(file.byteorder, file.is_bigtiff)
        placeholders = [
            (entry, file.pages[index].aspage().tags[entry.code - 1])
            for index, entries in pages.items()
            for entry in entries
        ]
    _, layout, offset = dialect.structs
    with path.open("rb+") as stream:
        for entry, tag in placeholders:
            end = stream.seek(0, 2)
            start = end + end % 2
            stream.write(bytes(end % 2) + dialect.pack(entry.value, start))
            stream.seek(tag.offset)
            stream.write(layout.pack(entry.code, tag.dtype, 1, offset.pack(start)))
