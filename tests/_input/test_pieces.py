"""The plan of a large array's pieces."""

import math

from hypothesis import given
from hypothesis import strategies as st

from skshrink._input import pieces
from skshrink._input.samples import Footprint


@given(st.lists(st.integers(1, 6), min_size=3, max_size=3), st.integers(0, 24))
def test_pieces_cover_the_array_once_with_their_halos_and_fit_a_task(counts, halo):
    chunks = (1,), (1,), *((200,) * count for count in counts)
    footprint = Footprint((halo,) * 3, (8,) * 3, False, 20)
    plan = pieces.plan_stretches(chunks, footprint, 4)[2:]
    for axis, count in zip(plan, counts, strict=True):
        assert [i for each in axis for i in each.core] == list(range(200 * count))
        for each in axis:
            (run,) = each.runs
            assert run.start <= max(each.core.start - halo, 0) and run.start % 8 == 0
            assert run.stop >= min(each.core.stop + halo, 200 * count)
    largest = math.prod(max(each.length for each in axis) for axis in plan)
    assert pieces._TASK_BYTES / 8 < 20 * 4 * largest <= pieces._TASK_BYTES
