"""Centring, scaling and mixing lines of shape (channels, samples, length)."""

import numpy as np

from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, splat, store, total, widen

_MIXED_AT_ONCE = 1 << 13


@kernel
def line_means(lines: Array, means: Array) -> None:
    """Write the mean of each line in float64, exactly if the line is constant."""
    channels, samples, length = lines.shape
    for c in range(channels):
        for n in range(samples):
            first, start = np.float64(lines[c, n, 0]), (c * samples + n) * length
            sums, rest = splat(means, 0), 0.0
            for i in range(0, length - LANES + 1, LANES):
                sums += widen(load(lines, start + i, LANES)) - first
            for i in range(length - length % LANES, length):
                rest += lines[c, n, i] - first
            means[c, n] = first + (total(sums) + rest) / length


@kernel
def weighted_sums(lines: Array, weights: Array, sums: Array, totals: Array) -> None:
    """Write each line's weighted sum in float64, and the sum of its weights."""
    channels, samples, length = lines.shape
    for c in range(channels):
        for n in range(samples):
            start, values, own = (
                (c * samples + n) * length,
                splat(sums, 0),
                splat(sums, 0),
            )
            for i in range(0, length, LANES):
                weight = widen(load(weights, start + i, length - i))
                values += weight * widen(load(lines, start + i, length - i))
                own += weight
            sums[c, n], totals[c, n] = total(values), total(own)


@kernel
def standardise(
    lines: Array, means: Array, units: Array, gain: float, undo: bool, out: Array
) -> None:
    """Set ``out = (lines - means) * gain / units``, or ``undo`` that."""
    channels, samples, length = lines.shape
    for c in range(channels):
        scale = units[c] / gain if undo else gain / units[c]
        for n in range(samples):
            start = (c * samples + n) * length
            old, new = (0.0, means[c, n]) if undo else (means[c, n], 0.0)
            for i in range(0, length, LANES):
                values = load(lines, start + i, length - i)
                store(out, start + i, length - i, (values - old) * scale + new)


def mix_in_place(planes: Array, matrix: Array) -> None:
    """Multiply planes (channels, ...) by ``matrix``, a cache-sized run at a time."""
    flat, matrix = planes.reshape(len(planes), -1), matrix.astype(planes.dtype)
    if len(flat) == 1:
        flat *= matrix[0, 0]
        return
    for start in range(0, flat.shape[1], _MIXED_AT_ONCE):
        run = flat[:, start : start + _MIXED_AT_ONCE]
        run[...] = matrix @ run
