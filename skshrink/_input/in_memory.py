"""Samples in NumPy arrays."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array
from .._runtime.threads import thread_each, thread_map
from .arrays import as_array, extremes, is_dask_array, working_dtype
from .layout import Layout
from .pieces import Stretch, cut_long_axis
from .samples import UNKNOWN_ENDS, Block, Footprint, Samples, Summary, batch_rows
from .sigma import refuse_negative
from .tiles import cut_tiles


class _Part(NamedTuple):
    """Where a block lies."""

    array: int
    rows: range
    stretches: tuple[Stretch, ...] = ()  # One an axis of space, if it is a piece.


class SamplesInMemory(Samples):
    """Arrays of samples, each with its layout. ``finish`` gives results X's form."""

    def __init__(
        self,
        arrays: list[Array],
        layouts: list[Layout],
        threads: int,
        finish: Callable[[list[Array]], Any] = list,
    ) -> None:
        self._arrays, self._layouts, self._finish = arrays, layouts, finish
        self.threads, self.as_given = threads, (layouts[0], arrays[0])
        self.layouts = layouts
        self.planar = list(map(Layout.to_planar, layouts, arrays))
        if len({(len(shape), shape[1]) for shape in self.shapes}) > 1:
            raise ValueError(
                "Every sample must have the same number of axes and of channels; got "
                f"shapes {sorted({layout.sample for layout in self._layouts})}."
            )
        self._extremes = list(map(extremes, arrays))
        self._memo: dict[Any, Any] = {}
        self._results: dict[_Part, dict[Any, Any]] | None = None

    @property
    def ends(self) -> tuple[float, float]:
        is_plain = len(self._extremes) == 1 and not (self.sigma or self._period)
        return self._extremes[0] if is_plain else UNKNOWN_ENDS

    def keep_results(self) -> None:
        self._results = self._results or {}

    def holding(self, planar: list[Any]) -> Samples:
        layouts = [Layout(array.shape, None, 0) for array in planar]
        return SamplesInMemory(planar, layouts, self.threads)

    def present(self, planar: list[Any]) -> Any:
        results = map(Layout.from_planar, self._layouts, planar)
        return self._finish(list(map(np.ascontiguousarray, results)))

    def _broadcast(self, sigma: Any, planar: Any) -> Any:
        if is_dask_array(sigma):
            refuse_negative(sigma := as_array(sigma))
        return (
            sigma
            if sigma.shape == planar.shape
            else np.broadcast_to(sigma, planar.shape)
        )

    def _cut(
        self, planar: list[Any], corners: tuple[Array, ...], tile: tuple[int, ...]
    ) -> Array:
        dtype = np.result_type(*{working_dtype(x.dtype) for x in planar})
        parts = [
            cut_tiles(x, at, tile, dtype) for x, at in zip(planar, corners, strict=True)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _blocks(self, footprint: Footprint) -> list[tuple[_Part, Block]]:
        """Return the blocks: batches of small samples, and pieces of long ones."""
        parts = []
        for index, shape in enumerate(self.shapes):
            has_gaps = math.isnan(self._extremes[index][0])
            needed = footprint.widened(has_gaps, self.sigma is not None)
            pieces = cut_long_axis(shape[2:], needed)
            for rows, each in product(batch_rows(shape), pieces):
                parts.append(_Part(index, range(shape[0])[rows], each))
        threads = self.threads // min(self.threads, len(parts))
        blocks = [self._block(part, threads, seed) for seed, part in enumerate(parts)]
        if len(blocks) == 1:
            blocks[0].memo = self._memo
        if footprint.sums and len(blocks) > 1:
            _share_means(parts, blocks, footprint.sums)
        return list(zip(parts, blocks, strict=True))

    def _block(self, part: _Part, threads: int, seed: int) -> Block:
        """Return the block at a place, as a view of its array."""
        read = (_as_slice(each.runs[0]) for each in part.stretches)
        index = _as_slice(part.rows), slice(None), *read
        data, ends = self.planar[part.array][index], self._extremes[part.array]
        core = tuple(each.local_core for each in part.stretches)
        core = core or tuple(map(range, data.shape[2:]))
        results = None if self._results is None else self._results.setdefault(part, {})
        sigma = self.sigma[part.array][index] if self.sigma else None
        return Block(data, core, ends, threads, seed=seed, results=results, sigma=sigma)

    def reduce(
        self,
        function: Callable[[Block], Summary],
        merge: Callable[[Summary, Summary], Summary],
        footprint: Footprint,
    ) -> Summary:
        blocks = [block for _, block in self._blocks(footprint)]
        return reduce(
            merge, thread_map(function, blocks, min(self.threads, len(blocks)))
        )

    def map(
        self, function: Callable[..., Array], footprint: Footprint, *given: Any
    ) -> Any:
        function, blocks = partial(function, *given), self._blocks(footprint)
        if len(blocks) == 1 and self.channels == 1:
            return self._finish([function(blocks[0][1]).reshape(self._arrays[0].shape)])
        results = [np.empty(x.shape, working_dtype(x.dtype)) for x in self._arrays]

        def fill(located: tuple[_Part, Block]) -> None:
            (array, rows, stretches), block = located
            place = (_as_slice(each.core) for each in stretches)
            target = self._layouts[array].to_planar(results[array])[
                _as_slice(rows), :, *place
            ]
            planes = function(block)
            for channel in range(self.channels):  # Far faster than one transpose.
                target[:, channel] = planes[:, channel]

        thread_each(fill, blocks, min(self.threads, len(blocks)))
        return self._finish(results)


def _as_slice(run: range) -> slice:
    return slice(run.start, run.stop)


def _share_means(
    parts: list[_Part], blocks: list[Block], sums: Callable[[Block], Array]
) -> None:
    """Give the pieces of each sample the means of the whole."""
    by_sample = defaultdict(list)
    for part, block in zip(parts, blocks, strict=True):
        if part.stretches:
            by_sample[part.array, part.rows].append(block)
    for pieces in by_sample.values():
        cores = (each.part(each.core_index) for each in pieces)
        total, count = np.sum(list(map(sums, cores)), axis=0)
        for each in pieces:
            each.means = total / np.maximum(count, 1e-30)
