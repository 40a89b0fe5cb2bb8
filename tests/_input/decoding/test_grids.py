"""Pairing two arrays by their affines."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from nibabel import Nifti1Image
from numpy.testing import assert_array_equal
from scipy.spatial.transform import Rotation

from skshrink._input.decoding.grids import Grid, paired

VALUES = np.arange(4 * 5 * 6.0).reshape(4, 5, 6)
AFFINE = np.eye(4)
AFFINE[:3] = np.c_[
    Rotation.from_rotvec([0.2, 0.1, 0.4]).as_matrix() * [1, 2, 3], [7, 8, 9]
]


def grid(affine):
    return Grid(affine=dict(zip("xyz", affine, strict=False)))


@given(
    st.permutations(range(3)),
    st.lists(st.sampled_from([1, -1]), min_size=3, max_size=3),
)
def test_nibabels_reorientations_are_undone(order, signs):
    other = Nifti1Image(VALUES, AFFINE).as_reoriented(np.c_[order, signs])
    part = Nifti1Image(VALUES, AFFINE).slicer[1:, :, 2:5]
    found = paired(other.get_fdata(), grid(other.affine), part.shape, grid(part.affine))
    assert_array_equal(found, part.get_fdata())


@pytest.mark.parametrize(
    "change",
    [np.eye(4, k=3) / 2, np.eye(4, k=3), np.diag([0.1, 0, 0, 0]), np.eye(4, k=1)],
)
def test_other_grids_are_refused(change):
    with pytest.raises(ValueError, match="do not lie on"):
        paired(VALUES, grid(AFFINE @ (np.eye(4) + change)), VALUES.shape, grid(AFFINE))
