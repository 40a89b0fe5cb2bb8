"""Rhythms, seasons and weather are signal, and the noise under them is still found."""

import numpy as np
import pandas as pd
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import filtfilt, firwin, iirnotch, lfilter

from skshrink import TimeSeriesDenoiser, WaveletMMSEDenoiser, denoise, make_denoiser
from tests.helpers import add_noise, decibels, mse
from tests.rhythms import gait, weather, weekly_sales


def gain(result, noisy, clean):
    is_read = ~np.isnan(noisy)
    return decibels(*(mse(x[is_read], clean[is_read]) for x in (noisy, result)))


def blind_gain(noisy, clean):
    return gain(denoise(noisy), noisy, clean)


def as_table(series):
    days = pd.date_range("2024-01-01", periods=len(series))
    return np.asarray(denoise(pd.DataFrame({"sales": series}, days)))[:, 0]


def beside_smooth_channels(series):
    waves = 50 * np.sin(np.linspace(0, np.arange(2, 8), len(series)))
    return denoise(np.c_[series, add_noise(waves, 5, 7)], channel_axis=-1)[:, 0]


CALLS = {
    "denoise": denoise,
    "best": lambda x: denoise(x, quality="best"),
    "class": lambda x: WaveletMMSEDenoiser().fit_transform([x])[0],
    "table": as_table,
    "channels": beside_smooth_channels,
    "causal": lambda x: TimeSeriesDenoiser().fit_transform(x[:, None])[:, 0],
    "both": lambda x: TimeSeriesDenoiser(causal=False).fit_transform(x[:, None])[:, 0],
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("period", [40, 100])
def test_a_gait_is_kept(period, seed):
    clean = gait(5000, period, seed)
    assert blind_gain(add_noise(clean, 0.04, 9), clean) > 0.5


@pytest.mark.parametrize("days", [42, 91, 1100])
@pytest.mark.parametrize("call", CALLS)
def test_every_call_keeps_a_short_season(call, days):
    clean = weekly_sales(days)
    noisy = add_noise(clean, 5, days)
    assert gain(CALLS[call](noisy), noisy, clean) > -1


@pytest.mark.parametrize("rows", [3, 40])
def test_a_few_short_rows_keep_their_season(rows):
    clean = np.array([np.roll(weekly_sales(56), n) for n in range(rows)])
    noisy = add_noise(clean, 5)
    assert gain(make_denoiser().fit_transform(noisy), noisy, clean) > -0.5


@pytest.mark.filterwarnings("ignore:Lone spikes")
@pytest.mark.parametrize("days", [91, 365, 1100, 4000])
@pytest.mark.parametrize("kind", ["gaps", "closed", "rush", "counted"])
def test_a_season_survives_gaps_holidays_and_counting(kind, days):
    rng, clean = np.random.default_rng(days), weekly_sales(days)
    is_holiday = np.arange(days) % 61 == 30
    clean *= np.where(is_holiday, {"closed": 0, "rush": 6}.get(kind, 1), 1)
    noisy = rng.poisson(clean) if kind == "counted" else rng.normal(clean, 5)
    noisy = np.where(rng.random(days) < 0.15 * (kind == "gaps"), np.nan, noisy)
    assert blind_gain(noisy, clean) > -0.5


@pytest.mark.parametrize("seed", range(4))
def test_a_spiky_rhythm_of_changing_height_is_no_photon_noise(seed):
    times = np.arange(3000)
    heights = np.repeat(np.random.default_rng(seed).lognormal(0, 1, 15), 200)
    clean = heights * (times % 4 == 2)
    assert blind_gain(add_noise(clean, 0.1, seed), clean) > -0.5


@given(st.integers(4, 400), st.integers(6, 12), st.integers(0, 1000))
def test_no_pattern_that_repeats_is_erased(period, repeats, seed):
    clean = np.tile(np.random.default_rng([seed, 1]).normal(size=period), repeats)
    assert blind_gain(add_noise(clean, 0.1, seed), clean) > -2


@pytest.mark.parametrize(
    "climate",
    [(1461, 8, 3, 0.7), (1461, 15, 2.8, 0.65), (3650, 29, 6, 0.8), (730, 14, 5, 0.7)],
    ids=["maritime", "monsoon", "polar", "two years"],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_weather_is_kept(climate, seed):
    clean = weather(*climate, seed)
    assert blind_gain(add_noise(clean, climate[2] / 4, 9), clean) > -0.5


@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_one_wild_value_does_not_turn_the_weather_into_noise():
    clean = weather(1461, 8, 3, 0.7)
    clean[500] = -999
    assert blind_gain(add_noise(clean, 0.7, 9), clean) > -0.5


@pytest.mark.parametrize("length", [16, 24, 40, 64])
@pytest.mark.parametrize("seed", range(4))
def test_a_step_in_a_short_series_is_kept(length, seed):
    times = np.linspace(0, 1, length)
    clean = times / 2 + (times > 0.4)
    assert blind_gain(add_noise(clean, 0.03, seed), clean) > -1


def test_coloured_noise_goes_where_the_signal_pauses_and_stays_where_it_does_not():
    times, rng = np.arange(8000), np.random.default_rng(0)
    noise = lfilter([1], [1, -0.8], rng.normal(size=8000))
    bursts = 8 * gaussian_filter1d(1.0 * (times % 2000 < 700), 30) * np.sin(times / 3)
    assert blind_gain(bursts + noise, bursts) > 3
    assert mse(denoise(noise), noise) < 0.1 * noise.var()


@pytest.mark.parametrize("kind", [0.49, 0.47, 0.45, "notch"])
@pytest.mark.parametrize("gap", [0, 200])
def test_a_narrow_hole_in_the_spectrum_does_not_hide_white_noise(kind, gap):
    clean = pywt.data.demo_signal("HeaviSine", 8192)
    noise = add_noise(0 * clean, 0.5)
    if kind == "notch":
        noise = filtfilt(*iirnotch(0.2, 30, fs=1), noise)
    else:  # A converter's anti-aliasing filter.
        noise = np.convolve(noise, firwin(129, kind, fs=1), "same")
    noise[3000 : 3000 + gap] = np.nan
    assert blind_gain(clean + noise, clean) > 12


def test_a_season_in_one_channel_costs_the_others_nothing():
    waves = 50 * np.sin(np.linspace(0, [3, 5], 365))
    clean = np.c_[weekly_sales(365), waves]
    noisy = add_noise(clean, 5)
    result = denoise(noisy, channel_axis=-1)
    assert gain(result[:, 1:], noisy[:, 1:], waves) > 7


def test_the_command_keeps_the_sundays(convert):
    clean, days = weekly_sales(91), pd.date_range("2024-01-01", periods=91)
    table = pd.DataFrame({"day": days, "sales": add_noise(clean, 5).round(1)})
    table.to_csv("sales.csv", index=False)
    convert("sales.csv", "cleaned.csv")
    sales = pd.read_csv("cleaned.csv")["sales"].to_numpy()
    assert np.any(sales != table["sales"])
    assert abs(np.mean((sales - clean)[days.day_of_week == 6])) < 4
