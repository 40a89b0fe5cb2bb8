"""The smaller levels of a pyramid."""

from typing import Any

import numpy as np

from ..._input.decoding.coding import Coding
from ..._runtime.jit import Array


def shrink(
    plane: Array, hidden: Array | None, shape: tuple[int, ...], coding: Coding
) -> Array:
    """Return the means over the cells of a coarser grid, leaving gaps out of them."""
    values = coding.decode(plane)
    is_valid = ~np.isnan(values) if hidden is None else ~(np.isnan(values) | hidden)
    sums = _over_cells(np.add, np.where(is_valid, values, 0), shape, float)
    counts = _over_cells(np.add, is_valid, shape, np.int64)
    means = np.divide(sums, counts, out=np.full(shape, np.nan), where=counts > 0)
    # A cell without data takes one of its stored gaps. Any other takes one of its
    # valid values, should its mean happen to be a marker.
    least = np.fmin.reduce(plane, None)
    valid = _over_cells(np.maximum, np.where(is_valid, plane, least), shape)
    fallback = np.where(counts > 0, valid, _over_cells(np.maximum, plane, shape))
    return coding.encode(plane.dtype, means, fallback)


def _over_cells(
    combine: Any, values: Array, shape: tuple[int, ...], dtype: Any = None
) -> Array:
    """Combine the values of each cell with a ufunc."""
    for axis, (old, new) in enumerate(zip(values.shape, shape, strict=True)):
        if new != old:
            starts = (np.arange(new) * old + new // 2) // new
            values = combine.reduceat(values, starts, axis, dtype)
    return values
