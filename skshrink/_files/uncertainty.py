"""What the name of an HDU, band, column or file says of the errors that it holds."""

import re

import numpy as np

from .._runtime.jit import Array

#: Weights are errors too, but of no known scale, so the user must vouch for them.
WEIGHTS = "weights"
# The first that matches counts. Words may be joined by anything but letters.
_NAMES = {
    "inverse-variance": r"i ?var(iance)?|inv(erse)? ?var(iance)?",
    "variance": r"var(iances?)?|stat|mse",
    "deviation": r"[xy]?err(ors?|s)?|errs|sig(ma)?|std ?(dev|err)?|stdev|sd|rms(e)?"
    r"|unc(ert(ainty|ainties)?)?|dy|^e(?= )",
    WEIGHTS: r"wht|wgt|weights?|wmap",
}


def kind_in_name(name: str) -> str:
    """Return the kind of errors that a name, or astropy's UTYPE, stands for, if any."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.split(r"[(\[]", name)[0]).lower()
    words = " ".join(re.findall(r"[^\W\d_]+", name))
    kinds = (k for k, known in _NAMES.items() if re.search(rf"\b({known})\b", words))
    return next(kinds, "")


def names_errors(name: str) -> bool:
    """Tell whether a name plainly stands for errors, as "weight" does not."""
    return kind_in_name(name) not in ("", WEIGHTS)


def to_deviations(values: Array, kind: str) -> Array:
    """Return errors of this kind as deviations. Negative ones stay negative."""
    if kind == "deviation":
        return values
    roots = np.sign(values) * np.sqrt(np.abs(values))
    with np.errstate(divide="ignore"):
        return roots if kind == "variance" else 1 / (roots + 0.0)
