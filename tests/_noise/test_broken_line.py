"""A function of straight pieces, against SciPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import make_interp_spline

from skshrink._noise.broken_line import map_through


@given(st.integers(2, 20), st.integers(1, 100), st.sampled_from(["f4", "f8"]))
def test_it_is_a_linear_spline_that_goes_on_past_its_ends(points, count, dtype):
    rng = np.random.default_rng(count)
    before, after = rng.uniform(0.3, 1, (2, points)).cumsum(axis=1)
    values = rng.uniform(-3, points + 3, count + 1).astype(dtype)
    expected = np.r_[make_interp_spline(before, after, k=1)(values[:-1]), values[-1]]
    map_through(values[:-1], before, after)
    assert_allclose(values, expected, atol=1e-4 if dtype == "f4" else 1e-11)
