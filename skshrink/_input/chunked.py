"""Samples in a Dask array. Only code that was given one imports this module."""

import copy
import math
import operator
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.delayed import Delayed
from dask.graph_manipulation import bind

from .._runtime.jit import Array
from .arrays import (
    as_array,
    check_dtype,
    extremes,
    is_dask_array,
    with_mask_of,
    working_dtype,
)
from .graphs import Piece, apply_to_pieces, is_stored, merge_all
from .layout import Layout
from .pieces import Stretch, plan_stretches
from .samples import Block, Footprint, Samples, Summary, batch_rows
from .sigma import compact, refuse_negative
from .tiles import cut_tiles


class ChunkedSamples(Samples):
    """Gives the results that the same array would give in memory."""

    def __init__(
        self,
        X: Any,
        signal_shape: Any,
        channel_axis: Any,
        threads: int,
        finish: Callable[[Any], Any] | None = None,
    ) -> None:
        check_dtype(X.dtype)
        self._array, self.threads, self._finish = X, threads, finish
        self._layout = Layout(X.shape, signal_shape, channel_axis)
        self.as_given, self.layouts = (self._layout, X), [self._layout]
        self.planar = [self._layout.to_planar(X)]
        self._dtype = working_dtype(X.dtype)
        self._known_means: tuple[object, Delayed] | None = None
        self._has_gaps = True  # Until a pass over the data has shown otherwise.

    def holding(self, planar: list[Any]) -> Samples:
        joined = planar[0] if len(planar) == 1 else da.concatenate(planar)
        return ChunkedSamples(joined, None, 0, self.threads, lambda result: [result])

    def present(self, planar: list[Any]) -> Any:
        X = self._array
        result = self._layout.from_planar(planar[0]).rechunk(X.chunks, method="tasks")
        return self._finish(result) if self._finish else with_chunked_mask_of(X, result)

    def _plan(
        self, footprint: Footprint
    ) -> tuple[list[list[Stretch]], dict[Any, Piece]]:
        """Return how each axis is cut, and the piece at each position of that grid."""
        footprint = footprint.widened(self._has_gaps, self.sigma is not None)
        plan = plan_stretches(self.planar[0].chunks, footprint, self._dtype.itemsize)
        return plan, {
            place: tuple(axis[i] for axis, i in zip(plan, place, strict=True))
            for place in np.ndindex(*map(len, plan))
        }

    @property
    def _arrays(self) -> list[Any]:
        """What makes a block: the data, and its ``sigma`` if it has one."""
        return self.planar + (self.sigma or [])

    def _broadcast(self, sigma: Any, planar: Any) -> Any:
        if not is_dask_array(sigma):
            sigma = compact(sigma)
            axes = zip(sigma.shape, planar.chunks, strict=True)
            chunks = tuple(1 if length == 1 else sizes for length, sizes in axes)
            sigma = da.from_array(sigma, chunks, name=False)
        if sigma.shape == planar.shape:
            return sigma
        axes = zip(sigma.chunks, planar.chunks, strict=True)
        chunks = tuple(sizes if own == (1,) else own for own, sizes in axes)
        return da.broadcast_to(sigma, planar.shape, chunks)

    def _gather(
        self,
        function: Callable[..., Any],
        arrays: list[Any],
        grid: tuple[int, ...],
        halo: tuple[int, ...],
    ) -> Delayed:
        """Join the lists that a light function makes of pieces that end on a grid."""
        pieces = self._plan(Footprint(halo, grid, False, 2))[1]
        graph = apply_to_pieces(function, arrays, pieces)
        return merge_all(operator.add, *graph, pieces)

    def _cut(
        self, planar: list[Any], corners: tuple[Array, ...], tile: tuple[int, ...]
    ) -> Array:
        dtype, is_data = working_dtype(planar[0].dtype), planar is self.planar
        tiles = np.empty((self.channels, corners[0].shape[1], *tile), dtype)
        # A tile that is off the grid may straddle two pieces.
        axes = zip(corners[0][1:], tile, strict=True)
        halo = tuple(edge * bool(np.any(at % edge)) for at, edge in axes)
        cut = partial(_tiles_in, corners[0], tile, is_data)
        for numbers, found in self._gather(cut, planar, tile, halo).compute():
            tiles[:, numbers] = found
        return tiles

    def _means(self, footprint: Footprint) -> Delayed:
        """Return each sample's means (samples, channels), and whether any has a gap."""
        assert footprint.sums
        axes, task = len(footprint.halo), partial(_sums_in, footprint.sums)
        sums = self._gather(task, self._arrays, (1,) * axes, (0,) * axes)
        return dask.delayed(_means_of_samples)(sums, self.shapes[0])

    def reduce(
        self,
        function: Callable[[Block], Summary],
        merge: Callable[[Summary, Summary], Summary],
        footprint: Footprint,
    ) -> Summary:
        if self._known_means is None or self._known_means[0] != _owner(footprint):
            found = self._means(footprint).compute()
            self._known_means = _owner(footprint), dask.delayed(found, traverse=False)
            self._has_gaps = found[1]
        pieces = self._plan(footprint)[1]
        task = partial(_summarise, function, merge, self.threads)
        graph = apply_to_pieces(task, self._arrays, pieces, self._known_means[1])
        return merge_all(merge, *graph, pieces).compute()

    def deferred(self, function: Callable[[Samples], Any]) -> Delayed:
        return dask.delayed(_Later(function, copy.copy(self)), traverse=False)()

    def map(
        self, function: Callable[..., Array], footprint: Footprint, *given: Any
    ) -> Any:
        arrays = self._arrays
        if self._known_means is not None and self._known_means[0] == _owner(footprint):
            means = self._known_means[1]
        else:
            means = self._means(footprint)
            # Unless it is bound to them, every chunk would wait for the means.
            arrays = [x if is_stored(x) else bind(x, means) for x in arrays]
        plan, pieces = self._plan(footprint)
        name, graph = apply_to_pieces(
            partial(_map, function, self.threads), arrays, pieces, means, *given
        )
        chunks = tuple(tuple(len(stretch.core) for stretch in axis) for axis in plan)
        result = da.Array(
            graph, name, chunks, meta=np.empty((0,) * len(plan), self._dtype)
        )
        return self.present([result])


@dataclass
class _Later:
    """A task that runs computations of its own. Dask does not look inside it."""

    function: Callable[[Samples], Any]
    samples: Samples

    def __call__(self) -> Any:
        with ExitStack() as stack:
            if distributed := sys.modules.get("distributed"):
                with suppress(ValueError):  # It is not on a worker.
                    # This frees the worker's thread for the tasks that it waits for.
                    stack.enter_context(distributed.worker_client())
            return self.function(self.samples)


def with_chunked_mask_of(X: Any, result: Any) -> Any:
    """Do as ``with_mask_of``, lazily, for a result with the chunks of X."""
    if not np.ma.isMaskedArray(X._meta):
        return result
    return da.map_blocks(_with_mask_of, X, result, meta=np.ma.array(result._meta))


def _with_mask_of(original: Array, result: Array) -> Array:
    return with_mask_of(original, result.copy())


def ends_of_sigma(sigma: Any, axes: tuple[int, ...]) -> tuple[Array, Array]:
    """Return the least and the greatest deviation, with -1 for those not finite."""
    marked = sigma.map_blocks(_with_marks, meta=np.empty((0,) * sigma.ndim))
    return dask.compute(marked.min(axes), marked.max(axes))


def _with_marks(sigma: Array) -> Array:
    """Return a chunk of deviations with -1 for those that are not finite."""
    refuse_negative(sigma := as_array(sigma))
    return np.where(sigma < np.inf, sigma, -1.0)


def _owner(footprint: Footprint) -> object:
    """Return the whitening whose means these are."""
    return getattr(footprint.sums, "__self__", footprint.sums)


def _tiles_in(
    corners: Array,
    tile: tuple[int, ...],
    is_data: bool,
    piece: Piece,
    read: list[Array],
) -> list[Any]:
    """Return the numbers and values of the tiles that start in a piece's core."""
    (data,) = read
    if is_data:
        extremes(data)  # It refuses infinity.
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


def _sums_in(
    sums: Callable[[Block], Array], piece: Piece, read: list[Array]
) -> list[Any]:
    """Return the samples that a piece is of, and its part of their sums."""
    data, sigma = read[0], read[1] if read[1:] else None
    if sigma is not None:
        refuse_negative(sigma)
    return [(piece[0].core, sums(Block.of(data, sigma)))]


def _means_of_samples(sums: list[Any], shape: tuple[int, ...]) -> tuple[Array, bool]:
    """Return each sample's means from the pieces' sums, and whether any has a gap."""
    total = np.zeros((2, *shape[:2]))
    for rows, part in sums:
        total[:, rows.start : rows.stop] += part
    return total[0] / np.maximum(total[1], 1e-30), total[1].min() < math.prod(shape[2:])


def _blocks(
    threads: int, piece: Piece, read: list[Array], means: tuple[Array, bool]
) -> Iterator[Block]:
    """Yield the samples of one piece, a few to a block."""
    data = read[0]
    core, first = (
        tuple(stretch.local_core for stretch in piece[2:]),
        piece[0].core.start,
    )
    seed = zlib.crc32(repr([stretch.core for stretch in piece]).encode())
    own_means = means[0][first : first + len(data)]
    for rows in batch_rows(data.shape):
        yield Block(
            data[rows],
            core,
            extremes(data[rows]),
            threads,
            own_means[rows],
            seed + rows.start,
            sigma=read[1][rows] if read[1:] else None,
        )


def _summarise(
    function: Callable[[Block], Summary],
    merge: Callable[[Summary, Summary], Summary],
    threads: int,
    *piece: Any,
) -> Summary:
    """Return the merged summaries of a piece's blocks."""
    return reduce(merge, map(function, _blocks(threads, *piece)))


def _map(
    function: Callable[..., Array],
    threads: int,
    piece: Piece,
    read: list[Array],
    means: Any,
    *given: Any,
) -> Array:
    """Return the joined results of a piece's blocks."""
    blocks = _blocks(threads, piece, read, means)
    return np.concatenate([function(*given, block) for block in blocks])
