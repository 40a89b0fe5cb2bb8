"""The columns of a table that say when, or where along an axis, each row lies."""

import datetime
import warnings
from contextlib import suppress

import numpy as np

from .._runtime.jit import Array
from .groups import factorised, joined
from .measurements.names import looks_dated, names_clock, names_time
from .measurements.part import Part
from .measurements.values import is_counter

_TIMES = datetime.date, datetime.time, datetime.timedelta


def is_clock(part: Part) -> bool:
    """Tell a column of times: by its type, its spelling or its name."""
    cells = part.array
    if names_time(part.name) or cells.dtype.kind in "Mm":
        return True
    if part.is_numeric:
        return names_clock(part.name) and _counts_on(cells)
    some = cells[:: len(cells) // 8 + 1]
    return all(isinstance(x, _TIMES) or looks_dated(str(x)) for x in some)


def orders_rows(clocks: list[Part], rows: Array) -> bool:
    """Tell times that order these rows from attributes, such as a year of birth."""
    codes = [factorised(x.array)[rows] for x in clocks]
    is_fine = bool(codes) and 2 * len(np.unique(joined(codes))) > len(rows)
    return is_fine and any(map(_counts_on, codes))


def is_coordinate(part: Part) -> bool:
    """Tell a column that steps smoothly, as wavelengths do, but no row number."""
    if not part.is_numeric or len(steps := np.diff(part.array.real.astype(float))) < 2:
        return False
    if not (np.all(steps > 0) or np.all(steps < 0)) or np.all(abs(steps) == 1):
        return False
    # The gaps between sorted samples vary as much as they are long.
    return bool(np.median(np.abs(np.diff(steps) / steps[1:])) < 0.25)


def refuse_backward_rows(parts: list[Part], groups: list[Array]) -> None:
    """Raise if the times of some group run backwards. The index speaks first."""
    for part in sorted(parts, key=lambda x: not x.is_index):
        times, has_times = part.array, is_clock(part)
        if not (has_times or part.is_index):
            continue
        if has_times and times.dtype.kind == "O":
            # Only dates and ISO 8601 have an order that is beyond doubt.
            with (
                suppress(TypeError, ValueError),
                warnings.catch_warnings(action="ignore"),
            ):
                times = times.astype("M8[us]")
        if times.dtype.kind not in "Mmiuf":
            continue
        rises = sum(np.sum(times[rows[1:]] > times[rows[:-1]]) for rows in groups)
        falls = sum(np.sum(times[rows[1:]] < times[rows[:-1]]) for rows in groups)
        if is_typed := times.dtype.kind in "Mm":
            is_backward = True
        elif has_times:  # The hour starts over, and a "time left" is no clock.
            is_backward = falls > rises / 2 and (part.is_index or " " not in part.kind)
        else:  # Row numbers fall in a table that has been turned the right way round.
            is_backward = not rises and (bool(part.name) or times.dtype.kind == "f")
        if falls and is_backward:
            raise ValueError(
                f"The rows are not in order of time: {part.name or 'the index'} runs "
                "backwards, so later readings would leak into earlier ones. Sort the "
                "rows, earliest first; if they hold several series, pass groups."
            )
        if is_typed:
            return


def _counts_on(values: Array) -> bool:
    """Tell numbers that nearly always rise, or nearly always fall."""
    return is_counter(values.real.astype(float)[None])
