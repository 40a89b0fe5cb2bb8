"""Small matrices, against NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._runtime.matrices import WIDTH, invert
from tests.helpers import add_noise


@given(st.integers(0, 999), st.sampled_from([0.01, 1]))
def test_the_inverse_equals_numpys(seed, ridge):
    factor = add_noise(np.zeros((20, WIDTH)), 0.2, seed)
    matrix = factor.T @ factor + ridge * np.eye(WIDTH)
    found = matrix.astype(np.float32)
    invert(found, np.eye(WIDTH, dtype=np.float32))
    assert_allclose(found, np.linalg.inv(matrix), atol=2e-4 / ridge)
