"""Outputs appear whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .zarr_array import is_zarr_array


def check_free(target: Path, overwrite: bool) -> None:
    """Raise unless ``target`` may be written."""
    if target.is_dir() and not is_zarr_array(target):
        raise ValueError(f"The output {target} is a folder, which is never replaced.")
    if os.path.lexists(target) and not overwrite:
        raise ValueError(f"The output {target} exists. Pass --overwrite to replace it.")


@contextmanager
def written_safely(target: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a hidden path beside ``target``, which takes its name once complete."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".skshrink-{secrets.token_hex(6)}.partial")
    try:
        yield partial
        if partial.is_file():
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
        check_free(target, overwrite)
        _rename(partial, target, overwrite)
    finally:
        _remove(partial)


def _rename(partial: Path, target: Path, overwrite: bool) -> None:
    if not overwrite and partial.is_file():
        try:
            os.link(partial, target)  # Unlike renaming, it fails if another run won.
            return
        except OSError as error:
            if error.errno == errno.EEXIST:
                raise
    if overwrite and target.exists() and (partial.is_dir() or target.is_dir()):
        # Folders cannot be swapped in one step. The old one goes only afterwards.
        earlier = target.rename(partial.with_suffix(".replaced"))
        try:
            partial.rename(target)
        except BaseException:
            earlier.rename(target)
            raise
        _remove(earlier)
    else:
        partial.replace(target)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
