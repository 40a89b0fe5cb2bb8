"""The names of a table's columns, and whether its cells line up with them."""

import re
from collections import Counter

from ..._input.measurements.names import unit_in_name
from .cells import Sheet, content, printable

_UNIT = re.compile(r"[(\[].*|\S*[/%]\S*|.{1,3}|volts?|seconds?", re.IGNORECASE)
_CUT_NUMBER = re.compile(r"(^|,)\W?\d+,\d+(\.\d+)?(,|$)")


def has_row_names(sheet: Sheet, row: int) -> bool:
    """R starts each row with a name in quotes, for which the header has no cell."""
    return sheet.rows[row][0].startswith('"')


def name_columns(
    sheet: Sheet, header: list[int], rows: list[int]
) -> tuple[list[str], list[str]]:
    """Return the names in the header's fullest row, and the units; or raise."""
    texts = {n: [content(cell) for cell in sheet.rows[n]] for n in header}
    best = max(texts, key=lambda n: _rank_as_names(texts[n], n), default=-1)
    labels = texts.get(best, [])
    if labels and labels[0].startswith("#"):
        is_apart = labels[0] == "#" and sheet.separator == " "
        labels = (
            labels[1:] if is_apart else [labels[0].lstrip("# ") or "#", *labels[1:]]
        )
    widths = Counter(len(sheet.rows[number]) for number in rows)
    usual = widths.most_common(1)[0][0]
    if len(labels) == usual - 1 and has_row_names(sheet, rows[0]):
        labels = ["", *labels]
    _check_widths(sheet, rows, len(labels), usual)
    labels += [""] * (max(widths) - len(labels))
    names = [printable(label) or f"column {n}" for n, label in enumerate(labels, 1)]
    below = texts.get(best + 1, []) + [""] * len(names)
    units = (printable(cell).strip("()[] -") for cell in below)
    return names, [
        unit_in_name(x) or unit for x, unit in zip(names, units, strict=False)
    ]


def _rank_as_names(row: list[str], number: int) -> tuple[int, bool, int]:
    """Prefer the fullest row; of two as full the lower, unless it holds units."""
    texts = set(filter(None, row))
    is_units = all(map(_UNIT.fullmatch, texts))
    return len(texts), not is_units, -number if is_units else number


def _check_widths(sheet: Sheet, rows: list[int], named: int, usual: int) -> None:
    """Raise for a row whose cells a stray separator has moved to other columns."""
    for number in rows:
        row = sheet.rows[number]
        is_unnamed = (
            sheet.separator == "," and named > 0 and any(map(content, row[named:]))
        )
        # If every row has a cell too many, it may be the half of a number.
        is_cut = is_unnamed and _CUT_NUMBER.search(sheet.separator.join(row))
        expected = named if is_cut else max(named, usual)
        is_short = sheet.separator == " " and len(row) < usual
        if is_short or any(map(content, row[expected:])):
            raise ValueError(
                f"Line {sheet.line_of(number)} has {len(row)} cells, and the table "
                f"{expected} columns, so it is unclear which is which. Give each "
                "column a name and a cell, and put quotes around cells that hold the "
                "separator, such as numbers with a decimal comma."
            )
