"""Conversion between units as headers spell them. astropy does the algebra."""

import re
import warnings
from contextlib import suppress
from functools import cache, partial
from typing import Any

from ..._runtime.messages import require

_DEGREES = r"(delta_)?(deg(rees?)?[_ ]?|°)"
# What headers write for astropy's words. Noise is a difference, so a scale of
# temperature counts by its step alone.
_SPELLINGS = {
    rf"(?i){_DEGREES}[CK]\w*|celsius|℃": "K",
    rf"(?i){_DEGREES}F\w*|fahrenheit": "degree_fahrenheit",
    r"(?i)metre": "meter",
    r"(?i)\bDN\b": "adu",
    r"\be-?(?![\w+-])": "electron",
    r"\b(mb|mbar|millibars?)\b": "hPa",
    r"^([^a-z]*)/S\b": r"\1/s",
}
_RATIOS = {"ppm": 1e-6, "ppb": 1e-9}
_POWER = re.compile(r"\((.*)\)(?:\*\*|\^)(-?\d)")
_WORD = re.compile(r"(?<![\w.])[^\W\d²³]+")


def conversion(unit: str, target: str, power: int = 1) -> float | None:
    """Return how many of ``target ** power`` make one ``unit``; None if none do."""
    with warnings.catch_warnings(action="ignore"):  # Of spellings that it still reads.
        units = require("astropy.units", "fits")
        try:
            own, other = (_parse(units, text) for text in (unit, target))
            return float(own.to(other**power))
        except (ValueError, TypeError):
            return None


def _parse(units: Any, text: str) -> Any:
    """Return a unit, in which each word that astropy lacks is a unit of its own."""
    if power := _POWER.fullmatch(text):  # astropy fails on a factor within brackets.
        with suppress(ValueError):
            return _parse(units, power[1]) ** int(power[2])
    enabled = [*map(partial(_own_unit, units), ["degree_fahrenheit", *_RATIOS])]
    enabled += [units.imperial.ft, units.imperial.inch, units.imperial.psi]

    def spell(match: re.Match[str]) -> str:
        word = match[0]
        for each in word, word.lower(), word.capitalize(), word.lower().rstrip("s"):
            found = units.Unit(each, parse_strict="silent")
            if not isinstance(found, units.UnrecognizedUnit):
                return each
        enabled.append(_own_unit(units, word.lower()))
        return word.lower()

    for pattern, word in _SPELLINGS.items():
        text = re.sub(pattern, word, text)
    with units.add_enabled_units(enabled):
        text = _WORD.sub(spell, text)
    with units.add_enabled_units(enabled):
        return units.Unit(text)


@cache
def _own_unit(units: Any, word: str) -> Any:
    """Return the one unit that stands for a word which astropy lacks."""
    size = (_RATIOS | {"degree_fahrenheit": 5 / 9 * units.K}).get(word)
    return units.def_unit(word, None if size is None else units.Unit(size))
