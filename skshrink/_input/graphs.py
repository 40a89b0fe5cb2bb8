"""Dask graphs that hand each piece of an array, with its halo, to a function."""

import itertools
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.utils import key_split

from .._runtime.jit import Array
from .._runtime.scratch import recycling
from .arrays import as_real_array
from .pieces import Stretch, is_small

#: A piece's stretch along each axis of (samples, channels, *space).
Piece = tuple[Stretch, ...]
Index = tuple[slice, ...]

_MERGED_AT_ONCE = 8
_CHEAP_LAYERS = (
    "original",
    "from-zarr",
    "array",
    "getitem",
    "transpose",
    "reshape",
    "astype",
)


def is_stored(array: Any) -> bool:
    """Tell whether the array only reads a store, such as Zarr or HDF5."""
    names = [key_split(name) for name in array.dask.layers]
    reads = any(name.startswith("original") for name in names)
    return reads and all(name.startswith(_CHEAP_LAYERS) for name in names)


@dataclass
class _Shared:
    """What every task needs. It is sent once, and Dask does not look inside."""

    function: Callable[..., Any]
    stored: list[Any]  # None for each array whose chunks are shared.


def apply_to_pieces(
    function: Callable[..., Any],
    arrays: list[Any],
    pieces: dict[tuple[int, ...], Piece],
    *extra: Delayed,
) -> tuple[str, HighLevelGraph]:
    """Return a graph in which ``(name, *place)`` is ``function(piece, read, *extra)``.

    ``read`` lists that piece of each array. Chunks that neighbouring pieces share would
    wait in memory, a whole layer of the array at a time. So each task reads a stored
    array for itself, unless it is so small that decoding each chunk once is better.
    """
    name = f"skshrink-{uuid.uuid4().hex}"
    stored = [x if is_stored(x) and not is_small(x.nbytes) else None for x in arrays]
    shared = f"shared-{name}"
    tasks: dict[Any, Any] = {shared: _Shared(function, stored)}
    computed = {n: array for n, array in enumerate(arrays) if stored[n] is None}
    bounds = [[np.cumsum([0, *sizes]).tolist() for sizes in x.chunks] for x in arrays]
    for place, piece in pieces.items():
        keys: list[list[Any]] = [[] for _ in arrays]
        targets: list[list[Index]] = [[] for _ in arrays]
        for n, array in computed.items():
            for chunk, source, target in _parts(piece, bounds[n]):
                keys[n].append((f"part-{name}", *place, n, len(keys[n])))
                tasks[keys[n][-1]] = partial(_copy_of, source), (array.name, *chunk)
                targets[n].append(target)
        run = partial(_run, piece, targets)
        tasks[name, *place] = run, shared, keys, *(each.key for each in extra)
    needs = [*computed.values(), *extra]
    return name, HighLevelGraph.from_collections(name, tasks, dependencies=needs)


def merge_all(
    merge: Callable[[Any, Any], Any], name: str, graph: HighLevelGraph, places: Any
) -> Delayed:
    """Merge the results in a fixed tree, so that no schedule changes the sum."""
    keys: list[Any] = [(name, *place) for place in places]
    root = f"merge-{name}"
    tasks: dict[Any, Any] = {}
    while len(keys) > 1:
        groups = [
            keys[i : i + _MERGED_AT_ONCE] for i in range(0, len(keys), _MERGED_AT_ONCE)
        ]
        keys = [(root, len(tasks) + i) for i in range(len(groups))]
        tasks.update(
            {k: (partial(reduce, merge), g) for k, g in zip(keys, groups, strict=True)}
        )
    layers = {**graph.layers, root: {**tasks, root: keys[0]}}
    return Delayed(root, HighLevelGraph(layers, {**graph.dependencies, root: {name}}))


def _parts(
    piece: Piece, bounds: list[list[int]]
) -> Iterator[tuple[tuple[int, ...], Index, Index]]:
    """Yield each chunk that a piece reads, which part of it, and where that goes."""
    per_axis = []
    for stretch, edges in zip(piece, bounds, strict=True):
        parts, filled = [], 0
        for run in stretch.runs:
            for chunk, (low, high) in enumerate(itertools.pairwise(edges)):
                if count := len(
                    range(first := max(run.start, low), min(run.stop, high))
                ):
                    source = slice(first - low, first - low + count)
                    parts.append((chunk, source, slice(filled, filled + count)))
                    filled += count
        per_axis.append(parts)
    for combination in itertools.product(*per_axis):
        chunks, sources, targets = zip(*combination, strict=True)
        yield chunks, sources, targets


def _copy_of(index: Index, chunk: Array) -> Array:
    return as_real_array(chunk[index]).copy()  # A view would keep the chunk alive.


def _run(
    piece: Piece,
    targets: list[list[Index]],
    shared: _Shared,
    parts: list[list[Array]],
    *extra: Any,
) -> Any:
    """Assemble a piece of each array, and apply the shared function to them."""
    read = list(map(partial(_assembled, piece), shared.stored, parts, targets))
    with recycling():
        return shared.function(piece, read, *extra)


def _assembled(
    piece: Piece, stored: Any, parts: list[Array], targets: list[Index]
) -> Array:
    """Return a piece, from its parts or else from the array that reads a store."""
    if stored is not None:
        for _, source, target in _parts(piece, [[0, n] for n in stored.shape]):
            read = stored[source].compute(scheduler="synchronous")
            parts = [*parts, as_real_array(read)]
            targets = [*targets, target]
    if len(parts) == 1:
        return parts[0]
    shape = [stretch.length for stretch in piece]
    # Masked integers become floats, in those parts that have a gap.
    data = np.empty(shape, np.result_type(*{part.dtype for part in parts}))
    for part, target in zip(parts, targets, strict=True):
        data[target] = part
    return data
