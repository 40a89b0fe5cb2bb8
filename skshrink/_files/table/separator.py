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
    sample = text
    if len(text) > _SAMPLE_SIZE:  # Whole lines from the end, which no preamble reaches.
        sample = re.split(r"[\r\n]", text[-_SAMPLE_SIZE:], maxsplit=1)[-1] or text
    sheets = [split(sample, each) for each in _CANDIDATES if each in sample]
    best = max([*sheets, split(sample, _NO_SEPARATOR)], key=_score)
    if best.separator not in ", " or not _whole_numbers(best):
        return best.separator
    whole = split(text, best.separator)  # The header may settle it.
    return _NO_SEPARATOR if _cuts_numbers(whole, decimal_mark) else best.separator


def _score(sheet: Sheet) -> float:
    """Count the characters that are in numbers, less so where that may be chance."""
    total = 0.0
    for row in sheet.rows:
        numbers = list(filter(is_number, map(content, row)))
        if sheet.separator == _NO_SEPARATOR:
            weight = 0.25
        elif sheet.separator == " ":  # It is also found in dates, text and units.
            weight = 0.45 if len(row) - len(numbers) < 2 else 0.02
        else:
            weight = 1
        if len(row) > 1 or sheet.separator == _NO_SEPARATOR:
            total += weight * sum(map(len, numbers))
    return total


def _whole_numbers(sheet: Sheet) -> list[int]:
    """Return the rows that are one number if left uncut, if nearly all of them are."""
    numeric = [n for n, row in enumerate(sheet.rows) if is_number(content(row[0]))]
    whole = [
        n for n in numeric if is_number(content(sheet.separator.join(sheet.rows[n])))
    ]
    return whole if len(whole) > 0.9 * len(numeric) else []


def _cuts_numbers(sheet: Sheet, decimal_mark: str | None) -> bool:
    """Tell one column of numbers such as 12,5 or 3 V from several columns, or raise."""
    rows = [[content(cell) for cell in row] for row in sheet.rows]
    if not (whole := _whole_numbers(sheet)):
        return False
    if not all(is_number(rows[n][-1]) for n in whole):  # What was cut off is a unit.
        return True
    if header := next(filter(any, reversed(rows[: whole[0]])), None):
        return len(header) == 1 or decimal_mark == sheet.separator
    if decimal_mark:
        return decimal_mark == sheet.separator
    has_zeros = any(re.match(r"0\d", cell) for n in whole for cell in rows[n][1:])
    if has_zeros or len({len(rows[n]) for n in whole}) > 1:
        return True
    firsts = [int(re.sub(r"\D", "", rows[n][0])) for n in whole]
    if firsts == sorted(set(firsts)):  # A counter, then a value.
        return False
    line = content(sheet.separator.join(sheet.rows[whole[0]]))
    raise ValueError(
        f"Line {sheet.line_of(whole[0])}, {printable(line)!r}, may be one "
        "number or several. Add a header line, or pass --decimal comma or point."
    )
