"""NIfTI 1 and 2, through nibabel. The header and its extensions are copied."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from .._input.decoding.coding import Coding
from .._input.decoding.grids import Grid
from .._runtime.messages import require
from .contents import Contents, Format, Request
from .picture import Picture
from .splicing import open_unzipped, splice

_AXES = "XYZTQQQ"  # Only the first three are space.
_LABELS, _CIFTI = (1002, 1003), range(3000, 3100)


def _read(path: Path, request: Request) -> Contents:
    nibabel = require("nibabel", "nifti")
    with open_unzipped(path) as file:
        start = file.read(nibabel.Nifti2Header.sizeof_hdr)
        kind = nibabel.Nifti2Header if start[4:7] == b"n+2" else nibabel.Nifti1Header
        if len(start) < kind.sizeof_hdr:
            raise ValueError("The NIfTI file is cut short.")
        header = kind(start[: kind.sizeof_hdr], check=False)
        shape, dtype = header.get_data_shape(), header.get_data_dtype()
        declared = _declaration(int(header["intent_code"]))
        request.admit((*shape, len(dtype) or 1), dtype[0] if dtype.names else dtype)
        offset = max(header.get_data_offset(), header.single_vox_offset)
        try:
            data = nibabel.volumeutils.array_from_file(
                shape, dtype, file, offset, mmap=False
            )
        except (OSError, EOFError) as error:
            raise ValueError("The NIfTI file is damaged or cut short.") from error
    picture = Picture(data, _AXES[: data.ndim])
    slope, intercept = header.get_slope_inter()
    if dtype.names:  # RGB or RGBA, to which no scaling applies.
        picture = Picture(structured_to_unstructured(data), f"{picture.axes}S")
        picture.alpha = (3,) * (len(dtype) == 4)
    elif slope is not None:
        picture.coding = Coding(slope=slope, intercept=intercept or 0)
    picture.declared = declared
    picture.locate = partial(_grid, header, picture.data.ndim)
    span = offset, offset + data.nbytes
    return Contents([picture], (path, header, span), ["the NIfTI header and affines"])


def _grid(header: Any, ndim: int) -> Grid:
    """Return the affine of the first three axes, if the header vouches for one."""
    if not (header["sform_code"] or header["qform_code"]):
        return Grid()
    rows, space = np.zeros((3, ndim + 1)), min(len(header.get_data_shape()), 3)
    rows[:, [*range(space), -1]] = header.get_best_affine()[:3, [*range(space), 3]]
    rows *= {"meter": 1e3, "micron": 1e-3}.get(header.get_xyzt_units()[0], 1)
    return Grid(affine=dict(zip("xyz", rows, strict=True)))


def _declaration(code: int) -> str:
    """Return what an intent says of values that are no measurements. Refuse CIFTI."""
    if code in _CIFTI:
        raise ValueError(
            "It is a CIFTI file, whose values lie on no grid. Denoise the volumes that "
            "it was made from."
        )
    return "declared labels" * (code in _LABELS)


def _prepare(contents: Contents, target: Path) -> None:
    """Refuse colours that have become floats."""
    if contents.picture.is_recoded and "S" in (contents.picture.axes or ""):
        raise ValueError(
            "NIfTI cannot hold colours as floats. Write a .tif or a .npy file."
        )


def _write(contents: Contents, path: Path) -> None:
    source, header, span = contents.native
    data, header = contents.picture.data, header.copy()
    if header.get_data_dtype().names:  # The colours of a voxel lie together.
        data = np.moveaxis(data, -1, 0)
    elif contents.picture.is_recoded:
        header.set_data_dtype(data.dtype)
        header.set_slope_inter(1, 0)
    if contents.picture.is_error:  # The range to display was that of the values.
        header["cal_min"] = header["cal_max"] = 0
    body = data.astype(data.dtype.newbyteorder(header.endianness)).tobytes("F")
    splice(source, path, [(0, header.sizeof_hdr, header.binaryblock), (*span, body)])


NIFTI = Format(
    "NIfTI", (".nii", ".nii.gz"), rb".{344}n\+1\0|.{4}n\+2\0", _read, _write, _prepare
)
