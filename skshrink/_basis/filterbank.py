"""Kernels of the two-channel filter bank, along one axis.

``*_rows`` filter an inner axis, with vectors across the axes after it. ``*_lines``
filter the last axis, with vectors along it. They know nothing of boundaries:
``axis.py`` tells them which elements to read.
"""

import numpy as np

from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, deinterleave, interleave, load, splat, store


@kernel
def split_rows(
    source: Array, rows: Array, advance: int, gap: int, taps: Array, out: Array
) -> None:
    """Set ``out[b, f, o, k] = sum_j taps[f, j] * source[b, o, row]``.

    The row is ``rows[k * advance + j * gap]``.
    """
    bands, outer, length, inner = source.shape
    halves, count = out.shape[1], out.shape[3]
    half = outer * count * inner
    for b in range(bands):
        for o in range(outer):
            base = (b * outer + o) * length
            for k in range(count):
                target = b * halves * half + (o * count + k) * inner
                for x in range(0, inner, 2 * LANES):  # Two at once hide the latency.
                    left, right = inner - x, inner - x - LANES
                    low = high = next_low = next_high = splat(out, 0)
                    for j in range(taps.shape[1]):
                        at = (base + rows[np.uint64(k * advance + j * gap)]) * inner + x
                        first, second = (
                            load(source, at, left),
                            load(source, at + LANES, right),
                        )
                        low += first * taps[0, j]
                        high += first * taps[1, j]
                        next_low += second * taps[0, j]
                        next_high += second * taps[1, j]
                    store(out, target + x, left, low)
                    store(out, target + x + LANES, right, next_low)
                    if halves == 2:
                        store(out, target + half + x, left, high)
                        store(out, target + half + x + LANES, right, next_high)


@kernel
def split_lines(
    source: Array,
    before: Array,
    start: int,
    stop: int,
    after: Array,
    step: int,
    dilation: int,
    taps: Array,
    out: Array,
    origin: int,
    count: int,
) -> None:
    """Filter each line, extended to ``line[[*before, *range(start, stop), *after]]``.

    ``count`` results a line are written to ``out[b, f]``, from index ``origin``.
    """
    bands, outer, length = source.shape
    halves, half = out.shape[1], out.shape[2]
    middle = stop - start
    line = np.zeros(len(before) + middle + len(after) + 2 * LANES, out.dtype)
    odd_start = count + taps.shape[1] // 2 + 2 * LANES
    phases = np.zeros(2 * odd_start, out.dtype)
    for b in range(bands):
        for o in range(outer):
            for i in range(len(before)):
                line[i] = source[b, o, before[i]]
            for i in range(len(after)):
                line[len(before) + middle + i] = source[b, o, after[i]]
            base = (b * outer + o) * length + start
            for x in range(0, middle, LANES):
                values = load(source, base + x, middle - x)
                store(line, len(before) + x, middle - x, values)
            if step == 2:
                for k in range(0, count + taps.shape[1] // 2 - 1, LANES):
                    even, odd = deinterleave(
                        load(line, 2 * k, LANES), load(line, 2 * k + LANES, LANES)
                    )
                    store(phases, k, LANES, even)
                    store(phases, odd_start + k, LANES, odd)
            target = b * halves * half + origin + o * count
            for k in range(0, count, LANES):
                low = high = splat(out, 0)
                if step == 2:
                    for j in range(0, taps.shape[1], 2):
                        even = load(phases, k + j // 2, LANES)
                        odd = load(phases, odd_start + k + j // 2, LANES)
                        low = low + even * taps[0, j] + odd * taps[0, j + 1]
                        high = high + even * taps[1, j] + odd * taps[1, j + 1]
                else:
                    for j in range(taps.shape[1]):
                        values = load(line, k + j * dilation, LANES)
                        low += values * taps[0, j]
                        high += values * taps[1, j]
                store(out, target + k, count - k, low)
                if halves == 2:
                    store(out, target + half + k, count - k, high)


@kernel
def merge_rows(
    source: Array, start: int, dilation: int, taps: Array, out: Array
) -> None:
    """Combine low and high halves; ``taps[e]`` makes the output rows of phase e."""
    _, bands, outer, length, inner = source.shape
    count, phases = out.shape[2], taps.shape[0]
    half = bands * outer * length * inner
    for b in range(bands):
        for o in range(outer):
            for i in range(0, count, phases):
                base = ((b * outer + o) * length + start + i // phases) * inner
                target = ((b * outer + o) * count + i) * inner
                for x in range(0, inner, LANES):
                    even = odd = splat(out, 0)
                    for j in range(taps.shape[2]):
                        at = base + j * dilation * inner + x
                        low, high = (
                            load(source, at, inner - x),
                            load(source, at + half, inner - x),
                        )
                        even = even + low * taps[0, 0, j] + high * taps[0, 1, j]
                        if phases == 2:
                            odd = odd + low * taps[1, 0, j] + high * taps[1, 1, j]
                    store(out, target + x, inner - x, even)
                    if phases == 2 and i + 1 < count:
                        store(out, target + inner + x, inner - x, odd)


@kernel
def merge_lines(
    source: Array, start: int, dilation: int, taps: Array, out: Array
) -> None:
    """Do as ``merge_rows``, along the last axis."""
    _, bands, outer, length = source.shape
    count, phases = out.shape[2], taps.shape[0]
    half = bands * outer * length
    pairs = (count + 1) // 2
    for b in range(bands):
        for o in range(outer):
            base = (b * outer + o) * length + start
            target = (b * outer + o) * count
            if phases == 2:
                for k in range(0, pairs, LANES):
                    even = odd = splat(out, 0)
                    for j in range(taps.shape[2]):
                        low = load(source, base + k + j, pairs - k)
                        high = load(source, base + half + k + j, pairs - k)
                        even = even + low * taps[0, 0, j] + high * taps[0, 1, j]
                        odd = odd + low * taps[1, 0, j] + high * taps[1, 1, j]
                    first, second = interleave(even, odd)
                    store(out, target + 2 * k, count - 2 * k, first)
                    store(out, target + 2 * k + LANES, count - 2 * k - LANES, second)
            else:
                for k in range(0, count, LANES):
                    low = high = splat(out, 0)
                    for j in range(taps.shape[2]):
                        at = base + k + j * dilation
                        low += load(source, at, count - k) * taps[0, 0, j]
                        high += load(source, at + half, count - k) * taps[0, 1, j]
                    store(out, target + k, count - k, low + high)
