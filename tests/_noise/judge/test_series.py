"""The noise in one signal: correlated, under a rough signal, counted, or rounded."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d
from scipy.signal import bessel, lfilter, savgol_filter

from skshrink import (
    TimeSeriesDenoiser,
    WaveletMMSEDenoiser,
    denoise,
    estimate_sigma,
    make_denoiser,
)
from tests.helpers import QUALITIES, add_noise, blurred_noise, decibels, mse

N = 4096
TIME = np.arange(N)
WAVES = 10 * pywt.data.demo_signal("HeaviSine", N)
BEATS = np.resize(pywt.data.ecg()[40:700], N).astype(float)


def white(seed=0, length=N):
    return np.random.default_rng(seed).normal(size=length)


def filtered(numerator, denominator, seed=0):
    noise = lfilter(numerator, denominator, white(seed))
    return noise / noise.std()


NOISES = {
    "one pole": filtered([1], [1, -0.6]),
    "bessel": filtered(*bessel(4, 0.25)),
    "averaged": filtered(np.ones(4), [1]),
    "blurred": blurred_noise(N, 1, 1.2),
}


def word_on(name):
    """Return the option that a noise needs: the Bessel filter's is too narrow."""
    return {"noise": "correlated"} if name == "bessel" else {}


def gain(result, noisy, clean):
    return decibels(mse(noisy, clean), mse(result, clean))


def as_series(noisy, **options):
    return TimeSeriesDenoiser(**options).fit_transform(noisy[:, None])[:, 0]


# Coloured noise


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("name", NOISES)
def test_filtered_noise_is_removed(name, quality):
    noisy = WAVES + 4 * NOISES[name]
    least = 5 if quality == "fast" else 8
    assert gain(denoise(noisy, quality=quality, **word_on(name)), noisy, WAVES) > least


@pytest.mark.parametrize("name", NOISES)
def test_it_beats_savitzky_golay_at_its_best_window(name):
    clean = 4 * pywt.data.demo_signal("Blocks", N)
    noisy = clean + NOISES[name]
    best = min(mse(savgol_filter(noisy, n, 2), clean) for n in range(5, 200, 2))
    assert mse(denoise(noisy), clean) < best


@pytest.mark.parametrize("name", NOISES)
def test_every_call_reads_the_same_noise(name):
    noisy = WAVES + 4 * NOISES[name]
    word = word_on(name)
    fitted = make_denoiser(**word).fit(noisy[None])
    assert fitted.noise_.is_correlated
    assert fitted.sigma_ == pytest.approx(4, 0.2)
    table = pd.DataFrame({"volts": noisy})
    assert (
        estimate_sigma(noisy, **word)
        == estimate_sigma(table, **word)[0]
        == fitted.sigma_
    )
    for causal in True, False:
        series = TimeSeriesDenoiser(causal=causal, **word).fit(table)
        assert series.sigma_[0] == fitted.sigma_
        assert series.noise_.startswith("Correlated noise was found")


def test_taking_it_for_white_draws_advice():
    with pytest.warns(UserWarning, match='noise="auto"'):
        WaveletMMSEDenoiser().fit((WAVES + 4 * NOISES["blurred"])[None])


@pytest.mark.parametrize("name", ["bessel", "blurred"])
def test_each_channel_has_its_own_spectrum(name):
    clean = np.c_[WAVES, -WAVES[::-1], 100 * WAVES]
    noisy = clean + np.c_[NOISES[name], white(1), 100 * filtered([1, 1], [1], 2)] * 4
    result = denoise(noisy, channel_axis=-1, **word_on(name))
    assert min(map(gain, result.T, noisy.T, clean.T)) > 8


@pytest.mark.parametrize("share", [0.01, 0.05])
@pytest.mark.parametrize("name", ["bessel", "one pole"])
def test_gaps_do_not_hide_the_spectrum(name, share):
    noisy = WAVES + 4 * NOISES[name]
    is_kept = np.random.default_rng(1).random(N) > share
    result = denoise(np.where(is_kept, noisy, np.nan), **word_on(name))
    assert gain(result[is_kept], noisy[is_kept], WAVES[is_kept]) > 7


@pytest.mark.parametrize("word", ["auto", "correlated"])
def test_one_long_gap_does_not_hide_the_spectrum(word):
    clean = 10 * pywt.data.demo_signal("HeaviSine", 1800)
    noisy = clean + 4 * NOISES["averaged"][:1800]
    noisy[500:1400] = np.nan
    assert make_denoiser(noise=word).fit([noisy]).noise_.is_correlated


@given(st.floats(-20, 20), st.floats(-1e4, 1e4), st.sampled_from([-1, 1]))
def test_units_pass_through(exponent, offset, sign):
    noisy, scale = WAVES + 4 * NOISES["averaged"], sign * 10**exponent
    assert (
        mse(denoise(scale * (noisy + offset)) / scale - offset, denoise(noisy)) < 1e-4
    )


# What looks like it


ROUGH = {
    "walk": white(1).cumsum(),
    "prices": np.random.default_rng(2).standard_t(4, N).cumsum(),
    "spells": lfilter([1], [1, -0.95], white(3)),
    "weather": 12 * np.sin(TIME / 700) + lfilter([0.7], [1, -0.98], white(4)),
}


@pytest.mark.parametrize("sigma", [0.3, 1])
@pytest.mark.parametrize("name", ROUGH)
def test_a_rough_series_is_not_harmed(name, sigma):
    noisy = add_noise(ROUGH[name], sigma, 9)
    fitted = make_denoiser().fit(noisy[None])
    assert not fitted.noise_.is_correlated
    assert gain(fitted.transform(noisy[None])[0], noisy, ROUGH[name]) > 0


@pytest.mark.parametrize("share", [0.03, 0.3])
@pytest.mark.parametrize("pitch", [0.01, 0.047, 0.26, 1.3])
def test_held_notes_are_signal(pitch, share):
    note = sum(
        np.sin(pitch * k * TIME) / k for k in range(1, min(int(3 / pitch), 6) + 1)
    )
    noisy = add_noise(note, share)
    assert estimate_sigma(noisy) == pytest.approx(share, 0.12)


def test_what_is_all_of_the_data_is_kept_and_the_description_says_so():
    series = NOISES["bessel"]
    assert mse(denoise(series), series) < 0.01
    assert 'noise="correlated" removes it' in str(make_denoiser().fit([series]).noise_)
    assert denoise(series, noise="correlated").var() < 0.1


@pytest.mark.parametrize("quality", QUALITIES[1:])
@pytest.mark.parametrize(
    "steady",
    [25 * np.sin(1.047 * TIME) + 5 * white(), 10 * filtered([1], [1, -0.9])],
    ids=["hum", "rumble"],
)
def test_hum_and_rumble_go_on_the_users_word(steady, quality):
    clean = 20 * pywt.data.demo_signal("Blocks", N)
    noisy = clean + steady
    assert gain(denoise(noisy, noise="correlated", quality=quality), noisy, clean) > 3


@pytest.mark.parametrize(("rows", "length"), [(300, 24), (300, 32), (9, 100), (1, 130)])
def test_short_rows_show_their_spectrum_on_the_users_word(rows, length):
    clean = 5 * np.sin(np.linspace(0, 4, length) + 3 * white(1, (rows, 1)))
    noisy = clean + gaussian_filter1d(white(0, clean.shape), 1)
    result = make_denoiser(noise="correlated").fit_transform(noisy)
    assert gain(result, noisy, clean) > 1


def test_the_description_tells_of_hum_and_not_of_a_note():
    hum = 25 * np.sin(1.047 * TIME) + 3 * white()
    for series, is_told in (
        (BEATS + hum, True),
        (BEATS + 6 * hum, True),
        (WAVES + hum, True),
        (WAVES + 4 * NOISES["bessel"], True),
        (WAVES + 4 * NOISES["averaged"], False),
        (hum, False),
        (ROUGH["walk"] + 0.3 * white(), False),
        (hum + 20 * np.sin(1.07 * TIME) + 20 * np.sin(0.2 * TIME), False),
        (BEATS + 3 * white(), False),
    ):
        said = make_denoiser().fit(series[None]).noise_
        assert ('noise="correlated"' in str(said)) == is_told
        said = TimeSeriesDenoiser().fit(series[:, None]).noise_
        assert ('noise="correlated"' in said) == is_told


def test_a_spectrum_that_a_short_series_leaves_in_doubt_goes_on_the_users_word():
    clean = pywt.data.demo_signal("Blocks", 1024)
    noisy = clean + 0.27 * lfilter([1], [1, -0.55], white(3, 1524))[500:]
    assert gain(denoise(noisy), noisy, clean) > 0
    assert gain(denoise(noisy, noise="correlated"), noisy, clean) > 4


# Counts


@pytest.mark.parametrize("seed", range(10))
def test_photon_noise_is_found_among_peaks(seed):
    rng, time = np.random.default_rng(seed), np.arange(1024)
    heights, places, widths = rng.uniform([50, 50, 3], [2000, 970, 15], (6, 3)).T
    clean = 10 + np.exp(-(((time[:, None] - places) / widths) ** 2) / 2) @ heights
    noisy = 1.0 * rng.poisson(clean)
    fitted = make_denoiser().fit(noisy[None])
    assert 0.6 < fitted.gain_ < 1.6
    assert gain(fitted.transform(noisy[None])[0], noisy, clean) > 4


@pytest.mark.filterwarnings("ignore:Lone spikes")
@pytest.mark.parametrize("height", [5, 50])
@pytest.mark.parametrize("share", [0.03, 0.07, 0.15])
@pytest.mark.parametrize("width", [0.1, 0.5])
def test_narrow_lines_are_not_taken_for_photons(width, share, height):
    rng = np.random.default_rng(0)
    lines = height * rng.lognormal(size=N) * (rng.random(N) < share)
    clean = gaussian_filter1d(lines, width)
    noisy = clean + white()
    fitted = make_denoiser().fit(noisy[None])
    assert fitted.gain_ == 0
    assert gain(fitted.transform(noisy[None])[0], noisy, clean) > 0


@pytest.mark.parametrize("seed", range(6))
def test_lone_photons_are_counts(seed):
    clean = 0.02 + 0.6 * np.sin(TIME / 300) ** 20
    noisy = 1.0 * np.random.default_rng(seed).poisson(clean)
    assert gain(denoise(noisy), noisy, clean) > 7


def test_counts_are_followed_causally():
    clean = 5 + 400 * np.sin(TIME / 300) ** 8
    noisy = 1.0 * np.random.default_rng(0).poisson(clean)
    result = as_series(noisy)
    for part in clean < 10, clean > 200:
        assert gain(result[part], noisy[part], clean[part]) > 5


# Rounded readings

CALLS = {
    "denoise": denoise,
    "causal": as_series,
    "both": partial(as_series, causal=False),
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("jitter", "step"), [(0.15, 1), (0.3, 0.1), (0.45, 1.8), (0.65, 1)]
)
def test_flickering_readings_are_denoised(call, jitter, step):
    clean = 22 + 3 * np.sin(TIME / 350) + np.sin(TIME / 130)
    noisy = np.round(add_noise(clean, jitter))
    least = max(3, 20 * jitter - 4 * (call == "causal") + 2)
    assert gain(CALLS[call](step * noisy) / step, noisy, clean) > least


@pytest.mark.parametrize("height", [20, 100])
def test_steep_peaks_do_not_hide_the_flicker(height):
    clean = height * np.exp(-(((TIME % 400 - 200) / 25) ** 2))
    noisy = np.round(add_noise(clean, 0.3))
    assert gain(denoise(noisy), noisy, clean) > 5


def test_a_quick_rounded_signal_keeps_its_white_floor():
    clean = 1.2 * np.sin(TIME / 3.8) + 0.5 * np.sin(TIME / 2)
    noisy = np.round(add_noise(clean, 0.3))
    assert estimate_sigma(noisy) == pytest.approx(np.std(noisy - clean), 0.15)


@pytest.mark.filterwarnings("ignore:The noise is estimated as 0")
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    "exact",
    [
        np.cumsum(white() > 1),
        np.repeat(np.random.default_rng(0).integers(0, 5, N // 8), 8),
        white() > 2,
        TIME % 7,
        TIME // 3 % 24,
        np.resize([5, 5, 5, 5, 5, 6, 4], N),
        np.round(0.2 * white().cumsum()),
    ],
    ids=["counter", "states", "alarm", "weekday", "hour", "roster", "ticks"],
)
@pytest.mark.filterwarnings("ignore:The data looks like labels")
def test_true_steps_pass_through(call, exact):
    assert_array_equal(CALLS[call](1.0 * exact), exact)


# Time series


@pytest.mark.parametrize("name", NOISES)
def test_filtered_noise_is_removed_causally(name):
    noisy = WAVES + 4 * NOISES[name]
    fitted = TimeSeriesDenoiser(**word_on(name)).fit(noisy[:, None])
    result = fitted.transform(noisy[:, None])
    assert gain(result[:, 0], noisy, WAVES) > 3
    assert_array_equal(fitted.transform(noisy[:1500, None]), result[:1500])
    assert 0.5 < fitted.expected_mse(noisy[:, None]) / mse(result[:, 0], WAVES) < 2


@pytest.mark.parametrize("causal", [True, False])
def test_a_noise_sample_is_matched_by_name(causal):
    X = pd.DataFrame({"a": WAVES + NOISES["bessel"], "b": WAVES + 5 * white(1)})
    rest = pd.DataFrame({"b": 5 * white(2), "a": filtered(*bessel(4, 0.25), 3)})
    fitted = TimeSeriesDenoiser(causal=causal, noise_sample=rest).fit(X)
    assert_allclose(fitted.sigma_, [1, 5], rtol=0.06)
    assert mse(fitted.transform(X)[:, 1], WAVES) < 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "rician"}, "noise"),
        ({"noise_sample": np.ones((99, 3))}, r"2 column.*\(99, 3\)"),
        ({"noise_sample": np.ones((9, 2))}, "at least 32 rows"),
        ({"noise_sample": np.ones((99, 2))}, "holds no noise"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        TimeSeriesDenoiser(**options).fit(np.c_[white(), white(1)])
