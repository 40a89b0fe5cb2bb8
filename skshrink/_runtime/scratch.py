"""Arrays for intermediate results, whose memory is used again and again.

Freed memory often goes back to the system, and on Dask's workers always. Faulting its
pages in anew adds a fifth to a small picture's time, and doubles that of a Dask task.
"""

import math
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .jit import Array

# Smaller arrays come from the heap, and larger ones are few and get huge pages.
_RECYCLED_BYTES = range(1 << 16, 1 << 24)
_KEPT_BYTES = 4 << 20  # What a thread may hold on to between calls.


class _Pool(threading.local):
    """One thread's buffers, each with the array that was last made of it."""

    def __init__(self) -> None:
        self.lent: list[tuple[Array, weakref.ref[Array]]] = []
        self.room: float = _KEPT_BYTES

    def buffer(self, size: int) -> Array | None:
        """Take out a free buffer of about this size, or make one if there is room."""
        for place, (buffer, lease) in enumerate(self.lent):
            if size <= len(buffer) < 2 * size and lease() is None:
                return self.lent.pop(place)[0]
        if size + sum(len(buffer) for buffer, _ in self.lent) > self.room:
            self.lent = [each for each in self.lent if each[1]() is not None]
        held = sum(len(buffer) for buffer, _ in self.lent)
        return np.empty(size, np.uint8) if size + held <= self.room else None


_pool = _Pool()


@contextmanager
def recycling() -> Iterator[None]:
    """Keep the memory of all this thread's scratch arrays, until the block ends."""
    earlier, _pool.lent, _pool.room = (_pool.lent, _pool.room), [], math.inf
    try:
        yield
    finally:
        _pool.lent, _pool.room = earlier


def scratch(shape: Sequence[int], dtype: np.dtype) -> Array:
    """Do as ``numpy.empty``."""
    size = (count := math.prod(shape)) * dtype.itemsize
    if size not in _RECYCLED_BYTES or (buffer := _pool.buffer(size)) is None:
        return np.empty(shape, dtype)
    # Through a memoryview, all views keep ``lease`` alive, and not just ``buffer``.
    lease = np.frombuffer(buffer.data, dtype, count)
    _pool.lent.append((buffer, weakref.ref(lease)))
    return lease.reshape(shape)


def contiguous(array: Array) -> Array:
    """Do as ``numpy.ascontiguousarray``."""
    if array.flags.c_contiguous:
        return array
    copy = scratch(array.shape, array.dtype)
    copy[...] = array
    return copy
