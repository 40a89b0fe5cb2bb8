"""How unlike Gaussian noise tiles are, against plain NumPy."""

import numpy as np
from numpy.testing import assert_allclose

from skshrink._noise.evidence.portraits import portraits


def test_a_portrait_gives_the_moments_and_the_calm():
    tiles = np.random.default_rng(0).exponential(size=(2, 32, 16, 16)).astype("f4")
    tiles = tiles.cumsum(axis=2) % 5
    features, ceilings = portraits(tiles)
    across, down = np.diff(tiles)[..., 1:, :], np.diff(tiles, axis=2)[..., 1:]
    inner = tiles[..., 1:-1, 1:-1]
    bends = np.diff(across)[..., :-1, :] + np.diff(down, axis=2)[..., :-1]
    centred = inner - inner.mean(axis=(2, 3), keepdims=True)
    fields = centred, across[..., :-1, :-1], down[..., :-1, :-1], bends
    for kind, field in enumerate(fields):
        field = field / np.mean(field**2, axis=(2, 3), keepdims=True) ** 0.5
        skew, size = (np.mean(x, axis=(1, 2, 3)) for x in (field**3, abs(field)))
        expected = abs(skew) if kind in (1, 2) else skew, size
        assert_allclose(features.T[2 * kind : 2 * kind + 2], expected, atol=1e-5)
    slopes = (across**2 + down**2).reshape(2, 32, 5, 3, 5, 3).mean(axis=(3, 5)) / 4
    assert_allclose(ceilings[:, 0], np.sort(slopes.reshape(2, -1))[:, 20], rtol=1e-5)
