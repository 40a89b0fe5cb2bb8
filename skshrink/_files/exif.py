"""Exif directories, which TIFF files hold, and JPEG and PNG files embed as a block.

Values stay the bytes that they were. Pillow would choose their types anew, and
tifffile does not write such directories.
"""

import io
import struct
from typing import Any, NamedTuple

from .picture import Picture

ORIENTATION, MAKER_NOTE = 274, 37500
POINTERS = 34665, 34853, 40965  # To the Exif, GPS and interoperability directories.
# What a block's first directory and a TIFF page share: camera, date and credit.
SHARED_TAGS = {271, 272, ORIENTATION, 306, 315, 33432, *POINTERS}
_SHORT, _LONG, _LONG8 = 3, 4, 16
_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), 1))
_SIZES |= {16: 8, 17: 8, 18: 8, 129: 1}


class Entry(NamedTuple):
    """A tag. Its value is bytes, or for a pointer the entries that it points to."""

    code: int
    kind: int
    length: int
    value: Any


class Dialect(NamedTuple):
    """A byte order, and whether offsets have 64 bits."""

    order: str
    is_big: bool = False

    @property
    def structs(self) -> tuple[struct.Struct, ...]:
        """Return the layouts of a directory's size, of an entry and of an offset."""
        codes = ("Q", "HHQ8s", "Q") if self.is_big else ("H", "HHI4s", "I")
        return tuple(struct.Struct(self.order + code) for code in codes)

    def read(
        self, file: Any, start: int, only: int | None = None, depth: int = 0
    ) -> list[Entry]:
        """Return the directory at ``start``, or one tag. Damage raises ValueError."""
        size, entry, offset = self.structs
        if depth > 2:
            raise ValueError("Exif directories point to each other.")
        (count,) = size.unpack(_read_at(file, start, size.size))
        table, entries = _read_at(file, start + size.size, count * entry.size), {}
        for code, kind, length, value in entry.iter_unpack(table):
            if kind not in _SIZES or code in entries or only not in (None, code):
                continue
            taken = length * _SIZES[kind]
            if taken > offset.size:
                value = _read_at(file, offset.unpack(value)[0], taken)
            value = value[:taken]
            if code in POINTERS:
                place = int.from_bytes(value, "big" if self.order == ">" else "little")
                value = self.read(file, place, depth=depth + 1)
            entries[code] = Entry(code, kind, length, value)
        return list(entries.values())

    def pack(self, entries: list[Entry], start: int) -> bytes:
        """Return a directory and its values, to be stored at an even ``start``."""
        size, entry, offset = self.structs
        table, values = size.pack(len(entries)), b""
        first_value = start + size.size + len(entries) * entry.size + offset.size
        for code, kind, length, value in sorted(entries, key=lambda each: each.code):
            place = first_value + len(values)
            if code in POINTERS:
                kind, length = _LONG8 if self.is_big else _LONG, 1
                value = self.pack(value, place) + bytes(offset.size)
            if len(value) > offset.size:
                values += value + bytes(len(value) % 2)
                value = offset.pack(place)
            table += entry.pack(code, kind, length, value)
        return table + bytes(offset.size) + values


def _read_at(file: Any, start: int, size: int) -> bytes:
    """Return these bytes of a file, or raise if it ends before they do."""
    file.seek(0, io.SEEK_END)
    if start + size > file.tell():
        raise ValueError("An Exif directory reaches past the end.")
    file.seek(start)
    return file.read(size)


def unpack_block(block: bytes, only: int | None = None) -> tuple[str, list[Entry]]:
    """Return the byte order and the entries; none if the block is damaged."""
    order = ">" if block.startswith(b"MM") else "<"
    try:
        (start,) = struct.unpack_from(order + "I", block, 4)
        return order, Dialect(order).read(io.BytesIO(block), start, only)
    except (ValueError, struct.error):
        return order, []


def pack_block(order: str, entries: list[Entry]) -> bytes:
    """Return the entries as a block."""
    header = (b"MM" if order == ">" else b"II") + struct.pack(order + "HI", 42, 8)
    return header + Dialect(order).pack(entries, len(header))


def read_orientation(block: bytes | None) -> int | None:
    """Return the orientation, if the block has a readable one."""
    order, entries = unpack_block(block or b"", ORIENTATION)
    for _, kind, length, value in entries:
        if kind in (_SHORT, _LONG) and length == 1:
            return int.from_bytes(value, "big" if order == ">" else "little")
    return None


def block_of(picture: Picture, longest: float = float("inf")) -> bytes | None:
    """Return the picture's block, or else one that holds only its orientation."""
    if picture.exif and len(picture.exif) <= longest:
        return picture.exif
    if not picture.orientation:
        return None
    value = struct.pack("<H", picture.orientation)
    return pack_block("<", [Entry(ORIENTATION, _SHORT, 1, value)])
