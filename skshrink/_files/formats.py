"""Which format a path has, or should get."""

import re
from contextlib import suppress
from pathlib import Path

from .contents import Format
from .fits import FITS
from .jpeg import JPEG
from .mrc import MRC
from .nifti import NIFTI
from .npy import NPY
from .png import PNG
from .sound import SOUND
from .sound.containers import skip_id3
from .splicing import open_unzipped
from .table import TABLE
from .tiff import TIFF
from .unreadable import refuse_by_content, refuse_by_suffix
from .zarr_array import ZARR
from .zarr_store import is_zarr, is_zarr_array

_FORMATS = PNG, JPEG, TIFF, NPY, FITS, NIFTI, MRC, SOUND, TABLE, ZARR
BY_SUFFIX = {suffix: each for each in _FORMATS for suffix in each.suffixes}
_LONGEST_SIGNATURE = 512
_SHARED_SUFFIXES = ".rec", ".st", ".ali"  # Other programs use them for other things.
_WITH_DIGITS = re.compile(
    r"\.(h|hdf?|he|nc|n|nd|dm|mp|jp|cr|grb|grib|tf|bz)\d|\.(j2[kc]|m4[av]|(rf|b?w)64|7z)"
)


def suffix_of(path: Path) -> str:
    """Return the suffix in lower case: both parts of one such as ``.nii.gz``."""
    double = "".join(path.suffixes[-2:]).lower()
    return double if double in BY_SUFFIX else path.suffix.lower()


def names_file(suffix: str) -> bool:
    """Tell a format's suffix from the end of a folder's name, as in ``run.v2``."""
    return suffix[1:].isalpha() or bool(_WITH_DIGITS.fullmatch(suffix))


def format_in_folder(path: Path) -> Format | None:
    """Return the format that a file in a folder is taken up for, if any."""
    found = BY_SUFFIX.get(suffix_of(path)) if path.is_file() else None
    if found and suffix_of(path) in _SHARED_SUFFIXES:
        with suppress(OSError), path.open("rb") as file:
            return found if _is_signed(found, file.read(_LONGEST_SIGNATURE)) else None
    return found


def _is_signed(kind: Format, start: bytes) -> bool:
    """Tell whether a file's first bytes have this format's signature."""
    return bool(kind.signature and re.match(kind.signature, start, re.DOTALL))


def detect_format(path: Path) -> Format:
    """Go by the content where it tells, since files are often misnamed."""
    if is_zarr(path):
        return ZARR
    with open_unzipped(path) as file:
        start, is_zipped = file.read(_LONGEST_SIGNATURE), hasattr(file, "mtime")
        if skip_id3(file) and _is_signed(SOUND, sound := file.read(12)):
            start = sound
    if not start:
        raise ValueError("The file is empty.")
    named = BY_SUFFIX.get(suffix_of(path))
    signed = [each for each in _FORMATS if _is_signed(each, start)]
    if named is TABLE and signed in ([MRC], [NIFTI]):  # Text may hold their letters.
        signed = []
    if signed in ([], [TIFF]):  # Most camera raw files are TIFFs with a preview first.
        refuse_by_suffix(path.suffix.lower())
    if not signed:
        refuse_by_content(start)
    # Tables have no signature, and nor have old MRC files.
    found = signed[0] if signed else named if named in (TABLE, MRC) else None
    if is_zipped and found not in (FITS, NIFTI, MRC):
        raise ValueError("It is compressed with gzip. Unpack it first.")
    if found is None:
        raise ValueError(
            "It is not a PNG, JPEG, TIFF, .npy, FITS, NIfTI, MRC, WAV or FLAC file, "
            "nor a table named .csv or .tsv."
        )
    return found


def output_format(source: Path, reader: Format, target: Path) -> Format:
    """Go by the suffix, unless it is the input's, which may be misnamed."""
    if is_zarr_array(target):
        return ZARR
    if suffix_of(target) == suffix_of(source):
        return reader
    return BY_SUFFIX.get(suffix_of(target), reader)
