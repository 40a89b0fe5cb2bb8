"""Gaps in rows, against regression."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._gaps.rows import fill_gaps


@given(st.integers(0, 99))
def test_gaps_get_the_regression_on_the_rest(seed):
    rng = np.random.default_rng(seed)
    covariance, rows = np.cov(rng.normal(size=(6, 20))), rng.normal(size=(9, 6))
    missing, filled = rng.random(rows.shape) < 0.3, rows.copy()
    list(fill_gaps(filled, missing, np.linalg.inv(covariance)))
    for row, gaps, result in zip(rows, missing, filled, strict=True):
        weights = np.linalg.solve(covariance[~gaps][:, ~gaps], row[~gaps])
        assert_allclose(result, covariance[:, ~gaps] @ weights, atol=1e-9)
