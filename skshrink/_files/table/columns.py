"""The numbers of each column, and what is doubtful about them."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._input.measurements.part import Part
from ..._input.measurements.reasons import NOT_NUMBERS
from ..._runtime.jit import Array
from ..._runtime.messages import warn
from .cells import Sheet, content, printable
from .layout import SheetLayout
from .numbers import Number, is_missing, speller

_MOSTLY = 0.95


@dataclass(eq=False)
class Column:
    """The cells of one column, in the rows of data."""

    index: int
    name: str
    cells: list[str]  # Their contents.
    numbers: list[Number | None]
    values: Array  # NaN where a cell holds no number.
    unit: str = ""  # From its cells, its name or a row of units.
    mark: str = "."
    refusal: str = ""  # Why its numbers cannot be read with certainty.

    def speller(self, more_digits: int) -> Callable[[float], str]:
        """Return what writes a value in this column's notation."""
        return speller(list(filter(None, self.numbers)), self.mark, more_digits)


def read_columns(sheet: Sheet, layout: SheetLayout, mark: str | None) -> list[Column]:
    """Return every column. Each takes its own decimal mark, or else the table's."""
    columns, votes = [], []
    for index, name in enumerate(layout.names):
        cells = [
            content("".join(sheet.rows[n][index : index + 1])) for n in layout.rows
        ]
        numbers = list(map(Number.parse, cells))
        columns.append(
            Column(index, name, cells, numbers, np.empty(0), layout.units[index])
        )
        votes.append(Counter(number.decimal_mark() for number in numbers if number))
    table_mark = _winner(sum(votes, Counter()))
    for column, own in zip(columns, votes, strict=True):
        column.mark = (
            mark or _winner(own) or table_mark or _guess(sheet, layout, column)
        )
        _evaluate(sheet, layout, column)
    return columns


def _winner(votes: Counter[str | None]) -> str:
    """Return the decimal mark with the most votes, or nothing if none has any."""
    return max(".,", key=votes.__getitem__) if votes["."] or votes[","] else ""


def _guess(sheet: Sheet, layout: SheetLayout, column: Column) -> str:
    """Return the decimal mark of a column whose marks all come before three digits."""
    numbers = [(row, n) for row, n in enumerate(column.numbers) if n]
    marked = [(row, n) for row, n in numbers if n.decimal_mark() is None]
    if not marked:
        return "."
    row, number = marked[0]
    mark = number.digits[-4]
    # If all have the mark, the two readings differ only in scale, and denoise alike.
    if len(marked) < len(numbers) and (mark == "," or sheet.separator == ";"):
        column.refusal = (
            f"In line {sheet.line_of(layout.rows[row])}, the {mark!r} of "
            f"{printable(column.cells[row])} may mark decimals or thousands. Pass "
            "--decimal comma or --decimal point."
        )
    return "." if sheet.separator == "," else mark


def _evaluate(sheet: Sheet, layout: SheetLayout, column: Column) -> None:
    """Set the values, and a refusal if they are not all in one unit."""
    column.values = np.array(
        [float(n.exact(column.mark)) if n else np.nan for n in column.numbers]
    )
    column.values[np.isinf(column.values)] = np.nan
    units = [n and (n.prefix + n.unit).strip() for n in column.numbers]
    counts = Counter(unit for unit in units if unit is not None)
    usual, count = counts.most_common(1)[0] if counts else ("", 0)
    column.unit = printable(usual) or column.unit
    if len(counts) < 2:
        return
    odd = [row for row, unit in enumerate(units) if unit not in (None, usual)]
    if count < _MOSTLY * counts.total():
        column.refusal = column.refusal or (
            f"The column {column.name} mixes units, as in line "
            f"{sheet.line_of(layout.rows[odd[0]])}: {printable(column.cells[odd[0]])}. "
            "Convert them, or choose other columns with --columns."
        )
    for row in odd:
        column.values[row], column.numbers[row] = np.nan, None


def as_part(column: Column) -> Part:
    """Return a column as a ``Part``, with what its spelling declares."""
    count, declared = np.count_nonzero(~np.isnan(column.values)), ""
    if 2 * count <= sum(not is_missing(cell) for cell in column.cells):
        declared = NOT_NUMBERS
    elif any(re.fullmatch(r"0\d+", cell) for cell in column.cells):
        declared = "codes"
    cells = np.array(column.cells, object) if declared else column.values
    return Part(cells, column.name, declared)


def warn_of_text(sheet: Sheet, layout: SheetLayout, chosen: list[Column]) -> None:
    """Warn of cells that are no numbers."""
    for column in chosen:
        gaps = np.flatnonzero(np.isnan(column.values))
        if odd := [row for row in gaps if not is_missing(column.cells[row])]:
            warn(
                f"{len(odd)} cell(s) of {column.name} hold no number and are left as "
                f"they are, such as {printable(column.cells[odd[0]])!r} in line "
                f"{sheet.line_of(layout.rows[odd[0]])}."
            )
