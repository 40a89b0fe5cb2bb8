"""The noise of magnitude images."""

import numpy as np
import pytest
from scipy.stats import rice

from skshrink import denoise
from skshrink._noise.rician import RicianCurve
from tests.helpers import (
    add_noise,
    mse,
    smooth,
)


@pytest.mark.parametrize("magnitude", [0, 0.7, 2, 5, 100])
def test_the_rician_inverse_is_unbiased(magnitude):
    curve, values = (
        RicianCurve(3.0),
        rice.ppf((np.arange(9999) + 0.5) / 9999, magnitude),
    )
    values *= 3
    curve.stabilise(values)
    mean = values.mean(keepdims=True)
    assert values.var() == pytest.approx(1, abs=0.2)
    curve.destabilise(mean)
    assert mean[0] == pytest.approx(3 * magnitude, abs=0.06)


@pytest.mark.parametrize("sigma", [None, 25])
def test_rician_noise_loses_its_bias(sigma):
    head = np.linalg.norm(np.indices((48, 48, 48)) - 24, axis=0) < 18
    clean = head * (smooth(head.shape) - 30)
    noisy = np.hypot(add_noise(clean, 25), add_noise(0 * clean, 25, seed=1))
    result = denoise(noisy, sigma, noise="rician")
    assert result[~head].mean() < 8 < 30 < noisy[~head].mean()
    with pytest.warns(UserWarning, match="grows with the signal"):
        plain = denoise(noisy, 25)
    assert mse(result[head], clean[head]) < mse(plain[head], clean[head])
    with pytest.raises(ValueError, match="negative"):
        denoise(noisy - 30, noise="rician")
