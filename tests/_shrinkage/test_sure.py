"""Stein's estimate, against the true error."""

import numpy as np
import pytest

from skshrink import WaveletMAPDenoiser
from tests.helpers import (
    add_noise,
    mse,
    photo,
)


@pytest.mark.parametrize("axis", [None, -1])
def test_sure_is_near_the_true_error(make, axis):
    clean = photo(300 if axis else 512, colour=bool(axis))[None]
    sigma = np.array([10, 15, 25]) if axis else 15
    # SURE inherits any gap between sigma and the deviation of this very draw.
    noise = add_noise(np.zeros(clean.shape), 1)
    noisy = (clean + sigma * noise / noise.std(axis=(1, 2))).astype(np.float32)
    fitted = make(sigma=sigma, channel_axis=axis)
    if "criterion" in fitted.get_params():
        fitted.set_params(criterion="sure")
    true = mse(fitted.fit_transform(noisy), clean)
    assert fitted.expected_mse(noisy) == pytest.approx(true, rel=0.05)


def test_sure_repeats_exactly():
    noisy = add_noise(photo(48), 15)[None]
    fitted = WaveletMAPDenoiser(criterion="sure").fit(noisy)
    assert fitted.score(noisy) == fitted.score(noisy)
