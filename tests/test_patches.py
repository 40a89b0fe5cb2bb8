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
from skshrink._basis.matching import GROUP, find_group, search_space
from skshrink._basis.stencil import OUTSIDE, Lattice
from skshrink._input import pieces
from skshrink._runtime.matrices import WIDTH, invert
from skshrink._shrinkage.groups import shrink_groups, spread

# Shapes with the batch first, each with a patch and a search.
LATTICES = [
    Lattice((2, 700), (32,), (480,)),
    Lattice((1, 70, 90), (7, 7), (48, 64)),
    Lattice((1, 14, 13, 30), (4, 4, 4), (21, 9, 16)),
    Lattice((2, 5, 20, 20), (1, 8, 8), (21, 9, 16)),
]


def flattened(lattice, images):
    flat = lattice.blank(len(images), OUTSIDE)
    lattice.inner(flat)[...] = images
    return flat


def flat_index(lattice, corner):
    return lattice.start + int(np.dot(corner, lattice.strides))


def group_of(lattice, images, corner):
    """Return the group's corners, as an index into (batch, *space)."""
    group, stencil = np.empty(GROUP, np.int64), lattice.stencil
    flat, reference = flattened(lattice, images), flat_index(lattice, corner)
    find_group(flat, stencil, reference, *search_space(stencil), group)
    places = np.ndindex(lattice.shape)
    corners = {flat_index(lattice, place): place for place in places}
    return tuple(np.transpose([corners[index] for index in group]))


@given(
    st.integers(0, 999),
    st.sampled_from(LATTICES),
    st.integers(1, 3),
    st.sampled_from([0, 0.3, 3]),
)
def test_a_group_is_the_nearest_patches(seed, lattice, components, sigma):
    scene = np.resize(photo() // 40, (components, *lattice.shape))
    images = add_noise(scene, sigma, seed).astype(np.float32)
    patches = sliding_window_view(images, (components, 1, *lattice.patch))[0]
    places = patches.shape[: len(lattice.shape)]
    patches = patches.reshape(*places, -1)
    corner = tuple(np.random.default_rng(seed).integers(places))
    distances = np.sum((patches - patches[corner]) ** 2, axis=-1)
    window = (
        slice(max(at - count // 2, 0), at + count - count // 2)
        for at, count in zip(corner[1:], lattice.search, strict=True)
    )
    nearest = np.sort(distances[corner[0], *window], None)[:GROUP]
    group = group_of(lattice, images, corner)
    assert tuple(np.transpose(group)[0]) == corner
    assert len(set(zip(*group, strict=True))) == GROUP
    # Of nearly equal patches, the nearest are preferred.
    slack = 1e-5 * np.sum(np.square(lattice.search)) / 4
    assert_allclose(np.sort(distances[group]), nearest, atol=slack, rtol=1e-5)


@given(st.integers(0, 999), st.sampled_from([0.01, 1]))
def test_the_inverse_equals_numpys(seed, ridge):
    factor = add_noise(np.zeros((20, WIDTH)), 0.2, seed)
    matrix = factor.T @ factor + ridge * np.eye(WIDTH)
    found = matrix.astype(np.float32)
    invert(found, np.eye(WIDTH, dtype=np.float32))
    assert_allclose(found, np.linalg.inv(matrix), atol=2e-4 / ridge)


@pytest.mark.parametrize("lattice", LATTICES)
@pytest.mark.parametrize("along_pixels", [False, True])
def test_a_group_is_wiener_shrunk_in_its_singular_vectors(lattice, along_pixels):
    guess = np.resize(photo() / 40, (1, *lattice.shape)).astype(np.float32)
    noisy = add_noise(guess, 1).astype(np.float32)
    corner, patch = (0, *(n // 3 for n in lattice.shape[1:])), (1, *lattice.patch)
    corners = group_of(lattice, guess, corner)
    model, data = (
        sliding_window_view(x[0], patch)[corners].reshape(GROUP, -1)
        for x in (guess, noisy)
    )
    model, data = model - model.mean(axis=0), data - data.mean(axis=0)
    left, values, right = np.linalg.svd(model, full_matrices=False)
    gains = values**2 / (values**2 + (GROUP if along_pixels else np.prod(patch)))
    estimate = (
        data @ (right.T * gains) @ right
        if along_pixels
        else (left * gains) @ left.T @ data
    )
    weights = np.rint(2 / (left**2 @ gains + 1 / GROUP))
    expected = np.zeros((3, *lattice.shape))
    for *at, weight, noise in zip(*corners, weights, data - estimate, strict=True):
        box = tuple(map(slice, at, np.add(at, patch)))
        expected[0][box] += weight * noise.reshape(patch)
        expected[1][box] += weight
    expected[2] = expected[1] / 2

    sums, references = lattice.blank(3, 0), np.array([flat_index(lattice, corner)])
    noisy, guess = flattened(lattice, noisy), flattened(lattice, guess)
    settings = lattice.stencil, along_pixels, 1.0, 0.5, sums.reshape(3, 1, -1), None
    shrink_groups(noisy, noisy, guess, guess, *settings, references)
    for edge, stride in zip(lattice.patch, lattice.strides[1:], strict=True):
        spread(sums[1], edge, stride)
        spread(sums[2], edge, stride)
    assert_allclose(lattice.inner(sums), expected, atol=0.25)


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
