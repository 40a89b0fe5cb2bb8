"""CSV and TSV. Every cell stays the text that it was, unless its number is denoised.

No library of tables is used, since none writes a file back as it found it.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._input.measurements.names import ERRORS, kind_in_name, names_labels, names_time
from ..._input.measurements.part import Part
from ..._input.measurements.reasons import (
    MEASURED,
    PLAIN_REASONS,
    holds_errors,
    reasons_to_leave,
)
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
from .columns import Column, as_part, read_columns, warn_of_doubts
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
    columns, left = _choose(every, errors, request)
    warn_of_doubts(sheet, layout, every, columns)
    first, last = sheet.line_of(layout.rows[0]), sheet.line_of(layout.rows[-1])
    choice = f"{listed(c.name for c in columns)} in lines {first} to {last}"
    source = _TableSource(path.suffix.lower(), encoding, sheet, layout, columns)
    pictures = [_picture(c, left.get(c, MEASURED)) for c in columns]
    extras = ["the header and the other columns"]
    contents = Contents(pictures, source, extras, choice, _by_name(left))
    contents.headings = list(layout.names)
    contents.errors = list(map(_picture, errors))
    if len(every) > 1:
        contents.other_errors = [
            c.name for c in every if _is_errors(c) and c not in errors
        ]
    return contents


def _picture(column: Column, declared: str = MEASURED) -> Picture:
    step, kind = step_of(column.values), kind_in_name(column.name)
    return Picture(
        column.values,
        "X",
        column.name,
        text_step=step,
        error_kind=kind,
        declared=declared,
    )


def _is_errors(column: Column) -> bool:
    return holds_errors(as_part(column))


def _choose(
    columns: list[Column], errors: list[Column], request: Request
) -> tuple[list[Column], dict[Column, str]]:
    """Return the columns to work on, and the reason for each that is left alone."""
    left: dict[Column, str] = {}
    if request.parts:
        names = {number: column.name for number, column in enumerate(columns, 1)}
        asked = choose_parts(request.parts, names, "column")
        chosen = [columns[number - 1] for number in asked]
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
        parts = [
            Part(None, c.name, ERRORS) if c in errors else as_part(c) for c in columns
        ]
        reasons = reasons_to_leave(parts, True, request.is_blind)
        left = {c: reason for c, reason in zip(columns, reasons, strict=True) if reason}
        # A table of codes alone is copied. One of text and times was likely misread.
        chosen = [c for c in columns if c not in left] or [
            c for c in left if left[c] not in PLAIN_REASONS and c not in errors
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
    return chosen, left


def _by_name(left: dict[Column, str]) -> dict[str, str]:
    """Return the reasons by the names of their columns, but for empty columns."""
    return {c.name: reason for c, reason in left.items() if any(c.cells)}


def _write(contents: Contents, path: Path) -> None:
    source, suffix = contents.native, path.suffix.lower()
    rows = [row.copy() for row in source.sheet.rows]
    for column, picture in zip(source.columns, contents.pictures, strict=True):
        spell = float_speller(column.mark) if picture.is_recoded else column.speller()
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
