"""Where an array's elements lie, and pairing those of two arrays by that."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._runtime.jit import Array

#: What the two axes of a DataFrame are called.
ROWS, COLUMNS = "rows", "columns"
_TOLERANCE = 0.05  # Coordinates are the same within this part of a step.


@dataclass(frozen=True)
class Grid:
    """What is declared of an array's axes. Any part may be lacking."""

    dims: tuple[Hashable, ...] = ()
    # By axis. A ``range`` stands for pandas' default index, which declares little.
    labels: dict[int, Any] = field(default_factory=dict)
    # By the name of each world coordinate: its step along each axis, then its origin.
    affine: dict[str, Any] = field(default_factory=dict)
    crs: int = 0  # The EPSG code of those coordinates.


def paired(values: Any, own: Grid, shape: tuple[int, ...], grid: Grid) -> Any:
    """Return values that lie on their ``own`` grid, arranged for data on another.

    Axes go by name and elements by label or world coordinate. Raise if some have no
    partner. Whatever is not declared on both sides stays in its order.
    """
    if own.crs and grid.crs and own.crs != grid.crs:
        raise ValueError(f"it lies in EPSG:{own.crs}, and the data in EPSG:{grid.crs}.")
    if own.affine and grid.affine:
        return _by_affine(values, own.affine, shape, grid.affine)
    if not (own.dims and grid.dims):
        return values
    places = _places(own.dims, grid.dims)
    if places is None:
        return values
    for axis, place in enumerate(places):
        is_labelled = axis in own.labels and place in grid.labels
        if is_labelled and not values.shape[axis] == 1 < shape[place]:
            index = _index(own.labels[axis], grid.labels[place], grid.dims[place])
            values = values[*[slice(None)] * axis, index]
    values = values.transpose(np.argsort(places).tolist())
    return values[*(slice(None) if a in places else None for a in range(len(shape)))]


def _places(own: tuple[Hashable, ...], dims: tuple[Hashable, ...]) -> list[int] | None:
    """Return the data's axis for each of these: by name, and the others in order."""
    strangers = [name for name in own if name not in dims]
    free = [axis for axis, name in enumerate(dims) if name not in own]
    if len(own) == len(dims) - 1 > 1 and len(free) > len(strangers):
        free = free[1:]  # An estimator's X has one more axis, which counts samples.
    if strangers and len(strangers) != len(free):
        return None
    return [dims.index(name) if name in dims else free.pop(0) for name in own]


def _index(own: Any, wanted: Any, name: Hashable) -> Any:
    """Return where each wanted label lies among an axis's own."""
    defaults = isinstance(own, range), isinstance(wanted, range)
    if all(defaults) or np.array_equal(own, wanted):
        return slice(None)
    own, wanted = np.asarray(own), np.asarray(wanted)
    index = _look_up(own, wanted)
    if (index >= 0).all():
        return index
    # Columns of errors may have names of their own, such as "flux_err".
    is_renamed = name == COLUMNS and not (index >= 0).any()
    if len(own) == len(wanted) and (any(defaults) or is_renamed):
        return slice(None)
    raise ValueError(
        f"along {name!r}, it has no single element at {wanted[index < 0][0]}, where "
        "the data has one."
    )


def _look_up(own: Array, wanted: Array) -> Array:
    """Return the place of each wanted label, or -1 if it is lacking or repeated."""
    if {own.dtype.kind, wanted.dtype.kind} <= set("iuf") and len(own) > 1:
        order = np.argsort(own)
        steps = np.diff(ordered := own[order])
        index = order[np.searchsorted(ordered[:-1] + steps / 2, wanted)]
        return np.where(abs(own[index] - wanted) < _TOLERANCE * steps.min(), index, -1)
    if own.dtype.kind == wanted.dtype.kind != "O":  # Times may differ in resolution.
        own, wanted = (x.astype(np.result_type(own, wanted)) for x in (own, wanted))
    places: dict[Any, int] = {}
    for place, label in enumerate(own.tolist()):
        places[label] = -1 if label in places else place
    return np.array([places.get(label, -1) for label in wanted.tolist()], int)


def _by_affine(
    values: Any, own: dict[str, Any], shape: tuple[int, ...], affine: dict[str, Any]
) -> Any:
    """Do as ``paired`` for grids that differ by flips, swaps and whole steps."""
    refusal = ValueError(
        "by their world coordinates, its elements do not lie on those of the data. "
        "Resample it to the data's grid."
    )
    if not (
        names := [name for name in own if name in affine and np.any(own[name][:-1])]
    ):
        raise refusal
    source, target = (
        np.array([x[name] for name in names], float) for x in (own, affine)
    )
    target[:, -1] -= source[:, -1]
    sizes = np.abs(source[:, :-1]).max(axis=1, keepdims=True)
    source, target = source[:, :-1] / sizes, target / sizes
    # Each row gives one of its indices from the data's indices, and an offset.
    mapping = np.rint(np.linalg.lstsq(source, target, rcond=None)[0]).astype(int)
    misfit = np.abs(source @ mapping - target) @ [*shape, 1]
    axes = np.flatnonzero(source.any(axis=0)).tolist()
    if misfit.max() > _TOLERANCE or np.any(np.abs(mapping[axes, :-1]).sum(axis=1) != 1):
        raise refusal
    places = np.abs(mapping[axes, :-1]).argmax(axis=1)
    for axis, place in zip(axes, places, strict=True):
        index = mapping[axis, -1] + mapping[axis, place] * np.arange(shape[place])
        if index.min() < 0 or index.max() >= values.shape[axis]:
            raise refusal
        if not np.array_equal(index, range(values.shape[axis])):
            values = values[*[slice(None)] * axis, index]
    order = np.arange(values.ndim)
    order[axes] = np.array(axes)[np.argsort(places)]
    return values.transpose(order.tolist())
