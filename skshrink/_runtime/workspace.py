"""Arrays within kernels, which Numba's own functions take far longer to compile."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_CACHE_LINE = 64


def _laid_out(context: Any, builder: Any, kind: Any, shape: list[Any]) -> Any:
    """Return a contiguous array of this shape, as yet without data."""
    array = context.make_array(kind)(context, builder)
    itemsize, count = shape[0].type(kind.dtype.bitwidth // 8), shape[0].type(1)
    strides: list[Any] = []
    for length in reversed(shape):
        strides.insert(0, builder.mul(count, itemsize))
        count = builder.mul(count, length)
    array.nitems, array.itemsize = count, itemsize
    array.shape = cgutils.pack_array(builder, shape)
    array.strides = cgutils.pack_array(builder, strides)
    return array


@intrinsic
def zeros(typing: Any, shape: Any, dtype: Any) -> Any:
    """Do as ``numpy.zeros``, in a kernel itself and not in a function that it calls."""
    is_flat = isinstance(shape, types.Integer)
    kind = types.Array(dtype.dtype, 1 if is_flat else len(shape), "C")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lengths = values[:1] if is_flat else cgutils.unpack_tuple(builder, values[0])
        array = _laid_out(context, builder, kind, list(lengths))
        size = builder.mul(array.nitems, array.itemsize)
        array.meminfo = context.nrt.meminfo_alloc_aligned(builder, size, _CACHE_LINE)
        data = context.nrt.meminfo_data(builder, array.meminfo)
        cgutils.memset(builder, data, size, 0)
        array.data = builder.bitcast(data, array.data.type)
        return array._getvalue()

    lengths = types.int64 if is_flat else types.UniTuple(types.int64, len(shape))
    return kind(lengths, dtype), emit


@intrinsic
def flatten(typing: Any, array: Any) -> Any:
    """Do as ``array.reshape(-1)``, to a kernel's argument.

    The view keeps nothing alive, so it is not for an array that the kernel made.
    """
    kind = array.copy(ndim=1)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(array)(context, builder, values[0])
        view = _laid_out(context, builder, kind, [whole.nitems])
        view.data = whole.data
        return view._getvalue()

    return (kind(array), emit) if array.layout == "C" else None
