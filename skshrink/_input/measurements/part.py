"""What is judged."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._runtime.jit import Array
from .look import is_seen_whole, look_at
from .names import words_in
from .values import Values


@dataclass(eq=False)
class Part:
    """A plane, a band or a column, with what is said of it."""

    array: Any  # In memory or lazy. It is not read if it is declared no measurement.
    name: str = ""
    declared: str = ""  # ``MEASURED``, or what else its file or the user says it is.
    space: int = 1  # Its last so many axes have neighbours.
    decode: Callable[[Array], Array] = np.asarray  # It puts NaN in the gaps.
    is_index: bool = False  # It labels a table's rows, and so is never denoised.

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers, and no text or times."""
        return self.array.dtype.kind in "biufc"

    @cached_property
    def values(self) -> Values:
        """Its values. Before they are taken for codes, rare ones are searched for."""
        values = Values(look_at(self.array, self.space, self.decode))
        if is_seen_whole(self.array) or not values.reason:
            return values
        return Values(look_at(self.array, self.space, self.decode, at_ends=True))

    @cached_property
    def kind(self) -> str:
        """What it shares with parts whose names differ only in a number."""
        return words_in(self.name)
