"""The interface that every format has: a path gives ``Contents``, and back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from .._runtime.messages import warn
from .picture import Picture

NOT_CHOSEN = "not chosen"  # The reason for leaving a part that the user did not name.
_LONGEST_LIST = 12


class Admit(Protocol):
    """Called with what a header declares, before any value is read. It may raise."""

    def __call__(self, shape: tuple[int, ...], dtype: Any, overhead: int = 0) -> None:
        """``overhead`` is the bytes that the reader holds for each value."""


class Request(NamedTuple):
    """What the user asks of a reader."""

    admit: Admit
    parts: tuple[str, ...] = ()  # Columns or HDUs by name or number; else the usual.
    decimal_mark: str | None = None
    errors: tuple[str, ...] = ()  # Those that hold the errors of the others.
    prefers_errors: bool = False  # Whether the usual parts are those of errors.
    is_blind: bool = True  # Whether the user has told nothing of the noise.
    groups: tuple[str, ...] | None = None  # A table's keys; by default they are found.
    has_nodata: bool = False  # Whether the user has given a no-data value.


@dataclass
class Contents:
    """The arrays of a file that are to be denoised, and everything else in it."""

    pictures: list[Picture]
    native: Any = None  # What a writer of the same kind needs to put the rest back.
    extras: list[str] = field(default_factory=list)  # Names of what only it can keep.
    choice: str = ""  # What the reader chose to denoise, for the user.
    left: dict[str, str] = field(default_factory=dict)  # What it did not, and why.
    history: str = ""  # A line for a format that records what was done to it.
    errors: list[Picture] = field(default_factory=list)  # As they were asked for.
    other_errors: list[str] = field(default_factory=list)  # What else looks like some.
    keys: list[str] = field(default_factory=list)  # The columns that group its rows.
    doubt: str = ""  # Why a table is left as it is.

    @property
    def picture(self) -> Picture:
        """Return the picture, for a format that holds only one."""
        (picture,) = self.pictures
        return picture


class Format(NamedTuple):
    """A kind of file."""

    name: str
    suffixes: tuple[str, ...]
    signature: bytes | None  # A pattern for the start of the file, if it has one.
    read: Callable[[Path, Request], Contents]
    # The path has the output's name, in a folder of its own.
    write: Callable[[Contents, Path], None]
    # Given the output before any work, it raises if the contents will not fit there.
    prepare: Callable[[Contents, Path], object] = lambda contents, target: None
    finish: Callable[[Path], None] = lambda target: None  # Once it is in place.
    # Which of a picture's attributes it takes over from another format. None: it is
    # written only from its own kind.
    adopts: frozenset[str] | None = None
    has_sidecars: bool = False  # Whether GDAL reads files beside it as a part of it.
    flag: str = "--bands"  # The option that chooses what to denoise in it.


def listed(names: Iterable[str]) -> str:
    """Join names for a message, each once, and not too many."""
    unique = list(dict.fromkeys(names))
    more = len(unique) - _LONGEST_LIST
    return ", ".join(unique[:_LONGEST_LIST]) + f" and {more} more" * (more > 0)


def part_label(number: int, name: str) -> str:
    """Return what messages call an HDU or a band."""
    return f"{number} ({name})" if name else str(number)


def with_reasons(left: dict[str, str]) -> str:
    """List what is left alone, and why."""
    return "; ".join(
        f"{listed(name for name in left if left[name] == reason)}: {reason}"
        for reason in dict.fromkeys(left.values())
    )


def warn_of_loss(names: Iterable[str]) -> None:
    """Name what the input has and the output lacks, if anything."""
    if text := listed(names):
        warn(f"The output cannot keep: {text}.")


def choose_in_order(
    asked: Iterable[str], names: dict[int, str], kind: str
) -> list[int]:
    """Do as ``choose_parts``, but keep the order in which they are asked."""
    return [number for each in asked for number in choose_parts([each], names, kind)]


def choose_parts(asked: Iterable[str], names: dict[int, str], kind: str) -> list[int]:
    """Return the numbers of the columns, HDUs or bands asked by name or number."""
    chosen = set()
    for each in asked:
        wanted = each.strip().casefold()
        found = [n for n, name in names.items() if name.casefold() == wanted]
        found = found or [n for n in names if str(n) == wanted]
        if not found:
            held = listed(f"{n} ({name})" for n, name in names.items())
            raise ValueError(f"It has no {kind} {each!r}. It has {held}.")
        chosen.update(found)
    return sorted(chosen)


def match_by_name(pictures: list[Picture], names: list[str]) -> list[Picture] | None:
    """Return the picture of each name; None if one is lacking, or two share a name."""
    by_name = {each.name: each for each in pictures}
    if len(by_name) == len(pictures) and set(names) <= set(by_name):
        return [by_name[name] for name in names]
    return None
