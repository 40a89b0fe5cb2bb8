"""The windows of an array that its values are judged by."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._runtime.jit import Array
from ..arrays import is_dask_array

_WINDOWS, _WINDOW = 8, 1 << 12
# Steps that spread points evenly over several axes at once.
_STRIDES = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]) % 1


def is_seen_whole(array: Any) -> bool:
    """Tell whether a look holds every element."""
    return array.size <= _WINDOWS * _WINDOW


def look_at(
    array: Any, space: int, decode: Callable[[Array], Array], at_ends: bool = False
) -> Array:
    """Return floats (windows, *space), with NaN for gaps. Space is the last axes.

    With ``at_ends`` the least and the greatest value are in it, which takes a pass over
    the whole array, and finds what is rare.
    """
    if is_seen_whole(array):
        shape, values = array.shape, np.asarray(array)
    else:
        shape = _window_shape(array.shape, space)
        room = np.subtract(array.shape, shape)
        spread = np.arange(_WINDOWS)[:, None] * np.resize(_STRIDES, array.ndim) + 0.5
        corners = [*(spread % 1 * (room + 1)).astype(int)]
        if at_ends:
            corners += [
                np.clip(at - np.array(shape) // 2, 0, room) for at in _ends(array)
            ]
        windows = [array[*map(slice, at, at + shape)] for at in corners]
        if is_dask_array(array):  # Windows lie across its chunks in different ways.
            windows = [window.rechunk(-1) for window in windows]
        values = np.asarray(np.stack(windows))
    with np.errstate(invalid="ignore"):  # Signalling NaNs are gaps like any other.
        floats = decode(values).real.astype(float)
    floats[np.isinf(floats)] = np.nan
    return floats.reshape(-1, *shape[len(shape) - space :] or [1])


def _window_shape(shape: tuple[int, ...], space: int) -> tuple[int, ...]:
    """Share a window's elements among the axes of space, and what is left the rest."""
    lengths, first = [1] * len(shape), len(shape) - space
    inner = sorted(range(first, len(shape)), key=shape.__getitem__)
    for done, axis in enumerate([*inner, *range(first)]):
        share = (_WINDOW / math.prod(lengths)) ** (1 / max(space - done, 1))
        lengths[axis] = min(shape[axis], max(round(share), 1))
    return tuple(lengths)


def _ends(array: Any) -> list[Array]:
    """Return where the least and the greatest value are."""
    array = array.real
    if array.dtype.kind == "f":
        array = np.where(np.isfinite(array), array, 0)
    places = [array.argmin(), array.argmax()]
    if is_dask_array(array):
        places = np.asarray(np.stack(places)).tolist()
    return [np.array(np.unravel_index(place, array.shape)) for place in places]
