"""A signal's steady power, against the filter that made its noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import freqz, lfilter

from skshrink._noise.evidence.spectrogram import (
    FREQUENCIES,
    changes_of,
    line_spectrum,
    minimum_statistics,
    spectrogram,
)

N = 1 << 17
TIME = np.arange(N)
WHITE = np.random.default_rng(0).normal(size=N)


def powers(series, length=256):
    return spectrogram(*changes_of(series.reshape(8, -1)), length)


def test_the_steady_power_of_filtered_noise_is_the_filters_response():
    found = minimum_statistics(powers(lfilter([1], [1, -0.6], WHITE))).power
    response = np.abs(freqz([1], [1, -0.6], FREQUENCIES, fs=1)[1]) ** 2
    assert_allclose(found, response, rtol=0.2)
    assert found.mean() == pytest.approx(response.mean(), 0.04)


@pytest.mark.parametrize(
    "loud", [np.sin(1.1 * TIME) * (TIME % 4096 < 1500), TIME % 700 == 0, TIME / 10]
)
def test_bursts_spikes_and_trends_hardly_raise_the_steady_power(loud):
    found = minimum_statistics(powers(WHITE + 100 * loud)).power
    assert np.abs(np.log(found)).max() < 0.5


def test_a_line_has_the_variance_and_the_frequency_of_its_tone():
    lines = line_spectrum(powers(WHITE + 10 * np.sin(1.1 * TIME), 128))
    assert lines.mean() == pytest.approx(50, 0.05)
    assert FREQUENCIES[lines.argmax()] == pytest.approx(1.1 / (2 * np.pi), abs=1 / 128)


@pytest.mark.parametrize("series", [WHITE, WHITE.cumsum()])
def test_noise_and_walks_have_no_lines(series):
    assert not line_spectrum(powers(series, 128)).any()
