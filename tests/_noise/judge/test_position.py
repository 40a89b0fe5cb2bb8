"""A level that varies with position or time, found without help."""

import pickle

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter
from skimage import data
from sklearn.datasets import load_sample_image

from skshrink import TimeSeriesDenoiser, denoise, make_denoiser
from skshrink._input import pieces
from skshrink.plotting import NoiseDisplay
from tests.helpers import QUALITIES, add_noise, decibels, mse, photo, smooth

SIGNAL, TIMES = 10 * pywt.data.demo_signal("HeaviSine", 8192), np.arange(8192)
BURSTS = np.where(TIMES % 2000 < 400, 10.0, 1.0)


def bowl(shape):
    axes = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    return 5 + 20 * sum(each**2 for each in axes) / len(shape)


CASES = {
    "bursts": (SIGNAL, BURSTS),
    "drift": (SIGNAL, np.linspace(1, 8, 8192)),
    "picture": (photo(256), bowl((256, 256))),
    "volume": (smooth((40, 48, 48)), bowl((40, 48, 48))),
}


def found(noisy, **options):
    return make_denoiser("fast", **options).fit(noisy[None]).noise_


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("case", CASES)
def test_blind_nears_what_the_true_map_gives(case, quality):
    clean, sigma = CASES[case]
    noisy = add_noise(clean, sigma)
    told = mse(denoise(noisy, sigma, quality=quality), clean)
    result, std = denoise(noisy, quality=quality, return_std=True)
    assert decibels(mse(result, clean), told) < (1 if case == "picture" else 4)
    assert 0.5 < np.sqrt(np.mean(std**2) / mse(result, clean)) < 1.5


@pytest.mark.parametrize("case", CASES)
def test_the_level_is_described_and_drawn(case):
    clean, sigma = CASES[case]
    noise = found(add_noise(clean, sigma))
    assert noise.is_uneven and "varies with position" in str(noise)
    steps, levels = noise.level_map()
    truth = sigma[*(slice(step // 2, None, step) for step in steps)]
    assert np.median(np.abs(np.log(levels / truth))) < 0.12
    assert NoiseDisplay(noise).plot().axes_[2].has_data()
    assert len(NoiseDisplay(noise).plot(plt.subplots(1, 2)[1]).axes_) == 2
    plt.close("all")


def test_a_quiet_half_need_not_show_noise_alone():
    clean = 1.0 * data.grass()[:256, :256]
    clean[:, 128:] = smooth((256, 128))
    noisy = add_noise(clean, np.where(np.arange(256) < 128, 6, 25))
    assert mse(denoise(noisy), clean) < mse(noisy, clean) / 6


def test_colours_share_one_level():
    clean, sigma = photo(256, colour=True), bowl((256, 256))[..., None]
    noisy = add_noise(clean, sigma)
    blind, told = (denoise(noisy, each, channel_axis=-1) for each in (None, sigma))
    assert decibels(mse(blind, clean), mse(told, clean)) < 2


def patches():
    rng, shape = np.random.default_rng(0), (130, 130)
    stars = (rng.random(shape) < 0.1) * rng.pareto(2, shape)
    return {
        "grass": data.grass(),
        "gravel": data.gravel(),
        "print": data.page(),
        "cluster": gaussian_filter(200 * stars, 0.7),
        "points": 60 * stars,
        "code": 200.0 * (rng.random(shape) < 0.5),
        "stripes": 100 + 40 * np.sin(2.5 * np.arange(130)) * np.ones(shape),
    }


@pytest.mark.filterwarnings("ignore:Lone spikes")
@pytest.mark.parametrize("name", patches())
@pytest.mark.parametrize("is_even", [True, False])
def test_a_patch_of_detail_is_no_patch_of_noise(name, is_even):
    clean, inside = smooth((256, 384)), np.s_[60:190, 30:160]
    clean[inside] = patches()[name][:130, :130]
    sigma = np.where(np.arange(384) < 384 * is_even + 260, 4.0, 16)
    noisy = add_noise(clean, sigma)
    result = denoise(noisy)
    assert mse(result[inside], clean[inside]) < (1.05 if is_even else 1.3) * 4**2
    assert mse(result[:, 280:], clean[:, 280:]) < sigma[-1] ** 2 / 8


def white_textures():
    china = load_sample_image("china.jpg").mean(axis=-1)
    return {
        "foliage": china,
        "aliased foliage": china[::2, ::2],
        "aliased grass": 1.0 * data.camera()[::2, ::2],
        "wood": data.coffee().mean(axis=-1),
        "line scans": china[::35].ravel(),
    }


@pytest.mark.filterwarnings("ignore:Some places could", "ignore:Much of the detail")
@pytest.mark.parametrize("name", white_textures())
@pytest.mark.parametrize("sigma", [2, 5])
def test_texture_that_is_as_white_as_noise_is_kept(name, sigma):
    clean = white_textures()[name]
    assert mse(denoise(add_noise(clean, sigma)), clean) < 0.9 * sigma**2


def test_louder_places_that_may_be_texture_draw_a_warning():
    with pytest.warns(UserWarning, match="louder noise or fine detail"):
        denoise(add_noise(white_textures()["aliased grass"], 3))


def test_bursts_too_brief_to_be_sure_of_draw_a_warning():
    with pytest.warns(UserWarning, match="pass sigma as an array"):
        denoise(add_noise(SIGNAL, np.where(TIMES % 700 < 30, 10, 1)))


def with_loud_slices(name):
    film = np.stack([photo(256)[80:176, n : n + 96] for n in range(32)])
    clean, axis, every = {
        "rows": (photo(256), 0, 21),
        "columns": (photo(256), 1, 5),
        "frames": (film, 0, 8),
    }[name]
    sigma = np.where(np.arange(clean.shape[axis]) % every == 3, 35.0, 5)
    return clean, sigma.reshape([-1 if n == axis else 1 for n in range(clean.ndim)])


@pytest.mark.parametrize("quality", ["fast", "balanced"])
@pytest.mark.parametrize("name", ["rows", "columns", "frames"])
def test_single_loud_slices_are_found(name, quality):
    clean, sigma = with_loud_slices(name)
    noisy = add_noise(clean, sigma)
    blind, told = (denoise(noisy, each, quality=quality) for each in (None, sigma))
    assert decibels(mse(blind, clean), mse(told, clean)) < 1 + (quality == "fast")
    steps, levels = found(noisy).level_map()
    truth = np.broadcast_to(sigma, clean.shape)[*(slice(0, None, n) for n in steps)]
    assert_array_equal(levels > 15, truth > 15)


def test_loud_slices_in_colour_and_with_gaps():
    clean, sigma = photo(256, colour=True), with_loud_slices("rows")[1][..., None]
    noisy = add_noise(clean, sigma)
    noisy[100:120, 50:60] = np.nan
    errors = (denoise(noisy, channel_axis=-1) - clean) ** 2
    assert np.nanmean(errors) < np.mean(sigma**2) / 4


@pytest.mark.filterwarnings("ignore:Some places could", "ignore:Much of the detail")
@pytest.mark.parametrize("name", ["page", "text", "brick"])
def test_lines_of_a_scene_are_no_loud_slices(name):
    assert not found(add_noise(1.0 * getattr(data, name)(), 2)).is_uneven


def bursts_of_signal():
    gate = np.clip(8 * np.sin(TIMES / 200) - 3, 0, 1)
    pulses = lfilter([1], [1, -1.6, 0.9], TIMES % 57 == 0)
    hiss = lfilter([1, -0.9], [1, 0.8, 0.5], add_noise(0 * gate, 1, 5))
    return {
        "voice": gate * pulses,
        "syllables": gate * pulses + 0.3 * hiss * (TIMES % 2500 < 150),
        "tone": gate * np.sin(1.9 * TIMES),
        "chord": gate * sum(np.sin(k * TIMES) for k in (0.8, 1.4, 2.0, 2.7)),
        "code": (gate > 0) * (np.random.default_rng(0).integers(0, 4, 8192) - 1.5),
        "chirp": np.sin(1.5 * TIMES**2 / 8192),
    }


@pytest.mark.parametrize("name", bursts_of_signal())
def test_a_burst_of_signal_is_no_burst_of_noise(name):
    clean = bursts_of_signal()[name]
    noisy = add_noise(clean, clean.std() / 20)
    assert not found(noisy).is_uneven
    assert "varies" not in TimeSeriesDenoiser().fit(noisy[:, None]).noise_


@pytest.mark.parametrize("shape", [(200,), (3000,), (64, 64), (300, 200), (24, 24, 24)])
def test_even_noise_is_even(shape):
    assert not any(found(add_noise(smooth(shape), 9, s)).is_uneven for s in range(20))


def test_photon_noise_stays_a_curve():
    noise = found(np.random.default_rng(0).poisson(data.camera() / 8))
    assert noise.follows_signal and not noise.is_uneven


def test_new_samples_have_their_level_read_anew():
    fitted = make_denoiser().fit(add_noise(SIGNAL, BURSTS)[None])
    sigma = np.roll(BURSTS, 900)[:6000]
    noisy = add_noise(SIGNAL[:6000], sigma, 1)
    result = pickle.loads(pickle.dumps(fitted)).transform([noisy])[0]
    assert mse(result, SIGNAL[:6000]) < mse(noisy, SIGNAL[:6000]) / 20
    assert fitted.partial_fit([noisy]).noise_.is_uneven


def test_gaps_do_not_hide_the_level():
    clean, sigma = CASES["picture"]
    noisy = add_noise(clean, sigma)
    without = mse(denoise(noisy), clean)
    noisy[:40, 100:130] = noisy[np.random.default_rng(1).random(clean.shape) < 0.03] = (
        np.nan
    )
    assert np.nanmean((denoise(noisy) - clean) ** 2) < 1.15 * without


@pytest.mark.parametrize(
    ("shape", "sigma"),
    [
        ((1100, 70), bowl((1100, 70))),
        ((60_001,), bowl((60_001,))),
        ((1100, 70), np.where(np.arange(70) % 9, 5, 30)),
    ],
)
def test_chunks_agree_with_memory(shape, sigma, monkeypatch):
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)
    noisy = add_noise(smooth(shape), sigma)
    assert found(noisy).is_uneven
    lazy = da.from_array(noisy, (shape[0] // 7, *shape[1:]))
    assert_allclose(denoise(lazy).compute(), denoise(noisy), atol=0.02)


@pytest.mark.parametrize("causal", [True, False])
@pytest.mark.parametrize("case", ["bursts", "drift"])
def test_time_series_follow_the_level(case, causal):
    clean, sigma = (each[:, None] for each in CASES[case])
    X = add_noise(clean, sigma)
    fitted = TimeSeriesDenoiser(causal=causal).fit(X)
    result = fitted.transform(X)
    assert "varies with time" in fitted.noise_
    assert mse(result, clean) < mse(X, clean) / 10
    if causal:
        assert_array_equal(fitted.transform(X[:4100]), result[:4100])


@pytest.mark.parametrize("shape", [(4000,), (192, 192)])
def test_noise_in_a_part_of_clean_data_is_found(shape):
    clean = smooth(shape) if len(shape) > 1 else SIGNAL[:4000]
    noisy = add_noise(clean, 5 * (np.linspace(0, 1, shape[-1]) > 0.75))
    assert mse(denoise(noisy), clean) < mse(noisy, clean) / (5 / len(shape))
