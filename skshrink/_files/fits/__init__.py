"""FITS, through astropy. HDUs that are not denoised are copied byte for byte."""

from ..contents import Format
from .reading import read
from .writing import write

FITS = Format(
    "FITS",
    (".fits", ".fit", ".fts", ".fz", ".fits.gz", ".fit.gz", ".fts.gz"),
    rb"SIMPLE  =",
    read,
    write,
    flag="--hdus",
)
