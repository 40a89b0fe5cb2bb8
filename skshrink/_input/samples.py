"""Samples, as the later stages see them: a collection of blocks."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._runtime.jit import Array
from .._runtime.threads import thread_each, thread_map
from .advice import advise
from .arrays import as_real_array, check_finite, working_dtype
from .layout import Layout
from .tiles import cut_tiles, tile_corners, tile_shape

Summary = TypeVar("Summary")

# Small samples are worked on together, up to this many elements at a time.
_BATCH_ELEMENTS = 1 << 16


@dataclass
class Block:
    """Some samples, or a piece of one with a halo around it."""

    data: Array  # (samples, channels, *space), in the user's dtype; never written to.
    core: tuple[range, ...]  # The part of the space that is not halo.
    threads: int = 1
    means: Array | None = None  # Of the whole samples, if ``data`` is a piece.
    seed: int = 0  # Tells blocks apart, for whoever draws random numbers.
    # Where one pass may leave work for the next, if the block is kept between them.
    memo: dict[str, Any] | None = field(default=None, repr=False)

    @property
    def core_index(self) -> tuple[Any, ...]:
        """The index of the core in ``data``."""
        return (..., *(slice(run.start, run.stop) for run in self.core))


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
    means: Callable[[Array], Array]  # From a block's data to its ``means``.


class Samples(ABC):
    """The samples of an X, wherever they are held."""

    shapes: list[tuple[int, ...]]  # Each (samples, channels, *space).

    @property
    def channels(self) -> int:
        return self.shapes[0][1]

    @property
    def largest(self) -> tuple[int, ...]:
        """The spatial shape of the largest sample."""
        return max((shape[2:] for shape in self.shapes), key=math.prod)

    @property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes))

    def tiles(self, budget: int) -> Array:
        """Return at most ``budget`` tiles, shape (channels, tiles, *tile)."""
        tile = tile_shape(self.largest)
        shapes = tuple((shape[0], *shape[2:]) for shape in self.shapes)
        return self._cut(tile_corners(shapes, tile, budget), tile)

    @abstractmethod
    def _cut(self, corners: tuple[Array, ...], tile: tuple[int, ...]) -> Array: ...

    @abstractmethod
    def advise(self) -> None:
        """Warn if the axes look misread."""

    @abstractmethod
    def reduce(
        self,
        function: Callable[[Block], Summary],
        merge: Callable[[Summary, Summary], Summary],
        footprint: Footprint,
    ) -> Summary:
        """Summarise the core of every block, and merge the summaries."""

    @abstractmethod
    def map(self, function: Callable[[Block], Array], footprint: Footprint) -> Any:
        """Join the results on every block's core, in the form that X had."""


class SamplesInMemory(Samples):
    """An array of samples, or a list of arrays with one sample each."""

    def __init__(
        self, X: Any, signal_shape: Any, channel_axis: Any, threads: int
    ) -> None:
        self._is_list = is_list_of_arrays(X)
        self._threads = threads
        self._arrays = (
            [as_real_array(x)[None] for x in X] if self._is_list else [as_real_array(X)]
        )
        self._layouts = [
            Layout(x.shape, signal_shape, channel_axis) for x in self._arrays
        ]
        self._planar = [
            layout.to_planar(x)
            for layout, x in zip(self._layouts, self._arrays, strict=True)
        ]
        self.shapes = [planar.shape for planar in self._planar]
        if len({(len(shape), shape[1]) for shape in self.shapes}) > 1:
            raise ValueError(
                "Every sample must have the same number of axes and of channels; got "
                f"shapes {sorted({layout.sample for layout in self._layouts})}."
            )
        for array in self._arrays:
            check_finite(array)
        self._batches = [
            (index, rows)
            for index, shape in enumerate(self.shapes)
            for rows in batch_rows(shape)
        ]
        self._memo: dict[str, Any] = {}

    def advise(self) -> None:
        advise(self._layouts[0], self._arrays[0])

    def _cut(self, corners: tuple[Array, ...], tile: tuple[int, ...]) -> Array:
        dtype = np.result_type(*{working_dtype(x.dtype) for x in self._planar})
        parts = [
            cut_tiles(x, at, tile, dtype)
            for x, at in zip(self._planar, corners, strict=True)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _block(self, number: int) -> Block:
        index, rows = self._batches[number]
        data = self._planar[index][rows]
        core = tuple(map(range, data.shape[2:]))
        if len(self._batches) == 1:
            return Block(data, core, self._threads, memo=self._memo)
        return Block(data, core, self._threads // self._outer_threads, seed=number)

    @property
    def _outer_threads(self) -> int:
        return min(self._threads, len(self._batches))

    def reduce(
        self,
        function: Callable[[Block], Summary],
        merge: Callable[[Summary, Summary], Summary],
        footprint: Footprint,
    ) -> Summary:
        numbers = range(len(self._batches))
        summaries = thread_map(
            lambda n: function(self._block(n)), numbers, self._outer_threads
        )
        return reduce(merge, summaries)

    def map(self, function: Callable[[Block], Array], footprint: Footprint) -> Any:
        if len(self._batches) == 1 and self.channels == 1:
            results = [function(self._block(0)).reshape(self._arrays[0].shape)]
        else:
            results = [np.empty(x.shape, working_dtype(x.dtype)) for x in self._arrays]

            def fill(number: int) -> None:
                index, rows = self._batches[number]
                target = self._layouts[index].to_planar(results[index])[rows]
                planes = function(self._block(number))
                for channel in range(self.channels):  # Far faster than one transpose.
                    target[:, channel] = planes[:, channel]

            thread_each(fill, range(len(self._batches)), self._outer_threads)
        return [result[0] for result in results] if self._is_list else results[0]


def is_list_of_arrays(X: Any) -> bool:
    """Tell a list of samples from an array, or from nested lists that spell one."""
    if isinstance(X, np.ndarray):
        if X.dtype.kind != "O" or X.ndim != 1:
            return False
    elif not isinstance(X, list | tuple):
        return False
    if len(X) and all(getattr(sample, "ndim", 0) for sample in X):
        return True
    return (
        len({len(sample) if isinstance(sample, list | tuple) else 0 for sample in X})
        > 1
    )
