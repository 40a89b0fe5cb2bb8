"""What the patch method gains, and where."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import denoise
from skshrink._input import pieces
from tests.helpers import add_noise, decibels, mse, photo, smooth


@pytest.mark.parametrize("axis", [None, -1])
@pytest.mark.parametrize("sigma", [10, 40])
def test_best_beats_balanced(axis, sigma):
    clean = photo(200, colour=bool(axis))
    noisy = add_noise(clean, sigma)
    errors = (
        mse(denoise(noisy, sigma, quality=q, channel_axis=axis), clean)
        for q in ("balanced", "best")
    )
    assert decibels(*errors) > 0.4


@pytest.mark.parametrize("sigma", [1e-4, 0.1, 1])
def test_faint_noise_is_removed_as_well_as_by_balanced(sigma):
    noisy = add_noise(photo(), sigma)
    best, balanced = (denoise(noisy, sigma, quality=q) for q in ("best", "balanced"))
    assert decibels(mse(best, photo()), mse(balanced, photo())) < 0.01
    assert mse(best, photo()) < 1.02 * mse(noisy, photo())


@pytest.mark.parametrize("shape", [(100,), (5, 5, 40), (6, 300), (9, 11)])
def test_where_patches_do_not_apply_it_is_balanced(shape):
    noisy = add_noise(smooth(shape), 10)
    assert_array_equal(denoise(noisy, quality="best"), denoise(noisy))


def test_constant_regions_stay_constant():
    image = np.pad(add_noise(photo(64), 10), 60)
    result = denoise(image, quality="best")
    assert np.abs(result[:40]).max() < 0.5
    assert mse(result[60:-60, 60:-60], photo(64)) < 50


@pytest.mark.parametrize("shape", [(2600, 40), (30, 2900)])
def test_chunks_longer_than_the_halo_leave_no_seam(shape, monkeypatch):
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)
    noisy = add_noise(np.resize(photo(512).T, shape[::-1]).T, 15).astype(np.float32)
    lazy = denoise(da.from_array(noisy, 333), quality="best")
    assert_allclose(lazy.compute(), denoise(noisy, quality="best"), atol=0.015)
