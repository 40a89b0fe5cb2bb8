"""Headings, wind directions and phase maps."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import TimeSeriesDenoiser, denoise, estimate_sigma, make_denoiser
from tests.helpers import QUALITIES, add_noise, decibels, mse

TIMES = np.arange(3000)
NORTH = 25 * np.sin(TIMES / 150) + 10 * np.sin(TIMES / 47)
NOISY = add_noise(NORTH, 8) % 360
Y, X = np.mgrid[-1:1:128j, -1:1:128j]
CLEAN = {
    "north": NORTH,
    "spinning": 3.0 * TIMES + NORTH,
    "fringes": 900 * (X**2 + Y**2),
    "vortex": np.degrees(np.arctan2(Y, X)),
}


def off(first, second, period=360):
    return (first - second + period / 2) % period - period / 2


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("sigma", [5, 30])
def test_angles_are_denoised_on_the_circle(name, quality, sigma):
    noisy = add_noise(CLEAN[name], sigma) % 360
    result, std = denoise(noisy, period=360, quality=quality, return_std=True)
    error = mse(off(result, CLEAN[name]), 0)
    assert decibels(sigma**2, error) > (3 if quality == "fast" else 8)
    assert 0 <= result.min() < result.max() < 360
    assert 0.4 < np.sqrt(np.mean(std**2) / error) < 2.5
    assert estimate_sigma(noisy, period=360) == pytest.approx(sigma, rel=0.1)


def test_it_nears_what_the_unwrapped_signal_gives():
    straight = mse(denoise(off(NOISY, 0)), NORTH)
    assert mse(off(denoise(NOISY, period=360), NORTH), 0) < 1.1 * straight


@given(st.sampled_from([360, 2 * np.pi, 24, 1e-9]), st.floats(0, 1), st.booleans())
def test_turning_and_units_do_not_matter(period, turn, is_signed):
    start = -period / 2 * is_signed
    noisy = (NOISY * period / 360 + turn * period - start) % period + start
    result = denoise(noisy, period=period, quality="fast")
    expected = (denoise(NOISY, period=360, quality="fast") / 360 + turn) * period
    assert np.abs(off(result, expected, period)).max() < 1e-3 * period
    assert start <= result.min() and result.max() < start + period


def test_unwrapped_input_keeps_its_turns():
    clean = CLEAN["spinning"]
    assert mse(denoise(add_noise(clean, 8), period=360), clean) < 10


@pytest.mark.parametrize("dtype", ["f4", "u2", "i8"])
def test_types_and_what_is_left_alone(dtype):
    noisy = NOISY.astype(dtype)
    assert denoise(noisy, period=360).dtype == ("f4" if dtype == "f4" else "f8")
    assert_array_equal(denoise(noisy, 0, period=360), noisy)
    assert_array_equal(denoise(np.full(99, 359, dtype), period=360), 359)


def test_gaps_errors_outliers_and_channels():
    sigma = 8 * np.exp(add_noise(0 * NORTH, 0.5, 1))
    noisy = add_noise(NORTH, sigma) % 360
    noisy[500:510], noisy[100::300] = np.nan, 170
    options = {"period": 360, "outliers": "remove"}
    result = denoise(np.ma.masked_invalid(noisy), sigma, **options)
    assert_array_equal(result.mask, np.isnan(noisy))
    assert np.abs(off(result, NORTH)).max() < 6
    both = np.c_[noisy, (noisy + 90) % 360]
    filled = denoise(both, channel_axis=-1, fill_missing=True, **options)
    assert np.abs(off(filled, np.c_[NORTH, NORTH + 90])).max() < 9


def test_a_level_that_varies_is_found():
    noisy = add_noise(NORTH, np.where(TIMES % 1000 < 300, 25, 3)) % 360
    assert (
        mse(off(denoise(noisy, period=360), NORTH), 0) < mse(off(noisy, NORTH), 0) / 8
    )


@pytest.mark.parametrize("criterion", ["posterior", "sure"])
@pytest.mark.parametrize("swing", [10, 400])
def test_the_score_and_the_error_bars_are_those_of_the_angle(criterion, swing):
    clean = swing * np.sin(np.arange(20_000) / 90)[None]
    noisy = add_noise(clean, 10) % 360
    fitted = make_denoiser("fast", period=360, criterion=criterion).fit(noisy)
    told = np.mean(fitted.expected_std(noisy) ** 2)
    assert told == pytest.approx(fitted.expected_mse(noisy))
    true = mse(off(fitted.transform(noisy), clean), 0)
    assert 1 / 1.4 < np.sqrt(told / true) < 1.4


def test_estimators_store_score_and_chunk():
    rows = NOISY.reshape(6, 500)
    fitted = make_denoiser(period=360).partial_fit(rows[:3]).partial_fit(rows[3:])
    result = pickle.loads(pickle.dumps(fitted)).transform(rows)
    assert fitted.sigma_ == pytest.approx(8, rel=0.1)
    assert -fitted.score(rows) == pytest.approx(
        mse(off(result.ravel(), NORTH), 0), rel=0.6
    )
    noisy = add_noise(CLEAN["fringes"], 20) % 360
    lazy = denoise(da.from_array(noisy, 50), period=360)
    assert np.abs(off(lazy.compute(), denoise(noisy, period=360))).max() < 0.01


def test_a_table_names_its_columns_of_angles():
    table = pd.DataFrame({"wind": NOISY, "pressure": add_noise(1000 + NORTH, 2)})
    result = denoise(table, period={"wind": 360})
    assert_allclose(result, np.c_[denoise(NOISY, period=360), denoise(table.pressure)])


@pytest.mark.parametrize("causal", [True, False])
@pytest.mark.parametrize("name", ["north", "spinning"])
def test_time_series(name, causal):
    X = np.c_[add_noise(CLEAN[name], 8) % 360, add_noise(NORTH, 2)]
    fitted = TimeSeriesDenoiser(causal=causal, period=[360, None]).fit(X)
    result = fitted.transform(X)
    assert_allclose(fitted.sigma_, [8, 2], rtol=0.1)
    assert mse(off(result[:, 0], CLEAN[name]), 0) < 10
    assert result[:, 0].min() >= 0 and result[:, 0].max() < 360
    assert result[:, 1].min() < -20
    if causal:
        assert_array_equal(fitted.transform(X[:777]), result[:777])


@pytest.mark.filterwarnings("ignore:Lone spikes", "ignore:Much of the detail")
@pytest.mark.parametrize(
    ("noisy", "period"),
    [
        (NOISY, 360),
        (off(NOISY, 180), 360),
        (NOISY / 15, 24),
        (np.radians(add_noise(CLEAN["fringes"], 9) % 360), 2 * np.pi),
    ],
)
def test_data_that_wraps_holds_angles(noisy, period):
    assert_array_equal(denoise(noisy), denoise(noisy, period=period))
    X = noisy.reshape(-1, 1)
    given = TimeSeriesDenoiser(period=period).fit_transform(X)
    assert_array_equal(TimeSeriesDenoiser().fit_transform(X), given)


@pytest.mark.parametrize(("low", "high"), [(-3, 3), (0, 24), (0.05, 23.95)])
def test_a_switch_does_not_wrap(low, high):
    clean = np.where(np.arange(3000) // 100 % 2, low, high)
    noisy = add_noise(clean, 0.04).clip(*(0, 24) if high > 3 else (None, np.inf))
    assert np.abs(denoise(noisy) - clean).max() < 0.5


def test_angles_beside_other_channels_are_left():
    both = np.c_[NOISY, add_noise(np.sin(np.arange(len(NOISY)) / 50), 0.2)]
    with pytest.warns(UserWarning, match="Channel 0 holds angles"):
        result = denoise(both, channel_axis=-1)
    assert_array_equal(result[:, 0], NOISY)
    assert np.diff(result[:, 1]).std() < 0.05


@pytest.mark.parametrize("period", [0, -1, np.inf, np.nan, "360", True])
def test_a_bad_period_is_refused(period):
    with pytest.raises(ValueError, match="period must be"):
        denoise(NOISY, period=period)
    with pytest.raises(ValueError, match="period must be"):
        TimeSeriesDenoiser(period=period).fit(NOISY[:, None])


def test_what_cannot_be_an_angle_is_refused():
    with pytest.raises(ValueError, match="complex"):
        denoise(NOISY + 0j, period=360)
    with pytest.raises(ValueError, match='noise="auto"'):
        denoise(NOISY, period=360, noise="rician")
