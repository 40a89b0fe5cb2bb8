"""WAV and FLAC. soundfile codes the samples, and the rest is carried over here."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array
from .._runtime.messages import require, warn
from .coding import Coding
from .contents import Contents, Format, Request, warn_of_loss
from .picture import Picture
from .splicing import splice

_DEPTHS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_24": 24, "PCM_32": 32}  # Others have 16.
_FLOATS = {"FLOAT": "float32", "DOUBLE": "float64"}
_FIXED_SIZE = {*_DEPTHS, *_FLOATS, "PCM_16", "ULAW", "ALAW"}
_STREAM_INFO, _SEEK_TABLE, _LAST_BLOCK = 0, 3, 0x80


class _Source(NamedTuple):
    path: Path
    container: str
    subtype: str
    rate: int
    text: dict[str, str]


def _read(path: Path, request: Request) -> Contents:
    soundfile = require("soundfile", "sound")
    try:
        with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
            source = _Source(
                path, file.format, file.subtype, file.samplerate, file.copy_metadata()
            )
            bits = _DEPTHS.get(file.subtype, 16)
            dtype = _FLOATS.get(file.subtype, "int16" if bits <= 16 else "int32")
            request.admit((file.frames, file.channels), dtype)
            data = file.read(file.frames, dtype, always_2d=True)
            is_whole = len(data) == file.frames
    except soundfile.LibsndfileError as error:
        raise ValueError(f"It is damaged or cut short: {error.error_string}") from error
    if not is_whole or _is_cut_short(source):
        raise ValueError("The sound file is cut short.")
    coding = Coding()
    if data.dtype.kind == "i" and bits < 8 * data.itemsize:
        data, coding = data >> 8, Coding(bits)  # soundfile left-justifies them.
    pictures = [
        Picture(channel, "X", f"channel {number}", coding)
        for number, channel in enumerate(data.T, 1)
    ]
    return Contents(pictures, source, ["the sample rate and tags"])


def _chunks(path: Path) -> Iterator[tuple[bytes, int, int]]:
    """Yield the name, start and size of each chunk of a WAV file."""
    with path.open("rb") as file:
        order: Any = "big" if file.read(12).startswith(b"RIFX") else "little"
        while len(header := file.read(8)) == 8:
            size = int.from_bytes(header[4:], order)
            yield header[:4], file.tell(), size
            file.seek(size + size % 2, io.SEEK_CUR)


def _is_cut_short(source: _Source) -> bool:
    """soundfile reads what there is of a WAV file, and says nothing."""
    return source.container != "FLAC" and any(
        # A recorder that writes to a pipe gives a size near 2 or 4 GB.
        name == b"data"
        and source.path.stat().st_size < start + size
        and size < 2**31 - 2**13
        for name, start, size in _chunks(source.path)
    )


def _encoding(contents: Contents, target: Path) -> tuple[str, str]:
    """Return the output's container and sample format, or raise if they do not go."""
    source, suffix = contents.native, target.suffix.lower()
    was_flac = source.container == "FLAC"
    is_flac = {".flac": True, ".wav": False}.get(suffix, was_flac)
    is_same = is_flac == was_flac or suffix == source.path.suffix.lower()
    if contents.pictures[0].is_recoded and source.subtype not in _FLOATS:
        if was_flac if is_same else is_flac:
            raise ValueError("FLAC cannot hold floats. Write a .wav file.")
        return source.container if is_same else "WAV", "FLOAT"
    if is_same:
        is_exact = source.subtype in _FIXED_SIZE
        return source.container, source.subtype if is_exact else "PCM_16"
    if not is_flac:
        return "WAV", source.subtype.replace("S8", "U8")
    if source.subtype in ("PCM_32", *_FLOATS):
        raise ValueError(
            f"FLAC cannot hold {source.subtype} samples. Write a .wav file."
        )
    return "FLAC", {8: "PCM_S8", 24: "PCM_24"}.get(
        _DEPTHS.get(source.subtype, 16), "PCM_16"
    )


def _write(contents: Contents, path: Path) -> None:
    source = contents.native
    container, subtype = _encoding(contents, path)
    data = np.stack([picture.data for picture in contents.pictures], -1)
    if contents.pictures[0].coding.bits:
        data <<= 8
    if subtype in _FLOATS and source.subtype not in _FLOATS:  # Full scale becomes 1.
        data /= 2 ** (_DEPTHS.get(source.subtype, 16) - 1)
    if (container, subtype) != (source.container, source.subtype):
        if source.subtype not in _FIXED_SIZE:
            warn(f"Its lossy {source.subtype} samples are written as {subtype}.")
        warn_of_loss(_beyond_samples(source))
        path.write_bytes(_encode(data, source, container, subtype, source.text))
    elif container == "FLAC":
        path.write_bytes(
            _with_blocks_of(source.path, _encode(data, source, "FLAC", subtype, {}))
        )
    else:
        samples = _encode(data, source, "RAW", subtype, {})
        spans = [
            (start, start + len(samples), samples)
            if name == b"data"
            else (start - 8, start - 4, b"JUNK")  # The peaks are no longer true.
            for name, start, _ in _chunks(source.path)
            if name in (b"data", b"PEAK")
        ]
        splice(source.path, path, spans)


def _encode(
    data: Array, source: _Source, container: str, subtype: str, text: dict[str, str]
) -> bytes:
    """Return the sound as the bytes of a container, at the source's rate."""
    with source.path.open("rb") as file:
        order = "BIG" if file.read(4) == b"RIFX" else "LITTLE"
    buffer, endian = io.BytesIO(), order if container == "RAW" else "FILE"
    with require("soundfile", "sound").SoundFile(
        buffer, "w", source.rate, data.shape[1], subtype, endian, container
    ) as file:
        for name, value in text.items():
            setattr(file, name, value)
        file.write(data)
    return buffer.getvalue()


def _beyond_samples(source: _Source) -> list[str]:
    """Name what another container does not take over."""
    if source.container == "FLAC":
        return ["any pictures, and tags other than the common ones"]
    plain = b"fmt ", b"data", b"fact", b"PEAK", b"JUNK", b"ds64"
    names = [name for name, _, _ in _chunks(source.path) if name not in plain]
    return [
        f"the {name.decode('latin1').strip()} chunk"
        for name in names
        if not (name == b"LIST" and source.text and names.count(name) == 1)
    ]


def _flac_blocks(file: Any) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and body of each block of metadata, up to the sound itself."""
    file.seek(4)
    is_last = False
    while not is_last:
        header = file.read(4)
        is_last = header[0] >= _LAST_BLOCK
        yield header[0] % _LAST_BLOCK, file.read(int.from_bytes(header[1:]))


def _with_blocks_of(source: Path, encoded: bytes) -> bytes:
    """Give a FLAC stream the source's tags, pictures and cue sheet."""
    new = io.BytesIO(encoded)
    blocks = list(_flac_blocks(new))[:1]
    with source.open("rb") as old:
        blocks += [
            b for b in _flac_blocks(old) if b[0] not in (_STREAM_INFO, _SEEK_TABLE)
        ]
    packed = (
        bytes([kind + _LAST_BLOCK * (number == len(blocks))])
        + len(body).to_bytes(3)
        + body
        for number, (kind, body) in enumerate(blocks, 1)
    )
    return b"fLaC" + b"".join(packed) + new.read()


SOUND = Format(
    "WAV or FLAC",
    (".wav", ".flac"),
    rb"(RIF[FX]|RF64).{4}WAVE|fLaC",
    _read,
    _write,
    _encoding,
)
