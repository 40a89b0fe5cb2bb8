"""Local means, against SciPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.ndimage import uniform_filter

from skshrink._shrinkage.local_mean import restore_local_mean
from tests.helpers import add_noise


@given(
    st.lists(st.tuples(st.integers(1, 20), st.integers(0, 25)), min_size=1, max_size=3),
    st.booleans(),
)
def test_local_means_equal_those_of_scipy(axes, periodic):
    shape, radii = zip(*axes, strict=True)
    noisy, result = add_noise(np.zeros((2, 2, *shape)), 1)
    sizes, mode = [1, *(2 * r + 1 for r in radii)], "wrap" if periodic else "reflect"
    expected = result + uniform_filter(noisy - result, sizes, mode=mode)
    restore_local_mean(result, noisy, radii, periodic)
    assert_allclose(result, expected, atol=1e-12)
