"""Backgrounds stay exact, and counts and powers stay positive and keep their mean."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skshrink import denoise, make_denoiser
from skshrink._estimators.constraints import _dilated, _eroded
from tests.helpers import QUALITIES, add_noise, mse, smooth

pytestmark = pytest.mark.filterwarnings(
    "ignore:Lone spikes",
    "ignore:Much of",
    "ignore:Some places",
    "ignore:The noise grows",
)

Y, X = np.mgrid[:64, :56]
CLEAN = smooth(X.shape)
LEVEL = 1 + 6 * np.exp(-(np.linspace(-3, 7, 1000) ** 2))
SKEWED = {
    "power": lambda rng: rng.exponential(LEVEL),
    "rain": lambda rng: (rng.random(1000) < 0.2) * rng.exponential(LEVEL),
    "decay": lambda rng: rng.poisson(100 * np.exp(-np.arange(500) / 30)),
    "spots": lambda rng: rng.poisson(0.05 + 50 * (rng.random(X.shape) < 0.004)),
}


@pytest.mark.parametrize("radius", [18, 33])
@pytest.mark.parametrize(("offset", "value"), [(0, 0), (-100, 0), (0, 255)])
def test_a_background_stays_exact(make, radius, offset, value):
    inside = radius**2 > (X - 28) ** 2 + (Y - 32) ** 2
    noisy = np.where(inside, add_noise(CLEAN + offset, 8), value)
    result = make().fit_transform(noisy[None])[0]
    assert_array_equal(result[~inside], value)
    assert mse(result[inside], CLEAN[inside] + offset) < 0.8 * 8**2


def test_the_background_of_counts_stays_in_chunks_too():
    inside = (X - 28) ** 2 + (Y - 32) ** 2 < 22**2
    counts = np.random.default_rng(0).poisson(CLEAN / 8) * inside
    for data in counts, da.from_array(counts, 20):
        assert not np.asarray(denoise(data))[~inside].any()


@pytest.mark.parametrize("rate", [0.05, 0.3, 1])
def test_zeros_among_sparse_counts_are_no_background(rate):
    counts = np.random.default_rng(0).poisson(rate * smooth((128, 128)) / 100)
    assert np.mean(denoise(counts) == 0) < 0.02


def test_specks_of_clipped_noise_are_no_background():
    noise = ndimage.gaussian_filter(add_noise(np.zeros((128, 128)), 1), 1.5)
    noisy = (6 + 8 * noise / noise.std()).clip(0)
    assert np.mean(denoise(noisy, noise="correlated") == 0) < np.mean(noisy == 0) / 5


@pytest.mark.parametrize("width", [1, 2])
def test_a_thin_border_is_a_background(width):
    padded = np.pad(add_noise(CLEAN, 8), width)
    assert not denoise(padded)[padded == 0].any()


def test_narrow_inlets_belong_to_the_background():
    inside = (X > 9) & ((Y != 30) | (X > 45))
    assert not denoise(add_noise(CLEAN, 8) * inside)[~inside].any()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("name", SKEWED)
def test_counts_and_powers_stay_positive_and_keep_their_mean(name, quality, seed):
    noisy = SKEWED[name](np.random.default_rng(seed))
    result = denoise(noisy, quality=quality)
    assert result.min() >= 0
    assert result.mean() == pytest.approx(noisy.mean(), rel=0.01)


def test_a_pedestal_moves_the_floor():
    counts = SKEWED["spots"](np.random.default_rng(0))
    assert_allclose(denoise(3 * counts + 100), 3 * denoise(counts) + 100, atol=1e-3)


def test_limits_do_not_bind_data_that_goes_beyond_them():
    fitted = make_denoiser(sigma=1).fit(np.abs(add_noise(0 * LEVEL, 1))[None])
    assert fitted.transform(add_noise(-LEVEL, 1)[None]).max() < 0


@given(st.integers(0, 99), st.integers(3, 12), st.integers(3, 12))
def test_the_opening_is_scipys(seed, rows, columns):
    mask = np.random.default_rng(seed).random((rows, columns)) < 0.85
    expected = ndimage.binary_opening(mask, np.ones((3, 3)))
    opened = _dilated(_eroded(mask[None, None], [3, 3]), [3, 3])
    assert_array_equal(opened[0, 0], expected)
