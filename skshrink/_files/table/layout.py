"""Which rows of a sheet are titles, the header, data and totals."""

import re
from typing import NamedTuple

import numpy as np

from ..._input.measurements.names import looks_dated
from .cells import Sheet, content
from .names import has_row_names, name_columns
from .numbers import Number, is_missing, is_number

# A row is summed up by a letter a cell.
_EMPTY, _NUMBER, _STAMP, _WORD = " ", "n", "d", "w"
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum(me|ma)?|gesamt|mean|average|avg|median|mittelwert|min"
    r"|max|m..imum|std|st\.? ?dev|sd|count)\b.{0,12}",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"\s*(#(?![\w/]+[!?]|N/?[AV])|//|```)")
_RUN = 5  # So many rows in a row that look like data start it.
_LONGEST_HEADER, _LONGEST_FOOTER = 3, 20
_COMPARED = 10  # A first row of numbers is compared with so many below it.


class SheetLayout(NamedTuple):
    """The rows that hold data, and a name and a unit for each column."""

    rows: list[int]
    names: list[str]
    units: list[str]


class _Table(NamedTuple):
    """What the rows of data are like."""

    kinds: str  # The usual letter of each column.
    filled: int  # How many cells of a row are usually not empty.

    def letters(self, row: str) -> str:
        """Return a row's letters in the columns of numbers."""
        return "".join(a for a, b in zip(row, self.kinds, strict=False) if b == _NUMBER)

    def is_data(self, row: str) -> bool:
        """Tell whether a row is full enough, with numbers and no misplaced word."""
        pairs = zip(row, self.kinds, strict=False)
        return (
            _NUMBER in self.letters(row)
            and not any(a == _WORD and b in (_NUMBER, _STAMP) for a, b in pairs)
            and 2 * _count_filled(row) >= self.filled
        )

    def is_header(self, row: str) -> bool:
        """Tell whether a row has words above at least half the columns of numbers."""
        letters, columns = self.letters(row), self.kinds.count(_NUMBER)
        needed = columns + (_NUMBER in letters)
        is_wide = _count_filled(row) >= min(2, self.filled)
        return is_wide and _WORD in letters and 2 * letters.count(_WORD) >= needed


def find_layout(sheet: Sheet) -> SheetLayout:
    """Take what most rows are like for data, and look for its start and end."""
    kinds = {
        number: "".join(map(_kind, row))
        for number, row in enumerate(sheet.rows)
        if any(map(content, row))
    }
    rows = [number for number in kinds if not _COMMENT.match(sheet.rows[number][0])]
    if not any(_NUMBER in kinds[number] for number in rows):
        rows = list(kinds)  # They are no comments: the first column holds such as "#1".
    table = _usual_row([kinds[number] for number in rows])
    fits = "".join("y" if table.is_data(kinds[number]) else "n" for number in rows)
    # A short or ragged table may have no full run.
    start = next((s for n in range(_RUN, 0, -1) if (s := fits.find("y" * n)) >= 0), 0)
    header = _find_header(sheet, kinds, table, rows[start])
    if header:
        rows = [number for number in rows if number > header[-1]]
        # A row of units may have nothing but dashes. In one column, that is a gap.
        if rows and table.filled > 1 and not kinds[rows[0]].strip():
            rows = rows[1:]
    else:
        rows = rows[max(fits.find("y"), 0) :]
    rows = _without_footer(sheet, kinds, table, rows)
    if not rows:
        raise ValueError("It has no rows of numbers below its header.")
    return SheetLayout(rows, *name_columns(sheet, header, rows))


def _kind(cell: str) -> str:
    """Tell whether a cell is a number, empty, a time stamp or a word."""
    text = content(cell)
    if is_number(text):
        return _NUMBER
    return _EMPTY if is_missing(text) else _STAMP if looks_dated(text) else _WORD


def _count_filled(row: str) -> int:
    return len(row) - row.count(_EMPTY)


def _usual_row(rows: list[str]) -> _Table:
    """Describe the later half of the rows with numbers, which no preamble reaches."""
    numeric = [row for row in rows if _NUMBER in row]
    if not numeric:
        raise ValueError("It has no rows of numbers.")
    numeric = numeric[len(numeric) // 2 if len(numeric) > 2 * _LONGEST_FOOTER else 0 :]
    kinds = ""
    for column in range(max(map(len, numeric))):
        letters = "".join(row[column : column + 1] for row in numeric)
        kinds += (
            max(_NUMBER + _STAMP + _WORD, key=letters.count)
            if letters.strip()
            else _EMPTY
        )
    return _Table(kinds, sorted(map(_count_filled, numeric))[len(numeric) // 2])


def _find_header(
    sheet: Sheet, kinds: dict[int, str], table: _Table, first: int
) -> list[int]:
    """Return the rows of names and units above the ``first`` run of data."""
    above = [number for number in kinds if number < first]
    labels = [number for number in above if table.is_header(kinds[number])]
    below = sheet.rows[first + 1 : first + 1 + _COMPARED]
    is_named = first - 1 in labels and not _COMMENT.match(sheet.rows[first - 1][0])
    is_named = is_named and _count_filled(kinds[first - 1]) >= table.filled
    if not is_named and _has_numbers_as_names(sheet.rows[first], below):
        return [first]
    # Names may be numbers, such as wavelengths, or be missing above some columns.
    needed = table.filled - has_row_names(sheet, first)
    labels = labels or [
        number
        for number in above[-1:]
        if _count_filled(kinds[number]) >= needed and not table.is_data(kinds[number])
    ]
    if not labels:
        return []
    last = labels[-1]
    while _is_units(kinds.get(last + 1, ""), table) and last + 1 < first:
        last += 1
    return [
        n
        for n in range(last - _LONGEST_HEADER + 1, last + 1)
        if n in labels or n == last
    ]


def _is_units(row: str, table: _Table) -> bool:
    """Tell whether a row has words above numbers, and no number or time itself."""
    return _WORD in table.letters(row) and not {_NUMBER, _STAMP} & set(row)


def _has_numbers_as_names(row: list[str], below: list[list[str]]) -> bool:
    """Tell a header of wavelengths or ids: distinct numbers, unlike the rows below.

    A row of data that is taken for one is only left as it is, so little is asked.
    """
    first = int(not is_number(content(row[0])))  # The corner may be empty, or a word.
    rows = [[content(cell) for cell in each[first:]] for each in (row, *below)]
    rows = [each for each in rows if len(each) == len(rows[0])]
    if not all(is_number(cell) for cell in rows[0] if cell):
        return False
    values = np.array([[_rough_value(cell) for cell in each] for each in rows])
    # Columns may be empty, such as that after a last separator.
    values = values[:, ~np.isnan(values[0]) & ~np.isnan(values[1:]).all(axis=0)]
    names, data = values[0], values[1:][~np.isnan(values[1:]).any(axis=1)]
    if not len(names):
        return False
    if content(row[0]) in ("", "0") and np.array_equal(names, range(len(names))):
        return len(row) > 1  # As pandas numbers them.
    if len(set(names)) < max(len(names), 2) or len(data) < 2:
        return False
    has_marks = np.array([[bool({".", ","} & {*cell}) for cell in x] for x in rows])
    is_whole = not has_marks[0].any() and np.sum(has_marks[1:].mean(axis=0) > 0.8) > 1
    steps = np.diff(np.vstack([names, data]))
    is_sorted = np.all(steps > 0, axis=1) | np.all(steps < 0, axis=1)
    is_even = np.ptp(steps, axis=1) <= 1e-3 * np.abs(steps[:, 0])
    is_axis = any(x[0] and not x[1:].any() for x in (is_sorted, is_even))
    is_far = np.abs(names - data[0]) > 3 * np.ptp(data, axis=0)
    return bool(is_whole or (is_axis and len(names) > 2) or is_far.mean() > 0.5)


def _rough_value(cell: str) -> float:
    number = Number.parse(cell)
    return float(number.exact(".")) if number else np.nan


def _without_footer(
    sheet: Sheet, kinds: dict[int, str], table: _Table, rows: list[int]
) -> list[int]:
    """Drop the totals and notes below the data."""
    usual = {
        content(cell) for n in rows[: len(rows) // 2] for cell in sheet.rows[n][:3]
    }
    is_labelled = all(kinds[n][0] != _EMPTY for n in rows[:-_LONGEST_HEADER])

    def is_footer(number: int) -> bool:
        texts = (content(cell) for cell in sheet.rows[number])
        if any(_SUMMARY.fullmatch(text) and text not in usual for text in texts):
            return True
        row = kinds[number]
        is_unlabelled = row[0] == _EMPTY and is_labelled
        is_note = _NUMBER not in row or (row[0] == _WORD and table.kinds[0] != _WORD)
        return is_unlabelled or is_note

    end = len(rows)
    while end > max(len(rows) - _LONGEST_FOOTER, 0) and is_footer(rows[end - 1]):
        end -= 1
    return rows[:end]
