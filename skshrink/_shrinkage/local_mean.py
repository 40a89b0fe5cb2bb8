"""Mending the bias that undoing a variance curve leaves in local means."""

import math

import numpy as np

from .._runtime.jit import Array, kernel, shared


def local_mean_radii(depths: tuple[int, ...]) -> tuple[int, ...]:
    """Return the radii of a window of about 1000 elements, over the axes in use."""
    radius = round(1024 ** (1 / max(sum(map(bool, depths)), 1)) / 2)
    return tuple(radius * (depth > 0) for depth in depths)


def restore_local_mean(
    result: Array, data: Array, radii: tuple[int, ...], periodic: bool
) -> None:
    """Give samples (count, *space) the data's mean in every window, in place.

    The inverse assumes pure photon noise, and that no detail was lost. At 2 photons
    a pixel, either would leave the result about 1% dark.
    """
    lost = np.subtract(data, result, dtype=result.dtype, order="C")
    spare = np.empty_like(lost)
    for axis, radius in enumerate(radii, start=1):
        if radius:
            shape = -1, lost.shape[axis], math.prod(lost.shape[axis + 1 :])
            _average(lost.reshape(shape), radius, periodic, spare.reshape(shape))
            lost, spare = spare, lost
    result += lost


@shared
def _folded(position: int, length: int, periodic: bool) -> int:
    """Return the element that stands for a position, which may lie past the ends."""
    if 0 <= position < length:
        return position
    position %= length if periodic else 2 * length
    return min(position, 2 * length - 1 - position)


@kernel
def _average(values: Array, radius: int, periodic: bool, out: Array) -> None:
    """Do as SciPy's ``uniform_filter1d`` on axis 1, which crawls down columns."""
    outer, length, inner = values.shape
    share = 1 / (2 * radius + 1)
    for o in range(outer):
        sums = np.zeros(inner)
        for position in range(-radius - 1, radius):
            row = _folded(position, length, periodic)
            for x in range(inner):
                sums[x] += values[o, row, x]
        for i in range(length):
            new = np.uint64(_folded(i + radius, length, periodic))
            old = np.uint64(_folded(i - radius - 1, length, periodic))
            for x in range(inner):
                sums[x] += np.float64(values[o, new, x]) - values[o, old, x]
                out[o, i, x] = sums[x] * share
