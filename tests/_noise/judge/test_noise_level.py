"""Finding the noise's level blind."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage import data
from skimage.restoration import estimate_sigma as peer_sigma

from skshrink import denoise, estimate_sigma
from tests.helpers import add_noise, decibels, mse, photo, smooth


@pytest.mark.parametrize(
    "shape", [(20_000,), (200, 200), (40, 40, 40), (1, 300, 100), (3, 9000)]
)
@pytest.mark.filterwarnings("ignore:The first axis")
def test_sigma_in_any_dimension(shape):
    assert estimate_sigma(add_noise(smooth(shape), 3)) == pytest.approx(3, rel=0.03)


def test_sigma_of_each_channel():
    noisy = add_noise(photo(256, colour=True), np.array([10, 20, 40]))
    assert_allclose(estimate_sigma(noisy, channel_axis=-1), [10, 20, 40], rtol=0.05)


def test_texture_does_not_fool_it():
    noisy = add_noise(np.hstack([data.gravel(), data.grass(), data.brick()]), 5)
    assert estimate_sigma(noisy) == pytest.approx(5, rel=0.05)
    assert peer_sigma(noisy) > 1.2 * 5


@pytest.mark.parametrize("background", [0, 255])
@pytest.mark.parametrize("radius", [45, 120])
def test_a_flat_background_is_left_out(make, background, radius):
    disc = np.hypot(*(np.indices((256, 256)) - 128)) < radius
    image = np.where(disc, add_noise(smooth(disc.shape), 10), background)
    assert make().fit(image[None]).sigma_ == pytest.approx(10, rel=0.05)


def test_saturated_regions_are_left_out():
    clipped = add_noise(np.tile(np.linspace(100, 400, 400), (300, 1)), 10).clip(0, 255)
    assert estimate_sigma(clipped.round()) == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("quality", ["fast", "balanced"])
def test_blind_is_as_good_as_told(quality):
    noisy = add_noise(photo(256), 15)
    blind, told = (
        mse(denoise(noisy, s, quality=quality), photo(256)) for s in (None, 15)
    )
    assert decibels(blind, told) < 0.1
