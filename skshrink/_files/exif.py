"""The orientation tag of an Exif block."""

from PIL.ExifTags import Base
from PIL.Image import Exif

_PREFIX = b"Exif\0\0"


def read_orientation(block: bytes | None) -> int | None:
    """Return the orientation, if the block has a readable one."""
    exif = Exif()
    try:
        exif.load(block or b"")
        return exif.get(Base.Orientation)
    except Exception:  # A damaged block is still copied, and the pixels are sound.
        return None


def orientation_block(orientation: int, prefixed: bool) -> bytes:
    """Return a block that holds only the orientation."""
    exif = Exif()
    exif[Base.Orientation] = orientation
    return _PREFIX * prefixed + exif.tobytes().removeprefix(_PREFIX)
