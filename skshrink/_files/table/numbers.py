"""Numbers as people write them, and new ones written the same way."""

import math
import re
from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.jit import Array

_SPACES = " \u00a0\u202f\u2009\udca0"  # The last is a code page's no-break space.
_MINUS = "-\u2212\u2013"
_CURRENCY = "$\u00a3\u00a5\u20ac\udc80\udca3"
_NUMBER = re.compile(
    rf"""(?P<open>\()? (?P<sign>[{_MINUS}+])? (?P<prefix>[{_CURRENCY}][{_SPACES}]?)?
    (?P<inner>[{_MINUS}])?
    (?P<digits> \d{{1,3}}(?P<group>[{_SPACES}'\u2019.,])\d{{3}}(?:(?P=group)\d{{3}})*
        (?:(?!(?P=group))[.,]\d*)? | \d+(?:[.,]\d*)? | [.,]\d+)
    (?P<exponent>[eEdD][-+]?\d{{1,3}})? (?P<trailing>-)? (?(open)\))
    (?P<unit>[{_SPACES}]?(?:[^\W\d_]|[%\u00b0\u2030\u2103{_CURRENCY}\udc81-\udcff])
        [^\s\d,;|:"()]{{0,9}}(?:(?<=[m^])[23])?)?""",
    re.VERBOSE,
)
_MISSING = re.compile(
    r"|[-\u2013\u2014?.*]+|[-+]?(nan|inf(inity)?)|n/?a|n\.[ad]\.|nd|null|none|missing"
    r"|<na>|#[\w/]+[!?]|#n/?[av]",
    re.IGNORECASE,
)
_MOST_PLACES = 12
OTHER_MARK = {".": ",", ",": "."}


def is_number(text: str) -> bool:
    """Tell whether text is a number in any notation, perhaps with a unit."""
    return _NUMBER.fullmatch(text) is not None


def is_missing(text: str) -> bool:
    """Tell an empty cell, or one of the usual ways to say that it has no value."""
    return _MISSING.fullmatch(text) is not None


class Number(NamedTuple):
    """The parts of a written number."""

    digits: str  # With their marks.
    exponent: str
    signs: tuple[str, str, str]  # Before the prefix, after it, and after the digits.
    prefix: str
    unit: str

    @classmethod
    def parse(cls, text: str) -> "Number | None":
        """Return the parts of a written number, or None if the text is not one."""
        if not (match := _NUMBER.fullmatch(text)):
            return None
        opening, sign, prefix, inner, digits, _, exponent, trailing, unit = (
            match.groups("")
        )
        signs = opening + sign, inner, trailing + ")" * len(opening)
        return cls(digits, exponent, signs, prefix, unit)

    @property
    def is_negative(self) -> bool:
        return self.signs not in (("", "", ""), ("+", "", ""))

    def decimal_mark(self) -> str | None:
        """Return the mark that the digits imply: "" for either, None if in doubt."""
        marks = [c for c in self.digits if not c.isdecimal()]
        if not marks or marks[-1] not in OTHER_MARK:
            return ""
        if marks.count(marks[-1]) > 1:
            return OTHER_MARK[marks[-1]]
        whole, _, fraction = self.digits.partition(marks[-1])
        may_group = len(fraction) == 3 and 0 < len(whole) < 4 and whole[0] != "0"
        return None if may_group and not self.exponent else marks[-1]

    def exact(self, mark: str) -> Decimal:
        """Return the value, taking ``mark`` for the decimal one if in doubt."""
        whole, _, fraction = self.digits.partition(self.decimal_mark() or mark)
        whole = whole if whole.isdecimal() else re.sub(r"\D", "", whole)
        sign = "-" * self.is_negative
        return Decimal(f"{sign}{whole}.{fraction}e{self.exponent[1:] or 0}")


def _commonest(items: list[Any], default: Any) -> Any:
    return Counter(items).most_common(1)[0][0] if items else default


def step_of(values: Array) -> float:
    """Return the last decimal place that the values use, or 0 if it is far down."""
    known = values[~np.isnan(values)]
    places = (n for n in range(_MOST_PLACES) if (known.round(n) == known).all())
    return next((10.0**-n for n in places), 0.0)


def float_speller(mark: str) -> Callable[[float], str]:
    """Return what writes a value as a bare number, however its column is written."""
    return lambda value: f"{value:.{_MOST_PLACES}g}".replace(".", mark)


def speller(
    numbers: list[Number], mark: str, more_digits: int = 0
) -> Callable[[float], str]:
    """Return what writes a value as these numbers are, but for some more digits."""
    exact = [number.exact(mark) for number in numbers]
    # The last digit that any of them uses; zeros after it are only for show.
    places = max(-int(value.normalize().as_tuple().exponent) for value in exact)
    fractions = [len(number.digits.partition(mark)[2]) for number in numbers]
    exponents = [number.exponent for number in numbers if number.exponent]
    is_scientific = 2 * len(exponents) > len(numbers)
    figures = max(len(value.as_tuple().digits) for value in exact)
    if more_digits:
        places = more_digits + (places if is_scientific else max(places, 0))
        figures += more_digits
    letter = exponents[0][0] if exponents else "e"
    wholes = (number.digits.partition(mark)[0] for number in numbers)
    group = next((m[0] for whole in wholes if (m := re.search(r"\D", whole))), "")
    negative = _commonest([n.signs for n in numbers if n.is_negative], ("-", "", ""))
    positive = _commonest([n.signs for n in numbers if not n.is_negative], ("", "", ""))
    prefix, unit = _commonest([(n.prefix, n.unit) for n in numbers], ("", ""))
    marks, shortest = {ord("."): mark, ord(","): group}, min(fractions)

    def spell(value: float) -> str:
        value = round(value, max(places, 0) if not is_scientific else places)
        size = abs(value)
        if is_scientific or (exponents and size and abs(math.log10(size)) > 4):
            text = (
                np.format_float_scientific(
                    size, figures - 1, min_digits=min(shortest, figures - 1)
                )
                .replace(".e", "e")
                .replace("e", letter)
            )
        else:
            text = np.format_float_positional(size, min_digits=shortest).rstrip(".")
            whole, point, fraction = text.partition(".")
            text = f"{int(whole):,}{point}{fraction}" if group else text
        before, between, after = negative if value < 0 else positive
        return f"{before}{prefix}{between}{text.translate(marks)}{after}{unit}"

    return spell
