"""Finding like patches, against brute force."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

from skshrink._basis.matching import GROUP
from tests.helpers import add_noise, photo
from tests.lattices import LATTICES, group_of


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
