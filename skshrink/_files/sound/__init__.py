"""WAV and FLAC. soundfile codes the samples, and the rest is carried over here."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._input.decoding.coding import Coding
from ..._input.measurements.reasons import MEASURED
from ..._runtime.jit import Array
from ..._runtime.messages import require, warn
from ..contents import Contents, Format, Request, warn_of_loss
from ..picture import Picture
from ..splicing import splice
from .containers import (
    AfterTags,
    chunks,
    is_big_endian,
    is_cut_short,
    skip_id3,
    with_blocks_of,
)
from .speakers import read_speakers, with_speakers

_DEPTHS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_24": 24, "PCM_32": 32}  # Others have 16.
_FLOATS = {"FLOAT": "float32", "DOUBLE": "float64"}
_FIXED_SIZE = {*_DEPTHS, *_FLOATS, "PCM_16", "ULAW", "ALAW"}
_UNKNOWN_LENGTH, _BLOCK = 2**63 - 1, 1 << 18


class _SoundSource(NamedTuple):
    path: Path
    container: str
    subtype: str
    rate: int
    text: dict[str, str]

    @property
    def bits(self) -> int:
        """The depth of its samples, unless they are floats."""
        return _DEPTHS.get(self.subtype, 16)


def _read(path: Path, request: Request) -> Contents:
    soundfile = require("soundfile", "sound")
    try:
        # After a tag, soundfile drops the end of a WAV file.
        with path.open("rb") as stream, soundfile.SoundFile(AfterTags(stream)) as file:
            source = _SoundSource(
                path, file.format, file.subtype, file.samplerate, file.copy_metadata()
            )
            dtype = _FLOATS.get(file.subtype, "int16" if source.bits <= 16 else "int32")
            data = _samples(file, dtype, request)
            is_whole = file.frames in (len(data), _UNKNOWN_LENGTH)
    except soundfile.LibsndfileError as error:
        raise ValueError(f"It is damaged or cut short: {error.error_string}") from error
    if not is_whole or (source.container != "FLAC" and is_cut_short(path)):
        raise ValueError("The sound file is cut short.")
    coding = Coding()
    if data.dtype.kind == "i" and source.bits < 8 * data.itemsize:
        data, coding = data >> 8, Coding(source.bits)  # soundfile left-justifies them.
    full_scale = 2 ** (source.bits - 1) if data.dtype.kind == "i" else 1
    pictures = [
        Picture(
            channel,
            "X",
            f"channel {number}",
            coding,
            declared=MEASURED,
            full_scale=full_scale,
            sample_rate=source.rate,
        )
        for number, channel in enumerate(data.T, 1)
    ]
    return Contents(pictures, source, ["the sample rate and tags"])


def _samples(file: Any, dtype: str, request: Request) -> Array:
    """Return (frames, channels), also if the header does not say how many there are."""
    if file.frames != _UNKNOWN_LENGTH:
        request.admit((file.frames, file.channels), dtype)
        return file.read(file.frames, dtype, always_2d=True)
    file.seekable = lambda: False  # soundfile would seek after each block, and fail.
    blocks: list[Array] = []
    while not blocks or len(blocks[-1]) == _BLOCK:
        blocks.append(file.read(_BLOCK, dtype, always_2d=True))
        request.admit((sum(map(len, blocks)), file.channels), dtype)
    return np.concatenate(blocks)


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
    return "FLAC", {8: "PCM_S8", 24: "PCM_24"}.get(source.bits, "PCM_16")


def _write(contents: Contents, path: Path) -> None:
    source = contents.native
    container, subtype = _encoding(contents, path)
    data = np.stack([picture.data for picture in contents.pictures], -1)
    if contents.pictures[0].coding.bits:
        data <<= 8
    if subtype in _FLOATS and source.subtype not in _FLOATS:  # Full scale becomes 1.
        data /= 2 ** (source.bits - 1)
    if (container, subtype) != (source.container, source.subtype):
        if source.subtype not in _FIXED_SIZE:
            warn(f"Its lossy {source.subtype} samples are written as {subtype}.")
        warn_of_loss(_beyond_samples(source))
        speakers = read_speakers(source.path, data.shape[1])
        container = "WAVEX" if speakers and container == "WAV" else container
        encoded = _encode(data, source, container, subtype, source.text)
        path.write_bytes(with_speakers(encoded, speakers) if speakers else encoded)
    elif container == "FLAC":
        path.write_bytes(
            with_blocks_of(source.path, _encode(data, source, "FLAC", subtype, {}))
        )
    else:
        samples = _encode(data, source, "RAW", subtype, {})
        spans = [
            (start, start + len(samples), samples)
            if name == b"data"
            else (start - 8, start - 4, b"JUNK")  # The peaks are no longer true.
            for name, start, _ in chunks(source.path)
            if name in (b"data", b"PEAK")
        ]
        splice(source.path, path, spans)


def _encode(
    data: Array,
    source: _SoundSource,
    container: str,
    subtype: str,
    text: dict[str, str],
) -> bytes:
    """Return the sound as the bytes of a container, at the source's rate."""
    order = "BIG" if is_big_endian(source.path) else "LITTLE"
    buffer, endian = io.BytesIO(), order if container == "RAW" else "FILE"
    with require("soundfile", "sound").SoundFile(
        buffer, "w", source.rate, data.shape[1], subtype, endian, container
    ) as file:
        for name, value in text.items():
            setattr(file, name, value)
        file.write(data)
    return buffer.getvalue()


def _beyond_samples(source: _SoundSource) -> list[str]:
    """Name what another container does not take over."""
    with source.path.open("rb") as file:
        tags = ["the ID3 tag"] * bool(skip_id3(file))
    if source.container == "FLAC":
        return [*tags, "any pictures, and tags other than the common ones"]
    plain = b"fmt ", b"data", b"fact", b"PEAK", b"JUNK", b"ds64"
    names = [name for name, _, _ in chunks(source.path) if name not in plain]
    return tags + [
        f"the {name.decode('latin1').strip()} chunk"
        for name in names
        if not (name == b"LIST" and source.text and names.count(name) == 1)
    ]


SOUND = Format(
    "WAV or FLAC",
    (".wav", ".flac"),
    rb"(RIF[FX]|RF64).{4}WAVE|fLaC",
    _read,
    _write,
    _encoding,
)
