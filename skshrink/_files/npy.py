"""NumPy's own format, never with pickle."""

from pathlib import Path

import numpy as np

from .picture import Admit, Format, Picture


def _read(path: Path, admit: Admit) -> Picture:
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
    admit(shape, dtype)
    return Picture(np.load(path, allow_pickle=False), None)


def _write(picture: Picture, path: Path) -> None:
    with path.open("wb") as file:
        np.save(file, np.asarray(picture.data), allow_pickle=False)


NPY = Format((".npy",), (b"\x93NUMPY",), _read, _write)
