"""The patch method, against brute force and the singular value decomposition."""

import dask.array as da
import numpy as np
import pytest
from helpers import add_noise, decibels, mse, photo, smooth
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import denoise
from skshrink._basis.matching import GROUP, PATCH, SEARCH, find_group, search_space
from skshrink._input import pieces
from skshrink._runtime.matrices import WIDTH, invert
from skshrink._shrinkage.groups import shrink_groups

SIDE, ROW, COLUMN = 96, 40, 45


def group_at_the_centre(images):
    group, flat = np.empty(GROUP, np.int64), images.reshape(len(images), -1)
    find_group(flat, SIDE, ROW * SIDE + COLUMN, *search_space(), group)
    return np.divmod(group, SIDE)


@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from([0, 0.3, 3]))
def test_a_group_is_the_nearest_patches(seed, components, sigma):
    scene = photo(SIDE) // 40 * np.ones((components, 1, 1))
    images = add_noise(scene, sigma, seed).astype(np.float32)
    patches = sliding_window_view(images, (PATCH, PATCH), (1, 2))
    distances = np.sum(
        (patches - patches[:, [ROW]][:, :, [COLUMN]]) ** 2, axis=(0, 3, 4)
    )
    searched = distances[
        ROW - SEARCH[0] : ROW + SEARCH[0], COLUMN - SEARCH[1] : COLUMN + SEARCH[1]
    ]
    rows, columns = group_at_the_centre(images)
    assert (rows[0], columns[0]) == (ROW, COLUMN)
    assert len(set(zip(rows, columns, strict=True))) == GROUP
    assert_allclose(
        distances[rows, columns], np.sort(searched, None)[:GROUP], atol=0.02
    )


@given(st.integers(0, 999), st.sampled_from([0.01, 1]))
def test_the_inverse_equals_numpys(seed, ridge):
    factor = add_noise(np.zeros((20, WIDTH)), 0.2, seed)
    matrix = factor.T @ factor + ridge * np.eye(WIDTH)
    found = matrix.astype(np.float32)
    invert(found, np.eye(WIDTH, dtype=np.float32))
    assert_allclose(found, np.linalg.inv(matrix), atol=2e-4 / ridge)


@pytest.mark.parametrize("along_pixels", [False, True])
def test_a_group_is_wiener_shrunk_in_its_singular_vectors(along_pixels):
    guess = (photo(SIDE)[None] / 20).astype(np.float32)
    noisy = add_noise(guess, 1).astype(np.float32)
    corners = group_at_the_centre(guess)
    model, data = (
        sliding_window_view(x[0], (PATCH, PATCH))[corners].reshape(GROUP, -1)
        for x in (guess, noisy)
    )
    model, data = model - model.mean(axis=0), data - data.mean(axis=0)
    left, values, right = np.linalg.svd(model, full_matrices=False)
    gains = values**2 / (values**2 + (GROUP if along_pixels else PATCH**2))
    estimate = (
        data @ (right.T * gains) @ right
        if along_pixels
        else (left * gains) @ left.T @ data
    )
    weights = np.rint(2 / (left**2 @ gains + 1 / GROUP))
    expected = np.zeros((3, SIDE, SIDE))
    for y, x, weight, noise in zip(*corners, weights, data - estimate, strict=True):
        expected[0, y : y + PATCH, x : x + PATCH] += weight * noise.reshape(PATCH, -1)
        expected[1:, y : y + PATCH, x : x + PATCH] += weight * np.reshape(
            [1, 0.5], (2, 1, 1)
        )

    sums = np.zeros((1, 3, SIDE**2), np.float32)
    noisy, guess, references = (
        noisy.reshape(1, -1),
        guess.reshape(1, -1),
        np.array([ROW * SIDE + COLUMN]),
    )
    shrink_groups(
        noisy,
        noisy,
        guess,
        guess,
        SIDE,
        references,
        along_pixels,
        1.0,
        0.5,
        *search_space(),
        0,
        sums,
    )
    assert_allclose(sums.reshape(expected.shape), expected, atol=0.2)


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
    assert mse(best, photo()) < 1.05 * mse(noisy, photo())


@pytest.mark.parametrize("shape", [(500,), (20, 20, 20), (6, 300), (9, 11)])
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
