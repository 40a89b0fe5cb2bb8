"""Correlated noise in data that is too thin to be read as a picture."""

import pytest

from skshrink import denoise
from tests.helpers import blurred_noise, left, smooth


@pytest.mark.parametrize("shape", [(24, 3000), (20, 24, 26)])
def test_it_goes_at_the_users_word(shape):
    clean = smooth(shape)
    noisy = clean + blurred_noise(shape, 10, 0.8)
    assert left(denoise(noisy, noise="correlated"), noisy, clean) < 0.55
