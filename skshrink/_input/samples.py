"""Samples, as the later stages see them: a collection of blocks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._runtime.jit import Array, planned
from .advice import advise
from .layout import Layout
from .tiles import tile_corners, tile_shape

Summary = TypeVar("Summary")

# Small samples are worked on together, up to this many elements at a time.
_BATCH_ELEMENTS = 1 << 16


@dataclass
class Block:
    """Some samples, or a piece of one with a halo around it."""

    data: Array  # (samples, channels, *space), in the user's dtype; never written to.
    core: tuple[range, ...]  # The part of the space that is not halo.
    extremes: tuple[float, float]  # Bounds on its values; NaN if it may have gaps.
    threads: int = 1
    means: Array | None = None  # Of the whole samples, if ``data`` is a piece.
    seed: int = 0  # Tells blocks apart, for whoever draws random numbers.
    # Where one pass may leave work for the next, if the block is kept between them.
    memo: dict[Any, Any] | None = field(default=None, repr=False)
    # Where results are kept, if they will be asked for again.
    results: dict[Any, Any] | None = field(default=None, repr=False)

    def remembered(self, key: object, compute: Callable[[], Summary]) -> Summary:
        """Return what ``compute`` does, or did before if results are kept."""
        if self.results is None:
            return compute()
        if key not in self.results:
            self.results[key] = compute()
        return self.results[key]

    @property
    def core_index(self) -> tuple[Any, ...]:
        """The index of the core in ``data``."""
        return (..., *(slice(run.start, run.stop) for run in self.core))


@planned
def batch_rows(shape: tuple[int, ...]) -> list[slice]:
    """Group the samples of (samples, channels, *space) into blocks."""
    step = max(_BATCH_ELEMENTS // math.prod(shape[2:]), 1)
    return [slice(start, start + step) for start in range(0, shape[0], step)]


class Footprint(NamedTuple):
    """What a computation needs of a piece, to give the whole sample's result."""

    halo: tuple[int, ...]
    alignment: tuple[int, ...]
    periodic: bool
    weight: float  # Working memory, in units of the piece's own size.
    # From a block to the sums and counts (2, samples, channels) behind its ``means``.
    sums: Callable[[Block], Array] | None = None
    margin: int = 0  # What the halo must grow by, if the samples have gaps.


class Samples(ABC):
    """The samples of an X, wherever they are held."""

    planar: list[Any]  # Arrays (samples, channels, *space).
    threads: int
    as_given: tuple[Layout, Any]  # The user's own axes, and real numbers along them.
    parts = 1  # How many channels each of the user's became: 2 for complex data.

    @cached_property
    def shapes(self) -> list[tuple[int, ...]]:
        return [array.shape for array in self.planar]

    @cached_property
    def count(self) -> int:
        return sum(shape[0] for shape in self.shapes)

    @property
    def channels(self) -> int:
        return self.shapes[0][1]

    @cached_property
    def largest(self) -> tuple[int, ...]:
        """The spatial shape of the largest sample."""
        return max((shape[2:] for shape in self.shapes), key=math.prod)

    @cached_property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes))

    def _corners(
        self, budget: int, tile: tuple[int, ...], steps: tuple[int, ...] | None = None
    ) -> tuple[Array, ...]:
        shapes = tuple((shape[0], *shape[2:]) for shape in self.shapes)
        return tile_corners(shapes, tile, budget, steps)

    def tiles(
        self,
        budget: int,
        tile: tuple[int, ...] | None = None,
        steps: tuple[int, ...] | None = None,
    ) -> Array:
        """Return at most ``budget`` tiles, shape (channels, tiles, *tile).

        With ``steps`` shorter than the tile's edges, they may overlap.
        """
        tile = tile or tile_shape(self.largest)
        return self._cut(self._corners(budget, tile, steps), tile)

    def owners(self, budget: int) -> Array:
        """Return the number of the sample that each of ``tiles(budget)`` lies in."""
        corners = self._corners(budget, tile_shape(self.largest))
        firsts = np.cumsum([0] + [shape[0] for shape in self.shapes])
        return np.concatenate(
            [at[0] + n for at, n in zip(corners, firsts, strict=False)]
        )

    def advise(self) -> None:
        """Warn if the axes look misread."""
        advise(*self.as_given)

    def keep_results(self) -> None:  # noqa: B027
        """Let blocks keep what is computed of them, where memory allows."""

    def deferred(self, function: Callable[["Samples"], Any]) -> Any:
        """Return a function's result on the samples, or a promise of it for ``map``."""
        return function(self)

    def mapped(self, function: Callable[[Any], Any]) -> "Samples":
        """Return the samples that a function makes of each of ``planar``."""
        return self.holding(list(map(function, self.planar)))

    def each(self) -> Iterator["Samples"]:
        """Yield the samples one by one."""
        for array in self.planar:
            for number in range(len(array)):
                yield self.holding([array[number : number + 1]])

    def joined(self, results: list[list[Any]]) -> Any:
        """Return the results of ``each`` in the form that X had."""
        parts = iter(results)
        return self.present(
            [
                np.concatenate([next(parts)[0] for _ in range(shape[0])])
                for shape in self.shapes
            ]
        )

    @abstractmethod
    def holding(self, planar: list[Any]) -> "Samples":
        """Return samples of this kind, whose results are lists like ``planar``."""

    @abstractmethod
    def present(self, planar: list[Any]) -> Any:
        """Return results that are laid out like ``planar`` in the form that X had."""

    @abstractmethod
    def repeated_beyond(self, low: float, high: float) -> float | None:
        """Return a value outside these bounds that fills a block, if one is seen."""

    @abstractmethod
    def _cut(self, corners: tuple[Array, ...], tile: tuple[int, ...]) -> Array: ...

    @abstractmethod
    def reduce(
        self,
        function: Callable[[Block], Summary],
        merge: Callable[[Summary, Summary], Summary],
        footprint: Footprint,
    ) -> Summary:
        """Summarise the core of every block, and merge the summaries."""

    @abstractmethod
    def map(
        self, function: Callable[..., Array], footprint: Footprint, *given: Any
    ) -> Any:
        """Join ``function(*given, block)`` of every core, in the form that X had."""
