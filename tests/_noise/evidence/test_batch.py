"""What rows share, against the singular value decomposition."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._noise.evidence.batch import split_rows


@given(st.integers(3, 30), st.integers(3, 30), st.integers(0, 99))
def test_the_split_is_a_truncated_svd(rows, length, seed):
    X = np.random.default_rng(seed).normal(size=(rows, length))
    left, sizes, right = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    rest = split_rows(X, np.ones(length), lambda _: 2).rest
    assert_allclose(rest, left[:, 2:] * sizes[2:] @ right[2:], atol=1e-8)
