"""Which character separates a table's cells."""

import re

from .cells import Sheet, content, printable, split
from .numbers import is_number

_CANDIDATES = "\t;|, "  # The first wins a tie.
_NO_SEPARATOR = "\x1f"  # For a table of one column.
_SAMPLE_SIZE = 1 << 17


def find_separator(text: str, decimal_mark: str | None) -> str:
    """Return the one that is declared, or else the one that leaves most in numbers."""
    if declared := re.match(r'\ufeff?"?sep=([^\r\n])"?[\r\n]', text, re.IGNORECASE):
        return declared[1]
    sample = text[:_SAMPLE_SIZE]
    if len(text) > _SAMPLE_SIZE:  # Whole lines only.
        sample = sample[: max(sample.rfind("\n"), sample.rfind("\r"), 0)] or sample
    sheets = [split(sample, each) for each in _CANDIDATES if each in sample]
    best = max([*sheets, split(sample, _NO_SEPARATOR)], key=_score)
    if best.separator in ", " and _cuts_numbers(best, decimal_mark):
        return _NO_SEPARATOR
    return best.separator


def _score(sheet: Sheet) -> float:
    """Count the characters in numbers. Splitting most rows is worth more than all."""
    lengths = [
        (len(row), sum(len(text) for text in map(content, row) if is_number(text)))
        for row in sheet.rows
    ]
    in_split_rows = sum(length for cells, length in lengths if cells > 1)
    in_all_rows = sum(length for _, length in lengths)
    if sheet.separator == _NO_SEPARATOR:
        return in_all_rows / 4
    # A space is also found in dates, in text and before units.
    return in_split_rows * (0.45 if sheet.separator == " " else 1)


def _cuts_numbers(sheet: Sheet, decimal_mark: str | None) -> bool:
    """Tell one column of numbers such as 12,5 from two columns, or raise."""
    rows = [[content(cell) for cell in row] for row in sheet.rows]
    lines = [content(sheet.separator.join(row)) for row in sheet.rows]
    numeric = [n for n, row in enumerate(rows) if is_number(row[0])]
    whole = [n for n in numeric if is_number(lines[n])]
    if len(whole) <= 0.9 * len(numeric):
        return False
    above = [row for row in rows[: whole[0]] if any(row)]
    if sheet.separator == " ":  # Only a unit, or thousands, leave a line one number.
        return (
            not above
            or len(above[-1]) != max(len(rows[n]) for n in whole)
            or (not all(is_number(rows[n][-1]) for n in whole))
        )
    if above and len(above[-1]) > 1 and decimal_mark != ",":
        return False
    if above or decimal_mark:
        return decimal_mark != "." or bool(above)
    if any(re.match(r"0\d", cell) for n in whole for cell in rows[n][1:]):
        return True
    if len({len(rows[n]) for n in whole}) > 1:
        return True
    firsts = [int(re.sub(r"\D", "", rows[n][0])) for n in whole]
    if firsts == sorted(set(firsts)):  # A counter, then a value.
        return False
    raise ValueError(
        f"Line {sheet.line_of(whole[0])}, {printable(lines[whole[0]])!r}, may be one "
        "number or several. Add a header line, or pass --decimal comma or point."
    )
