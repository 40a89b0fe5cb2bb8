"""The best mixture of denoisers, against a general solver."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from skshrink._shrinkage.shares import _least_on_simplex


@given(st.integers(0, 999))
def test_the_shares_are_the_best_of_all_that_total_at_most_one(seed):
    rng = np.random.default_rng(seed)
    changes, slopes = rng.normal(0, 0.3, (3, 5)), rng.normal(0, 0.5, 3)
    curvature = changes @ changes.T
    found = _least_on_simplex(curvature, slopes)
    shares = np.vstack([found, rng.dirichlet([0.3] * 4, 2000)[:, :3]])
    risks = np.sum((shares @ curvature / 2 + slopes) * shares, axis=1)
    assert found.sum() < 1 + 1e-6
    assert risks[0] < risks.min() + 1e-6
