"""A 16-lane vector type for Numba kernels.

LLVM's loop vectoriser gives up on loops with several arrays, an exponential or a
table look-up. These vectors are emitted as LLVM vector instructions, which it
lowers to whatever the processor has (SSE, AVX2, AVX-512, NEON). No loop has a
scalar tail, so an element's result does not depend on its position.

Arrays must be C-contiguous and are indexed flat, without bounds checks.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

from .jit import shared

LANES = 16
_STRIP_BITS = 512
_INT32 = ir.IntType(32)
_LAYOUTS = {32: (23, 127), 64: (52, 1023)}  # A float's bits of mantissa, and its bias.


class Vector(types.Type):
    """Numba's type of several numbers of one dtype."""

    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _lanes(values: Any, element: Any = _INT32) -> Any:
    values = [values] * LANES if np.isscalar(values) else list(values)
    return ir.Constant(ir.VectorType(element, len(values)), values)


def _broadcast(builder: Any, scalar: Any, lanes: int = LANES) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
    first = builder.insert_element(blank, scalar, _INT32(0))
    return builder.shuffle_vector(first, blank, _lanes([0] * lanes))


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Bring scalars to the dtype of the vector among the operands."""
    vector = next(kind for kind in kinds if isinstance(kind, Vector))
    return [
        value
        if isinstance(kind, Vector)
        else _broadcast(
            builder, context.cast(builder, value, kind, vector.dtype), vector.lanes
        )
        for kind, value in zip(kinds, values, strict=True)
    ]


def _call(builder: Any, name: str, returns: Any, *arguments: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments, **flags)


# Arithmetic


def _define_binary(
    function: Any, emit: Callable[..., Any], compares: bool = False
) -> None:
    def typer(left: Any, right: Any) -> Any:
        for vector, other in ((left, right), (right, left)):
            if isinstance(vector, Vector) and (
                other == vector or isinstance(other, types.Number)
            ):
                return Vector(types.boolean, vector.lanes) if compares else vector
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature.args, values))

    type_callable(function)(lambda context: typer)
    for kinds in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        lower_builtin(function, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-add and nothing else.
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _pick(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(
        builder.fcmp_ordered(comparison, a, b), a, b
    )


def minimum(left: Any, right: Any) -> Any:
    """Return the smaller values, of arrays or of vectors."""
    return np.minimum(left, right)


def maximum(left: Any, right: Any) -> Any:
    """Return the larger values, of arrays or of vectors."""
    return np.maximum(left, right)


def _greater(builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(">", left, right)


for _function, _instruction in [
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.isub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
]:
    _define_binary(_function, _arithmetic(_instruction))
_define_binary(minimum, _pick("<"))
_define_binary(maximum, _pick(">"))
_define_binary(operator.gt, _greater, compares=True)


def where(mask: Any, chosen: Any, other: Any) -> Any:
    """Choose by a mask, between arrays or between a vector and a vector or scalar."""
    return np.where(mask, chosen, other)


@type_callable(where)
def _type_where(context: Any) -> Any:
    return lambda mask, chosen, other: chosen if isinstance(chosen, Vector) else None


@lower_builtin(where, Vector, Vector, types.Any)
def _lower_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    choices = _operands(context, builder, signature.args[1:], values[1:])
    return builder.select(values[0], *choices)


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
    (mantissa, bias), (limit, degree) = (
        _LAYOUTS[bits],
        (60, 3) if bits == 32 else (600, 6),
    )
    real, integer = values[0].type.element, ir.IntType(bits)
    add, multiply = _arithmetic("fadd"), _arithmetic("fmul")

    def fused(a: Any, b: float, c: Any) -> Any:
        return add(builder, multiply(builder, a, _lanes(b, real)), c)

    x = _pick("<")(builder, values[0], _lanes(float(limit), real))
    x = _pick(">")(builder, x, _lanes(float(-limit), real))
    # Adding this constant rounds to an integer, and leaves it in the low bits.
    rounder = _lanes(1.5 * 2.0**mantissa + bias, real)
    rounded = fused(x, 1 / math.log(2), rounder)
    k = builder.fsub(rounded, rounder)
    head = 355 / 512  # log(2) in two parts, so that k * head is exact.
    remainder = fused(k, head - math.log(2), fused(k, -head, x))
    square = builder.fmul(remainder, remainder)

    def terms(parity: int) -> Any:
        orders = range(parity, degree + 1, 2)[::-1]
        factors = [math.comb(degree, n) / math.perm(2 * degree, n) for n in orders]
        series = _lanes(factors[0], real)
        for factor in factors[1:]:
            series = add(
                builder, multiply(builder, series, square), _lanes(factor, real)
            )
        return series

    even, odd = terms(0), multiply(builder, terms(1), remainder)
    power = builder.bitcast(rounded, ir.VectorType(integer, LANES))
    power = builder.bitcast(builder.shl(power, _lanes(mantissa, integer)), x.type)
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
    tangent = numerator / (numerator + 2.0 * denominator)  # Of half the logarithm.
    square, series = tangent * tangent, 0.0 * tangent
    for power in range(33, 0, -2):
        series = series * square + 2 / power
    return maximum(value, 0.0) + tangent * series


def _reduction(combine: Callable[..., Any]) -> Any:
    @intrinsic
    def reduce(typing: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value, width = values[0], LANES // 2
            while width:
                halves = (
                    builder.shuffle_vector(value, value, _lanes(range(at, at + width)))
                    for at in (0, width)
                )
                value, width = combine(builder, *halves), width // 2
            return builder.extract_element(value, _INT32(0))

        return vector.dtype(vector), emit

    return reduce


#: The sum of a vector's lanes, the least of them, and the greatest.
total = _reduction(lambda builder, low, high: builder.fadd(low, high))
least, greatest = _reduction(_pick("<")), _reduction(_pick(">"))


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


@intrinsic
def widen(typing: Any, vector: Any) -> Any:
    """Return the vector as float64."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fpext(values[0], context.get_value_type(signature.return_type))

    return Vector(types.float64)(vector), emit


@intrinsic
def log_bin(typing: Any, vector: Any, bits: Any) -> Any:
    """Return the bin of values from 1 to 2**32, with ``2**bits`` bins an octave."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = vector.dtype.bitwidth
        integer, (mantissa, bias) = ir.IntType(width), _LAYOUTS[width]
        pattern = builder.bitcast(values[0], ir.VectorType(integer, LANES))
        above_one = builder.sub(pattern, _lanes(bias << mantissa, integer))
        # Five bits for the octave, and then the mantissa's first.
        leading = builder.shl(above_one, _lanes(width - mantissa - 5, integer))
        shift = builder.sub(integer(width - 5), builder.trunc(values[1], integer))
        bins = builder.lshr(leading, _broadcast(builder, shift))
        return builder.trunc(bins, ir.VectorType(_INT32, LANES))

    return Vector(types.int32)(vector, types.int64), emit


def _shuffle(order: list[int]) -> Any:
    @intrinsic
    def shuffle(typing: Any, first: Any, second: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            parts = [
                builder.shuffle_vector(*values, _lanes(order[start : start + LANES]))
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


# Memory


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


def _address(
    context: Any, builder: Any, kind: Any, array: Any, index: Any, lanes: int
) -> Any:
    start = context.make_array(kind)(context, builder, array).data
    vector = context.get_value_type(Vector(kind.dtype, lanes))
    return builder.bitcast(builder.gep(start, [index]), vector.as_pointer())


def _masked(
    builder: Any, action: str, kind: Any, count: Any, lanes: int
) -> tuple[str, Any, Any]:
    """Return the name, alignment and mask of an access to ``count`` of the lanes."""
    letter = "f" if kind.dtype in types.real_domain else "i"
    limit = _broadcast(builder, builder.trunc(count, _INT32), lanes)
    mask = builder.icmp_signed("<", _lanes(range(lanes)), limit)
    return (
        f"llvm.masked.{action}.v{lanes}{letter}{kind.dtype.bitwidth}.p0",
        _INT32(1),
        mask,
    )


@intrinsic
def splat(typing: Any, array: Any, value: Any) -> Any:
    """Return ``value`` in every lane, in the dtype of ``array``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scalar = context.cast(builder, values[1], signature.args[1], array.dtype)
        return _broadcast(builder, scalar)

    return Vector(array.dtype)(array, value), emit


def _loader(lanes_for: Callable[[Any], int]) -> Any:
    @intrinsic
    def load(typing: Any, array: Any, index: Any, count: Any) -> Any:
        if not _is_contiguous(array):
            return None
        lanes = lanes_for(array.dtype)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, array, values[0], values[1], lanes)
            vector = context.get_value_type(signature.return_type)
            result = cgutils.alloca_once(builder, vector)
            is_full = builder.icmp_signed(">=", values[2], values[2].type(lanes))
            with builder.if_else(is_full, likely=True) as (full, partial):
                with full:
                    builder.store(builder.load(address, align=1), result)
                with partial:
                    name, align, mask = _masked(
                        builder, "load", array, values[2], lanes
                    )
                    zeros = ir.Constant(vector, None)
                    some = _call(builder, name, vector, address, align, mask, zeros)
                    builder.store(some, result)
            return builder.load(result)

        return Vector(array.dtype, lanes)(array, types.int64, types.int64), emit

    return load


#: ``load(array, index, count)`` reads a vector from a flat index. Lanes past ``count``
#: are not read, and are 0.
load = _loader(lambda dtype: LANES)
#: The same for a *strip*: a vector that takes the same registers in any dtype.
load_strip = _loader(lambda dtype: _STRIP_BITS // dtype.bitwidth)


@intrinsic
def strip_lanes(typing: Any, array: Any) -> Any:
    """Return the number of lanes in a strip of this array: at most ``LANES``."""
    lanes = ir.IntType(64)(_STRIP_BITS // array.dtype.bitwidth)
    return types.int64(array), lambda *_: lanes


@intrinsic
def store(typing: Any, array: Any, index: Any, count: Any, vector: Any) -> Any:
    """Write up to ``count`` lanes at flat ``index``. Integers may be narrowed."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, value = vector.lanes, values[3]
        address = _address(context, builder, array, values[0], values[1], lanes)
        if vector.dtype != array.dtype:
            value = builder.trunc(value, context.get_value_type(Vector(array.dtype)))
        is_full = builder.icmp_signed(">=", values[2], values[2].type(lanes))
        with builder.if_else(is_full, likely=True) as (full, partial):
            with full:
                builder.store(value, address, align=1)
            with partial:
                name, align, mask = _masked(builder, "store", array, values[2], lanes)
                _call(builder, name, ir.VoidType(), value, address, align, mask)
        return context.get_dummy_value()

    dtypes = {vector.dtype, array.dtype}
    if not _is_contiguous(array) or not (
        len(dtypes) == 1 or dtypes <= types.integer_domain
    ):
        return None
    return types.none(array, types.int64, types.int64, vector), emit


@intrinsic
def lookup_pairs(typing: Any, table: Any, first: Any, rows: Any, start: Any) -> Any:
    """Return the two columns of ``table[first + rows[start : start + LANES]]``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries, numbers = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in ((table, values[0]), (rows, values[2]))
        )
        # A pair moves as one wide integer, which halves the loads.
        pair = ir.IntType(2 * table.dtype.bitwidth)
        entries = builder.gep(builder.bitcast(entries, pair.as_pointer()), [values[1]])
        pairs = ir.Constant(ir.VectorType(pair, LANES), None)
        for lane in range(LANES):
            row = builder.load(
                builder.gep(numbers, [builder.add(values[3], values[3].type(lane))])
            )
            entry = builder.load(builder.gep(entries, [row]), align=1)
            pairs = builder.insert_element(pairs, entry, _INT32(lane))
        flat = builder.bitcast(
            pairs, ir.VectorType(context.get_value_type(table.dtype), 2 * LANES)
        )
        columns = [
            builder.shuffle_vector(flat, flat, _lanes(range(c, 2 * LANES, 2)))
            for c in (0, 1)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    if not _is_contiguous(table):
        return None
    return types.UniTuple(Vector(table.dtype), 2)(
        table, types.int64, rows, types.int64
    ), emit
