"""Which format a path has, or should get."""

from pathlib import Path

from .jpeg import JPEG
from .npy import NPY
from .picture import Format
from .png import PNG
from .tiff import TIFF
from .zarr_array import ZARR, is_zarr

_FORMATS = PNG, JPEG, TIFF, NPY, ZARR
BY_SUFFIX = {suffix: each for each in _FORMATS for suffix in each.suffixes}


def detect_format(path: Path) -> Format:
    """Go by the content, since files are often misnamed."""
    if is_zarr(path):
        return ZARR
    with path.open("rb") as file:
        start = file.read(8)
    for each in _FORMATS:
        if start.startswith(each.signatures):
            return each
    raise ValueError(
        "It is not a PNG, JPEG, TIFF or .npy file." if start else "The file is empty."
    )
