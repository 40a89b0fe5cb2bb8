"""Samples in a Dask array. Only code that was given one imports this module."""

import math
import operator
import zlib
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.graph_manipulation import bind

from .._runtime.jit import Array
from .advice import advise
from .arrays import check_dtype, check_finite, working_dtype
from .graphs import Piece, apply_to_pieces, is_stored, merge_all
from .layout import Layout
from .pieces import Stretch, plan_stretches
from .samples import Block, Footprint, Samples, Summary, batch_rows
from .tiles import cut_tiles


class ChunkedSamples(Samples):
    """Gives the results that the same array would give in memory."""

    def __init__(
        self, X: Any, signal_shape: Any, channel_axis: Any, threads: int
    ) -> None:
        check_dtype(X.dtype)
        self._array, self._threads = X, threads
        self._layout = Layout(X.shape, signal_shape, channel_axis)
        self._planar = self._layout.to_planar(X)
        self._dtype = working_dtype(X.dtype)
        self._known_means: tuple[object, Delayed] | None = None
        self.shapes = [self._planar.shape]

    def advise(self) -> None:
        advise(self._layout, self._array)

    def _plan(
        self, footprint: Footprint
    ) -> tuple[list[list[Stretch]], dict[Any, Piece]]:
        plan = plan_stretches(self._planar.chunks, footprint, self._dtype.itemsize)
        return plan, {
            place: tuple(axis[i] for axis, i in zip(plan, place, strict=True))
            for place in np.ndindex(*map(len, plan))
        }

    def _gather(self, function: Callable[..., Any], grid: tuple[int, ...]) -> Delayed:
        """Join the lists that a light function makes of pieces that end on a grid."""
        pieces = self._plan(Footprint((0,) * len(grid), grid, False, 2, np.mean))[1]
        return merge_all(
            operator.add, *apply_to_pieces(function, self._planar, pieces), pieces
        )

    def _cut(self, corners: tuple[Array, ...], tile: tuple[int, ...]) -> Array:
        tiles = np.empty((self.channels, corners[0].shape[1], *tile), self._dtype)
        for numbers, found in self._gather(
            partial(_tiles_in, corners[0], tile), tile
        ).compute():
            tiles[:, numbers] = found
        return tiles

    def _means(self, footprint: Footprint) -> Delayed:
        sums = self._gather(
            partial(_sums_in, footprint.means), (1,) * len(footprint.halo)
        )
        return dask.delayed(_means_of_samples)(sums, self.shapes[0])

    def reduce(
        self,
        function: Callable[[Block], Summary],
        merge: Callable[[Summary, Summary], Summary],
        footprint: Footprint,
    ) -> Summary:
        if self._known_means is None or self._known_means[0] is not _owner(footprint):
            self._known_means = (
                _owner(footprint),
                dask.delayed(self._means(footprint).compute()),
            )
        pieces = self._plan(footprint)[1]
        task = partial(_summarise, function, merge, self._threads)
        graph = apply_to_pieces(task, self._planar, pieces, self._known_means[1])
        return merge_all(merge, *graph, pieces).compute()

    def map(self, function: Callable[[Block], Array], footprint: Footprint) -> Any:
        planar = self._planar
        if self._known_means is not None and self._known_means[0] is _owner(footprint):
            means = self._known_means[1]
        else:
            means = self._means(footprint)
            if not is_stored(planar):  # Or every chunk would wait for the means.
                planar = bind(planar, means)
        plan, pieces = self._plan(footprint)
        name, graph = apply_to_pieces(
            partial(_map, function, self._threads), planar, pieces, means
        )
        chunks = tuple(tuple(len(stretch.core) for stretch in axis) for axis in plan)
        result = da.Array(
            graph, name, chunks, meta=np.empty((0,) * len(plan), self._dtype)
        )
        return self._layout.from_planar(result).rechunk(
            self._array.chunks, method="tasks"
        )


def _owner(footprint: Footprint) -> object:
    """Return the noise model whose means these are."""
    return getattr(footprint.means, "__self__", footprint.means)


def _tiles_in(
    corners: Array, tile: tuple[int, ...], piece: Piece, data: Array
) -> list[Any]:
    check_finite(data)
    stretches = piece[:1] + piece[2:]
    starts, stops, origins = np.array(
        [(s.core.start, s.core.stop, s.runs[0].start) for s in stretches]
    ).T[..., None]
    numbers = np.flatnonzero(((corners >= starts) & (corners < stops)).all(axis=0))
    return [
        (
            numbers,
            cut_tiles(
                data, corners[:, numbers] - origins, tile, working_dtype(data.dtype)
            ),
        )
    ]


def _sums_in(means: Callable[[Array], Array], piece: Piece, data: Array) -> list[Any]:
    check_finite(data)
    return [(piece[0].core, means(data) * math.prod(data.shape[2:]))]


def _means_of_samples(sums: list[Any], shape: tuple[int, ...]) -> Array:
    total = np.zeros(shape[:2])
    for rows, part in sums:
        total[rows.start : rows.stop] += part
    return total / math.prod(shape[2:])


def _blocks(threads: int, piece: Piece, data: Array, means: Array) -> Iterator[Block]:
    core, first = (
        tuple(stretch.local_core for stretch in piece[2:]),
        piece[0].core.start,
    )
    seed = zlib.crc32(repr([stretch.core for stretch in piece]).encode())
    own_means = means[first : first + len(data)]
    for rows in batch_rows(data.shape):
        yield Block(data[rows], core, threads, own_means[rows], seed + rows.start)


def _summarise(
    function: Callable[[Block], Summary],
    merge: Callable[[Summary, Summary], Summary],
    threads: int,
    *piece: Any,
) -> Summary:
    return reduce(merge, map(function, _blocks(threads, *piece)))


def _map(function: Callable[[Block], Array], threads: int, *piece: Any) -> Array:
    return np.concatenate(list(map(function, _blocks(threads, *piece))))
