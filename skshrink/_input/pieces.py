"""How a large array is cut into pieces, each with the halo that it needs."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

from .samples import Footprint

# What one task may use, as ``Footprint.weight`` reckons it.
_TASK_BYTES = 300 << 20
_SHORTEST = 48
# A long, thin sample has many levels, and each takes a copy of it. In memory, it is cut
# into up to so many pieces, each of so many halos and elements at least.
_THIN, _MOST_PIECES, _HALOS_IN_A_PIECE, _SMALLEST_PIECE = 256, 8, 8, 1 << 16
_LIGHT = 5  # A footprint of less weight is not worth it.


@dataclass(frozen=True)
class Stretch:
    """A piece's extent along one axis."""

    core: range
    runs: tuple[range, ...]  # What is read, joined end to end. It includes the core.

    @property
    def length(self) -> int:
        """The number of elements that are read."""
        return sum(map(len, self.runs))

    @property
    def local_core(self) -> range:
        """Where the core lies in the joined runs."""
        start = sum(
            len(range(r.start, min(r.stop, self.core.start))) for r in self.runs
        )
        return range(start, start + len(self.core))


def is_small(size: int) -> bool:
    """Tell whether so many bytes, halos and all, take about one task's memory."""
    return 2 * size < _TASK_BYTES


def plan_stretches(
    chunks: tuple[tuple[int, ...], ...], footprint: Footprint, itemsize: int
) -> list[list[Stretch]]:
    """Cut each axis of (samples, channels, *space), along its chunks where possible."""
    samples, channels, *shape = map(sum, chunks)
    halos = footprint.halo
    room = _TASK_BYTES / (footprint.weight * itemsize * channels)
    # Small chunks are joined, or the halo would be most of the work.
    edges = [
        min(n, max(*sizes, 8 * h))
        for n, sizes, h in zip(shape, chunks[2:], halos, strict=True)
    ]

    @cache
    def cut(axis: int, edge: int) -> list[Stretch]:
        around = shape[axis], halos[axis], footprint.alignment[axis], footprint.periodic
        return [_with_halo(core, *around) for core in _cores(chunks[2 + axis], edge)]

    def size() -> int:
        """Return that of the largest piece. At an end of an axis, it has less halo."""
        axes = map(cut, range(len(edges)), edges)
        return math.prod(max(each.length for each in axis) for axis in axes)

    while size() > room:
        reducible = [
            a for a, edge in enumerate(edges) if edge > max(2 * halos[a], _SHORTEST)
        ]
        if not reducible:
            break
        axis = max(reducible, key=lambda a: edges[a] / (halos[a] + 1))
        edges[axis] = edges[axis] * 15 // 16
    rows = _cores(chunks[0], max(1, min(max(chunks[0]), samples, int(room / size()))))
    plan = [
        [Stretch(run, (run,)) for run in runs] for runs in (rows, [range(channels)])
    ]
    return [*plan, *map(cut, range(len(edges)), edges)]


def cut_long_axis(
    shape: tuple[int, ...], footprint: Footprint
) -> list[tuple[Stretch, ...]]:
    """Return the pieces of a sample in memory; ``[()]`` if it is best left whole."""
    length, size = max(shape), math.prod(shape)
    if footprint.periodic or footprint.weight < _LIGHT or length**2 < _THIN * size:
        return [()]
    axis = shape.index(length)
    halo, grid = footprint.halo[axis], footprint.alignment[axis]
    count = min(
        length // (_HALOS_IN_A_PIECE * halo + grid),
        size // _SMALLEST_PIECE,
        _MOST_PIECES,
    )
    if count < 2:
        return [()]
    whole = [Stretch(range(n), (range(n),)) for n in shape]
    step = -(-length // (count * grid)) * grid  # Equal pieces share their index tables.
    cores = (
        range(start, min(start + step, length)) for start in range(0, length, step)
    )
    return [
        (*whole[:axis], _with_halo(core, length, halo, grid, False), *whole[axis + 1 :])
        for core in cores
    ]


def _cores(sizes: tuple[int, ...], longest: int) -> list[range]:
    """Join neighbouring chunks, and split large ones, to at most ``longest``."""
    cores: list[range] = []
    for start, stop in itertools.pairwise([0, *itertools.accumulate(sizes)]):
        if cores and stop - cores[-1].start <= longest:
            cores[-1] = range(cores[-1].start, stop)
        elif stop > start:
            parts = math.ceil((stop - start) / longest)
            cuts = (start + (stop - start) * i // parts for i in range(parts + 1))
            cores += itertools.starmap(range, itertools.pairwise(cuts))
    return cores


def _with_halo(
    core: range, length: int, halo: int, grid: int, periodic: bool
) -> Stretch:
    """Runs start and join on the wavelet grid, so that the atoms stay the same."""
    low, high = core.start - halo, core.stop + halo
    wanted = [(low, high)]
    if periodic:
        wanted += [(low + length, length)] * (low < 0) + [(0, high - length)] * (
            high > length
        )
    runs: list[range] = []
    for start, stop in sorted(wanted):
        start, stop = max(start - start % grid, 0), min(stop + -stop % grid, length)
        if runs and start <= runs[-1].stop:
            last = runs.pop()
            start, stop = last.start, max(stop, last.stop)
        runs.append(range(start, stop))
    return Stretch(core, tuple(runs))
