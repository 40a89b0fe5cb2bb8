"""Outputs appear whole or not at all."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .zarr_store import METADATA, is_zarr_array


def check_free(target: Path, overwrite: bool) -> None:
    """Raise unless ``target`` may be written."""
    for folder in Path(os.path.realpath(target)).parents:
        if is_zarr_array(folder):
            raise ValueError(
                f"The output {target} would lie inside the Zarr array {folder}, among "
                "its chunks. Choose a place outside it."
            )
    if target.exists() and not target.is_file() and not is_zarr_array(target):
        kind = "a folder" if target.is_dir() else "a device or a pipe"
        raise ValueError(f"The output {target} is {kind}, which is never replaced.")
    if os.path.lexists(target) and not overwrite:
        raise ValueError(f"The output {target} exists. Pass --overwrite to replace it.")


@contextmanager
def written_safely(target: Path, overwrite: bool) -> Iterator[Path]:
    """Yield a path of the target's name in a hidden folder, and move it when complete.

    If the target is a symbolic link, what it points to is replaced.
    """
    given, name = target, os.path.basename(os.path.abspath(target))
    target = Path(os.path.realpath(target))
    new_folders = [folder for folder in target.parents if not os.path.exists(folder)]
    workplace = target.with_name(f".skshrink-{secrets.token_hex(6)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        # What replaces a private file must not be readable meanwhile.
        workplace.mkdir(0o700 if target.exists() else 0o777)
        partial = workplace / name
        yield partial
        check_free(target, overwrite)
        for path in partial, *partial.rglob("*"):
            _flush(path)
        if target.exists():
            _copy_access(target, partial)
        _rename(partial, target, overwrite)
        for path in target, *new_folders:
            _flush(path.parent)
    except OSError as error:
        at_fault = Path(os.path.abspath(error.filename or workplace))
        if not (at_fault.is_relative_to(workplace) or target.is_relative_to(at_fault)):
            raise  # The input is still read meanwhile.
        cause = error.strerror or _hindrance(workplace / name) or error
        raise ValueError(f"Cannot write {given}: {cause}.") from error
    finally:
        shutil.rmtree(workplace, ignore_errors=True)
        for folder in new_folders:
            with suppress(OSError):  # It fails if the output is in it.
                folder.rmdir()


def _hindrance(path: Path) -> str | None:
    """Ask the system why a file cannot grow. NumPy's own error does not say."""
    try:
        with path.open("ab") as file:
            file.write(bytes(1 << 20))
    except OSError as error:
        return error.strerror if path.is_file() else None
    return None


def _flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    is_folder = path.is_dir()
    try:
        handle = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as error:
        # Windows and some network file systems cannot flush a folder.
        if not is_folder or error.errno in (errno.EIO, errno.ENOSPC):
            raise


def _copy_access(old: Path, new: Path) -> None:
    """Give ``new`` the mode of ``old``, and where that is allowed its owner."""
    if old.is_dir() != new.is_dir():
        return
    # An array's metadata stands for all of its files.
    old_file = next((old / n for n in METADATA if (old / n).is_file()), old)
    for path in *new.rglob("*"), new:
        status = (old if path.is_dir() else old_file).stat()
        for user, group in (-1, status.st_gid), (status.st_uid, -1):
            with suppress(OSError, AttributeError):  # Windows has no owners.
                os.chown(path, user, group)
        with suppress(PermissionError):  # Nor has every file system modes.
            path.chmod(stat.S_IMODE(status.st_mode))


def _rename(partial: Path, target: Path, overwrite: bool) -> None:
    """Move a finished file or folder into place, keeping the old one on failure."""
    if not overwrite and partial.is_file():
        try:
            os.link(partial, target)  # Unlike renaming, it fails if another run won.
            return
        except OSError as error:
            if error.errno == errno.EEXIST:
                raise
    if overwrite and target.exists() and (partial.is_dir() or target.is_dir()):
        # Folders cannot be swapped in one step. The old one goes only afterwards.
        earlier = target.rename(partial.parent.with_suffix(".replaced"))
        try:
            partial.rename(target)
        except BaseException:
            earlier.rename(target)
            raise
        _flush(target.parent)
        earlier.rename(partial)
    else:
        partial.replace(target)
