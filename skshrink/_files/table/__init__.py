"""CSV and TSV. Every cell stays the text that it was, unless its number is denoised.

No library of tables is used, since none writes a file back as it found it.
"""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._input.clocks import is_clock
from ..._input.decoding.grids import Grid
from ..._input.measurements.names import ERRORS, names_labels, names_time
from ..._input.measurements.part import Part
from ..._input.measurements.reasons import (
    MEASURED,
    PLAIN_REASONS,
    holds_errors,
)
from ..._input.measurements.values import is_counter
from ..._input.series import KEY, FoundSeries, find_series
from ..contents import (
    Contents,
    Format,
    Request,
    choose_in_order,
    choose_parts,
    listed,
    with_reasons,
)
from ..picture import Picture
from .cells import Sheet, decode, encode, split
from .columns import Column, as_part, read_columns, warn_of_text
from .layout import SheetLayout, find_layout
from .numbers import float_speller, is_missing, step_of
from .separator import find_separator

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_TEXT_A_CELL = 64  # Few tables spend more bytes of the file on one.
_MEMORY_A_CELL = 304  # For its text and the parts of its number, as Python's objects.


class _TableSource(NamedTuple):
    suffix: str
    encoding: str
    sheet: Sheet
    layout: SheetLayout
    columns: list[Column]


def _read(path: Path, request: Request) -> Contents:
    # A table has no header. Its size tells the least it needs, and its text the rest.
    request.admit((path.stat().st_size // _TEXT_A_CELL,), float, _MEMORY_A_CELL)
    text, encoding = decode(path.read_bytes())
    separator = find_separator(text, request.decimal_mark)
    cells = (
        sum(1 for _ in re.finditer(" +", text))
        if separator == " "
        else text.count(separator)
    )
    lines = max(text.count("\n"), text.count("\r"))
    request.admit((lines + cells,), float, _MEMORY_A_CELL)
    sheet = split(text, separator)
    layout = find_layout(sheet)
    every = read_columns(sheet, layout, request.decimal_mark)
    names = dict(enumerate(layout.names, 1))
    errors = [every[n - 1] for n in choose_in_order(request.errors, names, "column")]
    parts = [as_part(c) for c in every]
    columns, left, found = _choose(every, parts, errors, request)
    warn_of_text(sheet, layout, columns)
    first, last = sheet.line_of(layout.rows[0]), sheet.line_of(layout.rows[-1])
    choice = f"{listed(c.name for c in columns)} in lines {first} to {last}"
    keys = [every[at].name for at in found.keys]
    if keys:
        choice += f", as {len(found.groups)} series by {' and '.join(keys)}"
    source = _TableSource(path.suffix.lower(), encoding, sheet, layout, columns)
    locate = partial(_grid, parts)
    pictures = [_picture(c, locate, left.get(c, MEASURED)) for c in columns]
    for picture in pictures if keys else ():
        picture.groups = found.groups or None
    extras = ["the header and the other columns"]
    contents = Contents(pictures, source, extras, choice, _by_name(left))
    contents.keys, contents.doubt = keys, found.doubt
    contents.errors = [_picture(c, Grid) for c in errors]
    if len(every) > 1:
        contents.other_errors = [
            c.name for c in every if _is_errors(c) and c not in errors
        ]
    return contents


def _picture(
    column: Column, locate: Callable[[], Grid], declared: str = MEASURED
) -> Picture:
    return Picture(
        column.values,
        "X",
        column.name,
        text_step=step_of(column.values),
        declared=declared,
        unit=column.unit,
        locate=locate,
    )


def _grid(parts: list[Part]) -> Grid:
    """Return the first column of times or coordinates, as the labels of the rows."""
    for part in parts:
        is_axis = part.is_numeric and not holds_errors(part)
        if is_clock(part) or (is_axis and is_counter(part.values.look)):
            return Grid((part.name,), {0: part.array})
    return Grid()


def _is_errors(column: Column) -> bool:
    return holds_errors(Part(column.values, column.name))


def _choose(
    columns: list[Column], parts: list[Part], errors: list[Column], request: Request
) -> tuple[list[Column], dict[Column, str], FoundSeries]:
    """Return the columns to work on, the reason for each that stays, and the groups."""
    names = {number: column.name for number, column in enumerate(columns, 1)}
    asked = [n - 1 for n in choose_parts(request.parts, names, "column")]
    left: dict[Column, str] = {}
    found = FoundSeries([], [], [])
    if asked and request.prefers_errors:
        chosen = [columns[at] for at in asked]
    elif request.prefers_errors:  # They may well be constant, or rise like a counter.
        numbers = [
            c
            for c in columns
            if not (
                np.isnan(c.values).all() or names_time(c.name) or names_labels(c.name)
            )
        ]
        chosen = list(filter(_is_errors, columns)) or numbers
    else:
        for at in asked:
            parts[at] = Part(columns[at].values, columns[at].name, MEASURED)
        for column in errors:
            parts[column.index].declared = ERRORS
        keys = None
        if request.groups is not None:
            keys = [n - 1 for n in choose_in_order(request.groups, names, "column")]
        told = () if request.is_blind else range(len(parts))
        found = find_series(parts, keys, told, chosen=asked or None)
        offered = [columns[at] for at in asked] or columns
        left = {c: why for c in offered if (why := found.reasons[c.index])}
        # A table of codes alone is copied. One of text and times was likely misread.
        chosen = [c for c in offered if c not in left] or [
            c for c in left if left[c] not in (*PLAIN_REASONS, KEY) and c not in errors
        ]
    if not chosen:
        raise ValueError(
            f"It has no column of measurements ({with_reasons(_by_name(left))}). To "
            "denoise a column of numbers all the same, pass --columns."
        )
    for column in chosen + errors:
        if column.refusal or np.isnan(column.values).all():
            raise ValueError(
                column.refusal or f"Its column {column.name} has no numbers."
            )
    return chosen, left, found


def _by_name(left: dict[Column, str]) -> dict[str, str]:
    """Return the reasons by the names of their columns, but for empty columns."""
    return {c.name: reason for c, reason in left.items() if any(c.cells)}


def _write(contents: Contents, path: Path) -> None:
    source, suffix = contents.native, path.suffix.lower()
    rows = [row.copy() for row in source.sheet.rows]
    for column, picture in zip(source.columns, contents.pictures, strict=True):
        spell = (
            float_speller(column.mark)
            if picture.is_recoded
            else column.speller(picture.more_digits)
        )
        pairs = zip(column.values.tolist(), picture.data.tolist(), strict=True)
        for row, cell, (old, new) in zip(
            source.layout.rows, column.cells, pairs, strict=True
        ):
            is_text = math.isnan(old) and not is_missing(cell)
            if new != old and math.isfinite(new) and not is_text:
                source.sheet.put(rows[row], column.index, cell, spell(new))
    sheet = source.sheet._replace(rows=rows)
    if suffix != source.suffix and suffix in _SEPARATORS:
        sheet = sheet.separated_by(_SEPARATORS[suffix])
    path.write_bytes(encode(sheet.join(), source.encoding))


TABLE = Format("CSV or TSV", tuple(_SEPARATORS), None, _read, _write, flag="--columns")
