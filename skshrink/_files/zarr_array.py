"""Zarr arrays, which are read and written chunk by chunk through Dask."""

import base64
import shutil
import struct
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._runtime.messages import require
from .coding import Coding, parse_marker
from .contents import Contents, Format, Request
from .picture import Picture
from .zarr_axes import read_axes
from .zarr_store import groups_around, is_consolidated, is_zarr_array, version_of

_MARKER_ATTRIBUTES = "_FillValue", "missing_value", "nodata"
# What the CF conventions say of the values, which is not true of their errors.
_VALUE_ATTRIBUTES = "add_offset", "valid_min", "valid_max", "valid_range"
_DIMENSIONS = "_ARRAY_DIMENSIONS"


class _Layout(NamedTuple):
    """The array that the output is modelled on, if any, and the Zarr format to use."""

    model: Path | None
    version: int


def _read(path: Path, request: Request) -> Contents:
    zarr, da = require("zarr", "dask"), require("dask.array", "dask")
    array = zarr.open(path.resolve(), mode="r")
    if not is_zarr_array(path):
        inside = [
            str(path / name)
            for name, _ in sorted(array.members(max_depth=None), key=lambda m: m[0])
            if is_zarr_array(path / name)
        ]
        raise ValueError(
            f"It is a Zarr group. Name one array in it, such as one of {inside[:12]}."
        )
    # A shard is written whole, so it is the unit of work.
    chunks = array.shards or array.chunks
    request.admit(tuple(map(min, chunks, array.shape)), array.dtype)
    picture = Picture(da.from_zarr(array, chunks=chunks), read_axes(array, path))
    if array.dtype.kind in "iuf":
        picture.coding = Coding(markers=_markers(array))
    has_attributes = set(array.attrs) - {_DIMENSIONS, *_MARKER_ATTRIBUTES}
    extras = ["the attributes"] * bool(has_attributes)
    return Contents([picture], _Layout(path.resolve(), version_of(path)), extras)


def _markers(array: Any) -> tuple[float, ...]:
    """Return the declared missing values. A fill value of 0 is only Zarr's default."""
    declared = [array.attrs.get(name) for name in _MARKER_ATTRIBUTES]
    markers = [
        _parse_attribute(value)
        for each in [*declared, array.fill_value or None]
        if each is not None
        for value in np.ravel(each).tolist()
    ]
    return tuple(dict.fromkeys(marker for marker in markers if marker == marker))


def _parse_attribute(value: Any) -> float:
    try:
        if isinstance(value, str) and value.endswith("="):  # As xarray stores a float.
            return struct.unpack("<d", base64.b64decode(value))[0]
        return parse_marker(value)
    except (ValueError, struct.error):
        raise ValueError(f"Its missing value {value!r} is not a number.") from None


def _prepare(contents: Contents, target: Path) -> None:
    """Choose a layout that a group around the target can read."""
    layout, parent = contents.native or _Layout(None, 3), target.resolve().parent
    if parent in groups_around(target) and version_of(parent) != layout.version:
        layout = layout._replace(version=version_of(parent))
    contents.native = layout


def _write(contents: Contents, path: Path) -> None:
    da = require("dask.array", "dask")
    data = da.asarray(contents.picture.data)
    target = _create(contents.picture, contents.native, path.resolve())
    # Each task then writes whole chunks of its own, and needs no lock.
    da.store(data.rechunk(target.shards or target.chunks), target, lock=False)


def _create(picture: Picture, layout: _Layout, path: Path) -> Any:
    """Return an empty array that is stored as nearly like the model as can be."""
    zarr, data = require("zarr", "dask"), picture.data
    names = list(picture.axes or "")
    options: dict[str, Any] = {"attributes": {}}
    if layout.model:
        model = zarr.open_array(layout.model, mode="r")
        if version_of(layout.model) == layout.version and not picture.is_recoded:
            path.mkdir()  # Its metadata says everything, down to the chunks' names.
            for name in "zarr.json", ".zarray", ".zattrs":
                if (layout.model / name).is_file():
                    shutil.copyfile(layout.model / name, path / name)
            return zarr.open_array(path, mode="r+")
        options = {"attributes": dict(model.attrs), "chunks": model.chunks}
        if picture.is_recoded:
            void = _MARKER_ATTRIBUTES + _VALUE_ATTRIBUTES * picture.is_error
            for name in void:
                options["attributes"].pop(name, None)
            if model.shards and layout.version == 3:
                options["shards"] = model.shards
        names = getattr(model.metadata, "dimension_names", None) or names
        names = options["attributes"].pop(_DIMENSIONS, names)
    if markers := [each for each in picture.coding.markers if np.isfinite(each)]:
        options["attributes"]["missing_value"] = markers if markers[1:] else markers[0]
    if layout.version == 2:
        options["attributes"][_DIMENSIONS] = list(names)
        options["fill_value"] = None  # Here xarray would take a 0 for missing.
    else:
        options["dimension_names"] = names or None
    return zarr.create_array(
        path, shape=data.shape, dtype=data.dtype, zarr_format=layout.version, **options
    )


def _finish(target: Path) -> None:
    """Renew the copies of the array's metadata that the groups around it keep."""
    for group in filter(is_consolidated, groups_around(target)):
        with warnings.catch_warnings():
            # Zarr remarks on stray files, and that consolidating is not yet standard.
            warnings.simplefilter("ignore", UserWarning)
            require("zarr", "dask").consolidate_metadata(
                group, zarr_format=version_of(group)
            )


ZARR = Format(
    "Zarr", (".zarr",), None, _read, _write, _prepare, _finish, frozenset({"markers"})
)
