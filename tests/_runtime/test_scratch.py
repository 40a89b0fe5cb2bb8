"""Memory that is used again."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from skshrink._runtime.scratch import recycling, scratch


def test_scratch_memory_is_reused_only_once_its_last_view_is_gone():
    def take():
        return scratch((100, 100), np.dtype(float))

    with recycling():
        view = take()[3:].T
        address = view.ctypes.data - 3 * 800
        other = take()
        assert not np.shares_memory(view, other)
        del view
        decoy = np.empty(1 << 17, np.uint8)  # It would get memory that was freed.
        assert take().ctypes.data == address != decoy.ctypes.data


def test_a_thread_keeps_no_more_than_4_mb_between_calls():
    def kept():
        before = tracemalloc.get_traced_memory()[0]
        arrays = [scratch((1 << 17,), np.dtype(float)) for _ in range(20)]
        del arrays
        return tracemalloc.get_traced_memory()[0] - before

    tracemalloc.start()
    try:
        with ThreadPoolExecutor(1) as pool:
            assert 1 << 20 < pool.submit(kept).result() < 4.1 * 2**20
    finally:
        tracemalloc.stop()
