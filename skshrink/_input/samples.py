"""Samples, as the later stages see them: a collection of blocks."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._runtime.jit import Array, planned
from .advice import advise
from .angles import unwrap_tiles
from .arrays import extremes
from .decoding.objects import Source
from .layout import Layout
from .sigma import channel_ranges, evened
from .tiles import lattice_corners, tile_corners, tile_shape

Summary = TypeVar("Summary")

# Small samples are worked on together, up to this many elements at a time.
_BATCH_ELEMENTS = 1 << 16
# The typical value of a ``sigma`` for each element is the median of so many tiles.
_TYPICAL_TILES = 256
#: What stands for bounds on values, where none are known or there may be gaps.
UNKNOWN_ENDS = math.nan, math.nan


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
    sigma: Array | None = None  # Each element's deviation, of the data's shape.

    @classmethod
    def of(cls, data: Array, sigma: Array | None = None, threads: int = 1) -> "Block":
        """Return the block of whole samples (count, channels, *space)."""
        core = tuple(map(range, data.shape[2:]))
        return cls(data, core, extremes(data), threads, sigma=sigma)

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

    def part(self, index: tuple[Any, ...]) -> "Block":
        """Return the block of a part of the space, all of which is core."""
        data, sigma = self.data[index], self.sigma
        return replace(
            self,
            data=data,
            core=tuple(map(range, data.shape[2:])),
            results=None,
            sigma=None if sigma is None else sigma[index],
        )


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
    # From a block to the sums and weights (2, samples, channels) behind its ``means``.
    sums: Callable[[Block], Array] | None = None
    margin: int = 0  # What the halo must grow by, if the samples have gaps.
    sigma_margin: int = 0  # The same, if they have a ``sigma`` for each element.

    def widened(self, has_gaps: bool, has_sigma: bool) -> "Footprint":
        """Return the footprint whose halo includes the margins that apply."""
        if not (has_gaps or has_sigma):
            return self
        more = self.margin + has_sigma * self.sigma_margin
        halo = tuple(h and h + more for h in self.halo)
        return self._replace(halo=halo, margin=0, sigma_margin=0)


class Samples(ABC):
    """The samples of an X, wherever they are held."""

    planar: list[Any]  # Arrays (samples, channels, *space).
    threads: int
    as_given: tuple[Layout, Any]  # The user's own axes, and real numbers along them.
    parts = 1  # How many channels each of the user's became: 2 for complex data.
    layouts: list[Layout]  # The user's own axes, in each of ``planar``.
    sigma: list[Any] | None = None  # Each element's deviation, shaped as ``planar``.
    sources: Sequence[Source] = ()  # The user's objects: X, or each of its list.
    has_named_columns = False
    _period: float | None = None  # If it is set, tiles are unwrapped.

    @cached_property
    def shapes(self) -> list[tuple[int, ...]]:
        """That of each of ``planar``."""
        return [array.shape for array in self.planar]

    @cached_property
    def count(self) -> int:
        """The number of samples."""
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
        """The number of elements in all samples."""
        return sum(map(math.prod, self.shapes))

    @property
    def ends(self) -> tuple[float, float]:
        """Bounds on the values of ``tiles``, if they are known and have no gaps."""
        return UNKNOWN_ENDS

    def with_sigma(self, sigma: list[Any] | None) -> "Samples":
        """Return the samples with deviations that broadcast to ``planar``, or none."""
        samples = copy.copy(self)
        samples.__dict__.pop("_sigma_ranges", None)
        samples.__dict__.pop("typical_sigma", None)
        samples.sigma = sigma and list(map(self._broadcast, sigma, self.planar))
        return samples

    def unwrapped(self, period: float) -> "Samples":
        """Return the samples whose tiles have no jumps of this period."""
        samples = copy.copy(self)
        samples._period = period
        return samples

    @cached_property
    def _sigma_ranges(self) -> tuple[Array, Array]:
        """Each channel's least and greatest ``sigma``; see ``channel_ranges``."""
        assert self.sigma
        return channel_ranges(self.sigma, self.channels)

    @property
    def has_one_sigma(self) -> bool:
        """Whether ``sigma`` is one finite number in each channel."""
        return np.array_equal(*self._sigma_ranges)

    @cached_property
    def typical_sigma(self) -> Array:
        """Each channel's median ``sigma``, of those above 0; NaN if none is finite."""
        assert self.sigma
        typical, tile = self._sigma_ranges[1].copy(), tile_shape(self.largest)
        if not self.has_one_sigma:
            tiles = self.sigma_at(self._corners(_TYPICAL_TILES, tile), tile)
            for channel, values in enumerate(tiles):
                if len(values := values[(values > 0) & (values < np.inf)]):
                    typical[channel] = np.median(values)
        return typical

    def _corners(
        self, budget: int, tile: tuple[int, ...], steps: tuple[int, ...] | None = None
    ) -> tuple[Array, ...]:
        """Return where at most ``budget`` tiles lie, in each of ``planar``."""
        shapes = tuple((shape[0], *shape[2:]) for shape in self.shapes)
        return tile_corners(shapes, tile, budget, steps)

    def tiles(
        self,
        budget: int,
        tile: tuple[int, ...] | None = None,
        steps: tuple[int, ...] | None = None,
    ) -> Array:
        """Return at most ``budget`` tiles, shape (channels, tiles, *tile).

        With ``steps`` shorter than the tile's edges, they may overlap. Their noise is
        evened out to ``typical_sigma``, if there is a ``sigma``.
        """
        tile = tile or tile_shape(self.largest)
        corners = self._corners(budget, tile, steps)
        if not self.sigma:
            return self.tiles_at(corners, tile)
        typical = np.where(self.typical_sigma > 0, self.typical_sigma, 1)
        relative = (self.sigma_at(corners, tile).T / typical).T
        return evened(self.tiles_at(corners, tile), relative)

    def tiles_at(self, corners: tuple[Array, ...], tile: tuple[int, ...]) -> Array:
        """Return the tiles at these corners, with their noise as it is."""
        tiles = self._cut(self.planar, corners, tile)
        return unwrap_tiles(tiles, self._period) if self._period else tiles

    def sigma_at(self, corners: tuple[Array, ...], tile: tuple[int, ...]) -> Array:
        """Do as ``tiles_at`` for ``sigma``."""
        assert self.sigma
        return self._cut(self.sigma, corners, tile)

    def excerpts(
        self, budget: int, tile: tuple[int, ...]
    ) -> tuple[Array, Array | None]:
        """Return tiles (count, channels, *tile) as they are, and their ``sigma``."""
        corners = self._corners(budget, tile)
        sigma = self.sigma_at(corners, tile).swapaxes(0, 1) if self.sigma else None
        return self.tiles_at(corners, tile).swapaxes(0, 1), sigma

    def lattice(
        self, budget: int, tile: tuple[int, ...]
    ) -> tuple[tuple[Array, ...], tuple[int, ...], tuple[int, ...]]:
        """Return the corners of evenly spaced tiles, their grid, and its steps.

        They cover as many of the largest samples as the budget allows, one at least.
        """
        index = [shape[2:] for shape in self.shapes].index(self.largest)
        found, grid, steps = lattice_corners(
            self.largest, tile, budget, len(self.planar[index])
        )
        corners = (
            found if n == index else found[:, :0] for n in range(len(self.planar))
        )
        return tuple(corners), grid, steps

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

    def encoded(self, result: Any, is_error: bool = False) -> Any:
        """Return a result in the units in which X was stored, and with its gaps."""
        if not isinstance(result, list):
            return self.sources[0].encode(result, is_error)
        pairs = zip(self.sources, result, strict=True)
        return [source.encode(each, is_error) for source, each in pairs]

    def keep_results(self) -> None:  # noqa: B027
        """Let blocks keep what is computed of them, where memory allows."""

    def deferred(self, function: Callable[["Samples"], Any]) -> Any:
        """Return a function's result on the samples, or a promise of it for ``map``."""
        return function(self)

    def mapped(
        self,
        function: Callable[[Any], Any],
        of_sigma: Callable[[Any], Any] | None = None,
    ) -> "Samples":
        """Apply a function to each of ``planar``, and it or another to ``sigma``."""
        samples = self.holding(list(map(function, self.planar)))
        return samples.with_sigma(
            self.sigma and list(map(of_sigma or function, self.sigma))
        )

    def each(self) -> Iterator["Samples"]:
        """Yield the samples one by one."""
        for index, array in enumerate(self.planar):
            for number in range(len(array)):
                rows = slice(number, number + 1)
                sigma = self.sigma and [self.sigma[index][rows]]
                yield self.holding([array[rows]]).with_sigma(sigma)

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
    def _broadcast(self, sigma: Any, planar: Any) -> Any:
        """Return deviations in the shape of an array, and held as that is."""

    @abstractmethod
    def _cut(
        self, planar: list[Any], corners: tuple[Array, ...], tile: tuple[int, ...]
    ) -> Array:
        """Return tiles (channels, count, *tile) of ``planar`` or of ``sigma``."""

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
