"""Complex data."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import WaveletMMSEDenoiser, denoise, estimate_sigma, make_denoiser
from tests.helpers import QUALITIES, add_noise, photo, smooth

CLEAN = photo(64) * np.exp(1j * smooth((64, 64)) / 40)


def noisy(clean, sigma=10):
    return add_noise(clean, sigma) + 1j * add_noise(np.zeros(clean.shape), sigma, 1)


def error(result, clean):
    return np.nanmean(np.abs(result - clean) ** 2)


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_the_parts_are_two_channels(quality, dtype):
    data = noisy(CLEAN).astype(dtype)
    result = denoise(data, 10, quality=quality)
    parts = denoise([data.real, data.imag], 10, quality=quality, channel_axis=0)
    assert result.dtype == dtype
    assert_array_equal([result.real, result.imag], parts)
    assert error(result, CLEAN) < 100


def test_a_signal_with_its_errors():
    clean = 50 * np.exp(1j * np.arange(4000) / 30)
    result, std = denoise(noisy(clean).astype("c8"), return_std=True)
    assert std.dtype == "f4"
    assert error(result, clean) < 20
    assert np.mean(std**2) == pytest.approx(error(result, clean), 0.5)
    assert estimate_sigma(noisy(clean)) == pytest.approx(10, 0.05)
    assert error(denoise(noisy(clean), noise_sample=noisy(0 * clean)), clean) < 20


@pytest.mark.parametrize("per_sample", [False, True])
def test_an_estimator_counts_both_parts_in_the_error(per_sample):
    X = noisy(np.stack([CLEAN, CLEAN.T]))
    fitted = make_denoiser("fast", sigma=10, per_sample=per_sample).fit(X)
    fitted = pickle.loads(pickle.dumps(fitted))
    assert fitted.sigma_ == 10
    assert fitted.expected_mse(X) == pytest.approx(
        error(fitted.transform(X), [CLEAN, CLEAN.T]), 0.15
    )
    assert np.mean(fitted.expected_std(X) ** 2) == pytest.approx(fitted.expected_mse(X))
    assert fitted.transform([X[0], X[1, :40]])[1].shape == (40, 64)
    with pytest.raises(ValueError, match="saw complex data, but X is real"):
        fitted.transform(X.real)


def test_each_channel_has_one_sigma():
    clean, sigma = np.dstack([CLEAN, 3j * CLEAN.T]), np.array([10, 40])
    data = noisy(clean, sigma)
    assert_allclose(estimate_sigma(data, channel_axis=-1), sigma, rtol=0.15)
    result = denoise(data, sigma, channel_axis=-1)
    for channel in 0, 1:
        assert error(result[..., channel], clean[..., channel]) < sigma[channel] ** 2


@pytest.mark.parametrize("is_masked", [False, True])
def test_gaps_and_dask(is_masked):
    data, gaps = noisy(CLEAN).astype("c8"), add_noise(np.zeros((64, 64)), 1, 2) > 2
    data[gaps] = 5j if is_masked else complex(3, np.nan)
    data = np.ma.array(data, mask=gaps) if is_masked else data
    result, lazy = denoise(data, 10), denoise(da.from_array(data, 40), 10)
    assert lazy.dtype == "c8"
    assert lazy.chunks == ((40, 24),) * 2
    for each in result, lazy.compute():
        assert np.ma.isMaskedArray(each) == is_masked
        assert np.asarray(each)[gaps].tobytes() == np.asarray(data)[gaps].tobytes()
        assert_allclose(np.asarray(each)[~gaps], np.asarray(result)[~gaps], atol=0.05)
    assert error(np.asarray(result)[~gaps], CLEAN[~gaps]) < 100
    std = denoise(data, 10, quality="fast", return_std=True)[1]
    assert_array_equal(np.isnan(np.ma.filled(std, np.nan)), gaps)


def test_plain_rows_are_refused_and_declared_ones_accepted():
    with pytest.raises(ValueError, match=r"not supported.*signal_shape.*denoise"):
        WaveletMMSEDenoiser().fit(noisy(CLEAN))
    result = WaveletMMSEDenoiser(signal_shape=(64,)).fit_transform(noisy(CLEAN))
    assert error(result, CLEAN) < 150
