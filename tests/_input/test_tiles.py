"""Cutting tiles, against plain NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skshrink._input.tiles import cut_tiles, tile_corners

DTYPES = st.sampled_from([np.float32, np.float64])


@given(
    st.sampled_from([(16,), (40,), (8, 8), (5, 1), (4, 3, 17)]),
    DTYPES,
    st.sampled_from("CF"),
)
def test_tiles_are_the_slices_at_their_corners(tile, dtype, order):
    shape = (3, 2, *(2 * edge + 1 for edge in tile))
    planar = np.random.default_rng(0).random(shape).astype(dtype, order)
    (corners,) = tile_corners(((3, *shape[2:]),), tile, 5)
    tiles = cut_tiles(planar, corners, tile, planar.dtype)
    assert tiles.shape == (2, 5, *tile)
    for number, (sample, *corner) in enumerate(corners.T):
        box = map(slice, corner, np.add(corner, tile))
        assert_array_equal(tiles[:, number], planar[sample, :, *box])
