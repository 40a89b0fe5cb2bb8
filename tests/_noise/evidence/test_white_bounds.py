"""The bounds on white noise, against simulation."""

import numpy as np
import pytest

from skshrink._noise.evidence.spectrogram import changes_of
from skshrink._noise.evidence.white_bounds import (
    Bound,
    difference_bound,
    eigenvalue_bound,
    quantile_bound,
    seasonal_lag,
)

BOUNDS = {
    "eigenvalue": eigenvalue_bound,
    "neighbours": lambda x: difference_bound(x, 1),
    "weeks": lambda x: difference_bound(x, 7),
    "short frames": lambda x: quantile_bound(*changes_of(x), 64),
    "one frame": lambda x: quantile_bound(*changes_of(x), x.shape[1] - 1),
}
TIME = np.arange(1000)


def white(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        *((name, shape) for name in BOUNDS for shape in [(1, 300), (1, 1000), (9, 91)]),
        *(("eigenvalue", (1, length)) for length in (16, 40, 91, 150)),
        *(("neighbours", (1, length)) for length in (16, 40)),
    ],
)
def test_white_noise_gives_its_variance_and_is_seldom_refuted(name, shape):
    estimates, limits = np.transpose([BOUNDS[name](x) for x in white((300, *shape))])
    assert 0.7 < np.median(estimates) < 1.25
    assert np.mean(limits < 1) < 0.04


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        ("eigenvalue", np.sin(0.9 * TIME) + np.sin(1.7 * TIME) + np.sin(2.9 * TIME)),
        ("neighbours", TIME // 40 % 3),
        ("weeks", np.resize(white(7, 1), 1000) + TIME / 50),
        ("short frames", np.sin(np.pi * TIME**2 / 2000)),
        ("one frame", np.resize(white(25, 1), 1000)),
    ],
)
def test_each_sees_through_its_kind_of_signal(name, signal):
    bound = BOUNDS[name](30 * signal + white((1, 1000)))
    assert 0.7 < bound.estimate < 1.6
    assert 1 < bound.limit < 10


@pytest.mark.parametrize("period", [2, 7, 52, 300])
def test_the_lag_is_a_whole_number_of_seasons(period):
    series = 5 * np.resize(white(period, 2), 1000) + TIME + white(1000)
    series[[100, 433]], series[white(1000, 3) > 1.3] = 1e6, np.nan
    assert seasonal_lag(series[None]) % period == 0


def test_eigenvalues_are_read_between_gaps():
    series = 30 * np.sin(0.9 * TIME) + white(1000)
    series[::23] = np.nan
    assert eigenvalue_bound(series[None]).estimate == pytest.approx(1, 0.4)


def test_a_huge_value_does_not_round_the_least_eigenvalue_to_zero():
    assert eigenvalue_bound(white((1, 200)) + 1e30 * (TIME[:200] == 0)).limit > 1


@pytest.mark.parametrize("name", BOUNDS)
def test_too_few_readings_give_no_bound(name):
    series = np.where(TIME[:20] % 4, np.nan, white((1, 20)))
    assert BOUNDS[name](series) == Bound()
