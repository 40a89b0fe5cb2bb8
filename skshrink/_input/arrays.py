"""From whatever the user holds to a NumPy array of numbers, with NaN for gaps."""

import sys
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, greatest, least, load, maximum, minimum, splat, total


def working_dtype(dtype: Any) -> np.dtype[Any]:
    """Return the dtype of the result: float32 for float32 and float16, else float64."""
    return np.dtype(
        np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64
    )


def is_dask_array(data: Any) -> bool:
    """Tell without importing Dask, which is optional."""
    return is_instance(data, "dask.array", "Array")


def shape_of(data: Any) -> tuple[int, ...]:
    """Return the shape, without converting data that knows its own."""
    return tuple(data.shape if hasattr(data, "shape") else np.asarray(data).shape)


def is_instance(data: Any, module: str, name: str) -> bool:
    """Tell whether data is of a class of an optional library, without importing it."""
    library = sys.modules.get(module)
    return library is not None and isinstance(data, getattr(library, name, ()))


def is_labelled(data: Any) -> bool:
    """Tell whether data is xarray's DataArray."""
    return is_instance(data, "xarray", "DataArray")


def unlabelled(data: Any) -> Any:
    """Return the plain, masked or lazy array inside another library's object."""
    if is_labelled(data):
        return unlabelled(data.data)
    if is_instance(data, "astropy.utils.masked", "Masked"):
        return np.ma.array(unlabelled(data.unmasked), mask=data.mask)
    if is_instance(data, "astropy.nddata", "NDData"):
        return (
            data.data if data.mask is None else np.ma.array(data.data, mask=data.mask)
        )
    if is_instance(data, "astropy.nddata", "NDUncertainty"):
        return data.array
    if is_instance(data, "astropy.units", "Quantity"):
        return data.value
    return data.magnitude if is_instance(data, "pint", "Quantity") else data


def converted(stored: Any, convert: Callable[[Array], Array]) -> Any:
    """Convert values element by element, lazily if they are lazy."""
    if not is_dask_array(stored):
        return convert(stored)
    # Under this name the estimator's tasks still read the store for themselves.
    name = f"astype-{uuid.uuid4().hex}"
    return stored.map_blocks(convert, name=name, meta=convert(stored._meta))


def as_real_array(data: Any) -> Array:
    """Return ``data`` as an array of real numbers."""
    array = as_array(data)
    check_dtype(array.dtype)
    return array


def as_array(data: Any) -> Array:
    """Return real or complex numbers, without a copy or a cast where possible."""
    if type(data) is np.ndarray and data.dtype.kind in "biufc":
        return data
    data = unlabelled(data)
    if issparse(data):
        raise TypeError("Sparse data is not supported; convert it with .toarray().")
    if is_dask_array(data):
        data = data.compute()  # NumPy's own conversion would drop a mask.
    if np.ma.is_masked(data):
        values = as_array(np.ma.getdata(data))
        is_complex = values.dtype.kind == "c"
        values = values.astype(
            values.dtype if is_complex else working_dtype(values.dtype)
        )
        values[np.ma.getmaskarray(data)] = np.nan
        return values
    array = np.asarray(data)
    if array.dtype.kind == "O":
        # pandas' nullable columns hold pd.NA, which float() refuses.
        is_table = hasattr(data, "to_numpy") and hasattr(data, "isna")
        array = (
            data.to_numpy(float, na_value=np.nan) if is_table else array.astype(float)
        )
    if array.dtype.kind != "c":
        check_dtype(array.dtype)
    return array


def check_dtype(dtype: Any) -> None:
    """Raise unless the dtype holds real numbers."""
    if dtype.kind == "c":
        raise ValueError(
            "Complex data not supported: denoise the real and the imaginary part of "
            "complex data apart, or stack them as two channels."
        )
    if dtype.kind not in "biuf":
        raise ValueError(
            f"The data must be numeric, not strings or dates (dtype {dtype}); "
            "convert it with .astype(float)."
        )


@kernel
def _extremes(values: Array) -> tuple[float, float]:
    """Do in one pass what NumPy does in two."""
    low = high = splat(values, values[0])
    poison = splat(values, 0)
    for i in range(0, len(values), LANES):
        value = load(values, min(i, len(values) - LANES), LANES)
        low, high = minimum(value, low), maximum(value, high)
        poison += value * 0.0  # NaN, for NaN and infinity.
    return least(low) + total(poison), greatest(high) + total(poison)


def extremes(array: Array) -> tuple[float, float]:
    """Return the least and the greatest value, or NaN twice if there is a gap."""
    if (
        array.dtype in (np.float32, np.float64)
        and array.flags.carray
        and array.size >= LANES
    ):
        low, high = _extremes(array.reshape(-1))
    else:
        low, high = float(array.min()), float(array.max())
    if not -np.inf < low <= high < np.inf and np.isinf(array).any():
        raise ValueError(
            "The data contains infinity. To leave those elements out, set them to NaN "
            "or mask them, as with numpy.ma.masked_invalid; or fill them in first."
        )
    return low, high


def with_mask_of(original: Any, result: Array) -> Array:
    """Return a masked array's result as one. What is still a gap stays masked."""
    if not np.ma.isMaskedArray(original):
        return result
    data = np.ma.getdata(original).reshape(result.shape)
    mask = np.ma.getmaskarray(original).reshape(result.shape) & np.isnan(result)
    np.copyto(result, data, where=mask, casting="unsafe")
    fill = original.fill_value if original.dtype.kind in "iuf" else None
    return np.ma.array(result, mask=mask, fill_value=fill)
