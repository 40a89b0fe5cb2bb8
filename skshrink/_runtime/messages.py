"""Warnings and errors that point at the user's own line and name a remedy."""

import inspect
import warnings
from collections.abc import Collection


def warn(message: str) -> None:
    """Issue a UserWarning from the first frame outside skshrink and scikit-learn."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("skshrink", "sklearn"):
            break
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, UserWarning, stacklevel=depth)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise unless ``value`` is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")
