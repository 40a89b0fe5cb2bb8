"""A signal's quiet power, against the filter that made its noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import freqz, lfilter

from skshrink._noise.evidence.spectrogram import EDGES, changes_of, spectrogram

N = 4096
TIME = np.arange(N)


def white(seed=0, length=N):
    return np.random.default_rng(seed).normal(size=length)


# The evidence


def test_the_quiet_power_of_filtered_noise_is_the_filters_response():
    noise = lfilter([1], [1, -0.6], white(0, 1 << 15)).reshape(8, -1)
    seen = spectrogram(*changes_of(noise))
    centres = (EDGES[1:] + EDGES[:-1]) / 2
    response = np.abs(freqz([1], [1, -0.6], centres, fs=1)[1]) ** 2
    assert_allclose(np.exp(seen.quiet[3:]), response[3:], rtol=0.2)


@pytest.mark.parametrize("loud", [np.sin(1.1 * TIME), TIME % 700 == 0, TIME / 10])
def test_tones_events_and_trends_hardly_raise_the_quiet_power(loud):
    seen = spectrogram(*changes_of((white() + 100 * loud)[None]))
    assert np.abs(seen.quiet[7:]).max() < 0.5
