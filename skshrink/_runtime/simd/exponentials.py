"""Exponentials and logarithms of vectors, from the bits of their floats."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    type_callable,
)

from ..jit import shared
from .vector import (
    INT32,
    LANES,
    Vector,
    arithmetic,
    broadcast,
    constant,
    maximum,
    minimum,
    pick,
)

_LAYOUTS = {32: (23, 127), 64: (52, 1023)}  # A float's bits of mantissa, and its bias.


def exp_fraction(value: Any) -> Any:
    """Return a numerator and a denominator whose ratio is the exponential.

    It saturates short of overflow and of denormals. A formula that divides anyway
    takes the two apart, and is spared half the work.
    """
    return np.exp(np.clip(value, -600.0, 600.0)), 1.0


@type_callable(exp_fraction)
def _type_exp(context: Any) -> Any:
    return lambda value: types.UniTuple(value, 2) if isinstance(value, Vector) else None


@lower_builtin(exp_fraction, Vector)
def _lower_exp(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit 2**k times the Pade approximant of the remainder, to full precision."""
    bits = signature.args[0].dtype.bitwidth
    mantissa, bias = _LAYOUTS[bits]
    limit, degree = (60, 3) if bits == 32 else (600, 6)
    real, integer = values[0].type.element, ir.IntType(bits)
    add, multiply = arithmetic("fadd"), arithmetic("fmul")

    def fused(a: Any, b: float, c: Any) -> Any:
        return add(builder, multiply(builder, a, constant(b, real)), c)

    x = pick("<")(builder, values[0], constant(float(limit), real))
    x = pick(">")(builder, x, constant(float(-limit), real))
    # Adding this constant rounds to an integer, and leaves it in the low bits.
    rounder = constant(1.5 * 2.0**mantissa + bias, real)
    rounded = fused(x, 1 / math.log(2), rounder)
    k = builder.fsub(rounded, rounder)
    head = 355 / 512  # log(2) in two parts, so that k * head is exact.
    remainder = fused(k, head - math.log(2), fused(k, -head, x))
    square = builder.fmul(remainder, remainder)

    def terms(parity: int) -> Any:
        orders = range(parity, degree + 1, 2)[::-1]
        factors = [math.comb(degree, n) / math.perm(2 * degree, n) for n in orders]
        series = constant(factors[0], real)
        for factor in factors[1:]:
            series = add(
                builder, multiply(builder, series, square), constant(factor, real)
            )
        return series

    even, odd = terms(0), multiply(builder, terms(1), remainder)
    power = builder.bitcast(rounded, ir.VectorType(integer, LANES))
    power = builder.bitcast(builder.shl(power, constant(mantissa, integer)), x.type)
    parts = multiply(builder, builder.fadd(even, odd), power), builder.fsub(even, odd)
    return context.make_tuple(builder, signature.return_type, parts)


@shared
def exp(value: Any) -> Any:
    """Return the exponential, of arrays or of vectors; see ``exp_fraction``."""
    numerator, denominator = exp_fraction(value)
    return numerator / denominator


@shared
def softplus(value: Any) -> Any:
    """Return log(1 + exp(value)), to the precision of float64."""
    numerator, denominator = exp_fraction(minimum(value, 0.0 - value))
    tangent = numerator / (numerator + 2.0 * denominator)  # tanh of half the rest.
    square, series = tangent * tangent, 0.0 * tangent
    for power in range(33, 0, -2):  # The series of 2 artanh.
        series = series * square + 2 / power
    return maximum(value, 0.0) + tangent * series


@intrinsic
def log_bin(typing: Any, vector: Any, bits: Any) -> Any:
    """Return the bin of values from 1 to 2**32, with ``2**bits`` bins an octave."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = vector.dtype.bitwidth
        integer, (mantissa, bias) = ir.IntType(width), _LAYOUTS[width]
        pattern = builder.bitcast(values[0], ir.VectorType(integer, LANES))
        above_one = builder.sub(pattern, constant(bias << mantissa, integer))
        # Five bits for the octave, and then the mantissa's first.
        leading = builder.shl(above_one, constant(width - mantissa - 5, integer))
        shift = builder.sub(integer(width - 5), builder.trunc(values[1], integer))
        bins = builder.lshr(leading, broadcast(builder, shift))
        return builder.trunc(bins, ir.VectorType(INT32, LANES))

    return Vector(types.int32)(vector, types.int64), emit
