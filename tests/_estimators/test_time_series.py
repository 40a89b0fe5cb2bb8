"""TimeSeriesDenoiser: no leak, less error, honest error bars, and awkward tables."""

import gzip
import pickle
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pywt
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.linalg import solve_discrete_are
from scipy.signal import lfilter
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from skshrink import TimeSeriesDenoiser
from tests.helpers import mse

N = 4096
TIME = np.arange(N)
DEMOS = [
    name
    for name in pywt.data.demo_signal("list")
    if name.lower() not in ("gabor", "sineoneoverx")  # Their length is fixed.
]
both_ways = pytest.mark.parametrize("causal", [True, False])
# An autoregression of short memory could as well be noise, and a warning says so.
like_noise = pytest.mark.filterwarnings("ignore:Much of the series")
# The iris data draws this one, as do columns that share one sweeping tone.
like_samples = pytest.mark.filterwarnings("ignore:The rows look like separate samples")


def noise(seed=0, rows=N):
    return np.random.default_rng(seed).normal(size=(rows, 1))


def signal(name, seed=100):
    """Return a column of deviation 4, to which tests add noise of deviation 1."""
    memory = {"walk": [1, -1], "ar1": [1, -0.9], "ar2": [1, -1.5, 0.8]}
    if name in memory:
        values = lfilter([1], memory[name], noise(seed)[:, 0])
    elif name == "seasons":
        values = np.sin(2 * np.pi * TIME / 24) + 3 * TIME / N
    else:
        values = pywt.data.demo_signal(name, N)[:N]
    return 4 * values[:, None] / values.std()


def with_gaps(X, share, seed=1):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def denoised(X, **options):
    return TimeSeriesDenoiser(**options).fit_transform(X)


# No leak


@given(
    rows=st.lists(
        st.floats(-5, 5) | st.just(np.nan) | st.floats(-1e300, 1e300),
        min_size=2,
        max_size=120,
    ),
    cut=st.floats(0, 1),
    sigma=st.sampled_from([None, 0.0, 1e-9, 3.0]),
    strength=st.sampled_from([1.0, 2.0]),
    outliers=st.sampled_from(["keep", "remove"]),
    fill_missing=st.booleans(),
)
def test_a_row_depends_on_no_later_row(rows, cut, **options):
    training = noise(rows=200)
    fitted = TimeSeriesDenoiser(**options).fit(np.c_[training, training])
    X = np.c_[rows, with_gaps(noise(2, len(rows)), 0.2)]
    known = 1 + int(cut * (len(X) - 2))
    other_future = np.r_[X[:known], 100 + noise(3, 50) * [1, np.nan]]
    for method in fitted.transform, fitted.expected_std:
        past = method(X[:known])
        assert_array_equal(method(X)[:known], past)
        assert_array_equal(method(other_future)[:known], past)
        assert np.isfinite(method(X)[~np.isnan(X)]).all()


def test_only_looking_ahead_beats_the_best_possible_forecast():
    X = noise(0).cumsum(axis=0) + noise(1)
    change = np.diff(X[:, 0])[1:]

    def skill(causal):
        smooth = denoised(X, causal=causal, sigma=1)
        features = np.c_[smooth[1:-1] - X[1:-1], np.diff(smooth, axis=0)[:-1]]
        return cross_val_score(Ridge(), features, change, cv=TimeSeriesSplit()).mean()

    # The Kalman filter's errors have a variance of 2.62, and the changes one of 3.
    assert 0.08 < skill(causal=True) < 1 - 2.62 / 3 + 0.03
    assert skill(causal=False) > 0.3


def test_a_pipeline_gains_under_time_series_split():
    clean = signal("HeaviSine")
    X, y = (clean + 2 * noise())[:-1], clean[1:, 0]
    error = partial(cross_val_score, X=X, y=y, scoring="neg_mean_squared_error")
    pipeline = make_pipeline(TimeSeriesDenoiser(), Ridge())
    cv = TimeSeriesSplit(3)
    assert -error(pipeline, cv=cv).mean() < -0.3 * error(Ridge(), cv=cv).mean()


DAYS = pd.date_range("2020", periods=50)


@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("UTC"),
        DAYS.to_period(),
        DAYS - DAYS[0],
        DAYS.date,
        DAYS.strftime("%Y-%m-%d"),
        pd.Index(np.arange(50) / 2),
        pd.Index(np.arange(1970, 2020), name="año"),
        pd.MultiIndex.from_arrays([["a"] * 50, DAYS]),
    ],
)
def test_rows_that_run_backwards_are_refused(index):
    frame = pd.DataFrame(noise(rows=50), index)
    fitted = TimeSeriesDenoiser().fit(frame)
    for call in fitted.transform, fitted.score, TimeSeriesDenoiser().fit:
        with pytest.raises(ValueError, match="not in order of time"):
            call(frame[::-1])
    assert TimeSeriesDenoiser(causal=False).fit(frame[::-1]).sigma_ > 0


def test_a_time_may_be_a_column_or_a_coordinate():
    values, hours = noise(rows=50), np.arange(50)
    array = xr.DataArray(values, {"when": DAYS}, ("when", "site"))
    for X in array, pd.DataFrame({"Zeit": hours, "v": values[:, 0]}):
        with pytest.raises(ValueError, match="not in order of time"):
            TimeSeriesDenoiser().fit(X[::-1])
    cyclic = pd.DataFrame({"hour": hours % 24, "time_left": -hours, "v": values[:, 0]})
    assert TimeSeriesDenoiser().fit(cyclic).sigma_[2] > 0


@pytest.mark.parametrize("rate", [0.15, 0.5, 2, 10])
def test_faint_counts_keep_their_mean(rate):
    clean = rate * (1 + 0.66 * np.sin(TIME[:, None] / 200))
    X = np.random.default_rng(0).poisson(clean)
    assert denoised(X).mean() == pytest.approx(X.mean(), rel=0.04)
    assert mse(denoised(X), clean) < 0.2 * rate


def test_counts_stay_at_zero_or_above():
    X = np.random.default_rng(0).poisson(80 * np.exp(-(TIME % 300) / 12))[:, None]
    assert denoised(X).min() >= 0
    assert denoised(X).mean() == pytest.approx(X.mean(), rel=0.02)


# Quality


def test_it_beats_the_best_exponential_average():
    ratios = []
    for seed, name in enumerate([*DEMOS, "walk"]):
        clean = signal(name)
        X = clean + noise(seed)
        best = min(
            mse(X[0] + lfilter([rate], [1, rate - 1], X - X[0], axis=0), clean)
            for rate in np.geomspace(0.01, 1, 40)
        )
        fitted = TimeSeriesDenoiser().fit(X[: N // 2])
        ratios.append(mse(fitted.transform(X), clean) / best)
    assert np.mean(ratios) < 0.55
    assert max(ratios) < 1.15


@pytest.mark.parametrize("drift", [0.01, 0.1, 1.0])
def test_it_nears_the_kalman_filter_that_knows_the_model(drift):
    clean = drift**0.5 * noise(1, 20000).cumsum(axis=0)
    X = clean + noise(2, 20000)
    predicted = solve_discrete_are(1, 1, drift, 1).item()
    least = predicted / (1 + predicted)
    fitted = TimeSeriesDenoiser().fit(X)
    assert mse(fitted.transform(X), clean) == pytest.approx(1.04 * least, rel=0.08)
    assert fitted.expected_mse(X) == pytest.approx(least, rel=0.22)


@pytest.mark.parametrize("name", ["Blocks", "HiSine", "MishMash", "walk", "ar2"])
@pytest.mark.parametrize("gaps", [0, 0.05])
@like_noise
def test_sigma_is_found(name, gaps):
    fitted = TimeSeriesDenoiser().fit(with_gaps(signal(name) + noise(), gaps))
    assert fitted.sigma_ == pytest.approx([1], rel=0.15 if gaps else 0.07)


@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_frequent_spikes_are_not_taken_for_noise():
    X = signal("Doppler") + noise()
    X[::31] += 40
    assert TimeSeriesDenoiser().fit(X).sigma_ == pytest.approx([1], rel=0.07)


@pytest.mark.parametrize("clean", [5 * signal("Riemann"), TIME[:, None] % 24 * 3])
def test_a_comb_of_peaks_is_not_taken_for_noise(clean):
    X = clean + noise()
    assert TimeSeriesDenoiser().fit(X).sigma_ < 1.25
    assert mse(denoised(X), clean) < mse(X, clean)


def test_a_tone_among_many_gaps_is_not_taken_for_noise():
    X = with_gaps(signal("HiSine") + noise(), 0.3)
    assert TimeSeriesDenoiser().fit(X).sigma_ < 1.2


@pytest.mark.parametrize("name", ["Doppler", "HiSine", "walk", "ar1", "seasons"])
def test_the_first_rows_of_a_fold_are_no_worse(name):
    clean = signal(name)
    X = clean + noise()
    fitted = TimeSeriesDenoiser().fit(X)
    folds = np.stack([fitted.transform(fold) for fold in np.split(X, N // 16)])
    before, after = (
        np.mean((each.reshape(-1, 16) - clean.reshape(-1, 16)) ** 2, axis=0)
        for each in (X, folds)
    )
    assert after[0] == before[0]
    assert after.mean() < 1.02 * before.mean()


@pytest.mark.parametrize("name", ["Doppler", "LinChirp", "walk", "ar2", "seasons"])
@pytest.mark.parametrize(("strength", "slack"), [(1, 1.25), (2, 1.35)])
@like_noise
@like_samples
def test_error_bars_hold_in_every_tenth(name, strength, slack):
    clean = signal(name)
    X = clean + np.hstack([noise(seed) for seed in range(6)])
    X = pd.DataFrame(X, pd.Index(TIME, name="time"))  # A chirp may pass for samples.
    fitted = TimeSeriesDenoiser(strength=strength).fit(X)
    error, expected = (fitted.transform(X) - clean).ravel(), fitted.expected_std(X)
    for tenth in np.array_split(np.argsort(expected, axis=None), 10):
        ratio = np.linalg.norm(error[tenth]) / np.linalg.norm(expected.flat[tenth])
        assert 1 / slack < ratio < slack


@both_ways
def test_the_score_is_the_mean_square_of_the_error_bars(causal):
    X = with_gaps(signal("Doppler") + noise() * [1, 3], 0.05)
    fitted = TimeSeriesDenoiser(causal=causal, fill_missing=True).fit(X)
    squares = fitted.expected_std(X)[~np.isnan(X)] ** 2
    assert -fitted.score(X) == fitted.expected_mse(X) == pytest.approx(squares.mean())


def test_looking_both_ways_is_cleaner_and_scores_so():
    clean = signal("HeaviSine")
    X = clean + noise()
    one, two = (TimeSeriesDenoiser(causal=each).fit(X) for each in (True, False))
    assert mse(two.transform(X), clean) < 0.6 * mse(one.transform(X), clean)
    assert one.score(X) < two.score(X) <= 0
    for rows in 1, 2, 13, 100:
        assert mse(two.transform(X[:rows]), clean[:rows]) <= mse(X[:rows], clean[:rows])


@both_ways
def test_strength_multiplies_sigma(causal):
    X = signal("Doppler") + noise()
    run = partial(denoised, X, causal=causal)
    assert_allclose(run(sigma=1, strength=2), run(sigma=2), atol=1e-6)
    assert_array_equal(run(strength=0), X)


# Do no harm


@both_ways
@pytest.mark.parametrize("scale", [1e-20, -3.0, 1e20])
def test_each_column_has_its_own_units(causal, scale):
    X = signal("Doppler") + noise()
    result = denoised(np.c_[X, scale * (X + 1e4)], causal=causal)
    assert_allclose(result[:, 1] / scale - 1e4, result[:, 0], atol=1e-3)


@both_ways
def test_what_has_no_noise_passes_through(causal):
    rng = np.random.default_rng(0)
    held = np.repeat(noise().cumsum().round(), rng.integers(1, 7, N))[:N]
    switch = rng.integers(0, 2, N)
    X = np.c_[np.full(N, 0.1), signal("Blocks"), signal("walk").round(), held, switch]
    assert_array_equal(denoised(X, causal=causal), X)
    assert_array_equal(denoised(noise(), causal=causal, sigma=0), noise())


@both_ways
@pytest.mark.parametrize("name", ["Doppler", "HiSine", "MishMash", "walk", "ar1"])
def test_a_clean_series_is_nearly_unchanged(causal, name):
    clean = signal(name)
    assert mse(denoised(clean, causal=causal), clean) < 1e-3 * clean.var()


def test_calendar_columns_pass_through():
    days = pd.date_range("2001", periods=N)
    X = np.c_[TIME % 24, days.day_of_week, days.day, days.month, days.day_of_year]
    assert_allclose(denoised(X), X, atol=1e-9)


def test_noise_is_read_where_the_sensor_was_on():
    X = np.where(TIME[:, None] < 3000, 0, signal("HeaviSine") + noise())
    assert TimeSeriesDenoiser().fit(X).sigma_ == pytest.approx([1], rel=0.1)


@pytest.mark.parametrize("name", ["HeaviSine", "seasons"])
@pytest.mark.parametrize("spike", [30, 1e3, 1e5, -1e10, 3e38, 1e308])
@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_a_huge_value_affects_only_its_neighbourhood(name, spike):
    clean = signal(name)
    X = clean + noise()
    usual = denoised(X)
    X[1000] = spike
    result = denoised(X)
    assert result[1000] == pytest.approx(X[1000], abs=1)
    assert mse(result[1001:1200], clean[1001:1200]) < 1
    assert mse(result[1300:], clean[1300:]) < 1.05 * mse(usual[1300:], clean[1300:])


def test_a_huge_value_stays_local_when_looking_both_ways():
    clean = signal("HeaviSine")
    X = clean + noise()
    X[0] = 3e38
    assert mse(denoised(X, causal=False)[N // 2 :], clean[N // 2 :]) < 0.1


# Gaps and spikes


@both_ways
def test_gaps_come_back_as_they_came(causal):
    clean = signal("Doppler")
    X = with_gaps(clean + noise(), 0.05)
    X[:3] = X[2000:2300] = np.nan
    valid = ~np.isnan(X)
    result = denoised(np.c_[X, X * np.nan], causal=causal)
    assert_array_equal(np.isnan(result), np.c_[~valid, np.ones(N, bool)])
    whole = denoised(clean + noise(), causal=causal)
    assert mse(result[:, :1][valid], clean[valid]) < 1.2 * mse(
        whole[valid], clean[valid]
    )

    masked = np.ma.array(np.where(valid, X, np.inf), mask=~valid, fill_value=-9)
    back = denoised(masked, causal=causal)
    assert_array_equal(back.mask, masked.mask)
    assert_array_equal(back.data, np.where(valid, result[:, :1], np.inf))
    assert back.fill_value == -9


@both_ways
@pytest.mark.parametrize("level", [0, 1])
def test_filled_gaps_beat_the_last_reading(causal, level):
    clean = signal("seasons")
    X = with_gaps(clean + level * noise(), 0.1)
    gaps = np.isnan(X)
    result = denoised(np.ma.masked_invalid(X), causal=causal, fill_missing=True)
    assert not result.mask.any()
    carried = pd.DataFrame(X).ffill().to_numpy()
    assert mse(result.data[gaps], clean[gaps]) < 0.3 * mse(carried[gaps], clean[gaps])


@pytest.mark.parametrize("name", ["Doppler", "LinChirp", "walk", "seasons"])
def test_a_long_gap_is_filled_soberly_and_with_growing_doubt(name):
    X = signal(name) + noise()
    X[:2] = X[1000:3000] = np.nan
    fitted = TimeSeriesDenoiser(fill_missing=True).fit(X)
    result, doubt = fitted.transform(X), fitted.expected_std(X)
    assert np.isnan(result[:2]).all()
    assert np.abs(result[1000:3000] - X[999]).max() < 20
    assert doubt[999] < doubt[1000] < doubt[1020]


@both_ways
@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_spikes_are_removed_on_request(causal):
    clean = signal("Doppler")
    X = clean + noise()
    usual = mse(denoised(X, causal=causal), clean)
    X[300::97] += 10 * (-2) ** (TIME[300::97, None] % 9)
    assert mse(denoised(X, causal=causal, outliers="remove"), clean) < 1.2 * usual
    assert mse(denoised(X, causal=causal), clean) > 100


def test_removing_spikes_delays_a_jump_by_one_row():
    clean = 50.0 * (TIME[:, None] >= 500)
    error = np.abs(denoised(clean + noise(), outliers="remove") - clean)
    assert np.flatnonzero(error > 5).tolist() == [500]


# scikit-learn, tables and pickles


@both_ways
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@like_samples
def test_estimator_checks(causal):
    dependent = ["sample_order_invariance", "subset_invariance"]
    estimator_checks.check_estimator(
        TimeSeriesDenoiser(causal=causal),
        expected_failed_checks={
            f"check_methods_{name}": "Rows are times." for name in dependent
        },
    )


@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_set_output_transform_pandas",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
@both_ways
def test_checks_that_the_suite_leaves_out(check, causal):
    estimator = TimeSeriesDenoiser(causal=causal)
    getattr(estimator_checks, check)("TimeSeriesDenoiser", estimator)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library):
    make = pytest.importorskip(library).DataFrame
    counts = (100 * noise()[:, 0]).astype(int).tolist()
    counts[7] = None
    frame = make({"volts": noise(1)[:, 0], "counts": counts, "site": [3] * N})
    if library == "pandas":
        frame = frame.convert_dtypes()
    denoiser = TimeSeriesDenoiser()
    with config_context(transform_output=library):
        result = denoiser.fit_transform(frame)
    assert list(result.columns) == ["volts", "counts", "site"]
    plain = np.c_[noise(1), np.array(counts, float), [3] * N]
    assert_array_equal(result.to_numpy(), denoised(plain))
    assert re.fullmatch(
        r"White noise was found, of deviation [\d.]+ in volts, [\d.]+ in counts\. "
        r"No noise was found in site\.",
        denoiser.noise_,
    )
    dates = np.arange(20).astype("datetime64[D]").astype("datetime64[ms]")
    with pytest.raises(ValueError, match=r"Column 'when' .* index"):
        denoiser.fit(make({"when": dates, "volts": np.ones(20)}))


def test_the_noise_of_a_wide_or_short_table_is_described():
    wide = TimeSeriesDenoiser(sigma=range(10)).fit(np.ones((5, 10)))
    assert "deviation 1 to 9 in 9 of 10 columns" in wide.noise_
    assert "fewer than 16 rows" in TimeSeriesDenoiser().fit(noise(rows=15)).noise_


@both_ways
@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8", "i2"])
def test_dtypes_threads_and_read_only_input(causal, dtype):
    X = np.asfortranarray(10 * noise(rows=300) * [1, 2, 3], dtype)
    X.flags.writeable = False
    result = denoised(X, causal=causal, n_jobs=2)
    assert result.dtype == (np.float32 if dtype in ("f2", "f4") else np.float64)
    expected = denoised(X.astype(float), causal=causal)
    assert_array_equal(result, expected.astype(result.dtype))


@pytest.mark.parametrize(
    ("options", "X", "message"),
    [
        ({}, np.ones(9), "Reshape your data"),
        ({}, np.ones((9, 2, 2)), "dim 3"),
        ({}, np.ones((0, 2)), "0 sample"),
        ({}, [[1.0], [np.inf]], "infinity"),
        ({"sigma": -1}, np.eye(2), "sigma"),
        ({"sigma": [1, 2, 3]}, np.eye(2), "each of the 2 column"),
        ({"sigma": "auto"}, np.eye(2), "sigma"),
        ({"strength": np.nan}, np.eye(2), "strength"),
        ({"outliers": True}, np.eye(2), "outliers"),
        ({"causal": "False"}, np.eye(2), "causal"),
        ({"fill_missing": "no"}, np.eye(2), "fill_missing"),
        ({"n_jobs": 0}, np.eye(2), "n_jobs"),
    ],
)
def test_bad_input_is_named_and_keeps_the_earlier_fit(options, X, message):
    fitted = TimeSeriesDenoiser().fit(noise(rows=50))
    expected = fitted.transform(noise(rows=50))
    with pytest.raises(ValueError, match=message):
        fitted.set_params(**options).fit(X)
    fitted.set_params(n_jobs=None)
    assert_array_equal(fitted.transform(noise(rows=50)), expected)


@both_ways
def test_a_pickle_names_only_the_public_class(causal):
    X = noise(rows=200)
    fitted = TimeSeriesDenoiser(causal=causal).fit(X)
    stored = pickle.dumps(fitted, protocol=0)
    assert re.findall(rb"skshrink.*\n.*", stored) == [b"skshrink\nTimeSeriesDenoiser"]
    assert_array_equal(pickle.loads(stored).transform(X), fitted.transform(X))
    fitted._state["format"] += 1
    with pytest.raises(ValueError, match="upgrade"):
        fitted.transform(X)


@pytest.mark.parametrize(
    "name", ["2-series", "4-series", "2-both-ways", "5-series", "7-groups"]
)
def test_a_stored_one_opens_whole(name):
    path = Path(__file__).parents[1] / "stored" / f"{name}.pickle.gz"
    stored = pickle.loads(gzip.decompress(path.read_bytes()))
    fitted, X = stored["estimator"], stored["X"]
    for attribute, value in stored["attributes"].items():
        assert_equal(getattr(fitted, attribute), value)
    assert_allclose(fitted.transform(X), stored["result"], rtol=1e-6, atol=1e-6)
    assert fitted.score(X) == pytest.approx(stored["score"])
