"""The vector type, and its arithmetic lane by lane."""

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

LANES = 16
INT32 = ir.IntType(32)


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


def constant(values: Any, element: Any = INT32) -> Any:
    """Return the LLVM vector of these values, or of one value in every lane."""
    values = [values] * LANES if np.isscalar(values) else list(values)
    return ir.Constant(ir.VectorType(element, len(values)), values)


def broadcast(builder: Any, scalar: Any, lanes: int = LANES) -> Any:
    """Emit the vector that has an LLVM scalar in every lane."""
    blank = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
    first = builder.insert_element(blank, scalar, INT32(0))
    return builder.shuffle_vector(first, blank, constant([0] * lanes))


def call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    """Emit a call of one of LLVM's own functions."""
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments)


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """Bring scalars to the dtype of the vector among the operands."""
    vector = next(kind for kind in kinds if isinstance(kind, Vector))
    return [
        value
        if isinstance(kind, Vector)
        else broadcast(
            builder, context.cast(builder, value, kind, vector.dtype), vector.lanes
        )
        for kind, value in zip(kinds, values, strict=True)
    ]


def _define_binary(
    function: Any, emit: Callable[..., Any], compares: bool = False
) -> None:
    """Teach Numba a function of two vectors, or of a vector and a number."""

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


def arithmetic(instruction: str) -> Callable[..., Any]:
    """Return the emitter of an instruction, which may fuse a multiply and an add."""
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def pick(comparison: str) -> Callable[..., Any]:
    """Return the emitter of ``a`` where it compares so with ``b``, and else ``b``."""
    return lambda builder, a, b: builder.select(
        builder.fcmp_ordered(comparison, a, b), a, b
    )


def minimum(left: Any, right: Any) -> Any:
    """Return the smaller values, of arrays or of vectors."""
    return np.minimum(left, right)


def maximum(left: Any, right: Any) -> Any:
    """Return the larger values, of arrays or of vectors."""
    return np.maximum(left, right)


def _comparing(comparison: str) -> Callable[..., Any]:
    """Return the emitter of a comparison, which NaN fails."""
    return lambda builder, a, b: builder.fcmp_ordered(comparison, a, b)


for _function, _instruction in [
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.isub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
]:
    _define_binary(_function, arithmetic(_instruction))
_define_binary(minimum, pick("<"))
_define_binary(maximum, pick(">"))
_define_binary(operator.gt, _comparing(">"), compares=True)
_define_binary(operator.eq, _comparing("=="), compares=True)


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


@intrinsic
def widen(typing: Any, vector: Any) -> Any:
    """Return the vector as float64."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fpext(values[0], context.get_value_type(signature.return_type))

    return Vector(types.float64)(vector), emit


@intrinsic
def narrow(typing: Any, vector: Any, array: Any) -> Any:
    """Undo ``widen``: return the vector in the dtype of ``array``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fptrunc(values[0], context.get_value_type(signature.return_type))

    return Vector(array.dtype)(vector, array), emit


def _unary(name: str) -> Any:
    """Return the function that applies LLVM's own of this name to each lane."""

    @intrinsic
    def apply(typing: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            own = f"llvm.{name}.v{vector.lanes}f{vector.dtype.bitwidth}"
            return call(builder, own, values[0].type, values[0])

        return vector(vector), emit

    return apply


#: The square root of each lane, and its size.
sqrt, absolute = _unary("sqrt"), _unary("fabs")
