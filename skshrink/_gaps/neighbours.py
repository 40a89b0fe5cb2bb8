"""Averages over neighbours in (samples, *space): plain, robust, or by precision.

Each *step* joins an element with the two that lie so far off along each axis, so steps
of 1, 3 and 9 reach 27 elements in a line, at the cost of three.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._runtime.jit import Array, kernel, shared
from .._runtime.simd import LANES, load, maximum, minimum, narrow, store, widen

# Two estimates are not joined if they differ by the root of so many of their errors.
# Each step takes less, since they are then biased. Chosen on test signals and pictures.
_APART, _WARINESS = 15.0, 0.9
#: A median of so many elements of a signal passes over three outliers in a row.
MEDIAN_WINDOW = 7


def long_axes(shape: tuple[int, ...]) -> list[int]:
    """Return the axes of (samples, *space) along which elements have neighbours."""
    least = min(max(shape[1:]), 5)
    return [axis for axis, length in enumerate(shape) if axis and length >= least]


def sweeps(shape: tuple[int, ...], step: int) -> Iterator[tuple[int, int]]:
    """Yield for each axis the flat length of its lines, and the flat step."""
    for axis in long_axes(shape):
        if step < shape[axis]:
            yield math.prod(shape[axis:]), step * math.prod(shape[axis + 1 :])


@shared
def line_part(part: int, length: int, step: int) -> tuple[int, int, int, int]:
    """Return the ends of a line's first, middle or last part, and its flat offsets.

    An offset is 0 where there is no such neighbour.
    """
    ends = 0, min(step, length - step), max(step, length - step), length
    start, stop = ends[part], ends[part + 1]
    return start, stop, -step * (start >= step), step * (stop + step <= length)


def local_mean(values: Array, steps: tuple[int, ...]) -> Array:
    """Return the plain means. Unlike running sums, they keep small values exact."""
    source, spare = np.ascontiguousarray(values), None
    for step in steps:
        for sweep in sweeps(values.shape, step):
            target = np.empty(values.shape, values.dtype) if spare is None else spare
            _mean_of_three(source.reshape(-1), *sweep, target.reshape(-1))
            source, spare = target, None if source is values else source
    return values.copy() if source is values else source


@kernel
def _mean_of_three(values: Array, length: int, step: int, out: Array) -> None:
    """Write the mean of each element and the two a flat step away."""
    for line in range(0, len(values), length):
        for part in range(3):
            start, stop, before, after = line_part(part, length, step)
            for i in range(line + start, line + stop, LANES):
                count = line + stop - i
                sums = load(values, i + before, count) + load(values, i + after, count)
                store(out, i, count, (sums + load(values, i, count)) * (1 / 3))


def running_median(values: Array, axes: list[int]) -> Array:
    """Return a running median. Over several axes, it is taken along each in turn."""
    if len(axes) == 1:
        lines = np.moveaxis(values, axes[0], -1)
        ends = [(0, 0)] * (lines.ndim - 1) + [(MEDIAN_WINDOW // 2, MEDIAN_WINDOW // 2)]
        padded = np.pad(lines, ends, "reflect")
        found = np.empty(lines.shape, lines.dtype)
        _median_of_seven(padded.ravel(), lines.shape[-1], found.reshape(-1))
        return np.ascontiguousarray(np.moveaxis(found, -1, axes[0]))
    for axis in (each for each in axes if values.shape[each] > 2):
        source, values = values.ravel(), np.empty(values.shape, values.dtype)
        length, step = (math.prod(values.shape[at:]) for at in (axis, axis + 1))
        _median_of_three(source, length, step, values.reshape(-1))
    return values


@shared
def _ordered(first: Any, second: Any) -> tuple[Any, Any]:
    """Return the lesser and the greater, lane by lane."""
    return minimum(first, second), maximum(first, second)


@kernel
def _median_of_three(values: Array, length: int, step: int, out: Array) -> None:
    """The ends of a line take the median of the element next to them."""
    for line in range(0, len(values), length):
        for part in range(3):
            start, stop, before, after = line_part(part, length, step)
            for i in range(line + start, line + stop, LANES):
                at, n = i + before + after, line + stop - i
                low, high = _ordered(load(values, at - step, n), load(values, at, n))
                store(
                    out, i, n, maximum(low, minimum(high, load(values, at + step, n)))
                )


@kernel
def _median_of_seven(padded: Array, length: int, out: Array) -> None:
    """Run a sorting network along lines, which takes a twentieth of SciPy's time."""
    for line in range(len(out) // length):
        for i in range(0, length, LANES):
            at, n = line * (length + 6) + i, length - i
            a, f = _ordered(load(padded, at, n), load(padded, at + 5, n))
            a, d = _ordered(a, load(padded, at + 3, n))
            b, g = _ordered(load(padded, at + 1, n), load(padded, at + 6, n))
            c, e = _ordered(load(padded, at + 2, n), load(padded, at + 4, n))
            b, (d, f), (c, g) = maximum(a, b), _ordered(d, f), _ordered(c, g)
            d, e = minimum(maximum(c, d), g), minimum(e, f)
            b, e = _ordered(b, e)
            store(out, line * length + i, n, minimum(maximum(b, d), e))


def weighted_mean(values: Array, precision: Array, steps: tuple[int, ...]) -> Array:
    """Return a quick estimate of the clean values, which keeps edges and peaks.

    This is adaptive weights smoothing (Polzehl and Spokoiny), with three taps a sweep.
    Both arrays are used up.
    """
    precision = precision.astype(values.dtype, copy=False)
    source = values.ravel(), np.maximum(precision, 1e-15, out=precision).ravel()
    target = np.empty_like(source[0]), np.empty_like(source[0])
    for number, step in enumerate(steps):
        for sweep in sweeps(values.shape, step):
            _join_three(*source, *target, *sweep, _APART * _WARINESS**number)
            source, target = target, source
    return source[0].reshape(values.shape)


@shared
def _say(value: Any, own: Any, other: Any, precision: Any, apart: float) -> Any:
    """Return a neighbour's precision, lowered as far as it contradicts the value."""
    distance = (other - value) * (other - value) * (own / (own + precision)) * precision
    agreement = maximum(1.0 - distance * (1 / apart), 0)
    return agreement * agreement * precision


@kernel
def _join_three(
    values: Array,
    precisions: Array,
    new_values: Array,
    new_precisions: Array,
    length: int,
    step: int,
    apart: float,
) -> None:
    """Average each element with the two a flat step away, as far as they agree."""
    for line in range(0, values.size, length):
        for part in range(3):
            start, stop, before, after = line_part(part, length, step)
            for i in range(line + start, line + stop, LANES):
                count = line + stop - i
                value, own = load(values, i, count), load(precisions, i, count)
                total, change = own, own * 0.0
                for offset in before, after:
                    if offset:
                        other = load(values, i + offset, count)
                        theirs = load(precisions, i + offset, count)
                        say = _say(value, own, other, theirs, apart)
                        total, change = total + say, change + say * (other - value)
                store(new_values, i, count, value + change / total)
                store(new_precisions, i, count, total)


def scale_about(values: Array, centres: Array, factors: Array) -> None:
    """Multiply, in place, how far contiguous values lie from their centres."""
    _scale_about(values.reshape(-1), centres.reshape(-1), factors.reshape(-1))


@kernel
def _scale_about(values: Array, centres: Array, factors: Array) -> None:
    for i in range(0, len(values), LANES):
        count = len(values) - i
        centre, factor = load(centres, i, count), load(factors, i, count)
        detail = load(values, i, count) - centre
        store(values, i, count, centre + detail * narrow(widen(factor), values))
