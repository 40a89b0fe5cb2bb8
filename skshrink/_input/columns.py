"""From a table of time series to float64 columns with NaN for gaps, and back."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._runtime.jit import Array
from .arrays import as_real_array, working_dtype


class Columns:
    """The series in an array, a masked array or a DataFrame whose rows are times."""

    def __init__(self, X: Any) -> None:
        self._masked = X if np.ma.isMaskedArray(X) else None
        if self._masked is not None:
            X = X.data
        table = _frame_values(X) if hasattr(X, "columns") else as_real_array(X)
        check_array(table, dtype=None, ensure_all_finite=False, input_name="X")
        self.dtype = working_dtype(table.dtype)
        #: One row a series.
        self.series = np.array(table.T, np.float64, order="C")
        if self._masked is not None:
            self.series[np.ma.getmaskarray(self._masked).T] = np.nan
        if np.isinf(self.series).any():
            raise ValueError(
                "X contains infinity; replace it with NaN, which marks a gap."
            )

    def like_input(self, results: list[Array]) -> Array:
        """Return one result a series as a table, masked where a masked gap remains."""
        table = np.stack(results, axis=1, dtype=self.dtype)
        if self._masked is None:
            return table
        mask = np.ma.getmaskarray(self._masked) & np.isnan(table)
        table[mask] = self._masked.data[mask]
        is_float = self._masked.dtype.kind == "f"
        fill_value = self._masked.fill_value if is_float else None
        return np.ma.MaskedArray(table, mask, fill_value=fill_value)


def _frame_values(frame: Any) -> Array:
    """Convert column by column, since a whole frame may turn dates into numbers."""
    columns = []
    for place, name in enumerate(frame.columns):
        column = frame.iloc[:, place] if hasattr(frame, "iloc") else frame[:, place]
        try:
            if getattr(column.dtype, "kind", None) in ("M", "m"):
                raise TypeError("It holds times.")
            columns.append(as_real_array(column))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"Column {name!r} holds {column.dtype}, not real numbers. Make it the "
                "index, drop it, or choose the other columns with a ColumnTransformer."
            ) from error
    return np.stack(columns, axis=1) if columns else np.empty((len(frame), 0))
