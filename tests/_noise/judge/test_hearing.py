"""Noise as cameras, microscopes and scanners make it, found blind."""

import io
import pickle

import dask.array as da
import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.ndimage import gaussian_filter, zoom
from skimage import data

from skshrink import denoise, estimate_sigma, make_denoiser
from skshrink._input import pieces
from skshrink.plotting import NoiseDisplay
from tests.helpers import (
    QUALITIES,
    add_noise,
    blurred_noise,
    decibels,
    left,
    mse,
    photo,
    smooth,
)

CAMERA = data.camera().astype(np.float32)
BLURRED = (photo(256) + blurred_noise((256, 256), 15, 1)).astype(np.float32)


def hand_picked(noisy, clean, **options):
    """Return what is left by the best white sigma."""
    sigmas = mse(noisy, clean) ** 0.5 * np.array([1, 1.25, 1.6, 2, 2.6, 3.4])
    return min(left(denoise(noisy, s, **options), noisy, clean) for s in sigmas)


def raw_frame(order=(0, 1, 1, 2), size=512):
    """Return a camera's mosaic with photon noise, and its expectation."""
    scene, rate = (
        photo(size + size % 2, colour=True) * [0.3, 0.6, 0.2],
        np.empty((size, size)),
    )
    for colour, (y, x) in zip(order, np.ndindex(2, 2), strict=True):
        rate[y::2, x::2] = scene[y:size:2, x:size:2, colour]
    frame = 4 * np.random.default_rng(0).poisson(rate) + 256
    return frame.astype(np.uint16), 4 * rate + 256


def speckled(clean, looks):
    return clean * np.random.default_rng(0).gamma(looks, 1 / looks, clean.shape)


@pytest.mark.parametrize("quality", [50, 75, 85, 95])
def test_jpeg(quality):
    clean, file = data.astronaut(), io.BytesIO()
    noisy = add_noise(clean, 15).round().clip(0, 255).astype(np.uint8)
    Image.fromarray(noisy).save(file, "JPEG", quality=quality)
    noisy = np.asarray(Image.open(file), np.float32)
    blind = left(denoise(noisy, channel_axis=-1), noisy, clean)
    with pytest.MonkeyPatch.context() as patch:  # Clipping makes one sigma a misfit.
        patch.setattr("skshrink._noise.judge.advice.warn", print)
        assert blind < 1.08 * hand_picked(noisy, clean, channel_axis=-1)


@pytest.mark.parametrize("width", [1, (0, 1), (1, 0), 0.5, 2])
@pytest.mark.parametrize("sigma", [5, 20])
def test_blurred_noise(width, sigma):
    noisy = (CAMERA + blurred_noise(CAMERA.shape, sigma, width)).astype(np.float32)
    assert left(denoise(noisy), noisy, CAMERA) < min(
        1.1 * hand_picked(noisy, CAMERA), 1
    )
    if width != 2:
        assert estimate_sigma(noisy) == pytest.approx(sigma, rel=0.15)


@pytest.mark.parametrize("factors", [(2, 2), (1, 2), (1.5, 1.5)])
@pytest.mark.parametrize("order", [1, 3])
def test_an_enlarged_picture(factors, order):
    pair = add_noise(photo(256), 15), photo(256)
    noisy, clean = (zoom(each, factors, np.float32, order) for each in pair)
    assert left(denoise(noisy), noisy, clean) < 1.1 * hand_picked(noisy, clean)


def test_each_quality_gains_on_correlated_noise():
    errors = [left(denoise(BLURRED, quality=q), BLURRED, photo(256)) for q in QUALITIES]
    assert 0.95 > errors[0] > errors[1] > errors[2]


def test_a_volume_whose_slices_have_correlated_noise():
    clean = smooth((24, 64, 64))
    noisy = clean + blurred_noise(clean.shape, 10, (0, 1, 1))
    assert left(denoise(noisy), noisy, clean) < 0.45


@pytest.mark.parametrize("order", [(0, 1, 1, 2), (2, 1, 1, 0), (1, 0, 2, 1)])
@pytest.mark.parametrize("size", [512, 255])
def test_a_mosaic_is_four_channels(order, size):
    frame, clean = raw_frame(order, size)
    fitted = make_denoiser().fit(frame[None])
    assert left(fitted.transform(frame[None])[0], frame, clean) < 0.6
    assert "mosaic" in str(fitted.noise_)
    assert fitted.gain_ == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("looks", [1, 4, 16])
def test_speckle(looks):
    noisy = speckled(CAMERA, looks)
    result = denoise(noisy)
    assert left(result, noisy, CAMERA) < 0.3
    assert result.mean() == pytest.approx(CAMERA.mean(), rel=0.005)


def test_a_tone_curves_hump_is_found():
    clean = np.tile(np.linspace(0, 250, 400), (400, 1))
    deviation = 3 + 12 * np.exp(-(((clean - 100) / 60) ** 2))
    noise = make_denoiser().fit(add_noise(clean, deviation)[None]).noise_
    means, variances = noise.variance_curve()
    expected = 3 + 12 * np.exp(-(((means - 100) / 60) ** 2))
    assert_allclose(np.sqrt(variances), expected, rtol=0.12)


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize(("peak", "dark"), [(0.3, 0.01), (0, 0.05), (1, 0), (5, 0.01)])
def test_few_counts_keep_their_total(quality, peak, dark):
    rate = peak * gaussian_filter(np.pad(np.ones((40, 40)), 60), 3) + dark
    counts = np.random.default_rng(0).poisson(rate)
    result = denoise(counts, quality=quality)
    assert result.sum() == pytest.approx(counts.sum(), rel=0.01)
    assert left(result, counts, rate) < 0.4


@pytest.mark.parametrize("kind", ["hot", "salt and pepper", "tracks"])
@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_outliers_go_only_if_asked(kind):
    noisy, chance = add_noise(CAMERA, 15), np.random.default_rng(1).random(CAMERA.shape)
    spoilt = noisy.copy()
    if kind == "hot":
        spoilt[chance < 0.002] += 3000 * chance.T[chance < 0.002] + 200
    elif kind == "tracks":
        spoilt[20::50, 100:110] = 5000
    else:
        spoilt[chance < 0.05] = 255 * (chance[chance < 0.05] < 0.025)
    without = mse(denoise(noisy), CAMERA)
    assert mse(denoise(spoilt, outliers="remove"), CAMERA) < 1.15**2 * without
    if kind == "hot":
        assert_allclose(denoise(spoilt)[spoilt > 1000], spoilt[spoilt > 1000], 0.1)


@pytest.mark.parametrize("quality", ["balanced", "best"])
def test_row_offsets_go_with_a_dark_frame(quality):
    def noise(seed):
        return add_noise(
            add_noise(np.zeros((512, 1)), 6, seed) + 0 * CAMERA, 10, seed + 1
        )

    result = denoise(CAMERA + noise(0), quality=quality, noise_sample=100 + noise(2))
    assert (result - CAMERA).mean(axis=1).std() < 2.5


def test_a_silent_stretch_gives_a_signals_spectrum():
    clean = 50 * pywt.data.demo_signal("Blocks", 8192)
    noisy = clean + blurred_noise(8192, 10, 2)
    told = denoise(noisy, noise_sample=blurred_noise(5000, 10, 2, seed=1))
    as_white = denoise(noisy, np.diff(noisy, 4).std() / 70**0.5)
    assert left(told, noisy, clean) < 0.6 < 0.95 < left(as_white, noisy, clean)


def test_a_noise_sample_is_checked():
    for sample, cause in (np.ones(99), "2 axes"), (np.ones((40, 40)), "holds no noise"):
        with pytest.raises(ValueError, match=cause):
            denoise(BLURRED, noise_sample=sample)
    with pytest.warns(UserWarning, match="twice as noisy"):
        denoise(add_noise(photo(), 20), noise_sample=add_noise(np.zeros((64, 64)), 2))


@pytest.mark.parametrize("quality", QUALITIES)
def test_each_sample_may_have_its_own_noise(quality):
    X = np.stack([add_noise(photo(96), 5), add_noise(photo(96), 50, seed=1)])
    own = make_denoiser(quality, per_sample=True)
    separate = [denoise(x, quality=quality) for x in X]
    assert_array_equal(own.fit_transform(X), separate)
    assert_array_equal(own.transform(list(X[::-1])), separate[::-1])
    assert_allclose(own.transform(da.from_array(X)).compute(), separate, atol=0.05)
    with pytest.warns(UserWarning, match="per_sample=True"):
        make_denoiser(quality).fit(X)


def test_strength_multiplies_the_deviation():
    noisy = add_noise(photo(), 10)
    assert_allclose(denoise(noisy, 10, strength=2), denoise(noisy, 20))
    assert_array_equal(denoise(BLURRED, strength=0), BLURRED)
    removed = [mse(denoise(BLURRED, strength=s), BLURRED) for s in (0.5, 1, 2)]
    assert removed == sorted(removed)
    with pytest.raises(ValueError, match="strength must be"):
        denoise(noisy, strength=-1)


@pytest.mark.parametrize("sigma", [0.1, 0.3, 0.5, 1])
@pytest.mark.parametrize("name", ["camera", "moon", "grass", "coins"])
def test_fast_never_worsens_faint_noise(name, sigma):
    clean = getattr(data, name)()
    noisy = add_noise(clean, sigma)
    assert left(denoise(noisy, sigma, quality="fast"), noisy, clean) < 1.001


def test_fast_leaves_no_spike_in_flat_counts():
    for seed in range(100):
        counts = np.random.default_rng(seed).poisson(50, 2001)
        errors = np.abs(denoise(counts, quality="fast") - 50)
        assert errors[20:-20].max() < 6  # An end may follow a run of low counts.


@pytest.mark.parametrize("name", ["camera", "grass", "gravel", "brick", "astronaut"])
def test_clean_pictures_and_white_noise_are_not_mistaken(name):
    clean = getattr(data, name)().astype(np.float32)
    axis = -1 if clean.ndim == 3 else None
    assert decibels(255**2, mse(denoise(clean, channel_axis=axis), clean)) > 38
    noisy = add_noise(clean, 10).astype(np.float32)
    auto, white = (
        denoise(noisy, noise=k, channel_axis=axis) for k in ("auto", "gaussian")
    )
    assert_array_equal(auto, white)


@pytest.mark.parametrize("noisy", [BLURRED, raw_frame()[0], speckled(CAMERA, 4)])
def test_gaussian_names_auto_where_it_is_wrong(noisy):
    with pytest.warns(UserWarning, match='noise="auto"') as caught:
        denoise(noisy, noise="gaussian", quality="fast")
    assert len(caught) == 1


KINDS = {
    "blurred": (BLURRED, "Correlated"),
    "speckle": (speckled(photo(256), 4), "follows the signal"),
    "raw": (raw_frame(size=255)[0], "photon"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_described_stored_and_chunked(kind, monkeypatch):
    X, word = KINDS[kind][0][None].astype(float), KINDS[kind][1]
    fitted = make_denoiser().fit(X)
    expected, tolerance = fitted.transform(X), 2e-3 * fitted.sigma_
    assert word in str(fitted.noise_)
    assert fitted.sigma_ == estimate_sigma(X[0])
    assert all(panel.lines for panel in NoiseDisplay.from_estimator(fitted).axes_)
    assert b"skshrink._" not in pickle.dumps(fitted)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(X), expected)
    for a, b in (1e-20, 3), (1e20, -1e3):
        assert mse(denoise(a * (X[0] + b)) / a - b, expected[0]) < tolerance**2
    assert (
        mse(make_denoiser().partial_fit(X).partial_fit(X).transform(X), expected)
        < (50 * tolerance) ** 2
    )
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)
    lazy = make_denoiser().fit_transform(da.from_array(X, (1, 101, 300)))
    assert_allclose(lazy.compute(), expected, atol=tolerance)


@pytest.mark.parametrize("frequency", [0.2, 0.3, 0.45])
def test_a_fast_tone_is_not_taken_for_noise(frequency):
    tone = np.sin(2 * np.pi * frequency * np.arange(4096))
    noisy = add_noise(tone, 0.1)
    assert estimate_sigma(noisy) == pytest.approx(0.1, rel=0.1)
    assert left(denoise(noisy), noisy, tone) < 0.95


def test_noise_is_found_under_fur():
    clean, file = data.chelsea(), io.BytesIO()
    noisy = add_noise(clean, 15).round().clip(0, 255).astype(np.uint8)
    Image.fromarray(noisy).save(file, "JPEG", quality=75)
    noisy = np.asarray(Image.open(file), np.float32)
    assert left(denoise(noisy, channel_axis=-1), noisy, clean) < 0.6
    crop = clean[20:148, 100:228, 0].astype(float)
    noisy, clean = zoom(add_noise(crop, 15), 2), zoom(crop, 2)
    assert left(denoise(noisy), noisy, clean) < 0.75


def test_hot_pixels_in_a_dark_frame_are_not_noise():
    dark = add_noise(np.zeros((128, 128)), 20, seed=1)
    dark[::20, ::20] = 4000
    fitted = make_denoiser(noise_sample=dark).fit(add_noise(photo(), 20)[None])
    assert fitted.sigma_ == pytest.approx(20, rel=0.03)


@pytest.mark.parametrize("noisy", [add_noise(photo(256), 15), BLURRED])
def test_no_strength_leaves_the_noise_as_the_error(noisy):
    fitted = make_denoiser(strength=0).fit(noisy[None])
    assert fitted.expected_mse(noisy[None]) == pytest.approx(15**2, rel=0.25)
