"""A curve of any shape stabilises, and is undone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._noise.tabulated import TabulatedCurve
from tests.helpers import (
    add_noise,
)


@given(st.lists(st.floats(0.1, 100), min_size=2, max_size=8))
def test_a_table_stabilises_and_is_undone(variances):
    means = np.linspace(0, 1e4, len(variances))
    curve = TabulatedCurve(means, np.array(variances), 0 * means)
    values = np.linspace(-2e4, 9e4, 111)
    moved = values.copy()
    curve.stabilise(moved)
    assert np.all(np.diff(moved) > 0)
    assert moved[1] - moved[0] == pytest.approx(1000 / variances[0] ** 0.5)
    curve.destabilise(moved)
    assert_allclose(moved, values, atol=1e-6)


def test_edges_are_not_taken_for_a_tables_bias():
    means = np.array([0.0, 100, 200, 300])
    curve = TabulatedCurve(means, np.array([1.0, 4, 16, 1]), 0 * means)
    clean = np.repeat(np.tile([0.0, 300], 100), 64).reshape(200, 64)
    clean[:60] = np.where(np.arange(64) < np.arange(60)[:, None], 0, 300)
    tiles = add_noise(clean, 1)
    curve.learn_biases(tiles, tiles.mean(axis=1))
    assert np.abs(curve.biases).max() < 0.2
