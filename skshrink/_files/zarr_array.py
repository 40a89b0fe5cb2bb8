"""Zarr arrays, which are read and written chunk by chunk through Dask."""

import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._input.decoding import cf
from .._runtime.messages import require
from .contents import Contents, Format, Request
from .gdal import FLAG_ATTRIBUTES, FLAGS
from .picture import Picture
from .zarr_axes import (
    DIMENSIONS,
    dimension_names,
    ome_attributes,
    ome_axes,
    read_axes,
    read_grid,
)
from .zarr_store import groups_around, is_consolidated, is_zarr_array, version_of


class _Layout(NamedTuple):
    """The array that the output is modelled on, if any, and the Zarr format to use."""

    model: Path | None
    version: int


class _WhileWanted:
    """An array in a folder of its own, which a cluster's late tasks clear away."""

    def __init__(self, array: Any, sign: Path) -> None:
        self._array, self._sign = array, sign

    def __setitem__(self, index: Any, values: Any) -> None:
        if not self._sign.exists():
            raise ValueError(f"A worker cannot reach the folder {self._sign.parent}.")
        try:
            self._array[index] = values
        finally:
            if not self._sign.exists():
                shutil.rmtree(self._sign.parent, ignore_errors=True)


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
    attributes = dict(array.attrs)
    if array.dtype.kind in "iuf":
        true = cf.true_dtype(attributes, array.dtype)
        picture.data = (
            picture.data if true == array.dtype else picture.data.astype(true)
        )
        picture.coding = cf.read_coding(_with_fill_value(array, path), array.dtype)
    picture.unit, picture.own_name = str(attributes.get("units", "")).strip(), path.stem
    picture.locate = partial(read_grid, array, path)
    is_error = str(attributes.get("standard_name")).endswith(" standard_error")
    picture.error_kind = "deviation" * is_error
    picture.declared = _declaration(array, path)
    has_attributes = set(array.attrs) - {DIMENSIONS, *cf.MARKERS}
    extras = ["the attributes"] * bool(has_attributes)
    return Contents([picture], _Layout(path.resolve(), version_of(path)), extras)


def _declaration(array: Any, path: Path) -> str:
    """Return what CF's attributes or OME-Zarr say of an array that is not measured."""
    is_named = str(array.attrs.get("standard_name")).endswith("_flag")
    if is_named or any(name in array.attrs for name in FLAG_ATTRIBUTES):
        return FLAGS
    for group in groups_around(path):
        attributes = ome_attributes(group)
        listed = attributes.get("labels")
        if "image-label" in attributes or (group.name == "labels" and listed):
            return "declared labels"
    return "a coordinate" * ([*dimension_names(array)] == [path.resolve().name])


def _with_fill_value(array: Any, path: Path) -> dict[str, Any]:
    """Return the attributes, with Zarr's fill value among the missing values.

    A fill value of 0 is only Zarr's default, but for xarray, which keeps ``_FillValue``
    there in format 2. Early OME-Zarr names its axes as xarray does, and has no gaps.
    """
    is_xarrays = version_of(path) == 2 and DIMENSIONS in array.attrs
    is_meant = array.fill_value or (is_xarrays and not ome_axes(path))
    fill = array.metadata.fill_value if is_meant else None
    attributes = dict(array.attrs)
    markers = cf.numbers(attributes, "nodata", array.dtype)
    return attributes | {
        "nodata": markers + ([] if fill is None else np.ravel(fill).tolist())
    }


def _prepare(contents: Contents, target: Path) -> None:
    """Choose a layout that a group around the target can read."""
    layout, parent = contents.native or _Layout(None, 3), target.resolve().parent
    if parent in groups_around(target):
        layout = layout._replace(version=version_of(parent))
    contents.native = layout


def _write(contents: Contents, path: Path) -> None:
    da = require("dask.array", "dask")
    data = da.asarray(contents.picture.data)
    target = _create(contents.picture, contents.native, path.resolve())
    # Each task then writes whole chunks of its own, and needs no lock.
    data = data if data.dtype == target.dtype else data.astype(target.dtype)
    data = data.rechunk(target.shards or target.chunks)
    sign = path.resolve().with_name(f"{path.name}.wanted")
    sign.touch()
    # After an interruption the threads must end first, or they make the folder anew.
    threads = require("dask", "dask").config.get("num_workers", None)
    with ThreadPoolExecutor(threads) as pool:
        try:
            da.store(data, _WhileWanted(target, sign), lock=False, pool=pool)
        finally:
            sign.unlink()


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
            array = zarr.open_array(path, mode="r+")
            if cf.EXTREMES in array.attrs and not picture.left_for:
                del array.attrs[cf.EXTREMES]
            return array
        void = [cf.EXTREMES]
        if picture.is_recoded:
            void += cf.MARKERS + cf.RANGES + cf.PACKING
        else:
            data = data.astype(model.dtype)
        attributes = {k: v for k, v in model.attrs.items() if k not in void}
        if picture.is_error and " " not in attributes.get("standard_name", " "):
            attributes["standard_name"] += " standard_error"
        options = {"attributes": attributes, "chunks": model.chunks}
        if picture.is_recoded and model.shards and layout.version == 3:
            options["shards"] = model.shards
        names = getattr(model.metadata, "dimension_names", None) or names
        names = options["attributes"].pop(DIMENSIONS, names)
    if markers := [each for each in picture.coding.markers if np.isfinite(each)]:
        options["attributes"]["missing_value"] = markers if markers[1:] else markers[0]
    if layout.version == 2:
        options["attributes"][DIMENSIONS] = list(names)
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
