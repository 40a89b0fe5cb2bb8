"""Arrays for intermediate results, whose memory one task can use again and again.

Dask's workers hand every freed array back to the system. A task makes thousands, and
faulting their pages in anew would double its time.
"""

import math
import weakref
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from .jit import Array

# Smaller arrays come from the heap, and larger ones are few and get huge pages.
_RECYCLED_BYTES = range(1 << 15, 1 << 24)

# Free buffers by their size, which is a power of two. Each thread has its own.
_free: ContextVar[dict[int, list[Array]] | None] = ContextVar("free", default=None)


@contextmanager
def recycling() -> Iterator[None]:
    """Keep the memory of this thread's scratch arrays, until the block ends."""
    token = _free.set(defaultdict(list))
    try:
        yield
    finally:
        _free.reset(token)


def scratch(shape: Sequence[int], dtype: np.dtype) -> Array:
    """Do as ``numpy.empty``."""
    free = _free.get()
    if free is None or math.prod(shape) * dtype.itemsize not in _RECYCLED_BYTES:
        return np.empty(shape, dtype)
    capacity = 1 << (math.prod(shape) * dtype.itemsize - 1).bit_length()
    buffer = free[capacity].pop() if free[capacity] else np.empty(capacity, np.uint8)
    # Through a memoryview, all views keep ``lease`` alive, and not just ``buffer``.
    lease = np.frombuffer(buffer.data, dtype, math.prod(shape))
    weakref.finalize(lease, free[capacity].append, buffer)
    return lease.reshape(shape)


def contiguous(array: Array) -> Array:
    """Do as ``numpy.ascontiguousarray``."""
    if array.flags.c_contiguous:
        return array
    copy = scratch(array.shape, array.dtype)
    copy[...] = array
    return copy
