"""Heavy tails, rays and fireflies."""

import warnings

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, median_filter
from skimage import data

from skshrink import TimeSeriesDenoiser, denoise
from tests.helpers import QUALITIES, add_noise, decibels, mse, photo, smooth

TIMES = np.arange(3600)
SLOW = 50 * np.sin(TIMES / 400) + 10 * np.sin(TIMES / 70)


def with_tails(clean, freedom, scale=2):
    return clean + scale * np.random.default_rng(0).standard_t(freedom, clean.shape)


@pytest.mark.parametrize("quality", ["balanced", "best"])
@pytest.mark.parametrize("freedom", [1.5, 2, 4])
def test_heavy_tails_cost_little_more_than_their_core(freedom, quality):
    result = denoise(with_tails(SLOW, freedom), outliers="remove", quality=quality)
    # Student's t holds as much information as Gaussian noise of this deviation.
    alike = add_noise(SLOW, 2 * np.sqrt((freedom + 3) / (freedom + 1)))
    assert decibels(mse(result, SLOW), mse(denoise(alike), SLOW)) < 4


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("shape", [(96, 96), (24, 32, 32)])
def test_heavy_tails_go_in_any_dimension(shape, quality):
    clean = smooth(shape)
    noisy = with_tails(clean, 2, 5)
    result = denoise(noisy, outliers="remove", quality=quality)
    assert mse(result, clean) < mse(median_filter(noisy, 3), clean)


def test_a_huge_outlier_does_not_shelter_its_neighbours():
    noisy = add_noise(SLOW, 2)
    noisy[1000], noisy[1010::9][:4] = 3e4, noisy[1010::9][:4] + 60
    assert np.abs(denoise(noisy, outliers="remove") - SLOW).max() < 3


def test_a_fast_tone_far_above_the_noise_stays():
    clean = 1e5 * np.sin(2.3 * TIMES)
    assert mse(denoise(add_noise(clean, 1), 1, outliers="remove"), clean) < 1.1


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("shape", ["Gaussian", "Lorentzian"])
def test_rays_go_and_a_peak_five_wide_stays(width, shape):
    squares = ((TIMES[:1000] - 500) / 2.5) ** 2
    clean = 400 + 3000 * (0.5**squares if shape == "Gaussian" else 1 / (1 + squares))
    noisy = add_noise(clean, 20)
    for start in 100, 300, 800:
        noisy[start : start + width] += np.array([900, 2000, 1200])[:width]
    result = denoise(noisy, outliers="remove")
    assert result[500] == pytest.approx(3400, rel=0.03)
    assert np.abs(result - clean)[np.abs(TIMES[:1000] - 500) > 30].max() < 25


def test_stars_stay_and_hot_pixels_go():
    rng = np.random.default_rng(0)
    clean = 100 + gaussian_filter(2e4 * (rng.random((160, 160)) < 0.002), 1.2)
    noisy = add_noise(clean, 10)
    without = mse(denoise(noisy), clean)
    noisy[(rng.random(clean.shape) < 0.005) & (clean < 101)] += 800
    assert mse(denoise(noisy, outliers="remove"), clean) < 1.5 * without


@pytest.mark.parametrize("lamp", [50, 5000])
def test_a_render_beats_a_median_after_tone_mapping(lamp):
    rng, clean = np.random.default_rng(0), (data.camera()[::2, ::2] / 255) ** 2.2 + 0.01
    noisy = clean * rng.gamma(25, 1 / 25, clean.shape)
    clean[30:50, 190:215] = noisy[30:50, 190:215] = lamp
    is_hit = rng.random(clean.shape) < 0.003
    noisy[is_hit] += np.exp(rng.uniform(1, 5, is_hit.sum()))

    def error(image):
        return mse(
            *((x.clip(0) / (1 + x.clip(0))) ** (1 / 2.2) for x in (image, clean))
        )

    result = denoise(noisy, outliers="remove")
    assert error(result) < 0.7 * error(median_filter(noisy, 3))
    assert result[40, 200] == pytest.approx(lamp, rel=0.05)


@pytest.mark.parametrize("clean", [photo(256), 1.0 * data.page()])
def test_gaussian_noise_loses_little_by_it(clean):
    noisy = add_noise(clean, 15)
    assert mse(denoise(noisy, outliers="remove"), clean) < 1.15 * mse(
        denoise(noisy), clean
    )


def test_an_outlier_is_judged_by_its_own_sigma():
    sigma = np.where(TIMES < 1800, 1.0, 12.0)
    noisy = add_noise(SLOW, sigma)
    without = mse(denoise(noisy, sigma)[:1700], SLOW[:1700])
    noisy[50:1700:100] += 12
    result = denoise(noisy, sigma, outliers="remove")
    assert mse(result[:1700], SLOW[:1700]) < 1.5 * without


@pytest.mark.parametrize("clean", [SLOW, smooth((128, 128))])
def test_kept_outliers_are_warned_of_and_the_advice_helps(clean):
    noisy = with_tails(clean, 2)
    with pytest.warns(UserWarning, match='outliers="remove"'):
        kept = denoise(noisy)
    assert mse(denoise(noisy, outliers="remove"), clean) < mse(kept, clean) / 2
    with pytest.warns(UserWarning, match='outliers="remove"'):
        TimeSeriesDenoiser().fit(with_tails(SLOW, 2)[:, None])


@pytest.mark.parametrize("sigma", [0, 3, 15])
@pytest.mark.parametrize("name", ["camera", "coins", "grass", "page", "moon"])
def test_pictures_draw_no_such_warning(name, sigma):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        denoise(add_noise(getattr(data, name)(), sigma), quality="fast")
    assert not [each for each in caught if "outliers" in str(each.message)]
