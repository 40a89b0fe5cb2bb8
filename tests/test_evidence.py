"""The evidence equals what NumPy and SciPy compute, and bounds are bounds."""

import numpy as np
import pytest
from helpers import add_noise, blurred_noise, photo
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy.fft import dctn
from scipy.stats import skew

from skshrink._noise.evidence import glance
from skshrink._noise.evidence.bounds import calm_variance, histogram_deviation
from skshrink._noise.evidence.frequencies import cells_of, to_waves
from skshrink._noise.evidence.portraits import portraits
from skshrink._noise.evidence.survey import survey_tiles

SEEDS = st.integers(0, 2**32 - 1)


def tiles_of(picture, edge):
    windows = sliding_window_view(picture, (edge, edge))[::edge, ::edge]
    return windows.reshape(-1, edge, edge).copy()


@given(SEEDS, st.sampled_from(["normal", "laplace", "uniform"]), st.integers(1, 9))
def test_the_histogram_has_room_for_the_true_noise(seed, law, levels):
    rng = np.random.default_rng(seed)
    clean = rng.choice(rng.uniform(0, 100, levels), 2048)
    noise = getattr(rng, law)(size=2048)
    values = clean + 3 * noise / noise.std()
    assert histogram_deviation(values, 3) == 3


@pytest.mark.parametrize("sigma", [0.1, 2, 8])
def test_the_histogram_of_two_inks_has_room_for_little_more(sigma):
    values = add_noise(np.resize([20.0, 230, 230], 2048), sigma)
    assert sigma <= histogram_deviation(values, 90) < 2.5 * sigma


def test_calm_is_the_noise_where_there_is_no_signal_and_never_less():
    def bound(clean):
        return calm_variance(survey_tiles(tiles_of(add_noise(clean, 7), 8)), 0.25, True)

    assert bound(np.zeros((512, 512))) == pytest.approx(49, rel=0.08)
    assert bound(photo(512)) > bound(np.zeros((512, 512)))


def test_a_tiles_calm_is_its_least_variance_in_a_patch():
    tiles = add_noise(np.zeros((40, 6, 6)), 1)
    patches = tiles.reshape(40, 2, 3, 2, 3).var(axis=(2, 4), ddof=1)
    assert_allclose(survey_tiles(tiles).calm, patches.min(axis=(1, 2)))


def test_a_glance_tells_white_noise_from_blurred():
    white, blurred = (
        survey_tiles(tiles_of(blurred_noise((256, 256), 1, w), 8))
        for w in (0, (0, 0.5))
    )
    assert glance.slant(white) < 0.1 < 0.3 < glance.slant(blurred)
    assert glance.rise(white) == pytest.approx(
        np.corrcoef(white.mean, np.sqrt(white.probe))[0, 1]
    )


def test_waves_are_the_cosine_transform():
    tiles = tiles_of(photo(), 16).astype(np.float32)
    expected = dctn(tiles, axes=(1, 2), norm="ortho")
    to_waves(tiles)
    assert_allclose(tiles, expected, atol=2e-3)


def test_quiet_tiles_show_the_noise_without_bias_beside_texture():
    waves = add_noise(np.zeros((1, 1000, 256)), 1).astype(np.float32)
    waves[:, ::2] *= 5
    found = cells_of(waves, np.zeros((1, 2)), 1000, 0)
    assert found.quiet.mean() == pytest.approx(1, rel=0.02)
    assert_allclose(found.detail, np.mean(waves**2, axis=1), rtol=1e-4)


def test_a_portrait_gives_the_skew():
    tiles = np.random.default_rng(0).exponential(size=(1, 32, 16, 16)).astype("f4")
    expected = skew(tiles[0, :, 1:-1, 1:-1].reshape(32, -1), axis=1).mean()
    assert portraits(tiles)[0][0, 0] == pytest.approx(expected, rel=1e-3)
