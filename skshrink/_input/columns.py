"""From a table of time series to float64 columns with NaN for gaps, and back."""

from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._runtime.jit import Array
from .arrays import as_real_array, with_mask_of, working_dtype
from .frames import columns_of, numbers_in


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
