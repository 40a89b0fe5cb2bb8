"""NumPy's own format, never with pickle."""

from pathlib import Path

import numpy as np

from .contents import Contents, Format, Request
from .picture import Picture


def _read(path: Path, request: Request) -> Contents:
    with path.open("rb") as file:
        is_first_version = np.lib.format.read_magic(file) == (1, 0)
        read_header = (
            np.lib.format.read_array_header_1_0
            if is_first_version
            else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise ValueError(
            "It holds pickled objects, which are never loaded. Save plain numbers."
        )
    request.admit(shape, dtype)
    return Contents([Picture(np.load(path, allow_pickle=False), None)])


def _write(contents: Contents, path: Path) -> None:
    with path.open("wb") as file:
        np.save(file, np.asarray(contents.picture.data), allow_pickle=False)


NPY = Format(".npy", (".npy",), rb"\x93NUMPY", _read, _write, adopts=frozenset())
