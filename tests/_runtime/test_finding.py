"""The small searching kernels, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skshrink._runtime.finding import quantile


@given(
    st.integers(1, 300), st.sampled_from([2, 10, 10**6]), st.floats(0, 1), st.booleans()
)
def test_quantile_equals_numpy_with_ties_and_in_order(count, kinds, share, is_sorted):
    values = np.random.default_rng(count).integers(0, kinds, count).astype(float)
    values = np.sort(values) if is_sorted else values
    before = values.copy()
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))
    assert_array_equal(values, before)
