"""A DataFrame whose columns are series, each with its own units and noise."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .._runtime.messages import warn
from .advice import has_mixed_units, is_tall
from .arrays import as_array, is_instance, working_dtype
from .frames import columns_of, frame_like, is_frame, is_series, numbers_in, objects_in
from .measurements.names import ERRORS, names_labels
from .measurements.part import Part
from .measurements.reasons import MEASURED, NOT_NUMBERS, PLAIN_REASONS, reasons_to_leave
from .order import has_order

# What pandas, polars and CSV files call the columns of a bare array.
_NUMBERED = re.compile(r"(column_)?[-+.\d]+")
# A picture narrower than this is rarer than a table.
_NARROW = 16


def is_table(data: Any) -> bool:
    """Tell a DataFrame of series from one that holds a picture, and from all else."""
    if not is_frame(data) or not data.shape[0] > data.shape[1] > 0:
        return False
    rows, width = data.shape
    return (
        is_tall(data.shape)
        or ((_is_named(data) or width <= _NARROW) and rows >= 2 * width)
        or any(numbers_in(column) is None for column in columns_of(data))
    )


def holds_features(data: Any) -> bool:
    """Tell whether a DataFrame has a picture's shape, but a table's columns."""
    if not (is_frame(data) and _is_named(data)) or is_table(data):
        return False
    return data.shape[1] <= _NARROW or has_mixed_units(as_array(data))


def _is_named(frame: Any) -> bool:
    """Tell whether any column has a name that is more than a number."""
    return any(isinstance(c, str) and not _NUMBERED.fullmatch(c) for c in frame.columns)


class Table:
    """A DataFrame's columns. ``series`` has, by place, those that were measured.

    Those that ``sigma`` names as errors were not.
    """

    def __init__(
        self,
        frame: Any,
        sigma: Any = None,
        noise_sample: Any = None,
        period: Any = None,
    ) -> None:
        self._frame, self._columns = frame, columns_of(frame)
        self.names = list(frame.columns)
        numbers = enumerate(map(numbers_in, self._columns))
        self._numbers = {at: values for at, values in numbers if values is not None}
        given = sigma if isinstance(sigma, list | tuple) else [sigma]
        given = [*dict(sigma).values()] if self._is_by_name(sigma) else given
        self._errors = set(map(self._column_of_errors, given))
        self._angles = dict(period) if self._is_by_name(period) else {}
        parts = list(map(self._part, range(len(self.names))))
        index = Part(None, self._index_name(), NOT_NUMBERS)  # It may be a time.
        is_blind = sigma is None and noise_sample is None
        self._reasons = reasons_to_leave([*parts, index], True, is_blind)[:-1]
        self.series = {
            at: v for at, v in self._numbers.items() if not self._reasons[at]
        }

    def _is_by_name(self, option: Any) -> bool:
        """Tell values by the names of columns from all else, such as a column."""
        if is_instance(option, "pandas", "Series"):
            return len(option) != len(self._frame)
        return isinstance(option, Mapping)

    def _column_of_errors(self, sigma: Any) -> int | None:
        """Return the place of the column that a ``sigma`` names, or that it is."""
        name = sigma.name if is_series(sigma) else sigma
        is_named = isinstance(sigma, str) or is_series(sigma)
        place = self.names.index(name) if is_named and name in self.names else None
        if place in self._numbers:
            is_it = name is sigma or np.array_equal(
                self._numbers[place], as_array(sigma), equal_nan=True
            )
            return place if is_it else None
        if isinstance(sigma, str):
            raise ValueError(
                f"sigma names {sigma!r}, which is not among the table's columns of "
                f"numbers: {[self.names[at] for at in self._numbers]}."
            )
        return None

    def _part(self, place: int) -> Part:
        """Return a column as a ``Part``, with what its type and the options declare."""
        values = self._numbers.get(place)
        declared = ERRORS * (place in self._errors) or NOT_NUMBERS * (values is None)
        declared = declared or MEASURED * bool(self._angles.get(self.names[place]))
        return Part(values, str(self.names[place]), declared)

    def advise(self) -> None:
        """Warn if no column is a series, or if some that seems one is left alone."""
        left = [
            (at, f"{self.names[at]} ({reason})")
            for at, reason in enumerate(self._reasons)
            if reason and (at in self._numbers or not self.series)
        ]
        if not self.series:
            start = "The table has no column of measurements, so nothing changes"
        elif any(self._is_surprise(at) for at, _ in left):
            start = "These columns are taken for no measurements, and left as they are"
        else:
            return
        warn(
            f"{start}: {', '.join(text for _, text in left)}. To denoise a column all "
            "the same, pass it alone, as data[name], and give sigma if it holds codes."
        )

    def _is_surprise(self, place: int) -> bool:
        """Tell whether neither its type, its name nor ``sigma`` explains a column."""
        return not (
            self._reasons[place] in PLAIN_REASONS
            or place in self._errors
            or self._numbers[place].dtype == bool
            or names_labels(str(self.names[place]))
        )

    def has_order(self) -> bool:
        """Tell whether noise can be read along the rows. If not, or in doubt, warn."""
        return has_order(self.series.values(), [self._index_name(), *self.names])

    def _index_name(self) -> str:
        """Return the name of the index, or "time" if it holds times."""
        index = getattr(self._frame, "index", None)
        kind = getattr(getattr(index, "dtype", None), "kind", None)
        return "time" if kind in ("M", "m") else str(getattr(index, "name", ""))

    def by_column(self, option: str, value: Any) -> dict[int, Any]:
        """Return an option's value for each series; None for those it does not name."""
        if self._is_by_name(value):
            named = dict(value)
            if unknown := [name for name in named if name not in self.names]:
                raise ValueError(f"{option} names {unknown}, which the table lacks.")
            return {at: named.get(self.names[at]) for at in self.series}
        if not isinstance(value, list | tuple) and np.ndim(value) == 0:
            return dict.fromkeys(self.series, value)
        return self._by_place(option, list(value))

    def sigmas(self, sigma: Any) -> dict[int, Any]:
        """Return the ``sigma`` of each series: None, a number, or one for each row."""
        if is_frame(sigma) and set(sigma.columns) <= set(self.names):
            sigma = dict(zip(sigma.columns, columns_of(sigma), strict=True))
        elif len(getattr(sigma, "shape", ())) == 2:
            columns = list(as_array(sigma).T)
            sigma = columns[0] if len(columns) == 1 else columns
        shape = (len(sigma),) if isinstance(sigma, list | tuple) else np.shape(sigma)
        if shape == (len(self._frame),):
            return dict.fromkeys(self.series, sigma)
        return {
            at: self._numbers[self.names.index(each)] if isinstance(each, str) else each
            for at, each in self.by_column("sigma", sigma).items()
        }

    def noise_samples(self, sample: Any) -> dict[int, Any]:
        """Return the column of ``noise_sample`` that belongs to each series."""
        if sample is None:
            return dict.fromkeys(self.series)
        if not is_frame(sample):
            return self._by_place(
                "noise_sample", list(np.atleast_2d(as_array(sample).T))
            )
        if list(sample.columns) == self.names:
            return self._by_place("noise_sample", columns_of(sample))
        named = dict(zip(sample.columns, columns_of(sample), strict=True))
        if lacking := [
            self.names[p] for p in self.series if self.names[p] not in named
        ]:
            raise ValueError(f"noise_sample lacks the table's columns {lacking}.")
        return {at: named[self.names[at]] for at in self.series}

    def _by_place(self, option: str, values: list[Any]) -> dict[int, Any]:
        """Match values to all the columns, to those of numbers, or to the series."""
        for places in range(len(self.names)), self._numbers, self.series:
            if len(values) == len(places):
                return dict(zip(places, values, strict=True))
        raise ValueError(
            f"{option} has {len(values)} column(s), but needs one for each of the "
            f"table's {len(self.names)}, or for each that is denoised: "
            f"{[self.names[at] for at in self.series]}."
        )

    def with_series(self, results: dict[int, Array], keep_labels: bool) -> Any:
        """Return the table with new series; as an array, of objects if need be."""
        if keep_labels:
            return frame_like(self._frame, results)
        columns = self._numbers | results
        if len(columns) == len(self.names):
            narrowest = np.result_type(*results.values() or [float])
            for dtype in narrowest, np.result_type(float, *columns.values()):
                if all(_fits(values, dtype) for values in columns.values()):
                    return np.stack(list(columns.values()), axis=1, dtype=dtype)
        table = np.empty(self._frame.shape, object)
        for at, column in enumerate(self._columns):
            table[:, at] = results[at] if at in results else objects_in(column)
        return table

    def with_errors(self, errors: dict[int, Array], keep_labels: bool) -> Any:
        """Return errors laid out like the table, with 0 for what was left alone."""
        dtypes = [working_dtype(each.dtype) for each in errors.values()]
        zeros = np.zeros(len(self._frame), np.result_type(np.float32, *dtypes))
        if keep_labels:
            return frame_like(self._frame, dict.fromkeys(self._numbers, zeros) | errors)
        return np.stack(
            [errors.get(at, zeros) for at in range(len(self.names))], axis=1
        )


def _fits(values: Array, dtype: Any) -> bool:
    """Tell whether a dtype holds these values exactly."""
    if not np.can_cast(values.dtype, dtype, "same_kind"):
        return False
    with np.errstate(all="ignore"):
        cast = values.astype(dtype)
        back = (cast if values.dtype.kind == "c" else cast.real).astype(values.dtype)
    return np.array_equal(back, values, equal_nan=True)
