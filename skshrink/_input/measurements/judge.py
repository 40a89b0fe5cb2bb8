"""The one judge of every plane, band and column.

It heeds what is declared, then a part's own values, then its name, and last how it
compares with the other parts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from ..._runtime.jit import Array
from .look import is_seen_whole, look_at
from .names import (
    ERRORS,
    LABEL,
    TIME,
    WEIGHTS,
    kind_in_name,
    names_errors,
    names_labels,
    names_time,
    words_in,
)
from .values import CONSTANT, COUNTER, Values, is_counter

#: The declaration that a part is a measurement, whatever it looks like.
MEASURED = "measured"
NO_ORDER, NO_NOISE, NOT_NUMBERS = "no order", "no noise", "text"
#: The reasons that nobody needs to be warned of.
PLAIN_REASONS = CONSTANT, COUNTER, TIME, NOT_NUMBERS


@dataclass(eq=False)
class Part:
    """A plane, a band or a column, with what is said of it."""

    array: Any  # In memory or lazy. It is not read if something is declared.
    name: str = ""
    declared: str = ""  # ``MEASURED``, or what else its file or the user says it is.
    space: int = 1  # Its last so many axes have neighbours.
    decode: Callable[[Array], Array] = np.asarray  # It puts NaN in the gaps.

    @cached_property
    def values(self) -> Values:
        """Its values. Before they are taken for codes, rare ones are searched for."""
        values = Values(look_at(self.array, self.space, self.decode))
        if is_seen_whole(self.array) or not values.reason:
            return values
        return Values(look_at(self.array, self.space, self.decode, at_ends=True))


def reasons_to_leave(
    parts: Sequence[Part], are_columns: bool = False, is_blind: bool = True
) -> list[str]:
    """Return for each part why it is no measurement, or nothing if it is one.

    ``is_blind`` says that the user has told nothing of the noise.
    """
    reasons = {part: part.declared or _own_reason(part, are_columns) for part in parts}
    candidates = [part for part in parts if reasons[part] in ("", MEASURED)]
    if are_columns:  # Such names as "var1" and "rms" also serve for measurements.
        errors = [x for x in candidates if not reasons[x] and holds_errors(x)]
        if len(errors) < len(candidates):
            reasons |= dict.fromkeys(errors, ERRORS)
    candidates = [part for part in candidates if reasons[part] in ("", MEASURED)]
    if are_columns or len({words_in(part.name) for part in candidates}) > 1:
        is_dated = are_columns and any(names_time(part.name) for part in parts)
        company = _Company(candidates, are_columns, is_dated, is_blind)
        reasons |= {x: company.reason(x) for x in candidates if not reasons[x]}
    return ["" if reasons[part] == MEASURED else reasons[part] for part in parts]


def holds_errors(column: Part) -> bool:
    """Tell a column of errors by its name, and the signs of its values."""
    known = column.values.known if names_errors(column.name) else np.zeros(1)
    return bool(np.any(known > 0) and not np.any(known < 0))


def _own_reason(part: Part, is_column: bool) -> str:
    """Return what a part's values say or, if they allow it, its name."""
    values, name = part.values, part.name
    if is_column and names_time(name):
        return TIME
    if is_column and values.reason != CONSTANT and is_counter(values.known):
        return COUNTER
    if values.reason:
        return values.reason
    if names_labels(name) and values.is_whole:
        return LABEL
    kind = "" if is_column else kind_in_name(name)
    return kind and (WEIGHTS if kind == WEIGHTS else ERRORS)


class _Company:
    """The parts of one file or table that may be measurements."""

    def __init__(
        self, parts: list[Part], are_columns: bool, is_dated: bool, is_blind: bool
    ) -> None:
        self._are_columns, self._is_dated = are_columns, is_dated
        self._is_blind = is_blind
        self._signals = [
            part for part in parts if part.values.has_order and not _is_noiseless(part)
        ]
        # Parts whose names differ only in a number are of one kind.
        self._kinds = {words_in(part.name) for part in self._signals}

    def reason(self, part: Part) -> str:
        """Return what sets a part apart from those that show a signal under noise."""
        values = part.values
        is_apart = bool(self._signals) and words_in(part.name) not in self._kinds
        if is_apart and self._is_blind and _is_noiseless(part):
            return NO_NOISE
        if not values.has_order and not values.is_coarse_noise:
            is_series = self._are_columns and (self._signals or self._is_dated)
            if (is_apart and self._is_blind) or (
                is_series and not values.is_bell_shaped()
            ):
                return NO_ORDER
        # Errors come after their data.
        others = (
            x
            for x in takewhile(lambda x: x is not part, self._signals)
            if words_in(x.name) != words_in(part.name)
        )
        return ERRORS * any(_is_error_of(part, other) for other in others)


def _is_noiseless(part: Part) -> bool:
    dtype = part.array.dtype
    return dtype.kind == "f" and part.values.is_noiseless(float(np.finfo(dtype).eps))


def _is_error_of(part: Part, data: Part) -> bool:
    """Tell errors that were worked out from the data: they share its noise, and say
    how large that is.
    """
    own, other = part.values.look, data.values.look
    if own.shape != other.shape or np.any(part.values.known < 0):
        return False
    steps, others = np.diff(own), np.diff(other)
    is_known = np.isfinite(steps + others) & (others != 0) & (own[..., 1:] > 0)
    steps, others, errors = steps[is_known], others[is_known], own[..., 1:][is_known]
    if len(steps) < 32 or abs(np.mean(np.sign(steps * others))) < 0.95:
        return False
    if np.allclose(steps, others, 0.01):  # A copy.
        return False
    sizes = (np.median(np.abs(others) / errors**power) for power in (1, 0.5, -0.5))
    return any(0.7 < size < 1.4 for size in sizes)  # It is 0.95 for white noise.
