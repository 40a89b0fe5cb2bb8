"""Mending the bias that undoing a variance curve leaves in local means."""

import math

import numpy as np

from .._basis.axis import mirror
from .._basis.wavelets import split_axes
from .._runtime.jit import Array, frozen, kernel, planned, shared
from .._runtime.scratch import scratch
from .._runtime.simd import LANES, load, narrow, store, widen
from .._runtime.workspace import zeros


def local_mean_radii(depths: tuple[int, ...]) -> tuple[int, ...]:
    """Return the radii of a window of about 1000 elements, over the axes in use."""
    radius = round(1024 ** (1 / max(split_axes(depths), 1)) / 2)
    return tuple(radius * (depth > 0) for depth in depths)


def restore_local_mean(
    result: Array, data: Array, radii: tuple[int, ...], periodic: bool
) -> None:
    """Give samples (count, *space) the data's mean in every window, in place.

    The inverse assumes pure photon noise, and that no detail was lost. At 2 photons
    a pixel, either would leave the result about 1% dark.
    """
    lost = scratch(result.shape, result.dtype)
    np.subtract(data, result, lost, dtype=result.dtype)
    axes = [axis for axis, radius in enumerate(radii, start=1) if radius]
    for axis in reversed(axes):
        length, inner = lost.shape[axis], math.prod(lost.shape[axis + 1 :])
        ends = _ends(length, radii[axis - 1], periodic)
        if inner == 1:
            _average_lines(lost.reshape(-1, length), ends)
            continue
        is_last = axis == axes[0] and result.flags.c_contiguous
        out = result if is_last else np.zeros_like(lost)
        _add_averages(lost.reshape(-1, length, inner), ends, out.reshape(-1))
        lost = out
    if lost is not result:
        result += lost


@planned
def _ends(length: int, radius: int, periodic: bool) -> Array:
    """Return the elements that stand for those up to ``radius`` past each end."""
    positions = np.r_[-radius:0, length : length + radius]
    return frozen((np.mod if periodic else mirror)(positions, length))


@shared
def _row(position: int, length: int, ends: Array) -> int:
    """Return the element that stands for a position, which may lie past the ends."""
    if 0 <= position < length:
        return position
    return ends[len(ends) // 2 + (position if position < 0 else position - length)]


@kernel
def _add_averages(values: Array, ends: Array, out: Array) -> None:
    """Add to flat ``out`` the mean along axis 1 in each window."""
    (outer, length, inner), radius = values.shape, len(ends) // 2
    sums = zeros(inner + LANES, np.float64)
    for o in range(outer):
        for i in range(-2 * radius, length):
            new = (o * length + _row(i + radius, length, ends)) * inner
            old = (o * length + _row(max(i - radius, -radius), length, ends)) * inner
            for x in range(0, inner, LANES):
                window = widen(load(values, new + x, inner - x))
                if i > -2 * radius:
                    window += load(sums, x, LANES)
                if i >= 0:
                    at = (o * length + i) * inner + x
                    mean = narrow(window * (1 / (2 * radius + 1)), out)
                    store(out, at, inner - x, load(out, at, inner - x) + mean)
                    window -= widen(load(values, old + x, inner - x))
                store(sums, x, LANES, window)


@kernel
def _average_lines(lines: Array, ends: Array) -> None:
    """Replace lines by their mean in each window, from sums of 1, 2, 4... elements."""
    (count, length), radius, width = lines.shape, len(ends) // 2, len(ends) + 1
    runs = zeros(length + 2 * (width + LANES), lines.dtype)
    for n in range(count):
        for i in range(radius):
            runs[i] = lines[n, ends[i]]
        for x in range(0, length, LANES):
            store(runs, radius + x, LANES, load(lines, n * length + x, length - x))
        for i in range(radius):
            runs[radius + length + i] = lines[n, ends[radius + i]]
        run, taken = 1, 0
        while True:
            if width & run:
                share = 1 / width if taken + run == width else 1.0
                for x in range(0, length, LANES):
                    sums = load(runs, taken + x, LANES)
                    if taken:
                        sums += load(lines, n * length + x, length - x)
                    store(lines, n * length + x, length - x, sums * share)
                taken += run
            if taken == width:
                break
            for x in range(0, length + width - 2 * run, LANES):
                sums = load(runs, x, LANES) + load(runs, x + run, LANES)
                store(runs, x, LANES, sums)
            run *= 2
