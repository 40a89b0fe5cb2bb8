"""Shrinking sustained tones."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import istft, stft

from skshrink import denoise
from skshrink._noise.spectrum import Spectrum
from skshrink._shrinkage.tones import Tones
from tests.helpers import (
    add_noise,
    decibels,
    mse,
    notes,
)


def test_tones_beat_a_spectral_gate():
    clean = notes()
    sigma = clean.std() / 10**0.5
    noisy, errors = add_noise(clean, sigma), []
    for length in 1024, 2048, 4096:
        frames = {"nperseg": length, "noverlap": length * 3 // 4}
        waves = stft(noisy, **frames)[2]
        level = np.mean(np.abs(stft(noisy - clean, **frames)[2]) ** 2)
        gated = istft(waves * (np.abs(waves) ** 2 > 6 * level), **frames)[1]
        errors.append(mse(gated[: len(clean)], clean))
    assert decibels(min(errors), mse(denoise(noisy, quality="best"), clean)) > 0.3


@given(st.integers(1, 70000), st.sampled_from([256, 4096]))
def test_tones_keep_all_of_a_loud_signal_and_nothing_of_a_faint_one(length, window):
    signal, tones = add_noise(np.zeros((1, length)), 1), Tones(1, 0, window)
    for scale, kept in (1e12, 1), (1e-6, 0):
        result = np.empty_like(signal)
        tones.refine([scale * signal], [result], [Spectrum.white(1)], 1)
        assert_allclose(result / scale, kept * signal, atol=1e-6)
