"""The bins of brightness, against plain NumPy and simulation."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skshrink._noise.evidence.brightness import BINS, bins_of
from skshrink._noise.evidence.survey import survey_tiles


def binned(count, scale=1):
    """Return a survey of flat tiles whose variance is their mean, and its bins."""
    rng = np.random.default_rng(count)
    means = rng.uniform(7, 30, (count, 1, 1)) ** 2
    survey = survey_tiles(scale * rng.normal(means, means**0.5, (count, 8, 8)))
    return survey, bins_of(survey, np.zeros(count))


@given(st.integers(60, 500))
def test_a_bin_averages_the_quieter_half_of_its_tiles(count):
    survey, bins = binned(count)
    places = (survey.mean - survey.mean.min()) / np.ptp(survey.mean)
    slots = (survey.mean.argsort().argsort() / count + places) * BINS // 2
    for slot, size, mean, variance in zip(
        bins.slots, bins.counts, bins.means, bins.variances, strict=True
    ):
        own = slots == slot
        quiet = own & (survey.guard <= np.sort(survey.guard[own])[own.sum() // 2])
        expected = own.sum(), survey.mean[quiet].mean(), survey.probe[quiet].mean()
        assert_allclose((size, mean, variance), expected)


def test_the_variances_are_unbiased_and_the_features_have_no_units():
    bins, scaled = binned(20000)[1], binned(20000, 1024)[1]
    assert_allclose(bins.variances, bins.means, rtol=0.04)
    assert_array_equal(bins.slots, range(BINS))
    assert_allclose(scaled.cells, bins.cells, atol=1e-5)
