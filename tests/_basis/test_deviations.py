"""Each coefficient's deviation, against simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skshrink._basis.deviations import Deviations
from skshrink._basis.levels import Basis
from skshrink._basis.pyramid import decompose
from tests.helpers import add_noise


@pytest.mark.parametrize("undecimated", [False, True])
@pytest.mark.parametrize("periodic", [False, True])
def test_coefficients_have_the_deviations_that_simulation_gives(undecimated, periodic):
    basis, places = Basis("sym4", (3,), periodic, undecimated, 3), np.arange(256)
    sigma = np.exp(np.sin(places * np.pi / 256))
    noise = add_noise(np.zeros((4000, 256)), sigma)
    variances = np.broadcast_to(sigma**2, noise.shape).astype("f4", order="C")
    pyramid = decompose(noise, basis, deviations=Deviations(variances, basis))
    for piece in pyramid.slabs_of((range(40, 216),)):
        assert_allclose(pyramid.slab(*piece).energies(0).mean(axis=0), 1, atol=0.2)
