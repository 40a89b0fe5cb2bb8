"""How unlike Gaussian noise tiles are, against SciPy."""

import numpy as np
import pytest
from scipy.stats import skew

from skshrink._noise.evidence.portraits import portraits


def test_a_portrait_gives_the_skew():
    tiles = np.random.default_rng(0).exponential(size=(1, 32, 16, 16)).astype("f4")
    expected = skew(tiles[0, :, 1:-1, 1:-1].reshape(32, -1), axis=1).mean()
    assert portraits(tiles)[0][0, 0] == pytest.approx(expected, rel=1e-3)
