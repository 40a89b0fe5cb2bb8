"""FITS, through astropy. What is not denoised is copied byte for byte."""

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
