"""Warnings and errors that point at the user's own line and name a remedy."""

import inspect
import warnings
from collections.abc import Collection
from importlib import import_module
from typing import Any


def warn(message: str) -> None:
    """Issue a UserWarning from the first frame outside skshrink and scikit-learn."""
    frame, depth = inspect.currentframe(), 1
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("skshrink", "sklearn"):
            break
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, UserWarning, stacklevel=depth)


def require(module: str, extra: str) -> Any:
    """Import a module that an extra installs, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {error.name}, which is not installed. Install skshrink's "
            f'extra: pip install "skshrink[{extra}]", or ".[{extra}]" in a clone.'
        ) from error


def check_flag(name: str, value: object) -> None:
    """Raise unless ``value`` is a truth value: the string "False" would be true."""
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Raise unless ``value`` is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")
