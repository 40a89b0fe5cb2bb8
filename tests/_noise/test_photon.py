"""Photon noise, found blind and undone without bias."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter
from scipy.stats import poisson
from skimage import data

from skshrink import WaveletMMSEDenoiser, denoise
from skshrink._noise.photon import PhotonCurve
from tests.helpers import add_noise, decibels, mse, photo, smooth

PHOTON = {"noise": "poisson-gaussian"}


def expose(scene, photons, gain=1, read_noise=0, pedestal=0):
    """Return a camera's frame and its expectation, at this mean count a pixel."""
    rng, rate = np.random.default_rng(0), scene / scene.mean() * photons
    frame = gain * rng.poisson(rate) + rng.normal(pedestal, read_noise, scene.shape)
    return frame, gain * rate + pedestal


@given(st.floats(0.3, 500), st.floats(0.01, 100), st.floats(-100, 100))
def test_the_inverse_is_unbiased(photons, gain, pedestal):
    counts = np.arange(1000.0)
    values, chances = gain * counts + pedestal, poisson.pmf(counts, photons)
    curve = PhotonCurve(gain, -gain * pedestal)
    curve.stabilise(values)
    mean = np.array([chances @ values])
    if photons > 3:
        assert chances @ (values - mean) ** 2 == pytest.approx(1, abs=0.02)
    curve.destabilise(mean)
    assert (mean[0] - pedestal) / gain == pytest.approx(photons, abs=0.02)


@pytest.mark.parametrize("shape", [(100_000,), (400, 400), (50, 60, 60)])
@pytest.mark.parametrize(
    ("photons", "gain", "read_noise", "pedestal"), [(2, 1, 0, 0), (30, 4, 5, 300)]
)
def test_the_law_is_recovered(shape, photons, gain, read_noise, pedestal):
    frame, _ = expose(smooth(shape) - 45, photons, gain, read_noise, pedestal)
    fitted = WaveletMMSEDenoiser(**PHOTON).fit(frame[None])
    assert fitted.gain_ == pytest.approx(gain, rel=0.05)
    variance = fitted.gain_ * frame.mean() + fitted.offset_
    assert variance == pytest.approx(gain**2 * photons + read_noise**2, rel=0.05)


def test_the_law_is_found_among_small_spots():
    points = np.zeros((400, 400))
    points[*np.random.default_rng(0).integers(0, 400, (2, 100))] = 1
    frame, _ = expose(gaussian_filter(points, 3) + 2e-4, 20, 2, 3, 100)
    assert WaveletMMSEDenoiser(**PHOTON).fit(frame[None]).gain_ == pytest.approx(
        2, rel=0.15
    )


@pytest.mark.parametrize("read_noise", [0, 3])
def test_photon_noise_in_every_mode(make, read_noise):
    frame, clean = expose(photo(200) ** 2, 2, 4, read_noise, 100)
    result = make(**PHOTON).fit_transform(frame[None])
    with pytest.warns(UserWarning, match='noise="poisson-gaussian"'):
        plain = make(noise="gaussian").fit_transform(frame[None])
    assert decibels(mse(plain, clean), mse(result, clean)) > 1
    assert result.mean() - 100 == pytest.approx(8, rel=0.01)


def test_each_channel_has_its_own_law(make):
    frames, clean = zip(
        *(expose(smooth((200, 200)) - 45, 20, g) for g in (1, 5)), strict=True
    )
    X = np.stack([frames[0], frames[1].T, add_noise(clean[0], 3)])[None]
    fitted = make(channel_axis=0, **PHOTON).fit(X)
    assert_allclose(fitted.gain_, [1, 5, 0], rtol=0.1)
    assert mse(fitted.transform(X)[0, 1], clean[1].T) < mse(frames[1], clean[1]) / 5


@pytest.mark.parametrize(
    ("criterion", "tolerance"), [("posterior", 0.3), ("sure", 0.15)]
)
def test_expected_mse_is_in_the_datas_units(criterion, tolerance):
    frame, clean = expose(photo(512) ** 2, 30, 50, 20, 1000)
    fitted = WaveletMMSEDenoiser(criterion=criterion, **PHOTON)
    true = mse(fitted.fit_transform(frame[None]), clean)
    assert fitted.expected_mse(frame[None]) == pytest.approx(true, rel=tolerance)


def test_photon_results_follow_scale_and_offset():
    frame, _ = expose(photo(), 10, 1, 0.5)
    moved = denoise(1e-12 * (frame + 1e3), **PHOTON)
    assert_allclose(moved / 1e-12 - 1e3, denoise(frame, **PHOTON), atol=1e-4)


def test_a_given_sigma_sets_the_level_of_photon_noise():
    frame = expose(photo(), 10)[0][None]
    blind = WaveletMMSEDenoiser(**PHOTON).fit(frame)
    told = WaveletMMSEDenoiser(sigma=2 * blind.sigma_, **PHOTON).fit(frame)
    assert told.gain_ == pytest.approx(4 * blind.gain_)
    assert_array_equal(denoise(frame[0], 0, **PHOTON), frame[0])


def test_plain_gaussian_noise_gives_the_gaussian_result(make):
    X = add_noise(photo(200), 15)[None]
    assert_array_equal(
        make(**PHOTON).fit_transform(X), make(noise="gaussian").fit_transform(X)
    )


@pytest.mark.parametrize(
    "name", ["camera", "astronaut", "coffee", "coins", "moon", "page"]
)
@pytest.mark.parametrize("sigma", [5, 25, 50])
def test_photographs_are_not_warned_of(name, sigma, recwarn):
    noisy = add_noise(getattr(data, name)(), sigma)[None]
    for X in noisy, noisy.clip(0, 255).astype(np.uint8):
        WaveletMMSEDenoiser(channel_axis=-1 if X.ndim == 4 else None).fit(X)
    assert not recwarn
