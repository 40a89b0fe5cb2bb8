"""Copying a file with some spans replaced, which keeps every other byte."""

import gzip
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_BUFFER = 1 << 20


def holds_gzip(path: Path) -> bool:
    """Tell whether a file is zipped, whatever its name."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def open_unzipped(path: Path) -> Any:
    """Open a file for reading, through gzip if that is what it holds."""
    return gzip.open(path) if holds_gzip(path) else path.open("rb")


def splice(source: Path, path: Path, spans: Iterable[tuple[int, int, bytes]]) -> None:
    """Copy ``source`` with each (start, stop) replaced; zipped if the name says so."""
    is_zipped = path.suffix.lower() == ".gz"
    with (
        open_unzipped(source) as old,
        gzip.GzipFile(path, "wb", 6, mtime=0) if is_zipped else path.open("wb") as new,
    ):
        for start, stop, replacement in spans:
            while piece := old.read(min(start - old.tell(), _BUFFER)):
                new.write(piece)
            new.write(replacement)
            old.seek(stop)
        shutil.copyfileobj(old, new, _BUFFER)


def check_length(path: Path, needed: int, kind: str) -> None:
    """Raise if a file, unzipped, ends before a header says. It takes no memory."""
    with open_unzipped(path) as file:
        # File systems refuse to seek to an absurd place.
        file.seek(min(max(needed - 1, 0), sys.maxsize >> 20))
        if not file.read(1):
            raise ValueError(
                f"The {kind} file is damaged or cut short: its header declares "
                f"{needed:,} bytes, and it holds fewer."
            )
