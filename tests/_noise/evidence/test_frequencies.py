"""What each frequency looks like, against SciPy and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dctn

from skshrink._noise.evidence.frequencies import cells_of, to_waves
from tests.helpers import add_noise, photo, tiles_of


def test_waves_are_the_cosine_transform():
    tiles = tiles_of(photo(), 16).astype(np.float32)
    expected = dctn(tiles, axes=(1, 2), norm="ortho")
    to_waves(tiles)
    assert_allclose(tiles, expected, atol=2e-3)


def test_quiet_tiles_show_the_noise_without_bias_beside_texture():
    waves = add_noise(np.zeros((1, 1000, 256)), 1).astype(np.float32)
    waves[:, ::2] *= 5
    found = cells_of(waves, np.zeros((1, 2)), 1000, 0)
    assert found.quiet.mean() == pytest.approx(1, rel=0.02)
    assert_allclose(found.detail, np.mean(waves**2, axis=1), rtol=1e-4)
