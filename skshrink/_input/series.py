"""Which columns of a table are series, and in which groups of rows.

DataFrames and CSV files are both read by this.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array
from .clocks import is_clock, is_coordinate, orders_rows
from .groups import factorised, find_keys, rows_by_group, takes_turns, ticks_of
from .measurements.part import Part
from .measurements.reasons import MEASURED, reasons_to_leave
from .measurements.values import COUNTER, NO_ORDER
from .order import FEWEST_ROWS, is_ordered, may_be_sorted, vary_together

KEY = "a key of the groups"
_CLASS_SIZE = 4  # Labels are classes if each has so many rows, on average.
_REMEDY = (
    "If the rows are times, sort them, and give the table a column of times. If what "
    "varies from row to row is noise, pass sigma. If each row is a sample or a "
    "spectrum, see make_denoiser."
)
_TOO_SHORT = f"A series of under {FEWEST_ROWS} rows is too short to show its noise"
_UNORDERED = "The rows are in no order: no column resembles itself from row to row"
_SAMPLES = "The rows look like separate samples, perhaps sorted, and not like times"
_MIXED = (
    "Several series take turns at each time, but no column says which is which. So the "
    "table is left as it is. Add such a column or, if they are one, pass groups=[]."
)


class FoundSeries(NamedTuple):
    """What is to be denoised in a table."""

    reasons: list[str]  # For each column, why it is left alone; else nothing.
    keys: list[int]  # The places of the columns that group the rows.
    groups: list[Array]  # The rows of each series that is long enough.
    doubt: str = ""  # Why nothing is denoised blind, for the user.


def find_series(
    parts: list[Part],
    keys: Sequence[int] | None,
    told: Collection[int] = (),
    are_times: bool = False,
    chosen: Collection[int] | None = None,
) -> FoundSeries:
    """Judge a table's columns, within the groups of some keys or of those found.

    ``told`` are the columns whose noise is given. They need not show an order.
    ``are_times`` is the user's word that every column is a series. If some columns
    are ``chosen``, the others only serve as times and keys.
    """
    reasons = reasons_to_leave(parts, are_columns=True, is_blind=not told)
    clocks, groups = list(filter(is_clock, parts)), [np.arange(len(parts[0].array))]
    if keys is None:
        ticks = ticks_of(clocks)
        keys = list(map(parts.index, find_keys(parts, reasons, clocks, ticks)))
        if not keys and takes_turns(parts, clocks, ticks):
            return FoundSeries([why or NO_ORDER for why in reasons], [], groups, _MIXED)
    if keys:
        groups = rows_by_group([parts[at].array for at in keys])
        order = np.concatenate(groups)
        parts = [
            replace(x, array=x.array[order], declared=KEY if at in keys else x.declared)
            for at, x in enumerate(parts)
        ]
        reasons = reasons_to_leave(parts, are_columns=True, is_blind=not told)
    lines = {
        at: _without_levels(parts[at].array, groups)
        for at, why in enumerate(reasons)
        if not (why or at in told) and (chosen is None or at in chosen)
    }
    is_dated = orders_rows(clocks, max(groups, key=len)) or any(
        map(is_coordinate, parts)
    )
    ordered = list(lines) if are_times else _ordered(parts, lines, is_dated)
    groups = [rows for rows in groups if len(rows) >= (2 if told else FEWEST_ROWS)]
    doubt = ""
    if not groups:
        doubt = _TOO_SHORT
    elif not (ordered or told or are_times):
        doubt = _UNORDERED
    elif ordered and not is_dated:
        own = [lines[at] for at in ordered]
        is_sorted = not are_times and _may_be_sorted(parts, reasons, own)
        if is_sorted or vary_together(list(lines.values())):
            doubt = _SAMPLES
    for at in lines:
        if doubt or at not in ordered:
            reasons[at] = NO_ORDER
    is_left = doubt and NO_ORDER in reasons  # It may have had no measurement at all.
    message = f"{doubt}. So the table is left as it is. {_REMEDY}" if is_left else ""
    return FoundSeries(reasons, list(keys), groups, message)


def _ordered(parts: list[Part], lines: dict[int, Array], is_dated: bool) -> list[int]:
    """Return the columns that show an order, or that something vouches for."""
    # The user's choice vouches for a column, but for no table of samples.
    may_vouch = is_dated or len(lines) == 1
    shown = [
        at
        for at, line in lines.items()
        if (may_vouch and parts[at].declared == MEASURED)
        or is_ordered(line, len(lines))
    ]
    # Under a clock so do its siblings, as ch1 and ch2 do for a steady ch3.
    votes, counts = (Counter(parts[at].kind for at in each) for each in (shown, lines))
    kinds = {x for x in votes if is_dated and 2 * votes[x] >= counts[x]}
    return [at for at in lines if at in shown or parts[at].kind in kinds]


def _without_levels(column: Array, groups: list[Array]) -> Array:
    """Return a column that is sorted by group, less each group's mean and scale."""
    if len(groups) == 1:
        return column
    pieces = np.split(column.real.astype(float), np.cumsum([*map(len, groups)])[:-1])
    for piece in pieces:
        if len(known := piece[np.isfinite(piece)]):
            piece -= known.mean()
            piece /= known.std() or 1
    return np.concatenate(pieces)


def _may_be_sorted(parts: list[Part], reasons: list[str], lines: list[Any]) -> bool:
    """Tell whether sorting by another column, or a hidden class, made the order."""
    sorted_by, classes = [], []
    for part, why in zip(parts, reasons, strict=True):
        if why == COUNTER and len(np.unique(np.diff(part.array))) > 2:  # Unevenly.
            sorted_by.append(part.array)
        if why not in ("", NO_ORDER, KEY):
            codes = factorised(part.array)
            if 0 < _CLASS_SIZE * codes.max() < len(codes):
                classes.append(codes)
    # With nothing else in its table, a column is a signal, as it is in an array.
    measured = sum(why in ("", NO_ORDER) for why in reasons)
    is_alone = measured == 1 and not (sorted_by or classes)
    return not is_alone and may_be_sorted(lines, sorted_by, classes)
