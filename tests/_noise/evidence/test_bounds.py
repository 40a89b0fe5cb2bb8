"""The bounds on the noise are bounds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink._noise.evidence.bounds import (
    calm_variance,
    histogram_deviation,
    rounding_step,
)
from skshrink._noise.evidence.survey import survey_tiles
from tests.helpers import add_noise, photo, tiles_of

SEEDS = st.integers(0, 2**32 - 1)


@given(SEEDS, st.sampled_from(["normal", "laplace", "uniform"]), st.integers(1, 9))
def test_the_histogram_has_room_for_the_true_noise(seed, law, levels):
    rng = np.random.default_rng(seed)
    clean = rng.choice(rng.uniform(0, 100, levels), 2048)
    noise = getattr(rng, law)(size=2048)
    values = clean + 3 * noise / noise.std()
    assert histogram_deviation(values, 3) == 3


@pytest.mark.parametrize("sigma", [0.1, 2, 8])
def test_the_histogram_of_two_inks_has_room_for_little_more(sigma):
    values = add_noise(np.resize([20.0, 230, 230], 2048), sigma)
    assert sigma <= histogram_deviation(values, 90) < 2.5 * sigma


def test_calm_is_the_noise_where_there_is_no_signal_and_never_less():
    def bound(clean):
        return calm_variance(survey_tiles(tiles_of(add_noise(clean, 7), 8)), 0.25, True)

    assert bound(np.zeros((512, 512))) == pytest.approx(49, rel=0.08)
    assert bound(photo(512)) > bound(np.zeros((512, 512)))


def test_a_tiles_calm_is_its_least_variance_in_a_patch():
    tiles = add_noise(np.zeros((40, 6, 6)), 1)
    patches = tiles.reshape(40, 2, 3, 2, 3).var(axis=(2, 4), ddof=1)
    assert_allclose(survey_tiles(tiles).calm, patches.min(axis=(1, 2)))


@given(SEEDS, st.integers(1, 200), st.sampled_from([2, 9, 300, 10**9]))
def test_the_rounding_step_is_the_median_step_or_twice_the_least(seed, count, levels):
    values = np.random.default_rng(seed).integers(0, levels, count) / 4
    steps = np.diff(np.unique(values))
    expected = min(np.median(steps), 2 * steps.min()) if len(steps) > 1 else 0
    assert rounding_step(values) == expected
