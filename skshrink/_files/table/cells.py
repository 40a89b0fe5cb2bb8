"""From a table's bytes to its cells and back, with nothing changed on the way."""

import codecs
import re
from typing import NamedTuple

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_BOM = "\ufeff"
_LINE_END = re.compile(r"\r\n|\r|\n")


def decode(raw: bytes) -> tuple[str, str]:
    """Return the text and its encoding.

    Code pages need not be told apart: all of them spell numbers and separators as
    ASCII does, and their other bytes pass through as escapes.
    """
    encoding = next((e for mark, e in _MARKS.items() if raw.startswith(mark)), "utf-8")
    start = raw[:4096]
    if encoding == "utf-8" and 4 * start.count(0) > len(start):
        is_big = start[::2].count(0) > start[1::2].count(0)
        encoding = "utf-16-be" if is_big else "utf-16-le"
    try:
        return raw.decode(encoding, _errors(encoding)), encoding
    except UnicodeDecodeError as error:
        raise ValueError(f"It is not text, or is cut short: {error.reason}.") from None


def encode(text: str, encoding: str) -> bytes:
    """Undo ``decode``."""
    return text.encode(encoding, _errors(encoding))


def _errors(encoding: str) -> str:
    """Return the error handler that lets invalid text pass through."""
    return "surrogateescape" if encoding == "utf-8" else "surrogatepass"


def printable(text: str) -> str:
    """Return text for a message, with bytes of a code page taken for Western ones."""
    text = re.sub(
        "[\udc80-\udcff]",
        lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"),
        text,
    )
    return "".join(c if c.isprintable() else " " for c in text)


def content(cell: str) -> str:
    """Return what a cell holds, without its quotes and the space around it."""
    text = cell.strip()
    if text[:1] == '"' == text[-1:] and len(text) > 1:
        return text[1:-1].replace('""', '"').strip()
    return text


class Sheet(NamedTuple):
    """A file's rows of cells as they are written, with their quotes and spaces."""

    start: str  # A byte-order mark, if there is one.
    rows: list[list[str]]
    ends: list[str]
    separator: str

    def line_of(self, row: int) -> int:
        """Return the line on which a row starts; a quoted cell may span several."""
        above = "|".join("|".join(cells) for cells in self.rows[:row])
        return row + 1 + len(_LINE_END.findall(above))

    def put(self, row: list[str], index: int, old: str, new: str) -> None:
        """Replace the content of a cell, inside its quotes and spaces."""
        row += [""] * (index + 1 - len(row))  # A row may end before its empty cells.
        cell = row[index].replace(old, new, 1) if old else new
        row[index] = _protected(cell, self.separator)

    def separated_by(self, separator: str) -> "Sheet":
        """Return the same cells with another separator."""
        rows = [[_protected(cell, separator) for cell in row] for row in self.rows]
        if self.separator.join(rows[0]).lower() == f"sep={self.separator}":
            rows[0] = [f"sep={separator}"]
        return self._replace(rows=rows, separator=separator)

    def join(self) -> str:
        """Return the file's text."""
        lines = zip(map(self.separator.join, self.rows), self.ends, strict=True)
        return self.start + "".join(line + end for line, end in lines)


def _protected(cell: str, separator: str) -> str:
    """Quote a cell that would otherwise fall apart."""
    if separator not in cell.strip(" ") or cell.lstrip().startswith('"'):
        return cell
    return '"' + cell.replace('"', '""') + '"'


def split(text: str, separator: str) -> Sheet:
    """Cut text into cells. With a space as separator, further spaces are padding."""
    start = _BOM if text.startswith(_BOM) else ""
    mark = re.escape(separator)
    quoted = r' *+"(?:[^"]++|"")*+"' + ("" if separator == " " else " *+")
    plain = (
        r" *+[^ \r\n]*+(?: ++(?![^\r\n]))?" if separator == " " else rf"[^{mark}\r\n]*+"
    )
    pattern = re.compile(rf"({quoted}|{plain})({mark}|\r\n|\r|\n|\Z)")
    rows, ends, row = [], [], []
    for match in pattern.finditer(text, len(start)):
        cell, end = match.groups()
        row.append(cell)
        if end != separator:
            rows.append(row)
            ends.append(end)
            row = []
            if not end:
                break
    return Sheet(start, rows, ends, separator)
