"""The noise that is read blind is bounded, graded, and honest about its doubt."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage import data

from skshrink import (
    WaveletMAPDenoiser,
    WaveletMMSEDenoiser,
    denoise,
    estimate_sigma,
    make_denoiser,
)
from skshrink._noise.options import KINDS
from tests.drawn import DRAWN, page
from tests.helpers import QUALITIES, add_noise, blurred_noise, left, mse, photo, smooth

# What is advised is tested below. The rest is about the results.
regardless = pytest.mark.filterwarnings("ignore::UserWarning")


def colours(x):
    return {"channel_axis": -1} if x.ndim == 3 else {}


@regardless
@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("name", DRAWN)
def test_a_clean_drawing_comes_back(name, quality):
    clean = DRAWN[name]()
    result = denoise(clean, quality=quality, **colours(clean))
    assert mse(result, clean) < (0.02 * clean.std()) ** 2


@regardless
@pytest.mark.parametrize("sigma", [4, 18])
@pytest.mark.parametrize("name", DRAWN)
def test_a_noisy_drawing_gains(name, sigma):
    clean = DRAWN[name]()
    noisy = add_noise(clean, sigma)
    assert left(denoise(noisy, **colours(clean)), noisy, clean) < 1


@regardless
@pytest.mark.parametrize("noise", KINDS)
@pytest.mark.parametrize(
    "make", [WaveletMMSEDenoiser, WaveletMAPDenoiser, make_denoiser]
)
def test_the_bounds_hold_whatever_the_noise_is_called(make, noise):
    clean = page(10)[None]
    assert_array_equal(make(noise=noise).fit_transform(clean), clean)
    noisy = np.abs(add_noise(clean, 4))
    assert make(noise=noise).fit(noisy).sigma_ < 1.4 * 4


def test_the_command_returns_a_page_of_print_as_it_was(command):
    Image.fromarray(page(11)).save("page.png")
    assert command("page.png", "-o", "out.png")[0] == 0
    assert_array_equal(Image.open("out.png"), page(11))


@regardless
@pytest.mark.parametrize("seed", [0, 1])
def test_structure_in_a_bright_body_is_not_photon_noise(seed):
    rng, (y, x) = np.random.default_rng(seed), np.mgrid[-1:1:80j, -1:1:80j]
    body = gaussian_filter(1.0 * (np.hypot(y, x) < 0.7), 0.5) * (600 + 500 * x**2)
    bubbles = rng.exponential(0.05, (6, 80, 80)) * (rng.random((6, 80, 80)) < 0.1)
    clean = 20 + body * (1 - bubbles)
    noisy = add_noise(clean, 2, seed)
    assert left(denoise(noisy), noisy, clean) < 1


def test_unrelated_pictures_in_one_array_do_not_share_noise():
    for seed in range(4):
        corners = np.random.default_rng(seed).integers(0, 400, (5, 2))
        clean = np.array([photo(512)[y : y + 112, x : x + 112] for y, x in corners])
        noisy = add_noise(clean, 20, seed)
        assert left(denoise(noisy), noisy, clean) < 0.6


def test_faintly_correlated_noise_is_not_rounded_to_white():
    white = add_noise(np.zeros((256, 257)), 25)
    noisy = smooth((256, 256)) + white[:, 1:] + 0.2 * white[:, :-1]
    blind, as_white = (denoise(noisy, noise=k) for k in ("auto", "gaussian"))
    assert mse(blind, smooth((256, 256))) < 0.8 * mse(as_white, smooth((256, 256)))


@pytest.mark.parametrize("quality", ["balanced", "best"])
def test_faint_pickup_is_noise(quality):
    y, x = np.mgrid[:256, :256]
    pickup = np.sin(0.9 * x + 2.9 * y) + np.sin(2.1 * x - 2.5 * y)
    noisy = add_noise(smooth(x.shape), 10) + 4 * pickup
    errors = denoise(noisy, quality=quality) - smooth(x.shape)
    assert np.mean(errors * pickup) < 0.2 * 4


@pytest.mark.parametrize(("width", "most"), [((1, 1, 1), 0.55), ((1, 0, 0), 0.7)])
def test_noise_that_slices_share(width, most):
    clean = smooth((24, 64, 64))
    noisy = clean + blurred_noise(clean.shape, 10, width)
    assert left(denoise(noisy), noisy, clean) < most


@regardless
def test_grain_that_each_frame_repeats_is_signal():
    clean = np.broadcast_to(100 + blurred_noise((96, 96), 20, 1), (12, 96, 96))
    noisy = add_noise(clean, 3)
    assert left(denoise(noisy), noisy, clean) < 0.7


SCENES = [data.gravel, data.grass, data.camera, data.brick, data.moon, data.coins]


def assumed_deviation(noisy):
    """Return the deviation by which the default would shrink."""
    noise = make_denoiser("fast").fit(noisy[None]).noise_._model
    return noise.component_sigma[0]


@regardless
@settings(max_examples=3)
@given(st.integers(0, 2**32 - 1))
def test_another_seed_or_crop_seldom_moves_the_level(seed):
    rng, ratios = np.random.default_rng(seed), []
    for scene in 8 * SCENES:
        width, sigma = rng.choice([0, 0.5, 0.8, 1.2]), rng.uniform(5, 30)
        first, second = (
            scene() + blurred_noise(scene().shape, sigma, width, each)
            for each in rng.integers(1 << 30, size=2)
        )
        (y, x), (down, across) = rng.integers(0, 40, 2), rng.integers(1, 6, 2)
        level = assumed_deviation(first[y:, x:][:256, :256])
        for other in second[y:, x:], first[y + down :, x + across :]:
            ratios.append(assumed_deviation(other[:256, :256]) / level)
    moves = np.abs(np.log(ratios)).reshape(8, len(SCENES), 2)
    assert np.mean(moves[:, 2:] > np.log(1.2)) <= 0.1
    # In what is texture all over, the evidence is weak. It wavers, and does not flip.
    assert np.median(moves[:, :2]) < np.log(1.2)
    assert moves.max() < np.log(3)


@regardless
def test_the_level_moves_smoothly_from_white_to_blurred_noise():
    levels = [
        assumed_deviation(photo(256) + blurred_noise((256, 256), 15, width))
        for width in np.linspace(0.25, 0.7, 19)
    ]
    assert np.abs(np.diff(np.log(levels))).max() < np.log(1.2)


@regardless
@pytest.mark.parametrize("texture", [data.gravel, data.grass, data.brick])
def test_noise_on_texture_is_never_made_much_worse(texture):
    clean = texture()[256:, 256:]
    for seed in range(3):
        noisy = clean + blurred_noise(clean.shape, 15, 1, seed)
        assert left(denoise(noisy), noisy, clean) < 1.05


def test_doubt_is_told_and_its_advice_helps():
    clean, warned = data.grass()[:200, :200], 0
    for sigma in 15, 25, 35, 50:
        noisy = clean + blurred_noise(clean.shape, sigma, 1.2)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            error = mse(denoise(noisy), clean)
        for each in caught:
            warned += 1
            assert "noise_sample" in str(each.message)
            assert 'noise="correlated"' in str(each.message)
            sample = blurred_noise(clean.shape, sigma, 1.2, seed=1)
            assert mse(denoise(noisy, noise="correlated"), clean) < error
            assert mse(denoise(noisy, noise_sample=sample), clean) < error
    assert warned


@pytest.mark.parametrize("name", ["camera", "coffee", "coins", "cell", "page", "brick"])
@pytest.mark.parametrize(("sigma", "width"), [(0, 0), (5, 0), (25, 0), (15, 0.7)])
def test_ordinary_pictures_draw_no_warning(name, sigma, width, recwarn):
    clean = getattr(data, name)()
    noisy = clean + blurred_noise(clean.shape, sigma, (width, width, 0)[: clean.ndim])
    estimate_sigma(noisy, **colours(clean))
    assert not recwarn


def test_at_the_users_word_strong_pickup_goes():
    y, x = np.mgrid[:256, :256]
    noisy = add_noise(photo(256), 6) + 20 * np.sin(1.1 * x + 0.6 * y)
    assert left(denoise(noisy, noise="correlated"), noisy, photo(256)) < 0.6


def test_at_the_users_word_hum_goes_from_a_signal():
    clean = np.repeat(np.random.default_rng(0).normal(0, 5, 16), 512)
    noisy = add_noise(clean, 0.3) + np.sin(0.7 * np.arange(clean.size))
    assert left(denoise(noisy, noise="correlated"), noisy, clean) < 0.5


@pytest.mark.parametrize("shape", [(4096,), (200, 200), (20, 48, 48)])
def test_the_users_word_does_no_harm_to_white_noise(shape):
    clean = np.resize(photo(512), shape) if len(shape) == 1 else smooth(shape)
    noisy = add_noise(clean, 10)  # A held tone would be taken for hum.
    told, blind = (denoise(noisy, noise=k) for k in ("correlated", "auto"))
    assert left(told, noisy, clean) < left(blind, noisy, clean) + 0.05


@pytest.mark.parametrize("tint", [(1, 1, 1), (1, 0.8, 0.5)])
def test_tinted_grey_is_denoised_as_grey(tint):
    noisy = photo(192) + blurred_noise((192, 192), 15, 0.7)
    result = denoise(noisy[..., None] * tint, channel_axis=-1)[..., 0]
    assert mse(result, photo(192)) < 1.15 * mse(denoise(noisy), photo(192))


def test_a_code_of_even_modules_is_no_mosaic():
    noisy = add_noise(DRAWN["matrix code"](), 4)
    assert "mosaic" not in str(make_denoiser("fast").fit(noisy[None]).noise_)


def test_a_curve_has_no_gap_where_brightness_repeats_in_columns():
    clean = np.tile(
        np.random.default_rng(0).choice([25.0, 225], 192).repeat(2), (384, 1)
    )
    counts = np.random.default_rng(0).poisson(gaussian_filter(clean, 0.5))
    assert left(denoise(counts), counts, gaussian_filter(clean, 0.5)) < 0.7
