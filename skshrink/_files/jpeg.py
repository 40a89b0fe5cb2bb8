"""JPEG, through Pillow."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from .._runtime.jit import Array
from .exif import orientation_block, read_orientation
from .picture import Admit, Format, Picture

_MODES = {1: "L", 3: "RGB", 4: "CMYK"}
_CM_AN_INCH = 2.54


def _read(path: Path, admit: Admit) -> Picture:
    # Image.open would apply Pillow's own size limit, which no option of ours raises.
    with JpegImageFile(path) as image:
        admit((image.height, image.width, len(image.getbands())), np.uint8)
        data, info = np.asarray(image), image.info
        picture = Picture(data, "YXS"[: data.ndim], profile=info.get("icc_profile"))
        picture.colours = "SEPARATED" if image.mode == "CMYK" else None
    picture.orientation = read_orientation(info.get("exif"))
    if all(info.get("dpi", [0])):
        picture.pixels_per_cm = (
            info["dpi"][0] / _CM_AN_INCH,
            info["dpi"][1] / _CM_AN_INCH,
        )
    kept = {name: info[name] for name in ("exif", "xmp", "comment") if name in info}
    picture.native["JPEG"] = kept, data, path
    return picture


def _check(picture: Picture) -> Array:
    if picture.alpha or picture.bits:
        raise ValueError(
            "JPEG holds neither alpha nor depths under 8 bits. Write a .png file."
        )
    return picture.plain_image("JPEG", ("uint8",), (4,) if picture.colours else (1, 3))


def _write(picture: Picture, path: Path) -> None:
    image = _check(picture)
    options: dict[str, Any] = {"icc_profile": picture.profile}
    if picture.orientation:
        options["exif"] = orientation_block(picture.orientation, prefixed=True)
    if picture.pixels_per_cm:
        options["dpi"] = [min(n * _CM_AN_INCH, 65535) for n in picture.pixels_per_cm]
    if "JPEG" in picture.native:
        kept, original, source = picture.native["JPEG"]
        if np.array_equal(original, picture.data):  # Encoding again would only lose.
            path.write_bytes(source.read_bytes())
            return
        options |= kept
    result = Image.frombytes(
        _MODES[image.shape[2]], image.shape[1::-1], image.tobytes()
    )
    result.save(path, "JPEG", quality=95, subsampling=0, **options)


JPEG = Format((".jpg", ".jpeg"), (b"\xff\xd8\xff",), _read, _write, _check)
