"""Kinds of file that people bring and skshrink does not read, and a way in for each."""

import re
from typing import NamedTuple


class _Kind(NamedTuple):
    suffixes: str
    signature: bytes
    advice: str


CAMERA_RAW = (
    "It is a camera raw file, which skshrink does not read. Develop it to a 16-bit "
    "TIFF first, as with rawpy, darktable or: dcraw -6 -T FILE."
)
_KINDS = (
    _Kind(
        ".dcm .dicom .ima",
        rb".{128}DICM",
        "It is a DICOM file, which skshrink does not read. Convert the series to NIfTI "
        "with dcm2niix, or read it with pydicom and call skshrink.denoise.",
    ),
    _Kind(
        ".3fr .arw .cr2 .cr3 .crw .dng .erf .iiq .mrw .nef .nrw .orf .pef .raf .rw2 "
        ".rwl .sr2 .srw .x3f",
        rb"FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0|.{4}ftypcrx ",
        CAMERA_RAW,
    ),
    _Kind(
        ".aac .m4a .mp3 .oga .ogg .opus",
        rb"ID3[\2-\4]|OggS|.{4}ftypM4A ",
        "It is an MP3, AAC or Ogg file, which skshrink does not read. Convert it "
        "first, as with: ffmpeg -i FILE sound.wav.",
    ),
    _Kind(
        ".avi .flv .m4v .mkv .mov .mp4 .mpeg .mpg .mts .webm .wmv",
        rb"RIFF.{4}AVI |\x1a\x45\xdf\xa3|.{4}ftyp(iso|mp4|qt|M4V|avc)",
        "It is a video file, which skshrink does not read. Save its frames to a folder "
        "and denoise that, as with: ffmpeg -i FILE frames/%05d.png.",
    ),
)


def refuse_by_suffix(suffix: str) -> None:
    """Raise if this is the suffix of such a kind."""
    for kind in _KINDS:
        if suffix in kind.suffixes.split():
            raise ValueError(kind.advice)


def refuse_by_content(start: bytes) -> None:
    """Raise if these are the first bytes of such a kind."""
    for kind in _KINDS:
        if re.match(kind.signature, start, re.DOTALL):
            raise ValueError(kind.advice)
