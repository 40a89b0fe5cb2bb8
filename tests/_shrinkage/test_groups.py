"""Shrinking a group, against the singular value decomposition."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

from skshrink._basis.matching import GROUP
from skshrink._shrinkage.groups import shrink_groups, spread
from tests.helpers import add_noise, photo
from tests.lattices import LATTICES, flat_index, flattened, group_of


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
