"""What works across the lanes of vectors: reductions, masks and shuffles."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
)

from .vector import INT32, LANES, constant, pick


def _reduction(combine: Callable[..., Any]) -> Any:
    """Return the function that combines a vector's lanes, by halves."""

    @intrinsic
    def reduce(typing: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value, width = values[0], LANES // 2
            while width:
                halves = (
                    builder.shuffle_vector(
                        value, value, constant(range(at, at + width))
                    )
                    for at in (0, width)
                )
                value, width = combine(builder, *halves), width // 2
            return builder.extract_element(value, INT32(0))

        return vector.dtype(vector), emit

    return reduce


#: The sum of a vector's lanes, the least of them, and the greatest.
total = _reduction(lambda builder, low, high: builder.fadd(low, high))
least, greatest = _reduction(pick("<")), _reduction(pick(">"))


@intrinsic
def mask_bits(typing: Any, mask: Any) -> Any:
    """Return an integer whose bit i is lane i of a mask."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(
            builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64)
        )

    return types.int64(mask), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Return the place of an integer's lowest set bit."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return types.int64(types.int64), emit


@intrinsic
def count_true(typing: Any, mask: Any) -> Any:
    """Return the number of a mask's lanes that are set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64(mask), emit


def _shuffle(order: list[int]) -> Any:
    """Return the function that picks these lanes out of two vectors."""

    @intrinsic
    def shuffle(typing: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            parts = [
                builder.shuffle_vector(*values, constant(order[start : start + LANES]))
                for start in range(0, len(order), LANES)
            ]
            if len(parts) == 1:
                return parts[0]
            return context.make_tuple(builder, signature.return_type, parts)

        result = types.UniTuple(first, len(order) // LANES) if order[LANES:] else first
        return result(first, second), emit

    return shuffle


#: Split two consecutive vectors into their even and their odd elements.
deinterleave = _shuffle([*range(0, 2 * LANES, 2), *range(1, 2 * LANES, 2)])
#: Undo ``deinterleave``.
interleave = _shuffle([i // 2 + LANES * (i % 2) for i in range(2 * LANES)])
#: Of two consecutive vectors, return the one that starts a lane before the second.
slide = _shuffle([*range(LANES - 1, 2 * LANES - 1)])
