"""The second pass, against a loop over windows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dctn, idctn

from skshrink._noise.spectrum import Spectrum
from skshrink._shrinkage.windows import SlidingWindows
from tests.helpers import (
    add_noise,
)


@pytest.mark.parametrize(
    ("shape", "window"), [((21, 37), (8, 8)), ((6, 7, 18), (4, 4, 8))]
)
def test_second_pass_equals_a_loop_over_windows(shape, window):
    noisy, guess = add_noise(np.zeros((2, *shape)), 2)
    sums, weights = np.zeros((2, *shape))
    for corner in np.ndindex(shape):
        at = np.ix_(
            *(
                (c + np.arange(w)) % n
                for c, w, n in zip(corner, window, shape, strict=True)
            )
        )
        values, scales = dctn(noisy[at], norm="ortho"), dctn(guess[at], norm="ortho")
        gains = scales**2 / (1 + scales**2)
        gains.flat[0], values.flat[0] = 1, scales.flat[0]
        sums[at] += idctn(gains * values, norm="ortho") / np.sum(gains**2) ** 2
        weights[at] += 1 / np.sum(gains**2) ** 2
    SlidingWindows((1,) * len(shape), True).refine(
        [noisy[None]], [guess[None]], [Spectrum.white(len(shape))], 1
    )
    assert_allclose(guess, sums / weights, atol=1e-12)
