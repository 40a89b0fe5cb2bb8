"""TIFF, with ImageJ, OME and GeoTIFF, through tifffile.

A file is written back with the same pages, so that its own description of axes,
units and channels stays true and can be copied as it is.
"""

from ..contents import Format
from ..picture import IMAGE_ATTRIBUTES
from .reading import read
from .writing import write

TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    rb"II[*+]\0|MM\0[*+]",
    read,
    write,
    adopts=IMAGE_ATTRIBUTES | {"hidden", "markers"},
    has_sidecars=True,
)
