"""From a table of time series to float64 columns with NaN for gaps, and back."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._runtime.jit import Array
from .angles import check_period
from .arrays import as_real_array, with_mask_of, working_dtype
from .frames import columns_of, numbers_in
from .sigma import as_deviations, broadcasts


class Columns:
    """The series in an array, a masked array or a DataFrame whose rows are times."""

    def __init__(self, X: Any) -> None:
        self._original = X
        table = _frame_values(X) if hasattr(X, "columns") else as_real_array(X)
        check_array(table, dtype=None, ensure_all_finite=False, input_name="X")
        self.dtype = working_dtype(table.dtype)
        #: One row a series.
        self.series = np.array(table.T, np.float64, order="C")
        if np.isinf(self.series).any():
            raise ValueError(
                "X contains infinity; replace it with NaN, which marks a gap."
            )

    def like_input(self, results: list[Array]) -> Array:
        """Return one result a series as a table, masked where a masked gap remains."""
        return with_mask_of(self._original, np.stack(results, axis=1, dtype=self.dtype))


def column_sigmas(sigma: Any, series: Array) -> list[Any]:
    """Return for each series None, a number, or a row of deviations that differ."""
    count, rows = series.shape
    if sigma is None:
        return [None] * count
    values = np.asarray(sigma)
    if values.ndim == 1 and count == 1 < len(values) == rows:
        values, sigma = values[:, None], np.ma.asarray(sigma)[:, None]
    if broadcasts(values.shape, (rows, count)):
        each = np.broadcast_to(np.asarray(as_deviations(sigma), float), (rows, count)).T
        return [float(x[0]) if x.min() == x.max() < np.inf else x for x in each]
    is_short = values.shape in ((), (count,))
    if (
        is_short
        and values.dtype.kind in "iuf"
        and np.all((values >= 0) & (values < np.inf))
    ):
        return np.broadcast_to(values, count).astype(float).tolist()
    raise ValueError(
        "sigma must be None, a finite number that is 0 or more, one for each of the "
        f"{count} column(s), or an array that broadcasts to X's shape {(rows, count)}; "
        f"got {repr(sigma) if is_short else f'shape {values.shape}'}."
    )


def column_samples(sample: Any, X: Any, count: int, fewest: int) -> Array:
    """Return a series of ``noise_sample`` for each of X's: by name, or in order."""
    names = list(getattr(X, "columns", ()))
    if names and set(names) <= set(getattr(sample, "columns", ())):
        sample = sample[names]
    elif np.ndim(sample) == 1:
        sample = as_real_array(sample)[:, None]
    shape = np.shape(sample)
    if len(shape) != 2 or shape[0] < fewest or shape[1] != count:
        raise ValueError(
            f"noise_sample must have X's {count} column(s), and at least {fewest} "
            f"rows; got shape {shape}."
        )
    return Columns(sample).series


def column_periods(period: Any, series: Array) -> list[Any]:
    """Return for each series None or a period."""
    periods = list(period) if np.ndim(period) else [period] * len(series)
    if len(periods) != len(series):
        raise ValueError(
            f"period has {len(periods)} values, but X has {len(series)} column(s). "
            "Give None for those that hold no angles."
        )
    for each in periods:
        check_period(each)
    return periods


def _frame_values(frame: Any) -> Array:
    """Convert column by column, since a whole frame may turn dates into numbers."""
    columns = []
    for name, column in zip(frame.columns, columns_of(frame), strict=True):
        values = numbers_in(column)
        if values is None or values.dtype.kind == "c":
            raise ValueError(
                f"Column {name!r} holds {column.dtype}, not real numbers. Make it the "
                "index, drop it, or choose the other columns with a ColumnTransformer."
            )
        columns.append(values)
    return np.stack(columns, axis=1) if columns else np.empty((len(frame), 0))
