"""The one judge of every plane, band and column.

It heeds what is declared, then a part's own values, then its name, and last how it
compares with the other parts.
"""

from collections.abc import Sequence

import numpy as np

from .company import Company
from .names import (
    ERRORS,
    LABEL,
    TIME,
    WEIGHTS,
    kind_in_name,
    names_errors,
    names_labels,
    names_time,
)
from .part import Part
from .values import CONSTANT, COUNTER, is_counter

#: The declaration that a part is a measurement, whatever it looks like.
MEASURED = "measured"
NOT_NUMBERS = "text"
#: The reasons that nobody needs to be warned of.
PLAIN_REASONS = CONSTANT, COUNTER, TIME, NOT_NUMBERS


@np.errstate(all="ignore")  # Values near the largest float overflow.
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
    if are_columns or len({part.kind for part in candidates}) > 1:
        is_dated = are_columns and any(names_time(part.name) for part in parts)
        company = Company(candidates, are_columns, is_dated, is_blind)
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
    if is_column and values.reason != CONSTANT and is_counter(values.look):
        return COUNTER
    if part.is_index:
        return LABEL
    if values.reason:
        return values.reason
    if names_labels(name) and values.is_whole:
        return LABEL
    kind = "" if is_column else kind_in_name(name)
    return kind and (WEIGHTS if kind == WEIGHTS else ERRORS)
