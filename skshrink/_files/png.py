"""PNG. imagecodecs codes the pixels, since Pillow drops 16-bit colour to 8 bits.

It knows nothing of metadata, so the other chunks are carried over here.
"""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np

from .._runtime.jit import Array
from .exif import orientation_block, read_orientation
from .picture import Admit, Format, Picture

Chunks = list[tuple[bytes, bytes]]

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER = struct.Struct(">IIBBBBB")
_PALETTE = 3
_SAMPLES = {0: 1, 2: 3, _PALETTE: 4, 4: 2, 6: 4}
# Besides these, a chunk whose name ends in lower case is marked safe to copy.
_KEPT = {
    b"iCCP",
    b"sRGB",
    b"gAMA",
    b"cHRM",
    b"cICP",
    b"mDCV",
    b"cLLI",
    b"sCAL",
    b"pCAL",
    b"tIME",
}
_KEPT_WITHOUT_PALETTE = {b"tRNS", b"bKGD"}
_LARGEST_PROFILE = 1 << 26


def _split(raw: bytes) -> Chunks:
    chunks: Chunks = []
    at = len(_SIGNATURE)
    while at + 12 <= len(raw) and not (chunks and chunks[-1][0] == b"IEND"):
        length, name = struct.unpack_from(">I4s", raw, at)
        body, at = raw[at + 8 : at + 8 + length], at + length + 12
        if at > len(raw):
            raise ValueError("The PNG file is cut short.")
        if (
            zlib.crc32(name + body) != int.from_bytes(raw[at - 4 : at])
            and name[:1].isupper()
        ):
            raise ValueError(
                f"The PNG file is damaged, in its {name.decode('latin1')} chunk."
            )
        chunks.append((name, body))
    if not chunks or chunks[0][0] != b"IHDR":
        raise ValueError("The PNG file has no header.")
    return chunks


def _join(chunks: Chunks) -> bytes:
    return _SIGNATURE + b"".join(
        len(body).to_bytes(4) + name + body + zlib.crc32(name + body).to_bytes(4)
        for name, body in chunks
    )


def _read(path: Path, admit: Admit) -> Picture:
    chunks = _split(path.read_bytes())
    found = dict(chunks)
    width, height, bits, kind, *_ = _HEADER.unpack(found[b"IHDR"])
    admit((height, width, _SAMPLES.get(kind, 4)), np.uint16 if bits == 16 else np.uint8)
    if b"acTL" in found:
        raise ValueError("It is an animated PNG; save its frames as a TIFF stack.")
    needed = {b"IHDR", b"IDAT", b"IEND"} | (
        {b"PLTE", b"tRNS"} if kind == _PALETTE else set()
    )
    data = imagecodecs.png_decode(
        _join([chunk for chunk in chunks if chunk[0] in needed])
    )
    picture = Picture(
        data, "YXS"[: data.ndim], orientation=read_orientation(found.get(b"eXIf"))
    )
    if data.shape[2:] in ((2,), (4,)):
        picture.alpha = (data.shape[2] - 1,)
    if bits < 8 and kind != _PALETTE:  # The decoder stretched them to 8 bits.
        picture.data, picture.bits = data >> (8 - bits), bits
    if b"iCCP" in found:
        packed = found[b"iCCP"].partition(b"\0")[2][1:]
        picture.profile = zlib.decompressobj().decompress(packed, _LARGEST_PROFILE)
    if found.get(b"pHYs", b"")[8:] == b"\1":
        across, down = struct.unpack_from(">II", found[b"pHYs"])
        picture.pixels_per_cm = across / 100, down / 100
    kept = _KEPT if kind == _PALETTE else _KEPT | _KEPT_WITHOUT_PALETTE
    metadata = [
        (name, body) for name, body in chunks if name in kept or name[3:].islower()
    ]
    picture.native["PNG"] = metadata, picture.data
    return picture


def _check(picture: Picture) -> Array:
    return picture.plain_image(
        "PNG", ("uint8", "uint16"), (1, 3, 2, 4) if picture.alpha else (1, 3)
    )


def _write(picture: Picture, path: Path) -> None:
    image = _check(picture)
    metadata, original = picture.native.get("PNG") or (_common_metadata(picture), image)
    if key := dict(metadata).get(b"tRNS"):
        # One colour stands for "transparent": no pixel may take it on, or lose it.
        before = original.reshape(image.shape)
        clear = [
            (x == np.frombuffer(key, ">u2")).all(-1, keepdims=True)
            for x in (before, image)
        ]
        image = np.where(clear[0] != clear[1], before, image)
    if picture.bits in (1, 2, 4) and image.shape[2] == 1:
        # Filters work on whole bytes, so packed rows encode as a narrower image.
        pixel_bits = np.unpackbits(image, axis=2)[..., -picture.bits :]
        packed = np.packbits(pixel_bits.reshape(len(image), -1), axis=1)
        header = (
            b"IHDR",
            _HEADER.pack(image.shape[1], len(image), picture.bits, 0, 0, 0, 0),
        )
        pixels = _encode(packed)[1:]
    else:
        header, *pixels = _encode(image[..., 0] if image.shape[2] == 1 else image)
    path.write_bytes(_join([header, *metadata, *pixels]))


def _encode(image: Array) -> Chunks:
    # The encoder wants native bytes and plain strides, even on an axis of length 1.
    return _split(imagecodecs.png_encode(np.array(image, image.dtype.name, order="C")))


def _common_metadata(picture: Picture) -> Chunks:
    chunks = []
    if picture.profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.profile)))
    if picture.orientation:
        chunks.append((b"eXIf", orientation_block(picture.orientation, prefixed=False)))
    if picture.pixels_per_cm:
        per_metre = (min(round(100 * n), 2**31 - 1) for n in picture.pixels_per_cm)
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    return chunks


PNG = Format((".png",), (_SIGNATURE,), _read, _write, _check)
