"""FITS, through astropy. Other HDUs are copied, with a note on planes of errors."""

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
