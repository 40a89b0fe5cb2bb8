"""The chunks of a WAV file, the blocks of a FLAC file, and ID3 tags around either."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_STREAM_INFO, _SEEK_TABLE, _LAST_BLOCK = 0, 3, 0x80
_ID3_HEADER, _HAS_FOOTER, _LAST_TAG = 10, 0x10, 128
_SEE_DS64 = 2**32 - 1


def skip_id3(file: Any) -> int:
    """Go to the first byte after any ID3 tags at the start, and return its place."""
    start = file.seek(0)
    while len(tag := file.read(_ID3_HEADER)) == _ID3_HEADER and tag.startswith(b"ID3"):
        size = sum(byte << 7 * n for n, byte in enumerate(tag[:5:-1]))
        start = file.seek(start + size + _ID3_HEADER * (1 + bool(tag[5] & _HAS_FOOTER)))
    return file.seek(start)


class AfterTags:
    """An open file, as if it began after any ID3 tags. It has what soundfile needs."""

    def __init__(self, file: Any) -> None:
        self._file, self._start = file, skip_id3(file)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._file.seek(offset + self._start * (whence == io.SEEK_SET), whence)
        return self.tell()

    def tell(self) -> int:
        return self._file.tell() - self._start

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(buffer)


def is_big_endian(path: Path) -> bool:
    """Tell the rare WAV file whose numbers start with their highest byte."""
    with path.open("rb") as file:
        skip_id3(file)
        return file.read(4) == b"RIFX"


def chunks(path: Path) -> Iterator[tuple[bytes, int, int]]:
    """Yield the name, start and size of each chunk of a WAV file."""
    order: Any = "big" if is_big_endian(path) else "little"
    with path.open("rb") as file:
        file.seek(skip_id3(file) + 12)
        end, long_size = path.stat().st_size, None
        while len(header := file.read(8)) == 8:
            name, start = header[:4], file.tell()
            size = int.from_bytes(header[4:], order)
            if name == b"ds64":  # RF64 keeps the size of the samples here.
                long_size = int.from_bytes(file.read(16)[8:], order)
            elif name == b"data" and size == _SEE_DS64:
                size = long_size or size
            yield name, start, size
            file.seek(min(start + size + size % 2, end))


def is_cut_short(path: Path) -> bool:
    """Tell whether a WAV file lacks samples. soundfile reads the rest, in silence."""
    return any(
        name == b"data" and path.stat().st_size < start + size and not _is_open(size)
        for name, start, size in chunks(path)
    )


def _is_open(size: int) -> bool:
    """A recorder that writes to a pipe gives a size near the limit of an integer."""
    return any(abs(size - 2**bits) <= 2**13 for bits in (31, 32, 63, 64))


def flac_blocks(file: Any) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and body of each block of metadata, up to the sound itself."""
    file.seek(skip_id3(file) + 4)
    is_last = False
    while not is_last:
        header = file.read(4)
        is_last = header[0] >= _LAST_BLOCK
        yield header[0] % _LAST_BLOCK, file.read(int.from_bytes(header[1:]))


def with_blocks_of(source: Path, encoded: bytes) -> bytes:
    """Give a FLAC stream the source's tags, pictures and cue sheet."""
    new = io.BytesIO(encoded)
    blocks = list(flac_blocks(new))[:1]
    with source.open("rb") as old:
        blocks += [
            b for b in flac_blocks(old) if b[0] not in (_STREAM_INFO, _SEEK_TABLE)
        ]
        start = skip_id3(old)
        old.seek(0)
        before = old.read(start)
        old.seek(max(source.stat().st_size - _LAST_TAG, 0))
        after = old.read()
    after *= after.startswith(b"TAG")
    return before + packed_blocks(blocks) + new.read() + after


def packed_blocks(blocks: list[tuple[int, bytes]]) -> bytes:
    """Return the start of a FLAC file that has these blocks."""
    return b"fLaC" + b"".join(
        bytes([kind + _LAST_BLOCK * (number == len(blocks))])
        + len(body).to_bytes(3)
        + body
        for number, (kind, body) in enumerate(blocks, 1)
    )
