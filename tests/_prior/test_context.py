"""The context prior at its limits."""

import itertools

import numpy as np
import pytest

from skshrink import WaveletMMSEDenoiser
from skshrink._prior.context import _interpolate
from skshrink._prior.neighbourhood import cell_energies
from tests.helpers import (
    add_noise,
)


def test_a_prior_learnt_on_noise_still_passes_strong_detail():
    fitted = WaveletMMSEDenoiser(prior="context").fit(
        add_noise(np.zeros((1, 128, 128)), 1)
    )
    spike = np.zeros((1, 128, 128))
    spike[0, 60, 60] = 1e4
    assert fitted.transform(spike).max() > 0.9e4


def test_a_knot_a_rounding_error_from_a_cell_leaves_probabilities_valid():
    rng = np.random.default_rng(0)
    for cell, extreme in itertools.product(range(60, 400), (0.0, 1.0)):
        at = np.log(cell_energies(np.array(cell)))
        knots = np.array([at - rng.uniform(0.1, 2), np.nextafter(at, np.inf)])
        fitted = np.array([rng.random(), extreme]), np.array([rng.random(), extreme])
        band = np.array([knots, *fitted])
        (probability,), (variance,) = _interpolate(band[None], np.zeros(1))
        assert probability[cell] == pytest.approx(extreme)
        assert 0 <= probability.min() <= probability.max() <= 1
        assert variance.min() >= 0
