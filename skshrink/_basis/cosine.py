"""The orthonormal cosine transform of 8 numbers, or of 8 SIMD vectors."""

import math
from typing import Any

from .._runtime.jit import shared

_C1, _C2, _C3, _C4, _C5, _C6, _C7 = (
    math.cos(k * math.pi / 16) / 2 for k in range(1, 8)
)


@shared
def _odd_half(a: Any, b: Any, c: Any, d: Any) -> Any:
    """Multiply by a symmetric matrix, which therefore serves both directions."""
    return (
        a * _C1 + b * _C3 + c * _C5 + d * _C7,
        a * _C3 - b * _C7 - c * _C1 - d * _C5,
        a * _C5 - b * _C1 + c * _C7 + d * _C3,
        a * _C7 - b * _C5 + c * _C3 - d * _C1,
    )


@shared
def dct8(x: Any) -> Any:
    """Return the DCT-II of a tuple of 8."""
    a, b, c, d = x[0] + x[7], x[1] + x[6], x[2] + x[5], x[3] + x[4]
    y1, y3, y5, y7 = _odd_half(x[0] - x[7], x[1] - x[6], x[2] - x[5], x[3] - x[4])
    outer, inner, p, q = a + d, b + c, a - d, b - c
    y0, y4 = (outer + inner) * _C4, (outer - inner) * _C4
    return y0, y1, p * _C2 + q * _C6, y3, y4, y5, p * _C6 - q * _C2, y7


@shared
def inverse_dct8(y: Any) -> Any:
    """Undo ``dct8``."""
    outer, inner = (y[0] + y[4]) * _C4, (y[0] - y[4]) * _C4
    p, q = y[2] * _C2 + y[6] * _C6, y[2] * _C6 - y[6] * _C2
    a, b, c, d = outer + p, inner + q, inner - q, outer - p
    e, f, g, h = _odd_half(y[1], y[3], y[5], y[7])
    return a + e, b + f, c + g, d + h, d - h, c - g, b - f, a - e
