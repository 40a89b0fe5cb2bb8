"""Kernels of the two-channel filter bank.

``*_rows`` filter an inner axis, with vectors across the axes after it. ``*_lines``
filter the last axis, with vectors along it. ``*_planes`` do both, a row at a time, so
that nothing leaves the cache in between. None of them knows of boundaries: ``axis.py``
tells them which elements to read.
"""

from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array, kernel, shared, subroutine
from .._runtime.simd import (
    LANES,
    deinterleave,
    interleave,
    load,
    load_strip,
    store,
    strip_lanes,
)
from .._runtime.workspace import flatten, zeros

_PAIR = 2 * LANES
#: Those of a named tuple below, in a plain one, which Numba takes in far sooner.
Fields = tuple[Any, ...]


class RowSplit(NamedTuple):
    """Result k sums ``taps[:, j]`` times the row ``rows[k * advance + j * gap]``."""

    taps: Array  # The low filter, and the high one if that is wanted.
    size: int  # The number of results.
    rows: Array
    advance: int
    gap: int


class LineSplit(NamedTuple):
    """The filters run along ``line[[*before, *range(start, stop), *after]]``."""

    taps: Array
    size: int
    before: Array
    start: int
    stop: int
    after: Array
    step: int
    dilation: int


class Merge(NamedTuple):
    """Results take turns among the rows of ``taps``, and then move one place on."""

    taps: Array  # Each row has the weights of the low half, then those of the high.
    size: int
    start: int  # The first coefficient that is read.
    dilation: int


@shared
def _three_strips(
    source: Array, at: int, offsets: Array, taps: Array, filters: int
) -> Any:
    """Return three strips of the first filter's results, and three of the last's."""
    strip = strip_lanes(source)
    a = b = c = d = e = f = load_strip(source, 0, 0)
    for j in range(len(offsets)):
        # Each strip is used up before the next is read, or the registers would not do.
        low, high, start = taps[0, j], taps[filters - 1, j], at + offsets[j]
        values = load_strip(source, start, LANES)
        a, d = a + values * low, d + values * high
        values = load_strip(source, start + strip, LANES)
        b, e = b + values * low, e + values * high
        values = load_strip(source, start + 2 * strip, LANES)
        c, f = c + values * low, f + values * high
    return (a, b, c), (d, e, f)


@subroutine
def _filter(
    source: Array,
    base: int,
    offsets: Array,
    taps: Array,
    filters: int,
    count: int,
    out: Array,
    target: int,
    apart: int,
) -> None:
    """Set ``out[target + f * apart + x]`` for ``count`` x, and one or two filters f.

    It is the sum over j of ``taps[f, j] * source[base + offsets[j] + x]``.
    """
    # Three strips at once fill the registers of AVX2, and hide the latency of the sums.
    # The last ones step back rather than be partial, which is slow.
    strip, done = strip_lanes(source), 0
    while count >= 3 * strip and count - done > strip:
        x = min(done, count - 3 * strip)
        if filters == 2:
            lows, highs = _three_strips(source, base + x, offsets, taps, 2)
            for n in range(3):
                store(out, target + apart + x + n * strip, LANES, highs[n])
        else:
            lows = _three_strips(source, base + x, offsets, taps, 1)[0]
        for n in range(3):
            store(out, target + x + n * strip, LANES, lows[n])
        done += 3 * strip
    while done < count:
        x = max(min(done, count - strip), 0)
        low = high = load_strip(source, 0, 0)
        for j in range(len(offsets)):
            values = load_strip(source, base + x + offsets[j], count)
            low, high = low + values * taps[0, j], high + values * taps[filters - 1, j]
        store(out, target + x, count, low)
        if filters == 2:
            store(out, target + apart + x, count, high)
        done += strip


@shared
def _locate_rows(split: RowSplit, k: int, width: int, offsets: Array) -> None:
    """Write where the rows that make result ``k`` begin."""
    for j in range(len(offsets)):
        offsets[j] = split.rows[np.uint64(k * split.advance + j * split.gap)] * width


@kernel
def split_rows(source: Array, split: RowSplit, out: Array) -> None:
    """Filter (bands, outer, rows, width) into (bands * halves, outer, size, width)."""
    bands, outer, height, width = source.shape
    taps, halves = split.taps, len(split.taps)
    offsets, band = zeros(taps.shape[1], np.int64), outer * split.size * width
    flat = flatten(source)
    for b in range(bands):
        for o in range(outer):
            base = (b * outer + o) * height * width
            for k in range(split.size):
                _locate_rows(split, k, width, offsets)
                target = b * halves * band + (o * split.size + k) * width
                _filter(flat, base, offsets, taps, halves, width, out, target, band)


@shared
def _phase_place(position: int, step: int, odd_start: int) -> int:
    """Return where an element of a line lies once even and odd ones are apart."""
    return position if step == 1 else (position & 1) * odd_start + (position >> 1)


@shared
def _extend(source: Array, base: int, split: LineSplit, phases: Array) -> None:
    """Write the extended line at ``base``; with a step of 2, its even half first."""
    lead, middle = len(split.before), split.stop - split.start
    step, odd_start, first = split.step, len(phases) // 2, base + split.start
    if step == 1:
        for x in range(0, middle, LANES):
            store(phases, lead + x, LANES, load(source, first + x, middle - x))
    else:
        for x in range(0, middle, _PAIR):
            even, odd = deinterleave(
                load(source, first + x, middle - x),
                load(source, first + x + LANES, middle - x - LANES),
            )
            store(phases, _phase_place(lead + x, 2, odd_start), LANES, even)
            store(phases, _phase_place(lead + x + 1, 2, odd_start), LANES, odd)
    for i in range(lead):
        place = np.uint64(_phase_place(i, step, odd_start))
        phases[place] = source[np.uint64(base + split.before[i])]
    for i in range(len(split.after)):
        place = np.uint64(_phase_place(lead + middle + i, step, odd_start))
        phases[place] = source[np.uint64(base + split.after[i])]


@shared
def _locate_taps(split: LineSplit, phases: Array, places: Array) -> None:
    """Write where in an extended line the first result's taps read."""
    for j in range(len(places)):
        places[j] = _phase_place(j * split.dilation, split.step, len(phases) // 2)


@shared
def _phases_length(split: LineSplit) -> int:
    """Return the room that ``_extend`` needs."""
    return len(split.before) + split.stop - split.start + len(split.after) + 2 * _PAIR


@kernel
def split_lines(source: Array, line_split: Fields, starts: Array, out: Array) -> None:
    """Filter lines (bands, outer, width) into the flat bands of ``out``.

    There, the lines begin at ``starts``.
    """
    along, (bands, outer, width) = LineSplit(*line_split), source.shape
    flat, result, band = flatten(source), flatten(out), out.shape[1]
    taps, halves, size = along.taps, len(along.taps), along.size
    phases = zeros(_phases_length(along), out.dtype)
    places = zeros(taps.shape[1], np.int64)
    _locate_taps(along, phases, places)
    for b in range(bands):
        for o in range(outer):
            _extend(flat, (b * outer + o) * width, along, phases)
            at = b * halves * band + starts[o]
            _filter(phases, 0, places, taps, halves, size, result, at, band)


@kernel
def split_planes(
    source: Array,
    row_split: Fields,
    line_split: Fields,
    starts: Array,
    pitch: int,
    out: Array,
) -> None:
    """Do as ``split_lines`` for planes, whose rows end up ``pitch`` apart."""
    across, along = RowSplit(*row_split), LineSplit(*line_split)
    bands, outer, height, width = source.shape
    flat, result, band = flatten(source), flatten(out), out.shape[1]
    taps, halves, size = along.taps, len(along.taps), along.size
    phases = zeros(_phases_length(along), out.dtype)
    rows = zeros(2 * width, out.dtype)
    places = zeros(taps.shape[1], np.int64)
    offsets = zeros(taps.shape[1], np.int64)
    _locate_taps(along, phases, places)
    for plane in range(bands * outer):
        b, base = plane // outer, plane * height * width
        for k in range(across.size):
            _locate_rows(across, k, width, offsets)
            _filter(flat, base, offsets, taps, halves, width, rows, 0, width)
            for half in range(halves):
                _extend(rows, half * width, along, phases)
                at = (b * halves + half) * halves * band + starts[plane - b * outer]
                at += k * pitch
                _filter(phases, 0, places, taps, halves, size, result, at, band)


@shared
def _locate_halves(merge: Merge, stride: int, apart: int, offsets: Array) -> None:
    """Write where the coefficients of the first result lie, in halves so far apart."""
    each = len(offsets) // 2
    for j in range(each):
        offsets[j] = (merge.start + j * merge.dilation) * stride
        offsets[each + j] = offsets[j] + apart


@kernel
def merge_rows(source: Array, merge: Merge, out: Array) -> None:
    """Combine halves (2, outer, rows, width) into flat (outer, size, width)."""
    _, outer, height, width = source.shape
    flat, taps, turns = flatten(source), merge.taps, len(merge.taps)
    offsets = zeros(taps.shape[1], np.int64)
    _locate_halves(merge, width, outer * height * width, offsets)
    for o in range(outer):
        for i in range(0, merge.size, turns):
            base, at = (o * height + i // turns) * width, (o * merge.size + i) * width
            filters = min(turns, merge.size - i)
            _filter(flat, base, offsets, taps, filters, width, out, at, width)


@shared
def _merge_line(
    source: Array,
    base: int,
    offsets: Array,
    merge: Merge,
    phases: Array,
    out: Array,
    target: int,
) -> None:
    """Write one line of results. ``phases`` is room for its even and its odd half."""
    taps, turns, size = merge.taps, len(merge.taps), merge.size
    if turns == 1:
        _filter(source, base, offsets, taps, turns, size, out, target, size)
        return
    pairs = (size + 1) // 2
    _filter(source, base, offsets, taps, turns, pairs, phases, 0, pairs)
    for k in range(0, pairs, LANES):
        first, second = interleave(
            load(phases, k, LANES), load(phases, pairs + k, LANES)
        )
        store(out, target + 2 * k, size - 2 * k, first)
        if size - 2 * k > LANES:
            store(out, target + 2 * k + LANES, size - 2 * k - LANES, second)


@kernel
def merge_lines(source: Array, line_merge: Fields, starts: Array, out: Array) -> None:
    """Combine lines (2, outer, width) into flat ``out``; see ``split_lines``."""
    along, (_, outer, width) = Merge(*line_merge), source.shape
    flat, phases = flatten(source), zeros(along.size + _PAIR, out.dtype)
    places = zeros(along.taps.shape[1], np.int64)
    _locate_halves(along, 1, outer * width, places)
    for o in range(outer):
        _merge_line(flat, o * width, places, along, phases, out, starts[o])


@kernel
def merge_planes(
    source: Array,
    row_merge: Fields,
    line_merge: Fields,
    starts: Array,
    pitch: int,
    out: Array,
) -> None:
    """Combine planes (4, outer, rows, width) into ``out``; see ``split_planes``."""
    across, along = Merge(*row_merge), Merge(*line_merge)
    _, outer, height, width = source.shape
    flat, band = flatten(source), outer * height * width
    taps, turns = across.taps, len(across.taps)
    phases = zeros(along.size + _PAIR, out.dtype)
    rows = zeros(4 * width, out.dtype)
    places = zeros(along.taps.shape[1], np.int64)
    offsets = zeros(taps.shape[1], np.int64)
    _locate_halves(along, 1, 2 * width, places)
    _locate_halves(across, width, 2 * band, offsets)
    for o in range(outer):
        for i in range(0, across.size, turns):
            filters = min(turns, across.size - i)
            for half in range(2):
                base, at = half * band + (o * height + i // turns) * width, half * width
                _filter(flat, base, offsets, taps, filters, width, rows, 2 * at, width)
            for turn in range(filters):
                at = starts[o] + (i + turn) * pitch
                _merge_line(rows, turn * width, places, along, phases, out, at)
