"""Stand-ins, against the sums that define them."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.ndimage import uniform_filter

from skshrink._gaps.stand_ins import fill_smoothly


def stand_in(values, missing, place):
    """Return one gap's stand-in, from every window and every pair of neighbours."""
    known, sums, weights = np.where(missing, 0, values), 0, 1e-12
    for number, width in enumerate([3, 7, 15, 31]):
        mean, share = (uniform_filter(x, width)[place] for x in (known, 1.0 - missing))
        sums += 0.02**number * share**3 * mean
        weights += 0.02**number * share**4
    estimates = [(sums / weights, 1 / 16**2 / 20)]
    for step in itertools.product((-1, 0, 1), repeat=values.ndim):
        last, length = np.array(values.shape) - 1, np.count_nonzero(step)
        ends = [
            tuple((place + sign * np.array(step)).clip(0, last)) for sign in (1, -1)
        ]
        if 0 < length <= 2 and not any(missing[end] for end in ends):
            first, second = (values[end] for end in ends)
            weight = 0.5 / (length * ((first - second) ** 2 + 16)) ** 2
            estimates.append(((first + second) / 2, weight))
    means, weights = np.transpose(estimates)
    return np.average(means, weights=weights)


@given(
    st.sampled_from([(70,), (2, 9), (24, 31), (5, 6, 7)]),
    st.sampled_from([0.02, 0.3, 0.9]),
    st.integers(0, 99),
)
def test_stand_ins_are_the_weighted_means_that_they_stand_for(shape, share, seed):
    rng = np.random.default_rng(seed)
    values, missing = rng.normal(0, 3, shape), rng.random(shape) < share
    filled = values[None].copy()
    fill_smoothly(filled, missing[None])
    assert_array_equal(filled[0, ~missing], values[~missing])
    for place in map(tuple, rng.permutation(np.argwhere(missing))[:8]):
        assert filled[0][place] == pytest.approx(
            stand_in(values, missing, place), abs=0.03
        )
