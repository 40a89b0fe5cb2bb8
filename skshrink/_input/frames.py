"""What differs between pandas and polars, neither of which is ever imported."""

import sys
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .arrays import as_array, is_instance


def _is_either(data: Any, name: str) -> bool:
    """Tell whether data is of the class of this name in pandas or in polars."""
    return is_instance(data, "pandas", name) or is_instance(data, "polars", name)


def is_frame(data: Any) -> bool:
    return _is_either(data, "DataFrame")


def is_series(data: Any) -> bool:
    return _is_either(data, "Series")


def _is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def has_named_columns(data: Any) -> bool:
    """Tell a DataFrame whose columns are more than numbered, from 0 or from 1."""
    if not is_frame(data):
        return False
    names = [str(name).removeprefix("column_") for name in data.columns]
    return all(names != [str(n + first) for n in range(len(names))] for first in (0, 1))


def index_of(frame: Any) -> list[Any]:
    """Return the levels of a DataFrame's index as Series; none if it counts rows."""
    if not _is_pandas(frame):
        return []
    index = frame.index
    is_plain = index.name is None and index.dtype.kind == "i"
    if is_plain and np.array_equal(index, range(len(index))):
        return []
    return [index.get_level_values(n).to_series() for n in range(index.nlevels)]


def columns_of(frame: Any) -> list[Any]:
    """Return each column as a Series, even if names repeat."""
    cells = frame.iloc if _is_pandas(frame) else frame
    return [cells[:, place] for place in range(frame.shape[1])]


def numbers_in(column: Any) -> Array | None:
    """Return a Series' numbers with NaN for gaps; None for text, times, categories."""
    if not _is_pandas(column):
        is_flag = column.dtype == sys.modules["polars"].Boolean
        is_number = is_flag or column.dtype.is_numeric()
        return as_array(column.to_numpy()) if is_number else None
    if column.dtype != object:
        return as_array(column) if column.dtype.kind in "biufc" else None
    if any(isinstance(cell, str | bytes) for cell in column):  # float() reads "007".
        return None
    try:
        return as_array(column)
    except (TypeError, ValueError):
        return None


def objects_in(column: Any) -> Array:
    """Return a Series' cells as Python's objects."""
    return np.fromiter(column.to_list(), object, len(column))


def cells_in(column: Any) -> Array:
    """Return a Series of text, times or categories as NumPy's times, or as objects."""
    if _is_pandas(column) and hasattr(column.dtype, "freq"):
        column = column.dt.start_time
    elif _is_pandas(column) and hasattr(column.dtype, "tz"):
        column = column.dt.tz_convert(None)
    cells = column.to_numpy()
    return cells if cells.dtype.kind in "Mm" else objects_in(column)


def series_like(column: Any, values: Array) -> Any:
    """Return values with a Series' labels, and with its own way to mark a gap."""
    if not _is_pandas(column):
        series = type(column)(column.name, values)
        return series.set(column.is_null() & series.is_nan(), None)
    series = type(column)(values, index=column.index, name=column.name)
    series.attrs = dict(column.attrs)
    if getattr(column.dtype, "na_value", None) is sys.modules["pandas"].NA:
        return series.astype(f"Float{8 * values.itemsize}")
    return series


def frame_like(frame: Any, replaced: dict[int, Array]) -> Any:
    """Return a copy of a DataFrame with new values in the columns at some places."""
    columns = columns_of(frame)
    series = {at: series_like(columns[at], values) for at, values in replaced.items()}
    if not _is_pandas(frame):
        return frame.with_columns(series.values())
    result = frame.copy()
    for place, column in series.items():
        result.isetitem(place, column.array)
    return result
