"""Zarr arrays, which are read and written chunk by chunk through Dask."""

import json
from pathlib import Path
from typing import Any

from .._runtime.messages import require
from .picture import Admit, Format, Picture

_MARKERS = "zarr.json", ".zarray", ".zgroup"
_AXES = {"time": "T", "channel": "C", "channels": "C", "band": "C", "depth": "Z"}
_AXES |= {"row": "Y", "height": "Y", "col": "X", "column": "X", "width": "X"}
_AXES |= {letter.lower(): letter for letter in "TCZYXS"}


def is_zarr(path: Path) -> bool:
    """Tell a Zarr array or group from any other folder."""
    return any((path / marker).is_file() for marker in _MARKERS)


def is_zarr_array(path: Path) -> bool:
    """Tell an array from a group, which may hold anything."""
    if (path / "zarr.json").is_file():
        return json.loads((path / "zarr.json").read_bytes()).get("node_type") == "array"
    return (path / ".zarray").is_file()


def _read(path: Path, admit: Admit) -> Picture:
    zarr, da = require("zarr", "dask"), require("dask.array", "dask")
    array = zarr.open(path.resolve(), mode="r")
    if not is_zarr_array(path):
        inside = [str(path / name) for name in sorted(array.array_keys())]
        raise ValueError(
            f"It is a Zarr group. Name one array in it, such as one of {inside}."
        )
    # A shard is written whole, so it is the unit of work.
    chunks = array.shards or array.chunks
    admit(tuple(map(min, chunks, array.shape)), array.dtype)
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get(
        "_ARRAY_DIMENSIONS"
    )
    if not names and is_zarr(parent := path.resolve().parent):
        attributes = dict(zarr.open(parent, mode="r").attrs)
        scales = attributes.get("ome", attributes).get("multiscales", [{}])[0]
        names = [
            a["name"] if isinstance(a, dict) else a for a in scales.get("axes", [])
        ]
    axes = "".join(_AXES.get(str(name).lower(), "?") for name in names or ())
    is_known = len(axes) == array.ndim and "?" not in axes
    return Picture(
        da.from_zarr(array, chunks=chunks),
        axes if is_known else None,
        native={"Zarr": array},
    )


def _write(picture: Picture, path: Path) -> None:
    zarr, da = require("zarr", "dask"), require("dask.array", "dask")
    data, source = da.asarray(picture.data), picture.native.get("Zarr")
    options: dict[str, Any] = {"dimension_names": list(picture.axes or "") or None}
    if source is not None:
        options = {
            "attributes": dict(source.attrs),
            "chunks": source.chunks,
            "shards": source.shards,
            "compressors": source.compressors,
            "fill_value": source.fill_value,
            "zarr_format": source.metadata.zarr_format,
            "dimension_names": getattr(source.metadata, "dimension_names", None),
        }
    target = zarr.create_array(
        path.resolve(), shape=data.shape, dtype=data.dtype, **options
    )
    # Each task then writes whole chunks of its own, and needs no lock.
    da.store(data.rechunk(target.shards or target.chunks), target, lock=False)


ZARR = Format((".zarr",), (), _read, _write)
