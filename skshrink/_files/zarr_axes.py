"""What a Zarr array's axes are, from its own names or the OME-Zarr group around it."""

from pathlib import Path
from typing import Any

import numpy as np

from .._input.decoding import cf
from .._input.decoding.grids import Grid
from .._runtime.messages import require, warn
from .zarr_store import groups_around, is_zarr_array

DIMENSIONS = "_ARRAY_DIMENSIONS"  # The attribute in which xarray names the axes.
_NAMES = {
    "T": "t time times valid_time date frame frames",
    "C": "c ch channel channels band bands wavelength",
    "S": "s rgb",
    "Z": "z depth slice",
    "Y": "y row rows height lat latitude rlat northing south_north",
    "X": "x col cols column columns width lon longitude rlon easting west_east",
}
_BY_NAME = {name: letter for letter, names in _NAMES.items() for name in names.split()}
_BY_NAME |= {letter: letter for letter in "IQAPRHELVMJK"}  # As tifffile has them.
_BY_TYPE = {"time": "T", "channel": "C"}
_UNKNOWN, _SPACE = "?", "*"


def dimension_names(array: Any) -> Any:
    """Return the names that Zarr or xarray keeps of the axes, if any."""
    own = getattr(array.metadata, "dimension_names", None)
    return own or array.attrs.get(DIMENSIONS, ())


def ome_attributes(group: Path) -> Any:
    """Return a group's attributes, from where either version of OME-Zarr has them."""
    zarr = require("zarr", "dask")
    attributes = zarr.open_group(group, mode="r", use_consolidated=False).attrs
    return attributes.get("ome", attributes)


def read_axes(array: Any, path: Path) -> str | None:
    """Return a letter an axis, or None if nothing names them."""
    axes = ome_axes(path)
    if len(axes) != array.ndim:
        axes = [{"name": name} for name in dimension_names(array)]
        for axis, coordinate in _coordinates(array, path).items():
            axes[axis]["letter"] = cf.axis_letter(coordinate.attrs)
    letters = [_letter(axis) for axis in axes]
    if len(letters) != array.ndim:
        return None
    unknown = [a.get("name") for a in axes if _letter(a) == _UNKNOWN]
    if len(unknown) == array.ndim:
        warn(f"Its axes' names {unknown} are not known, so its shape decides.")
        return None
    result = _settle(letters)
    if unknown:
        warn(
            f"Its axes' names {unknown} are not known, so the axes are read as "
            f"{result}. If not, pass --axes."
        )
    return result


def read_grid(array: Any, path: Path) -> Grid:
    """Return the names of the axes, and the coordinates that lie beside the array."""
    labels = {}
    for axis, each in _coordinates(array, path).items():
        labels[axis] = values = np.asarray(each[:])
        if values.dtype.kind in "iuf":
            coding = cf.read_coding(each.attrs, values.dtype)
            labels[axis] = coding.decode(values) if coding.is_scaled else values
    names = tuple(dimension_names(array))
    return Grid(names if all(names) else (), labels)


def _coordinates(array: Any, path: Path) -> dict[int, Any]:
    """Return, by axis, the array of the same name as that axis in the same group."""
    found = {}
    for axis, name in enumerate(dimension_names(array)):
        beside = path.resolve().parent / Path(str(name)).name
        if beside.parent in groups_around(path) and is_zarr_array(beside):
            coordinate = require("zarr", "dask").open_array(beside, mode="r")
            if coordinate.shape == array.shape[axis : axis + 1]:
                found[axis] = coordinate
    return found


def _letter(axis: dict[str, Any]) -> str:
    """Return an axis's letter, or a mark for one that is yet to be settled."""
    name, kind = str(axis.get("name")), axis.get("type")
    letter = (
        axis.get("letter") or _BY_NAME.get(name.lower()) or _BY_NAME.get(name, _UNKNOWN)
    )
    if kind == "space":
        return letter if letter in "ZYX" else _SPACE
    return _BY_TYPE.get(str(kind), letter)


def _settle(letters: list[str]) -> str:
    """Give the unnamed axes of space a letter. Other unknown ones count images."""
    has_space = bool(set(letters) & {*"ZYX", _SPACE})
    is_series = "T" in letters and letters.count(_UNKNOWN) < 2
    spatial = _SPACE if has_space or is_series else _UNKNOWN
    free = [letter for letter in "ZYX" if letter not in letters]
    for place in reversed(range(len(letters))):
        if letters[place] in (_SPACE, _UNKNOWN):
            letters[place] = free.pop() if letters[place] == spatial and free else "Q"
    return "".join(letters)


def ome_axes(path: Path) -> list[dict[str, Any]]:
    """Return the axes of the multiscale image that lists this array, however deep."""
    for group in groups_around(path):
        images = ome_attributes(group).get("multiscales", [])
        inside = path.resolve().relative_to(group)
        listing = [
            image
            for image in images
            if any(Path(each["path"]) == inside for each in image.get("datasets", []))
        ]
        for image in listing or (images if len(inside.parts) == 1 else []):
            system = image.get("coordinateSystems", [image])[0]
            axes = system.get("axes", "tczyx")  # The first versions had no others.
            return [a if isinstance(a, dict) else {"name": a} for a in axes]
    return []
