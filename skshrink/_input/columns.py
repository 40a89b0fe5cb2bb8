"""From a table of time series to float64 columns with NaN for gaps, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import check_array

from .._runtime.jit import Array
from .angles import check_period
from .arrays import as_real_array, with_mask_of, working_dtype
from .decoding.objects import decode
from .frames import columns_of, frame_like, is_frame, objects_in
from .groups import refuse_grouped_sample, rows_by_group
from .measurements.part import Part
from .measurements.reasons import NOT_NUMBERS
from .sigma import as_deviations, broadcasts
from .table import all_names, parts_of


class Columns:
    """The series in an array, a masked array or a DataFrame whose rows are times."""

    def __init__(self, X: Any) -> None:
        self.source = decode(X)
        if is_frame(X):
            self.parts, self.names, self.width = parts_of(X), all_names(X), X.shape[1]
            check_array(np.broadcast_to(0.0, X.shape), input_name="X")
        else:
            table = as_real_array(self.source.values)
            check_array(table, dtype=None, ensure_all_finite=False, input_name="X")
            self.parts, self.width = list(map(Part, table.T)), table.shape[1]
            self.names = list(range(self.width))
            if (times := self.source.grid.labels.get(0)) is not None:
                name, declared = (
                    str(X.dims[0]),
                    NOT_NUMBERS * (times.dtype.kind in "MmOU"),
                )
                self.parts.append(Part(times, name, declared, is_index=True))
        if any(
            x.array.dtype.kind == "f" and np.isinf(x.array).any() for x in self.parts
        ):
            raise ValueError(
                "X contains infinity; replace it with NaN, which marks a gap."
            )

    def group_by(self, keys: list[int]) -> None:
        """Set the keys aside. In a long table, other text and times stay too."""
        if keys and max(keys) >= len(self.parts):
            raise ValueError("fit grouped the rows by their index, which X lacks.")
        own = dict(enumerate(self.parts[: self.width]))
        for at, part in own.items():
            if part.array.dtype.kind == "c" or (part.declared and not keys):
                raise ValueError(
                    f"Column {self.names[at]!r} does not hold real numbers. Make it "
                    "the index, name it in groups, drop it, or choose the other "
                    "columns with a ColumnTransformer."
                )
        #: Those of the columns that hold series.
        self.places = [at for at in own if not (own[at].declared or at in keys)]
        if not self.places:
            raise ValueError("X has no column of numbers but those of groups.")
        #: One row a column.
        self.series = np.array([own[at].array for at in self.places], np.float64)
        self._keys = [self.names[at] for at in keys]
        cells = [self.parts[at].array for at in keys]
        every = rows_by_group(cells) if keys else [np.arange(self.series.shape[1])]
        #: The rows of each group, by the values of its keys.
        self.groups = {tuple(_plain(x[rows[0]]) for x in cells): rows for rows in every}

    def of_series(self, option: Any) -> Any:
        """Return an option that has a value for every column, for the series alone."""
        if len(self.places) == self.width or np.shape(option)[-1:] != (self.width,):
            return option
        is_labelled = decode(option).grid.dims
        return option if is_labelled else np.asanyarray(option)[..., self.places]

    def sigmas(self, sigma: Any) -> list[Any]:
        """Return for each series None, a number, or a row of deviations that differ."""
        source = self.source
        if len(self.places) < self.width and 1 in source.grid.labels:
            labels = source.grid.labels | {1: np.array(self.names, object)[self.places]}
            source = replace(source, grid=replace(source.grid, labels=labels))
        return _column_sigmas(source.sigma(self.of_series(sigma)), self.series)

    def noise_samples(self, sample: Any, fewest: int) -> Array:
        """Return a series of ``noise_sample`` for each of X's: by name, or in order."""
        names, count = [self.names[at] for at in self.places], len(self.places)
        if is_frame(sample):
            refuse_grouped_sample(self._keys, all_names(sample))
        if is_frame(sample) and set(names) <= set(sample.columns):
            sample = sample[names]
        elif not is_frame(sample):
            sample = self.of_series(self.source.noise_sample(sample, -1))
        sample = as_real_array(sample)
        shape = (sample := sample[:, None] if sample.ndim == 1 else sample).shape
        if len(shape) != 2 or shape[0] < fewest or shape[1] != count:
            raise ValueError(
                f"noise_sample must have X's {count} column(s), and at least {fewest} "
                f"rows; got shape {shape}."
            )
        return sample.T.astype(float)

    def like_input(self, results: Array, is_error: bool, as_frame: bool = False) -> Any:
        """Return one result a series as a table, masked where a masked gap remains."""
        X, parts = self.source.original, self.parts[: self.width]
        numbers = [x.array for x in parts if not x.declared]
        dtype = working_dtype(np.result_type(*numbers))
        if as_frame:
            return frame_like(
                X, dict(zip(self.places, results.astype(dtype), strict=True))
            )
        if len(numbers) < self.width and not is_error:
            table = np.stack(list(map(objects_in, columns_of(X))), axis=1)
        elif len(self.places) < self.width and not is_error:
            table = np.stack(numbers, axis=1, dtype=dtype)
        else:
            table = np.zeros((results.shape[1], self.width), dtype)
        table[:, self.places] = results.T
        return self.source.encode(with_mask_of(self.source.values, table), is_error)


def _plain(cell: Any) -> Any:
    """Return a key's value as a pickle may hold it."""
    is_number = isinstance(cell, np.integer | np.floating) and cell == cell
    return cell.item() if is_number else str(cell)


def _column_sigmas(sigma: Any, series: Array) -> list[Any]:
    """Do as ``Columns.sigmas`` for plain numbers."""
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
