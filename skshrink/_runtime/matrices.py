"""Matrices two vectors wide. At this size BLAS spends its time on being called."""

from typing import Any

import numpy as np

from .jit import Array, kernel, shared
from .simd import LANES, load, splat, store

WIDTH = 2 * LANES


@kernel
def multiply(left: Array, right: Array, out: Array) -> None:
    """Set ``out`` to ``left @ right``. Its rows come in fours."""
    for row in range(0, len(out), 4):
        for x in range(0, WIDTH, LANES):
            a = b = c = d = splat(out, 0)
            i = np.uint64(row)
            for k in range(len(right)):
                values = load(right, k * WIDTH + x, LANES)
                a += values * left[i, k]
                b += values * left[np.uint64(row + 1), k]
                c += values * left[np.uint64(row + 2), k]
                d += values * left[np.uint64(row + 3), k]
            store(out, row * WIDTH + x, LANES, a)
            store(out, (row + 1) * WIDTH + x, LANES, b)
            store(out, (row + 2) * WIDTH + x, LANES, c)
            store(out, (row + 3) * WIDTH + x, LANES, d)


@kernel
def combine(first: Array, a: float, second: Array, b: float, out: Array) -> None:
    """Set ``out`` to ``a * first + b * second``."""
    for i in range(0, out.size, LANES):
        store(out, i, LANES, load(first, i, LANES) * a + load(second, i, LANES) * b)


@shared
def _row(matrix: Array, row: int) -> Any:
    """Return a row as its two vectors."""
    return load(matrix, row * WIDTH, LANES), load(matrix, row * WIDTH + LANES, LANES)


@shared
def _set_row(matrix: Array, row: int, values: Any) -> None:
    store(matrix, row * WIDTH, LANES, values[0])
    store(matrix, row * WIDTH + LANES, LANES, values[1])


@shared
def _less(row: Any, other: Any, factor: float) -> Any:
    """Return a row less a multiple of another."""
    return row[0] - other[0] * factor, row[1] - other[1] * factor


@shared
def _pivot_row(row: Any, unit: Any, scale: float) -> Any:
    """Return a pivot's row, scaled."""
    # The added 1 makes the rows' update also write the pivot's own column.
    return (row[0] + unit[0]) * scale, (row[1] + unit[1]) * scale


@kernel
def invert(matrix: Array, identity: Array) -> None:
    """Invert a positive definite matrix, of entries near 1, in place.

    This is Gauss-Jordan elimination, two pivots at a time to halve the stores.
    """
    one = matrix.dtype.type(1)
    for p in range(0, WIDTH, 2):
        q, scale = p + 1, one / matrix[p, p]
        first, link = (
            _pivot_row(_row(matrix, p), _row(identity, p), scale),
            matrix[p, q] * scale,
        )
        reduced = _less(_row(matrix, q), first, matrix[q, p])
        second = _pivot_row(
            reduced, _row(identity, q), one / (matrix[q, q] - matrix[q, p] * link)
        )
        for row in range(WIDTH):
            factor = matrix[row, p]
            once = _less(_row(matrix, row), first, factor)
            _set_row(matrix, row, _less(once, second, matrix[row, q] - factor * link))
        _set_row(matrix, p, _less(_less(first, _row(identity, p), one), second, link))
        _set_row(matrix, q, _less(second, _row(identity, q), one))
