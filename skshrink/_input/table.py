"""A DataFrame whose columns are series, each with its own units and noise."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .._runtime.messages import warn
from .advice import is_smooth_across
from .arrays import as_array, is_instance, working_dtype
from .decoding.decoded import Decoded, as_sigma
from .decoding.objects import decode
from .frames import (
    cells_in,
    columns_of,
    frame_like,
    has_named_columns,
    index_of,
    is_frame,
    is_series,
    numbers_in,
    objects_in,
)
from .groups import refuse_grouped_sample
from .measurements.names import ERRORS, names_labels, unit_in_name
from .measurements.part import Part
from .measurements.reasons import MEASURED, NOT_NUMBERS, PLAIN_REASONS
from .series import KEY, find_series


def is_table(data: Any) -> bool:
    """Tell a DataFrame of series from one that holds a picture, and from all else."""
    if not is_frame(data) or 0 in data.shape:
        return False
    if has_named_columns(data) or index_of(data):
        return True
    is_real = (numbers_in(x) is not None for x in columns_of(data))
    return not (all(is_real) and is_smooth_across(as_array(data).real))


def parts_of(frame: Any) -> list[Part]:
    """Return a ``Part`` for each column, and then for each level of a real index."""
    parts = []
    for column in columns_of(frame) + index_of(frame):
        name, values = str(column.name or ""), numbers_in(column)
        is_text = values is None
        parts.append(
            Part(cells_in(column) if is_text else values, name, NOT_NUMBERS * is_text)
        )
    for part in parts[frame.shape[1] :]:
        part.is_index = True
    return parts


def key_places(groups: Any, names: list[Any]) -> list[int] | None:
    """Return the places of the columns that ``groups`` names; None to look for them."""
    if groups is None:
        return None
    is_one = np.ndim(groups) == 0 or (isinstance(groups, tuple) and groups in names)
    asked = [groups] if is_one else list(groups)
    if unknown := [name for name in asked if name not in names]:
        raise ValueError(
            f"groups must name columns, or levels of the index, from {names}; got "
            f"{unknown[:5]}."
        )
    return [names.index(name) for name in asked]


def all_names(frame: Any) -> list[Any]:
    """Return the name of each of ``parts_of``."""
    levels = enumerate(level.name for level in index_of(frame))
    return [*frame.columns, *(f"level_{n}" if x is None else x for n, x in levels)]


def warn_of_groups(names: list[Any], count: int) -> None:
    """Say which keys were found."""
    warn(
        f"The rows are taken for {count} series, one for each value of "
        f"{' and '.join(map(str, names))}. Pass groups={names!r} to confirm that, or "
        "groups=[] if they are one series."
    )


class Table:
    """A DataFrame's columns. ``series`` has, by place, those that are denoised.

    ``groups`` has the rows of each series within those columns.
    """

    def __init__(
        self,
        frame: Any,
        sigma: Any = None,
        noise_sample: Any = None,
        period: Any = None,
        groups: Any = None,
    ) -> None:
        self._frame, self._columns = frame, columns_of(frame)
        self.names, parts = list(frame.columns), parts_of(frame)
        own = list(enumerate(parts[: len(self.names)]))
        self._numbers = {at: part.array for at, part in own if not part.declared}
        named = dict(sigma) if self._is_by_name(sigma) else None
        given = sigma if isinstance(sigma, list | tuple) else [sigma]
        self._errors = set(
            map(self._column_of_errors, named.values() if named else given)
        )
        angles = dict(period) if self._is_by_name(period) else {}
        for at, part in own:
            is_angle = bool(angles.get(self.names[at]))
            declared = ERRORS * (at in self._errors) or part.declared
            part.declared = declared or MEASURED * is_angle
        if is_frame(sigma) and set(sigma.columns) <= set(self.names):
            named = dict.fromkeys(sigma.columns, True)
        told = [
            at
            for at, name in enumerate(self.names)
            if noise_sample is not None
            or (sigma if named is None else named.get(name)) is not None
        ]
        keys = key_places(groups, all_names(frame))
        self._found = find_series(parts, keys, told)
        self._is_grouped_blind = keys is None
        self._reasons, self.groups = self._found.reasons[: len(own)], self._found.groups
        self.keys = [all_names(frame)[at] for at in self._found.keys]
        if is_frame(noise_sample):
            refuse_grouped_sample(self.keys, all_names(noise_sample))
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

    def advise(self) -> None:
        """Say how the rows were grouped, and why what seems a series is left alone."""
        found = self._found
        if found.doubt and not self.series:
            return warn(found.doubt)
        if found.keys and self._is_grouped_blind and self.series:
            warn_of_groups(self.keys, len(found.groups))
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
            self._reasons[place] in (*PLAIN_REASONS, KEY)
            or place in self._errors
            or self._numbers[place].dtype == bool
            or names_labels(str(self.names[place]))
        )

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
            columns = columns_of(sigma) if is_frame(sigma) else list(sigma.T)
            sigma = columns[0] if len(columns) == 1 else columns
        shape = (len(sigma),) if isinstance(sigma, list | tuple) else np.shape(sigma)
        if shape == (len(self._frame),):
            return {at: self._as_sigma(sigma, at) for at in self.series}
        each = self.by_column("sigma", sigma)
        return {at: self._as_sigma(each[at], at) for at in self.series}

    def _as_sigma(self, sigma: Any, place: int) -> Any:
        """Return one column's ``sigma`` as numbers, in its unit and by its rows."""
        name = str(self.names[place])
        data = replace(decode(self._columns[place]), name=name)
        data = replace(data, unit=unit_in_name(name) or data.unit)
        # Arithmetic keeps a Series' name, so that counts only for the table's own.
        if (own := self._column_of_errors(sigma)) is None:
            return data.sigma(sigma)
        name = str(self.names[own])
        errors = Decoded(self._numbers[own], unit_in_name(name), name=name)
        return as_sigma(errors, data, "deviation")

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
