"""Means and medians of neighbours, against SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skshrink._gaps.neighbours import local_mean, running_median, weighted_mean
from tests.helpers import (
    add_noise,
    scattered,
)


@given(st.lists(st.integers(5, 40), min_size=1, max_size=3))
def test_local_means_are_scipys(shape):
    values = add_noise(np.zeros((2, *shape)), 1)
    expected = ndimage.uniform_filter(values, [1] + [3] * len(shape), mode="nearest")
    assert_allclose(local_mean(values, (1,)), expected, atol=1e-12)


@given(st.integers(5, 70), st.sampled_from(["f4", "f8"]))
def test_running_medians_are_scipys(length, dtype):
    values = add_noise(np.zeros((40, length)), 1, length).astype(dtype)
    expected = ndimage.median_filter(values, (1, 7), mode="mirror")
    assert_array_equal(running_median(values, [1]), expected)


def test_the_first_estimate_weighs_by_precision_and_keeps_an_edge():
    precision = scattered((1, 81)) ** -2.0
    values = add_noise(np.zeros(precision.shape), 1e-3)
    middle = weighted_mean(values.copy(), precision.copy(), (1, 3, 9, 27))[0, 40]
    assert middle == pytest.approx(np.average(values, weights=precision), abs=1e-9)
    step = np.repeat([[0.0, 50.0]], 20, axis=1)
    assert_array_equal(weighted_mean(step.copy(), np.ones(step.shape), (1, 3)), step)


@pytest.mark.parametrize("shape", [(2, 3, 3), (1, 20, 37), (2, 5, 6, 19)])
def test_medians_along_each_axis_are_scipys(shape):
    values = expected = add_noise(np.zeros(shape), 1)
    axes = list(range(1, len(shape)))
    for axis in axes:
        inner = np.arange(shape[axis]).clip(1, shape[axis] - 2)
        expected = ndimage.median_filter(expected, 3, axes=axis).take(inner, axis)
    assert_array_equal(running_median(values, axes), expected)
