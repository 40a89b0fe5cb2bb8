"""Which speaker each channel is for. soundfile would write its own guess."""

import io
import re
import struct
from pathlib import Path
from typing import NamedTuple

from .containers import chunks, flac_blocks, packed_blocks, skip_id3

_EXTENSIBLE, _COMMENTS = b"\xfe\xff", 4
# Where the mask, and the sub-format after its code of the samples, lie in "fmt ".
_MASK, _FAMILY = slice(20, 24), slice(28, 40)
_TAG = b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK="
# FLAC's order for each number of channels: RFC 9639, section 9.1.3.
_FLAC_MASKS = {3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}


class Speakers(NamedTuple):
    """A layout, as WAVE_FORMAT_EXTENSIBLE states it."""

    mask: int
    family: bytes = b""  # It tells ambisonic sound from the ordinary.


def read_speakers(path: Path, channels: int) -> Speakers | None:
    """Return the layout of a WAV or FLAC file, if it states one."""
    with path.open("rb") as file:
        skip_id3(file)
        if file.read(4) == b"fLaC":
            comments = dict(flac_blocks(file)).get(_COMMENTS, b"")
            mask = _tagged_mask(comments)
            mask = _FLAC_MASKS.get(channels) if mask is None else mask
            return None if mask is None else Speakers(mask)
        file.seek(next(start for name, start, _ in chunks(path) if name == b"fmt "))
        body = file.read(_FAMILY.stop)
    if not body.startswith(_EXTENSIBLE):
        return None
    return Speakers(int.from_bytes(body[_MASK], "little"), body[_FAMILY])


def _tagged_mask(comments: bytes) -> int | None:
    """Return the mask among FLAC's comments, each of which follows its length."""
    if not (found := re.search(_TAG, comments, re.IGNORECASE)):
        return None
    (length,) = struct.unpack_from("<I", comments, found.start() - 4)
    return int(comments[found.end() : found.start() + length], 16)


def with_speakers(encoded: bytes, speakers: Speakers) -> bytes:
    """Return a file that soundfile has made, with this layout."""
    if encoded.startswith(b"fLaC"):
        stream = io.BytesIO(encoded)
        blocks = [
            (kind, _with_tag(body, speakers.mask) if kind == _COMMENTS else body)
            for kind, body in flac_blocks(stream)
        ]
        return packed_blocks(blocks) + stream.read()
    raw = bytearray(encoded)
    body = memoryview(raw)[raw.index(b"fmt ") + 8 :]
    body[_MASK] = speakers.mask.to_bytes(4, "little")
    body[_FAMILY] = speakers.family or body[_FAMILY]
    return bytes(raw)


def _with_tag(comments: bytes, mask: int) -> bytes:
    """Return FLAC's block of comments with one more, which states the mask."""
    # Their count follows the vendor's name.
    place = 4 + int.from_bytes(comments[:4], "little")
    (count,) = struct.unpack_from("<I", comments, place)
    tag = _TAG + b"0x%04X" % mask
    added = struct.pack("<II", count + 1, len(tag)) + tag
    return comments[:place] + added + comments[place + 4 :]
