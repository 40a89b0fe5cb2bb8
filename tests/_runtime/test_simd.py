"""The vector primitives, against NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skshrink._runtime.simd import LANES, exp, load, softplus, store


@numba.njit
def exponentials(values, count, out):
    for i in range(0, count, LANES):
        store(out, i, count - i, exp(load(values, i, count - i)))


@pytest.mark.parametrize(("dtype", "limit"), [(np.float32, 60), (np.float64, 600)])
def test_exp_is_accurate_and_stays_inside_the_array(dtype, limit):
    values = np.linspace(-limit, limit, 1020).astype(dtype)
    out = np.full_like(values, -1)
    exponentials(values, 1001, out)
    assert_allclose(
        out[:1001], np.exp(values[:1001]), rtol=5e-7 if limit == 60 else 1e-13
    )
    assert_array_equal(out[1001:], -1)


@numba.njit
def softpluses(values, out):
    for i in range(0, len(values), LANES):
        store(out, i, len(values) - i, softplus(load(values, i, len(values) - i)))


def test_softplus_is_accurate_at_any_size():
    values = np.append(np.linspace(-40, 40, 1001), [-500, 500, 1e30])
    softpluses(values, out := np.empty_like(values))
    assert_allclose(out, np.logaddexp(0, values), rtol=1e-13)
