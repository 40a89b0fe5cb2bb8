"""Many channels, whitened and cut to their rank."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter

from skshrink import make_denoiser
from tests.helpers import (
    add_noise,
    cube,
    gain,
)


@pytest.mark.parametrize("is_blind", [False, True])
def test_many_channels_are_whitened_and_cut_to_their_rank(is_blind):
    clean, sigma = cube(), np.geomspace(4, 30, 32)
    noisy, given_sigma = add_noise(clean, sigma), None if is_blind else sigma
    fitted = make_denoiser("best", sigma=given_sigma, channel_axis=-1).fit(noisy[None])
    assert fitted._state["recipe"]["rank"] in (3, 4)
    assert_allclose(fitted.sigma_, sigma, rtol=0.06)
    assert gain(clean, noisy, given_sigma, channel_axis=-1) > 0.3


def test_a_pixel_with_a_spectrum_of_its_own_survives_the_cut():
    fitted = make_denoiser("best", sigma=10, channel_axis=-1)
    fitted.fit(add_noise(cube(), 10)[None])
    odd, clean = 40 * (-1) ** np.arange(32), cube()
    clean[20, 30] += odd
    result = fitted.transform(add_noise(clean, 10)[None])[0]
    assert (result - cube())[20, 30] @ odd > 0.7 * odd @ odd


@pytest.mark.parametrize("sigma", [(0, 0, 1), (1, 1, 0)], ids=["channels", "space"])
def test_correlated_noise_is_not_taken_for_a_subspace(sigma):
    noise = gaussian_filter(add_noise(np.zeros(cube().shape), 30), sigma)
    fitted = make_denoiser("best", channel_axis=-1).fit((cube() + noise)[None])
    assert fitted._state["recipe"]["rank"] is None
