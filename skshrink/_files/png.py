"""PNG. imagecodecs codes the pixels, since Pillow drops 16-bit colour to 8 bits.

It knows nothing of metadata, so the other chunks are carried over here.
"""

import re
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import imagecodecs
import numpy as np

from .._input.decoding.coding import Coding
from .._runtime.jit import Array
from .contents import Contents, Format, Request, warn_of_loss
from .exif import block_of, read_orientation
from .picture import IMAGE_ATTRIBUTES, Picture

Chunks = list[tuple[bytes, bytes]]

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_HEADER = struct.Struct(">IIBBBBB")
_PALETTE = 3
_SAMPLES = {0: 1, 2: 3, _PALETTE: 4, 4: 2, 6: 4}
_CRITICAL = {b"IHDR", b"PLTE", b"IDAT", b"IEND"}
# Besides these, a chunk whose name ends in lower case is marked safe to copy.
_KEPT = {
    *(b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"cICP", b"mDCV", b"cLLI"),
    *(b"sCAL", b"pCAL", b"tIME", b"sBIT", b"sPLT", b"tRNS", b"bKGD"),
}
_ADOPTED = {b"iCCP", b"eXIf", b"pHYs", b"tRNS"}  # They become a picture's attributes.
_XMP = b"XML:com.adobe.xmp\0"
_LARGEST_UNPACKED = 1 << 26


class _PngSource(NamedTuple):
    pixels: Array
    # The side of the pixels that a chunk is on may be part of its sense.
    before: Chunks
    after: Chunks


def _split(raw: bytes) -> Chunks:
    """Return a file's chunks, with the checksums of the critical ones verified."""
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
    """Return the file that holds these chunks."""
    return _SIGNATURE + b"".join(
        len(body).to_bytes(4) + name + body + zlib.crc32(name + body).to_bytes(4)
        for name, body in chunks
    )


def _read(path: Path, request: Request) -> Contents:
    with path.open("rb") as file:
        start = file.read(len(_SIGNATURE) + 12 + _HEADER.size)
        width, height, bits, kind, *_ = _HEADER.unpack(_split(start)[0][1])
        shape = height, width, _SAMPLES.get(kind, 4)
        request.admit(shape, np.uint16 if bits == 16 else np.uint8)
        chunks = _split(start + file.read())
    _check_chunks(chunks)
    needed = _CRITICAL | {b"tRNS"} if kind == _PALETTE else _CRITICAL - {b"PLTE"}
    data = imagecodecs.png_decode(
        _join([chunk for chunk in chunks if chunk[0] in needed])
    )
    picture = Picture(data, "YXS"[: data.ndim])
    if data.shape[2:] in ((2,), (4,)):
        picture.alpha = (data.shape[2] - 1,)
    if kind == _PALETTE:
        chunks = _without_palette(chunks, bool(picture.alpha))
    elif bits < 8:  # The decoder stretched them to 8 bits.
        picture.data, picture.coding = data >> (8 - bits), Coding(bits)
    picture.full_scale = 2 ** (picture.coding.bits or 8 * data.itemsize) - 1
    _describe(picture, chunks)
    first_pixels = [name for name, _ in chunks].index(b"IDAT")
    before, after = (
        [(name, body) for name, body in side if name not in _CRITICAL]
        for side in (chunks[:first_pixels], chunks[first_pixels:])
    )
    extras = [
        _name(name)
        for name, body in before + after
        if name not in _ADOPTED and not body.startswith(_XMP)
    ]
    return Contents([picture], _PngSource(picture.data, before, after), extras)


def _name(chunk: bytes) -> str:
    """Return what a user would call a chunk."""
    is_text = chunk in (b"tEXt", b"zTXt", b"iTXt")
    return "the text" if is_text else f"the {chunk.decode('latin1')} chunk"


def _check_chunks(chunks: Chunks) -> None:
    """Refuse animations, and critical chunks that are unknown."""
    for name, _ in chunks:
        if name == b"acTL":
            raise ValueError("It is an animated PNG; save its frames as a TIFF stack.")
        if name[:1].isupper() and name not in _CRITICAL:
            raise ValueError(
                f"It has the unknown critical chunk {name.decode('latin1')}, without "
                "which its pixels may be misread. Save it as a standard PNG."
            )


def _without_palette(chunks: Chunks, has_alpha: bool) -> Chunks:
    """Return the chunks as they are for an image of the palette's colours."""
    palette, result = dict(chunks)[b"PLTE"], []
    for name, body in chunks:
        if name == b"bKGD":
            colour = palette[3 * int.from_bytes(body) :][:3]
            body = b"".join(value.to_bytes(2) for value in colour)
        elif name == b"sBIT":
            body += b"\x08" * has_alpha
        if name not in (b"tRNS", b"hIST"):
            result.append((name, body))
    return result


def _describe(picture: Picture, chunks: Chunks) -> None:
    """Set the attributes that other formats can hold too."""
    found = dict(chunks)
    if b"eXIf" in found:
        picture.exif = found[b"eXIf"].removeprefix(b"Exif\0\0")
        picture.orientation = read_orientation(picture.exif)
    if b"iCCP" in found:
        picture.profile = _inflate(found[b"iCCP"].partition(b"\0")[2][1:])
    if found.get(b"pHYs", b"")[8:] == b"\1":
        across, down = struct.unpack_from(">II", found[b"pHYs"])
        picture.pixels_per_cm = across / 100, down / 100
    for name, body in chunks:
        if name == b"iTXt" and body.startswith(_XMP):
            text = body[len(_XMP) + 2 :].split(b"\0", 2)[-1]
            picture.xmp = _inflate(text) if body[len(_XMP)] else text
    is_clear = _has_key_colour(np.atleast_3d(picture.data), found.get(b"tRNS", b""))
    if is_clear.any():
        picture.hidden = is_clear if picture.data.ndim == 3 else is_clear[..., 0]


def _inflate(packed: bytes) -> bytes:
    """Return what zlib packed, cut off at a limit."""
    return zlib.decompressobj().decompress(packed, _LARGEST_UNPACKED)


def _has_key_colour(image: Array, key: bytes) -> Array:
    """Tell which pixels have the one colour that stands for "transparent"."""
    if len(key) != 2 * image.shape[2]:
        return np.zeros((1, 1, 1), bool)
    return (image == np.frombuffer(key, ">u2")).all(-1, keepdims=True)


def _image(picture: Picture) -> Array:
    """Return (height, width, samples), or raise if PNG cannot hold the picture."""
    if picture.colours:
        raise ValueError(
            f"PNG output cannot keep {picture.colours} values. Write a .tif file."
        )
    samples = (2, 4) if len(picture.alpha) == 1 else () if picture.alpha else (1, 3)
    return picture.plain_image("PNG", ("uint8", "uint16"), samples)


def _write(contents: Contents, path: Path) -> None:
    picture, source = contents.picture, contents.native
    if source:
        image, before, after = _image(picture), source.before, source.after
        if picture.is_unmasked and picture.hidden is None:
            before, after = ([c for c in s if c[0] != b"tRNS"] for s in (before, after))
        if key := dict(before + after).get(b"tRNS"):  # No pixel may take that colour.
            original = source.pixels.reshape(image.shape)
            image = np.where(_has_key_colour(image, key), original, image)
        warn_of_loss(_name(name) for name, _ in before + after if not _is_kept(name))
    else:
        picture, before = _adopted(picture)
        image, after = _image(picture), []
        if picture.is_premultiplied:
            image = _divided_by_alpha(image)
    header, *pixels, end = _pixel_chunks(image, picture.coding.bits)
    chunks = [header, *before, *pixels, *after, end]
    path.write_bytes(_join([chunk for chunk in chunks if _is_kept(chunk[0])]))


def _is_kept(name: bytes) -> bool:
    """Tell whether a chunk of this name may go into the output."""
    return name in _KEPT or name in _CRITICAL or name[3:].islower()


def _divided_by_alpha(image: Array) -> Array:
    top, alpha = np.iinfo(image.dtype).max, image[..., -1:]
    colours = image[..., :-1] * (top / np.maximum(alpha, 1))
    return np.dstack([np.rint(colours).clip(0, top).astype(image.dtype), alpha])


def _pixel_chunks(image: Array, bits: int | None) -> Chunks:
    """Return the header, the pixels and the end."""
    if not bits:
        return _encode(image[..., 0] if image.shape[2] == 1 else image)
    # Filters work on whole bytes, so packed rows encode as a narrower image.
    pixel_bits = np.unpackbits(image, axis=2)[..., -bits:]
    packed = np.packbits(pixel_bits.reshape(len(image), -1), axis=1)
    header = _HEADER.pack(image.shape[1], len(image), bits, 0, 0, 0, 0)
    return [(b"IHDR", header), *_encode(packed)[1:]]


def _encode(image: Array) -> Chunks:
    """Return the chunks that the encoder makes of an image."""
    # The encoder wants native bytes and plain strides, even on an axis of length 1.
    return _split(imagecodecs.png_encode(np.array(image, image.dtype.name, order="C")))


def _adopted(picture: Picture) -> tuple[Picture, Chunks]:
    """Return a picture from another format at a depth that PNG has, and its chunks."""
    chunks, bits = [], picture.coding.bits
    picture = picture.with_mask_as_alpha()
    samples = _image(picture).shape[2]
    if bits:
        chunks.append((b"sBIT", bytes([bits] * samples)))
        if bits not in (1, 2, 4) or samples > 1:
            picture = picture.at_full_depth()
    if picture.profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.profile)))
    if block := block_of(picture):
        chunks.append((b"eXIf", block))
    if picture.xmp:
        chunks.append((b"iTXt", _XMP + bytes(4) + picture.xmp))
    if picture.pixels_per_cm:
        per_metre = [round(100 * n) for n in picture.pixels_per_cm]
        if all(0 < n < 2**31 for n in per_metre):
            chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
        else:
            warn_of_loss(["a pixel size outside PNG's range"])
    return picture, chunks


PNG = Format(
    "PNG",
    (".png",),
    re.escape(_SIGNATURE),
    _read,
    _write,
    lambda contents, target: _image(contents.picture),
    adopts=IMAGE_ATTRIBUTES | {"hidden"},
    has_sidecars=True,
)
