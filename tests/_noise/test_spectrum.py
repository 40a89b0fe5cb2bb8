"""Each band's share of a spectrum, against simulation."""

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose
from scipy.fft import dctn

from skshrink._basis.levels import Basis
from skshrink._noise.spectrum import Spectrum
from tests.helpers import (
    add_noise,
)


@pytest.mark.parametrize("wavelet", ["haar", "db5"])
def test_band_variances_equal_those_of_simulated_noise(wavelet):
    power = np.outer(np.linspace(2, 0.2, 16), np.exp(-np.arange(16) / 5))
    spectrum = Spectrum(power / power.mean())
    noise = spectrum.filtered(add_noise(np.zeros((1, 1024, 1024)), 1))[0]
    top, *levels = pywt.wavedecn(noise, wavelet, "periodization", 3)
    found = [top.var(), *(each[key].var() for each in levels for key in sorted(each))]
    assert_allclose(Basis(wavelet, (3, 3), True).band_variances(spectrum), found, 0.05)
    windows = dctn(noise.reshape(128, 8, 128, 8), axes=(1, 3), norm="ortho")
    assert_allclose(spectrum.cosine_variances((8, 8)), windows.var((0, 2)), 0.05)
