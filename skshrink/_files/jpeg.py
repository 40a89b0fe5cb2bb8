"""JPEG. Pillow codes the pixels, and the other segments are carried over here."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from .._runtime.jit import Array
from .contents import Contents, Format, Request, warn_of_loss
from .exif import block_of, read_orientation, unpack_block
from .picture import IMAGE_ATTRIBUTES, Picture

Segments = list[tuple[str, bytes]]

_MODES = {1: "L", 3: "RGB", 4: "CMYK"}
_CM_AN_INCH, _RESOLUTION = 2.54, 282
_LONGEST_SEGMENT = 65533
_EXIF, _XMP = b"Exif\0\0", b"http://ns.adobe.com/xap/1.0/\0"
_JFIF, _PROFILE = b"JFIF\0", b"ICC_PROFILE\0"
# These two describe the coded bytes: their colour transform, and where frames lie.
_ADOBE, _FRAMES = b"Adobe", b"MPF\0"
_NAMES = {
    b"Photoshop": "IPTC",
    b"http://ns.adobe.com/xmp/extension/": "extended XMP",
    _FRAMES: "previews and further frames",
}


class _JpegSource(NamedTuple):
    path: Path
    pixels: Array
    segments: Segments


def _read(path: Path, request: Request) -> Contents:
    # Image.open would apply Pillow's own size limit, which no option of ours raises.
    with JpegImageFile(path) as image:
        request.admit((image.height, image.width, len(image.getbands())), np.uint8)
        data, info, segments = np.asarray(image), image.info, image.applist
        picture = Picture(data, "YXS"[: data.ndim], profile=info.get("icc_profile"))
        picture.colours = "SEPARATED" if image.mode == "CMYK" else None
    picture.exif, picture.xmp = _find(segments, _EXIF), _find(segments, _XMP)
    picture.orientation = read_orientation(picture.exif)
    picture.full_scale = 255
    # Pillow makes up 72 dpi for Exif that has no resolution.
    is_stated = (
        info.get("jfif_unit") or unpack_block(picture.exif or b"", _RESOLUTION)[1]
    )
    if is_stated and all(info.get("dpi", [0])):
        across, down = (float(n) / _CM_AN_INCH for n in info["dpi"])
        picture.pixels_per_cm = across, down
    extras = [
        _name(*segment)
        for segment in segments
        if not segment[1].startswith((_EXIF, _XMP, _JFIF, _PROFILE, _ADOBE))
    ]
    return Contents([picture], _JpegSource(path, data, segments), extras)


def _find(segments: Segments, prefix: bytes) -> bytes | None:
    """Return the rest of the first segment that starts with this prefix."""
    bodies = (body for _, body in segments if body.startswith(prefix))
    return next((body.removeprefix(prefix) for body in bodies), None)


def _name(marker: str, body: bytes) -> str:
    """Return what a user would call a segment."""
    names = (name for prefix, name in _NAMES.items() if body.startswith(prefix))
    return next(names, "the comment" if marker == "COM" else f"the {marker} segment")


def _image(contents: Contents, target: Path) -> Array:
    """Return (height, width, samples), or raise if JPEG cannot hold the picture."""
    picture = contents.picture
    if picture.alpha or picture.hidden is not None:
        raise ValueError(
            "JPEG holds neither alpha nor a mask or transparent colour. Write a .png "
            "file."
        )
    if picture.coding.bits:
        raise ValueError("JPEG holds only a depth of 8 bits. Write a .png file.")
    if picture.colours and not contents.native:
        raise ValueError(
            f"JPEG output cannot keep {picture.colours} values. Write a .tif file."
        )
    return picture.plain_image("JPEG", ("uint8",), (4,) if picture.colours else (1, 3))


def _write(contents: Contents, path: Path) -> None:
    image, source = _image(contents, path), contents.native
    if source and np.array_equal(source.pixels, contents.picture.data):
        path.write_bytes(source.path.read_bytes())  # Encoding again would only lose.
        return
    options, segments = ({}, _kept(source)) if source else _adopted(contents.picture)
    coded = io.BytesIO()
    Image.frombytes(_MODES[image.shape[2]], image.shape[1::-1], image.tobytes()).save(
        coded, "JPEG", quality=95, subsampling=0, **options
    )
    raw = coded.getvalue()
    # The encoder's JFIF segment must stay first, unless the source's takes its place.
    after_jfif = 4 + int.from_bytes(raw[4:6]) if raw[6:11] == _JFIF else 2
    head = raw[:2] if source else raw[:after_jfif]
    path.write_bytes(head + b"".join(map(_pack, segments)) + raw[after_jfif:])


def _kept(source: _JpegSource) -> Segments:
    """Return the segments that stay true of other pixels, and warn of the rest."""
    if _find(source.segments, _FRAMES) is not None:
        warn_of_loss([_NAMES[_FRAMES]])
    elif not source.path.read_bytes().rstrip(b"\0").endswith(b"\xff\xd9"):
        warn_of_loss(["the data after the picture's end"])
    return [
        (marker, body)
        for marker, body in source.segments
        if not body.startswith({"APP14": _ADOBE, "APP2": _FRAMES}.get(marker, ()))
    ]


def _adopted(picture: Picture) -> tuple[dict[str, Any], Segments]:
    """Return Pillow's options and the segments for a picture from another format."""
    options: dict[str, Any] = {"icc_profile": picture.profile}
    segments, lost, room = [], [], _LONGEST_SEGMENT - len(_EXIF)
    if block := block_of(picture, room):
        segments.append(("APP1", _EXIF + block))
    if len(picture.exif or b"") > room:
        lost.append("Exif of over 64 kB")
    if picture.xmp and len(_XMP + picture.xmp) > _LONGEST_SEGMENT:
        lost.append("XMP of over 64 kB")
    elif picture.xmp:
        segments.append(("APP1", _XMP + picture.xmp))
    if picture.pixels_per_cm:
        dpi = [round(n * _CM_AN_INCH) for n in picture.pixels_per_cm]
        if all(0 < n < 2**16 for n in dpi):
            options["dpi"] = dpi
        else:
            lost.append("a pixel size outside JPEG's range")
    warn_of_loss(lost)
    return options, segments


def _pack(segment: tuple[str, bytes]) -> bytes:
    """Return a segment as it is stored, with its marker and length."""
    marker, body = segment
    code = 0xFE if marker == "COM" else 0xE0 + int(marker.removeprefix("APP"))
    return bytes([0xFF, code]) + (len(body) + 2).to_bytes(2) + body


JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg"),
    rb"\xff\xd8\xff",
    _read,
    _write,
    _image,
    adopts=IMAGE_ATTRIBUTES,
    has_sidecars=True,
)
