"""Memory that is used again."""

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
