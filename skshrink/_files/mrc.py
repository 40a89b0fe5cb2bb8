"""MRC and CCP4 maps, through mrcfile. Of the header, only the statistics change."""

import io
import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._input.decoding.grids import Grid
from .._runtime.messages import require, warn
from .contents import Contents, Format, Request
from .picture import Picture
from .splicing import check_length, holds_gzip, open_unzipped, splice

_HEADER_SIZE, _EXTENSION = 1024, 92  # The second is where the extension's size lies.
_STACKS, _VOLUMES = (".mrcs", ".st", ".ali"), (".map", ".ccp4", ".rec")
_SUFFIXES = ".mrc", *_STACKS, *_VOLUMES
_IMOD_STAMP, _IMOD_STAMP_PLACE = 1146047817, 38  # The place counts 32-bit words.


def _read(path: Path, request: Request) -> Contents:
    mrcfile = require("mrcfile", "mrc")
    with open_unzipped(path) as file:
        header = _header(mrcfile, file.read(_HEADER_SIZE))
    try:
        dtype = mrcfile.utils.data_dtype_from_header(header)
    except ValueError as error:
        raise ValueError(f"It is no MRC file that can be read: {error}.") from error
    shape = mrcfile.utils.data_shape_from_header(header)
    if min(*shape, header.nsymbt) < 0:
        raise ValueError("The MRC header is damaged: it declares a negative size.")
    start, size = _HEADER_SIZE + int(header.nsymbt), math.prod(shape) * dtype.itemsize
    if holds_gzip(path):  # Measuring it is slow, so the limit comes first.
        request.admit(shape, dtype)
    check_length(path, start + size, "MRC")
    request.admit(shape, dtype)
    if dtype == np.int8 and _has_unsigned_bytes(header):
        dtype = np.dtype(np.uint8)
    data = np.empty(shape, dtype)
    with open_unzipped(path) as file:
        file.seek(start)
        file.readinto(data.reshape(-1).view(np.uint8))
    picture = Picture(data, _axes(path, header, data.ndim))
    picture.locate = partial(_grid, header, data.ndim)
    native = path, header, (start, start + data.nbytes)
    return Contents([picture], native, ["the MRC header, with the voxel size"])


def _header(mrcfile: Any, raw: bytes) -> Any:
    """Return the header. mrcfile would also read an extension of any declared size."""
    if len(raw) < _HEADER_SIZE:
        raise ValueError("The MRC file is cut short.")
    # Many instruments write a header that is not quite standard.
    blank = io.BytesIO(raw[:_EXTENSION] + bytes(4) + raw[_EXTENSION + 4 :])
    header = mrcfile.mrcinterpreter.MrcInterpreter(blank, True, True).header.copy()
    header.nsymbt = np.frombuffer(raw, header.nsymbt.dtype, 1, _EXTENSION)[0]
    return header


def _grid(header: Any, ndim: int) -> Grid:
    """Return which of x, y and z run along the last three axes, and from where."""
    order = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    cell, counts = header.cella.tolist(), (header.mx, header.my, header.mz)
    if sorted(order) != [0, 1, 2] or not min(*cell, *counts) > 0:
        return Grid()
    affine, starts = {}, (header.nxstart, header.nystart, header.nzstart)
    for place, world in enumerate(order[:ndim]):
        row, step = np.zeros(ndim + 1), cell[world] / counts[world]
        row[ndim - 1 - place] = step
        row[-1] = header.origin.tolist()[world] + step * starts[place]
        affine["xyz"[world]] = row
    return Grid(affine=affine)


def _has_unsigned_bytes(header: Any) -> bool:
    """Tell whether IMOD wrote the file, and left its flag for signed bytes unset."""
    words = np.frombuffer(header.tobytes(), header.mode.dtype)
    stamp, flags = words[_IMOD_STAMP_PLACE : _IMOD_STAMP_PLACE + 2]
    return stamp == _IMOD_STAMP and not flags & 1


def _axes(path: Path, header: Any, ndim: int) -> str:
    """Tell a volume from a stack of images, which has the space group 0."""
    if ndim != 3:
        return "IZYX"[-ndim:]
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    if suffixes & {*_STACKS}:
        return "IYX"
    if header.ispg != 0 or suffixes & {*_VOLUMES}:
        return "ZYX"
    if header.mz > 1:  # Some programs leave the space group of a volume at 0.
        warn("Its header calls it a stack of images. For a volume, pass --axes ZYX.")
    return "IYX"


def _write(contents: Contents, path: Path) -> None:
    source, header, span = contents.native
    data, header = contents.picture.data, header.copy()
    if contents.picture.is_recoded:
        header.mode = require("mrcfile", "mrc").utils.mode_from_dtype(data.dtype)
    if (known := data[np.isfinite(data)]).size:
        header.dmin, header.dmax = known.min(), known.max()
        header.dmean, header.rms = known.mean(dtype=float), known.std(dtype=float)
    body = data.astype(data.dtype.newbyteorder(header.mode.dtype.byteorder)).tobytes()
    splice(source, path, [(0, _HEADER_SIZE, header.tobytes()), (*span, body)])


MRC = Format(
    "MRC",
    (*_SUFFIXES, *(f"{suffix}.gz" for suffix in (".mrc", ".mrcs", ".map", ".ccp4"))),
    rb".{208}MAP[ \0]",
    _read,
    _write,
)
