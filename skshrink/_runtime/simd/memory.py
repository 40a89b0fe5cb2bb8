"""Between vectors and arrays."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .vector import INT32, LANES, Vector, broadcast, call, constant

_STRIP_BITS = 512


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


def _is_full(count: Any) -> bool:
    """Tell from its type that a count covers a vector, which spares much code."""
    return isinstance(count, types.IntegerLiteral) and count.literal_value >= LANES


def _count_type(count: Any) -> Any:
    """Return a count's type: the literal itself only if it covers a vector."""
    return count if _is_full(count) else types.int64


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """Return the pointer to an array's first element."""
    return context.data_model_manager[kind].get(builder, array, "data")


def _address(
    context: Any, builder: Any, kind: Any, array: Any, index: Any, lanes: int
) -> Any:
    """Return the pointer to the vector at a flat index."""
    start = _data(context, builder, kind, array)
    vector = context.get_value_type(Vector(kind.dtype, lanes))
    return builder.bitcast(builder.gep(start, [index]), vector.as_pointer())


def _masked(
    builder: Any, action: str, kind: Any, count: Any, lanes: int
) -> tuple[str, Any, Any]:
    """Return the name, alignment and mask of an access to ``count`` of the lanes."""
    letter = "f" if kind.dtype in types.real_domain else "i"
    limit = broadcast(builder, builder.trunc(count, INT32), lanes)
    mask = builder.icmp_signed("<", constant(range(lanes)), limit)
    return (
        f"llvm.masked.{action}.v{lanes}{letter}{kind.dtype.bitwidth}.p0",
        INT32(1),
        mask,
    )


@intrinsic
def splat(typing: Any, array: Any, value: Any) -> Any:
    """Return ``value`` in every lane, in the dtype of ``array``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scalar = context.cast(builder, values[1], signature.args[1], array.dtype)
        return broadcast(builder, scalar)

    return Vector(array.dtype)(array, value), emit


def _loader(lanes_for: Callable[[Any], int]) -> Any:
    """Return the function that loads so many lanes, by the array's dtype."""

    @intrinsic(prefer_literal=True)
    def load(typing: Any, array: Any, index: Any, count: Any) -> Any:
        if not _is_contiguous(array):
            return None
        lanes = lanes_for(array.dtype)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, array, values[0], values[1], lanes)
            if _is_full(count):
                return builder.load(address, align=1)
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
                    some = call(builder, name, vector, address, align, mask, zeros)
                    builder.store(some, result)
            return builder.load(result)

        return Vector(array.dtype, lanes)(array, types.int64, _count_type(count)), emit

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


@intrinsic(prefer_literal=True)
def store(typing: Any, array: Any, index: Any, count: Any, vector: Any) -> Any:
    """Write up to ``count`` lanes at flat ``index``. Integers may be narrowed."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, value = vector.lanes, values[3]
        address = _address(context, builder, array, values[0], values[1], lanes)
        if vector.dtype != array.dtype:
            value = builder.trunc(value, context.get_value_type(Vector(array.dtype)))
        if _is_full(count):
            builder.store(value, address, align=1)
            return context.get_dummy_value()
        is_full = builder.icmp_signed(">=", values[2], values[2].type(lanes))
        with builder.if_else(is_full, likely=True) as (full, partial):
            with full:
                builder.store(value, address, align=1)
            with partial:
                name, align, mask = _masked(builder, "store", array, values[2], lanes)
                call(builder, name, ir.VoidType(), value, address, align, mask)
        return context.get_dummy_value()

    dtypes = {vector.dtype, array.dtype}
    if not _is_contiguous(array) or not (
        len(dtypes) == 1 or dtypes <= types.integer_domain
    ):
        return None
    return types.none(array, types.int64, _count_type(count), vector), emit


@intrinsic
def lookup_pairs(typing: Any, table: Any, first: Any, rows: Any, start: Any) -> Any:
    """Return the two columns of ``table[first + rows[start : start + LANES]]``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        entries, numbers = (
            _data(context, builder, kind, value)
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
            pairs = builder.insert_element(pairs, entry, INT32(lane))
        flat = builder.bitcast(
            pairs, ir.VectorType(context.get_value_type(table.dtype), 2 * LANES)
        )
        columns = [
            builder.shuffle_vector(flat, flat, constant(range(c, 2 * LANES, 2)))
            for c in (0, 1)
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    if not _is_contiguous(table):
        return None
    return types.UniTuple(Vector(table.dtype), 2)(
        table, types.int64, rows, types.int64
    ), emit
