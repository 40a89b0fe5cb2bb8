"""The survey of tiles, against plain NumPy."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.legendre import legvander
from numpy.testing import assert_allclose

from skshrink._noise.evidence.survey import survey_tiles

DTYPES = st.sampled_from([np.float32, np.float64])


@pytest.mark.parametrize(
    "tile", [(16,), (7,), (8, 8), (8, 1, 5), (4, 4, 4), (3, 3, 3, 3)]
)
@given(st.integers(1, 70), DTYPES)
def test_a_survey_sums_the_squares_of_polynomials(tile, count, dtype):
    tiles = np.random.default_rng(count).normal(100, 3, (count, *tile)).astype(dtype)
    survey, flat = survey_tiles(tiles), tiles.reshape(count, -1).astype(float)
    bases = (np.linalg.qr(legvander(np.linspace(-1, 1, n), n - 1))[0] for n in tile)
    degrees = np.indices(tile).sum(axis=0).ravel()
    falling = np.square(flat @ reduce(np.kron, bases))[:, np.argsort(-degrees)]
    probe, guard, lowest = np.split(
        falling, np.cumsum([survey.sizes.probe, survey.sizes.guard]), axis=1
    )
    assert lowest.shape[1] == np.count_nonzero(degrees < 2)
    assert_allclose(survey.probe, probe.mean(axis=1), rtol=1e-4)
    assert_allclose(survey.guard, guard.mean(axis=1), rtol=1e-4)
    assert_allclose(survey.mean, flat.mean(axis=1))
    assert survey.census == (flat.min(), flat.max(), 1, 1, count, count)
