"""From whatever the user holds to a NumPy array of real, finite numbers."""

import sys
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._runtime.jit import Array

_FILL_GAPS = "fill or interpolate those elements first"


def working_dtype(dtype: Any) -> np.dtype[Any]:
    """Return the dtype of the result: float32 for float32 and float16, else float64."""
    return np.dtype(
        np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64
    )


def is_dask_array(data: Any) -> bool:
    """Tell without importing Dask, which is optional."""
    return isinstance(data, getattr(sys.modules.get("dask.array"), "Array", ()))


def shape_of(data: Any) -> tuple[int, ...]:
    """Return the shape, without converting data that knows its own."""
    return tuple(data.shape if hasattr(data, "shape") else np.asarray(data).shape)


def as_real_array(data: Any) -> Array:
    """Return ``data`` as an array, without a copy or a cast where possible."""
    if issparse(data):
        raise TypeError("Sparse data is not supported; convert it with .toarray().")
    if np.ma.is_masked(data):
        raise ValueError(
            f"The data has masked elements; {_FILL_GAPS}, as with .filled()."
        )
    array = np.asarray(data)
    if array.dtype.kind == "O":
        # pandas' nullable columns hold pd.NA, which float() refuses.
        is_table = hasattr(data, "to_numpy") and hasattr(data, "isna")
        array = (
            data.to_numpy(float, na_value=np.nan) if is_table else array.astype(float)
        )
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


def check_finite(array: Array) -> None:
    """Raise if any element is NaN or infinite."""
    if array.dtype.kind != "f":
        return
    with np.errstate(all="ignore"):  # A finite sum settles it, in a third of the time.
        if np.isfinite(np.einsum(array, range(array.ndim), ())):
            return
    low, high = array.min(), array.max()  # Both pass NaN on, and allocate nothing.
    if not -np.inf < low <= high < np.inf:
        cause = "NaN" if np.isnan(low) else "infinity"
        raise ValueError(
            f"The data contains {cause}; {_FILL_GAPS}, as with numpy.nan_to_num or "
            "skimage.restoration.inpaint_biharmonic."
        )
