"""The part of a row that axes predict, against Gaussian regression."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._shrinkage.shared import SharedAxes


@given(st.integers(0, 99))
def test_the_prediction_is_the_gaussian_posterior_mean(seed):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(9, 3)))[0].T
    mean, scale, losses = (
        rng.normal(size=9),
        rng.uniform(1, 3, 9),
        rng.uniform(0.1, 2, 3),
    )
    row, gaps = rng.normal(size=9), rng.random(9) < 0.3
    prior = (axes * scale).T / losses @ (axes * scale)
    seen = (prior + np.diag(scale**2))[~gaps][:, ~gaps]
    expected = mean + prior[:, ~gaps] @ np.linalg.solve(seen, (row - mean)[~gaps])
    found = SharedAxes(mean, scale, axes, losses, 0 * mean).predicted(
        row[None], gaps[None]
    )
    assert_allclose(found[0], expected, atol=1e-8)
