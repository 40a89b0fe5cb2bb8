"""Which depths and bands there are."""

import pytest

from skshrink._basis.wavelets import band_keys, band_shares, choose_depths


def test_depth_follows_size_and_not_divisibility():
    assert choose_depths((129, 255), 10, None) == choose_depths((128, 256), 10, None)
    assert choose_depths((1, 64, 64), 10, None) == (0, 3, 3)


@pytest.mark.parametrize("depths", [(4,), (3, 3), (1, 3, 3), (0, 2)])
def test_bands_share_out_the_basis(depths):
    assert band_shares(depths).sum() == 1
    assert len(set(band_keys(depths))) == len(band_shares(depths))
