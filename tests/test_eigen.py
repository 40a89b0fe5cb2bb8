"""Principal axes against the singular value decomposition, and noise by simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._eigen import count_above_noise, noise_edges, principal_axes
from tests.helpers import add_noise


@given(st.integers(1, 12), st.integers(0, 999))
def test_the_axes_are_singular_vectors_of_a_fixed_sign(size, seed):
    rows = add_noise(np.zeros((30, size)), 1, seed)
    values, axes = principal_axes(rows.T @ rows)
    _, singular, vectors = np.linalg.svd(rows, full_matrices=False)
    assert_allclose(values, singular**2)
    assert_allclose(axes, vectors * np.sign(vectors.sum(axis=1))[:, None], atol=1e-8)


def test_noise_reaches_its_edges_and_only_a_signal_passes_them():
    rows = add_noise(np.zeros((2000, 200)), 1)
    values = np.linalg.eigvalsh(rows.T @ rows / 2000)
    assert noise_edges(200, 2000) == pytest.approx((values[0], values[-1]), rel=0.05)
    rows[:, :3] *= 2
    values = np.linalg.eigvalsh(rows.T @ rows / 2000)
    assert count_above_noise(values, 200, 2000, 1.05) == 3
