"""Cubes of spectra, told from films and volumes."""

import itertools

import dask.array as da
import numpy as np
import pytest

from skshrink import estimate_sigma
from tests.helpers import add_noise, photo


def spectral_cube():
    """Return a mixture of two materials, whose spectra share an envelope."""
    bands, share = np.linspace(0, 1, 40), photo(48)[..., None] / 255
    envelope = 200 * np.exp(-2 * bands) * (1 - 0.8 * (np.abs(bands - 0.5) < 0.05))
    return envelope * (share * (1 - 0.3 * bands) + (1 - share) * (0.6 + bands))


@pytest.mark.parametrize("sigma", [0.1, 20])
@pytest.mark.parametrize("hold", [np.asarray, da.from_array])
def test_an_undeclared_spectral_axis_holds_channels(sigma, hold):
    cube = add_noise(spectral_cube(), sigma)
    cube[:9, :9] = cube[..., 7] = np.nan
    expected = estimate_sigma(cube, noise="gaussian", channel_axis=-1).mean()
    assert estimate_sigma(hold(cube), noise="gaussian") == pytest.approx(expected)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_films_and_volumes_do_not_warn(order):
    film = np.stack([photo(128)[n // 4 :, n // 3 :][:96, :96] for n in range(24)])
    ball = 100.0 * (np.linalg.norm(np.indices((40, 40, 40)) - 20, axis=0) < 15)
    ramp = np.broadcast_to(np.arange(40.0) * 5, (40, 40, 40))
    for volume in film, ball, ramp:
        found = estimate_sigma(add_noise(volume, 10).transpose(order), noise="gaussian")
        assert found == pytest.approx(10, 0.2)
