"""Moments, against NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._noise.evidence.covariance import Moments
from tests.helpers import add_noise


@given(st.integers(1, 39), st.integers(0, 99))
def test_moments_add_up_to_numpys(cut, seed):
    rows = add_noise(np.arange(5.0) + np.zeros((40, 1)), 1, seed)
    total = Moments.of(rows[:cut]) + Moments.of(rows[cut:])
    assert_allclose(total.mean, rows.mean(axis=0))
    assert_allclose(total.covariance, np.cov(rows.T, ddof=0), atol=1e-12)
