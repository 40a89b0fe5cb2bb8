"""A sigma for each element."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import pywt
import sklearn
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from skshrink import TimeSeriesDenoiser, WaveletMMSEDenoiser, denoise, make_denoiser
from skshrink._input import pieces
from tests.helpers import (
    QUALITIES,
    add_noise,
    blurred_noise,
    decibels,
    mse,
    photo,
    scattered,
    smooth,
)

each_quality = pytest.mark.parametrize("quality", QUALITIES)
SIGNAL = 10 * pywt.data.demo_signal("HeaviSine", 4096)
CLEAN = {"signal": SIGNAL, "picture": photo(), "volume": smooth((32, 36, 40))}


def ramp(shape):
    return np.broadcast_to(np.geomspace(4, 30, shape[-1]), shape)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@each_quality
@pytest.mark.filterwarnings("ignore:Lone spikes")
@pytest.mark.parametrize("kind", CLEAN)
@pytest.mark.parametrize("errors", [ramp, scattered])
def test_a_map_beats_a_single_sigma(quality, kind, errors):
    clean, sigma = CLEAN[kind], errors(CLEAN[kind].shape)
    noisy = add_noise(clean, sigma)
    one = min(
        mse(denoise(noisy, k * rms(sigma), quality=quality, noise="gaussian"), clean)
        for k in ((1, 1.5, 2) if errors is scattered else (1,))
    )
    result = denoise(noisy, sigma, quality=quality)
    assert decibels(one, mse(result, clean)) > (1 if errors is scattered else 0.1)


def test_scattered_errors_near_even_noise_of_their_total_precision():
    sigma = scattered((200, 256))
    alike, zeros = np.mean(sigma**-2.0) ** -0.5, np.zeros(sigma.shape)
    errors = [
        mse(
            make_denoiser(basis="wavelets").fit_transform(add_noise(zeros, s), sigma=s),
            0,
        )
        for s in (sigma, alike)
    ]
    assert errors[0] < 4 * errors[1] < np.mean(sigma**2) / 256


@pytest.mark.filterwarnings("ignore:The noise grows")
def test_a_constant_array_is_its_number(make):
    X = add_noise(photo(64), 12)[None]
    expected, full = make(sigma=12).fit(X), np.full(X.shape, 12.0)
    assert_array_equal(make(sigma=full[0]).fit_transform(X), expected.transform(X))
    fitted = make().fit(X, sigma=full)
    assert_array_equal(fitted.transform(X, sigma=full), expected.transform(X))
    assert fitted.score(X, sigma=full[:, :1]) == expected.score(X)
    full[0, 0, 0] = 12.001
    nearly = make().fit_transform(X, sigma=full)
    assert mse(nearly, expected.transform(X)) < 0.2


@each_quality
@pytest.mark.parametrize("kind", CLEAN)
@pytest.mark.parametrize("nothing", [np.inf, np.nan, 1e30])
def test_elements_that_tell_nothing_are_estimated(quality, kind, nothing):
    clean = CLEAN[kind]
    is_bad = np.random.default_rng(1).random(clean.shape) < 0.1
    noisy, sigma = add_noise(clean, 10), np.where(is_bad, nothing, 10)
    results = [
        denoise(np.where(is_bad, value, noisy), sigma, quality=quality)
        for value in (0, -9999, 1e20)
    ]
    without = mse(denoise(noisy, 10, quality=quality), clean)
    assert all(mse(result, clean) < 1.8 * without for result in results)
    if not nothing < np.inf:
        assert_allclose(results[0], results[2], atol=1e-6)


def test_a_long_run_that_tells_nothing_is_bridged():
    noisy, sigma = add_noise(SIGNAL, 2), np.full(SIGNAL.shape, 2.0)
    noisy[2000:2100], sigma[2000:2100] = 0, np.inf
    result, std = denoise(noisy, sigma, return_std=True)
    assert np.abs(result - SIGNAL)[2000:2100].max() < 4
    assert std[2050] > 3 * std[500]


@each_quality
def test_exact_elements_and_gaps_come_back(quality):
    noisy, sigma = add_noise(photo(), 10), np.full((128, 128), 10.0)
    for part in np.s_[:20], np.s_[50::9, ::9]:
        noisy[part], sigma[part] = photo()[part], 0
    noisy[100, :30], sigma[100, :10] = np.nan, np.nan
    result, std = denoise(noisy, sigma, quality=quality, return_std=True)
    assert_array_equal(result[sigma == 0], noisy[sigma == 0])
    assert_array_equal(np.isnan(result), np.isnan(noisy))
    assert not std[sigma == 0].any()
    assert np.nanmean((result - photo())[20:] ** 2) < 60


@pytest.mark.parametrize("kind", ["signal", "picture"])
@pytest.mark.parametrize("share", [0.1, 0.9])
@pytest.mark.parametrize("ratio", [30, 1e4])
def test_a_loud_part_does_not_harm_a_quiet_one(kind, share, ratio):
    clean = 30 * pywt.data.demo_signal("Doppler", 4096) if kind == "signal" else photo()
    is_quiet = np.linspace(0, 1, clean.shape[-1]) < share
    sigma = np.broadcast_to(np.where(is_quiet, 1, ratio), clean.shape)
    result = denoise(add_noise(clean, sigma), sigma)
    assert mse(result[..., is_quiet], clean[..., is_quiet]) < 1.3
    assert mse(result[..., ~is_quiet], clean[..., ~is_quiet]) < ratio**2 / 4


@given(st.integers(-20, 20), st.sampled_from(["f4", "f8"]))
def test_units_do_not_matter(power, dtype):
    sigma = scattered((40, 48))
    noisy, scale = add_noise(smooth(sigma.shape), sigma), 10.0**power
    result = denoise((scale * noisy).astype(dtype), (scale * sigma).astype(dtype))
    assert result.dtype == dtype
    assert_allclose(result / scale, denoise(noisy, sigma), atol=0.3)


@pytest.mark.parametrize("shape", [(96, 96, 3), (96, 96, 1), (1, 96, 3), (96, 1, 1)])
def test_maps_broadcast_over_channels_and_space(shape):
    clean, sigma = photo(96, colour=True), scattered(shape)
    noisy = add_noise(clean, sigma)
    result = denoise(noisy, sigma, channel_axis=-1)
    whole = np.broadcast_to(sigma, clean.shape).transpose(2, 0, 1).copy()
    moved = denoise(noisy.transpose(2, 0, 1), whole, channel_axis=0)
    assert_allclose(result, moved.transpose(1, 2, 0), atol=1e-2)
    assert mse(result, clean) < mse(noisy, clean) / 4


def test_complex_and_labelled_data():
    sigma = ramp((48, 64))
    clean = smooth(sigma.shape) * (1 + 0.5j)
    noisy = add_noise(clean.real, sigma) + 1j * add_noise(clean.imag, sigma, 1)
    assert np.mean(abs(denoise(noisy, sigma) - clean) ** 2) < np.mean(sigma**2) / 10
    labelled = xr.DataArray(noisy.real, dims=("y", "x"))
    for errors in (
        xr.DataArray(sigma.T, dims=("x", "y")),
        xr.DataArray(sigma[0], dims="x"),
    ):
        assert_allclose(denoise(labelled, errors), denoise(noisy.real, sigma))


def test_a_map_with_a_spectrum():
    sigma = ramp((192, 192))
    noisy = photo(192) + sigma * blurred_noise(sigma.shape, 1, 1)
    white = mse(denoise(noisy, sigma), photo(192))
    sample = blurred_noise((128, 128), 1, 1, seed=1)
    for options in {"noise": "correlated"}, {"noise_sample": sample}:
        assert mse(denoise(noisy, sigma, **options), photo(192)) < 0.6 * white


def test_rician_bias_goes_at_each_level():
    clean, sigma = np.pad(np.full((40, 96), 200.0), [(28,), (0,)]), ramp((96, 96))
    noisy = np.hypot(add_noise(clean, sigma), add_noise(0 * clean, sigma, 1))
    result = denoise(noisy, sigma, noise="rician")
    for part in np.s_[:20, :30], np.s_[:20, -30:]:
        assert result[part].mean() < noisy[part].mean() / 2
    assert result[36:60].mean() == pytest.approx(200, abs=1.5)


@each_quality
@pytest.mark.parametrize("kind", ["picture", "signal"])
@pytest.mark.parametrize("errors", [ramp, scattered])
def test_the_expected_error_is_near_the_true_one(quality, kind, errors):
    clean = photo(256) if kind == "picture" else np.tile(SIGNAL, 4)
    sigma = errors(clean.shape)[None]
    X = add_noise(clean[None], sigma)
    fitted = make_denoiser(quality).fit(X, sigma=sigma)
    error, std = fitted.transform(X, sigma) - clean, fitted.expected_std(X, sigma)
    assert 1 / 1.5 < rms(std) / rms(error) < 1.5
    assert fitted.score(X, sigma=sigma) == pytest.approx(-np.mean(std**2), rel=1e-3)
    quarter = clean.shape[-1] // 4
    assert errors is scattered or rms(std[..., -quarter:]) > 1.5 * rms(
        std[..., :quarter]
    )


def test_the_papers_formula_counts_each_places_variance():
    sigma = ramp((256, 256))
    X = add_noise(photo(256), sigma)[None]
    fitted = WaveletMMSEDenoiser(sigma=sigma).fit(X)
    true = mse(fitted.transform(X), photo(256))
    assert fitted.expected_mse(X) == pytest.approx(true, rel=0.35)


def rows_with_errors(count=60):
    rng = np.random.default_rng(0)
    heights = rng.uniform(5, 15, count)
    clean = heights[:, None] * np.exp(-(np.linspace(-4, 4, 128) ** 2))
    sigma = scattered(clean.shape) / 5
    return add_noise(clean, sigma), sigma, clean, heights


@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_errors_are_split_with_x_under_cross_validation():
    X, sigma, _, _ = rows_with_errors()
    with sklearn.config_context(enable_metadata_routing=True):
        grid = {"sparsity_penalty": [0, 1000]}
        search = GridSearchCV(WaveletMMSEDenoiser(), grid, cv=2).fit(X, sigma=sigma)
    assert search.best_params_ == {"sparsity_penalty": 0}


@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_errors_reach_a_pipelines_score():
    pytest.importorskip("sklearn", "1.8")  # Earlier ones do not route them there.
    X, sigma, _, heights = rows_with_errors()
    pipeline = make_pipeline(make_denoiser(), Ridge())
    without = cross_val_score(pipeline, X, heights, cv=3).mean()
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(pipeline, X, heights, cv=3, params={"sigma": sigma})
    assert 1 - scores.mean() < (1 - without) / 2


def test_other_ways_to_pass_samples_agree():
    X, sigma, clean, _ = rows_with_errors()
    fitted = make_denoiser().fit(X, sigma=sigma)
    result = fitted.transform(X, sigma=sigma)
    assert_allclose(fitted.transform(X[5:7], sigma=sigma[5:7]), result[5:7])
    assert_allclose(fitted.transform(list(X), sigma=list(sigma)), result)
    assert_allclose(fitted.transform(list(X), sigma=sigma), result)
    assert_allclose(fitted.transform(pd.DataFrame(X), pd.DataFrame(sigma)), result)
    turned = pd.DataFrame(sigma).iloc[:, ::-1]
    assert_allclose(fitted.transform(pd.DataFrame(X), turned), result)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(X, sigma), result)
    ragged = fitted.transform([X[0], X[1, :90]], sigma=[sigma[0], sigma[1, :90]])
    assert_allclose(ragged[0], result[0])
    parts, own = make_denoiser(), make_denoiser(per_sample=True)
    for rows in np.s_[:30], np.s_[30:]:
        parts.partial_fit(X[rows], sigma=sigma[rows])
    assert mse(parts.transform(X, sigma), result) < mse(result, clean) / 20
    assert_allclose(own.fit_transform(X, sigma=sigma)[3], denoise(X[3], sigma[3]))


def test_flattened_rows_take_flat_or_shaped_maps():
    sigma = ramp((24, 32))
    X = add_noise(np.tile(smooth(sigma.shape), (3, 1, 1)), sigma)
    expected = make_denoiser(sigma=sigma).fit_transform(X).reshape(3, -1)
    for each in sigma, sigma.ravel():
        flat = make_denoiser(sigma=each, signal_shape=sigma.shape)
        assert_allclose(flat.fit_transform(X.reshape(3, -1)), expected)


def test_a_call_that_lacks_the_errors_is_warned_of():
    X, sigma, *_ = rows_with_errors()
    for estimator, flip in (make_denoiser(), 1), (TimeSeriesDenoiser(), -1):
        data, errors = (x.transpose((0, 1)[::flip]) for x in (X, sigma))
        with pytest.warns(UserWarning, match="Pass sigma here too"):
            estimator.fit(data, sigma=errors).transform(data)


@pytest.mark.parametrize("source", ["numpy", "dask", "stored", "row"])
@pytest.mark.parametrize("quality", ["fast", "balanced"])
def test_chunks_agree_with_memory(source, quality, monkeypatch):
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)
    sigma = scattered((700, 1 if source == "row" else 90))
    sigma[300:303] = np.inf
    noisy = add_noise(smooth((700, 90)), np.fmin(sigma, 99))
    lazy = {
        "dask": da.from_array(sigma, (90, 50)),
        "stored": da.from_zarr(zarr.array(sigma, chunks=(200, 90))),
    }.get(source, sigma)
    options = {"quality": quality, "return_std": True}
    result, std = denoise(da.from_array(noisy, (130, 90)), lazy, **options)
    expected = denoise(noisy, lazy, **options)
    assert_allclose(result.compute(), expected[0], atol=0.02)
    assert_allclose(std.compute(), expected[1], rtol=0.15)


def test_a_long_signal_in_pieces_is_as_a_whole_one(monkeypatch):
    sigma = scattered(1 << 18)
    noisy = add_noise(np.tile(SIGNAL, 64), sigma)
    result = denoise(noisy, sigma)
    monkeypatch.setattr(pieces, "_MOST_PIECES", 1)
    assert_allclose(result, denoise(noisy, sigma), atol=0.01)


@pytest.mark.parametrize(
    ("sigma", "message"),
    [
        (np.full((30, 41), 1.2345), r"\(30, 40\); got shape \(30, 41\)"),
        (np.full(40, 1.2345), r"as many axes.*got shape \(40,\)"),
        (np.full((2, 30, 40), 1.2345), r"got shape \(2, 30, 40\)"),
        (1.2345 - 2 * np.eye(30, 40), r"shape \(30, 40\) has 30 negative"),
        (da.from_array(1.2345 - 2 * np.eye(30, 40)), "negative"),
        (np.full((30, 40), np.inf), "in every element"),
        (np.full((30, 40), "a"), "real numbers"),
        (np.ones((30, 40), bool), "real numbers"),
    ],
)
@pytest.mark.parametrize("hold", [np.asarray, da.from_array])
def test_a_bad_map_is_refused_without_being_printed(sigma, message, hold):
    with pytest.raises(ValueError, match=message) as caught:
        denoise(hold(add_noise(smooth((30, 40)), 1)), sigma)
    assert "1.234" not in str(caught.value)


def test_errors_of_each_sample_belong_beside_x():
    X, sigma, *_ = rows_with_errors()
    with pytest.raises(ValueError, match=r"fit\(X, sigma="):
        make_denoiser(sigma=sigma).fit(X)
    fitted = make_denoiser().fit(np.random.default_rng(0).poisson(photo(256) / 4)[None])
    with pytest.raises(ValueError, match="Pass it to fit too"):
        fitted.transform(photo(256)[None], sigma=ramp((1, 256, 256)))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_columns_sigma_may_be_another_column(frame):
    sigma = scattered(SIGNAL.shape)
    flux, other = add_noise(SIGNAL, sigma), add_noise(SIGNAL, 3, 2)
    table = frame({"flux": flux, "err": sigma, "other": other})
    result = denoise(table, {"flux": "err", "other": 3})
    assert_allclose(result, np.c_[denoise(flux, sigma), sigma, denoise(other, 3)])
    pair = table[["flux", "err"]]
    for each in "err", table["err"], {"flux": table["err"]}, ["err", 0]:
        assert_allclose(denoise(pair, each), result[:, :2])
    for each in sigma, sigma[:, None], frame({"flux": sigma}), {"flux": sigma}:
        assert_allclose(denoise(table[["flux"]], each), result[:, :1])
    with pytest.raises(ValueError, match="'error', which is not among"):
        denoise(table, {"flux": "error"})


@pytest.mark.parametrize("causal", [True, False])
def test_time_series_weigh_their_rows(causal):
    clean = np.c_[SIGNAL, SIGNAL[::-1]]
    sigma = np.c_[scattered(len(clean)), np.full(len(clean), 5.0)]
    X = add_noise(clean, sigma)
    X[900, 0], sigma[900, 0], sigma[2000, 0] = 1e9, np.inf, 0
    fitted = TimeSeriesDenoiser(causal=causal)
    result = fitted.fit_transform(X, sigma=sigma)
    plain = TimeSeriesDenoiser(causal=causal, sigma=5).fit_transform(X[:, 1:])
    assert_array_equal(result[:, 1:], plain)
    assert result[2000, 0] == X[2000, 0]
    error = (result - clean)[:, 0]
    assert rms(error[error.size // 2 :]) < 2.5 > abs(error[900]) / 2
    assert 0.6 < rms(fitted.expected_std(X, sigma)[:, 0]) / rms(error) < 1.5
    assert "varies with time in x0." in fitted.noise_
    if causal:
        assert_array_equal(fitted.transform(X[:999], sigma[:999]), result[:999])
    with pytest.raises(ValueError, match=r"\(4096, 2\); got shape \(9, 2\)"):
        fitted.transform(X, sigma[:9])


def test_the_causal_filter_nears_the_kalman_filter_that_knows_the_errors():
    walk, sigma = add_noise(np.zeros(20_000), 1).cumsum(), scattered(20_000) / 2
    noisy, best = add_noise(walk, sigma, 3), np.empty(len(walk))
    level, variance = 0.0, 0.0
    for row, (reading, error) in enumerate(zip(noisy, sigma, strict=True)):
        gain = (variance + 1) / (variance + 1 + error**2)
        level, variance = level + gain * (reading - level), gain * error**2
        best[row] = level
    result = TimeSeriesDenoiser().fit_transform(noisy[:, None], sigma=sigma[:, None])
    assert mse(result[:, 0], walk) < 1.2 * mse(best, walk)


def test_a_quiet_border_is_not_harmed_by_the_loud_one_opposite():
    clean, sigma = smooth((192, 192)), np.where(np.arange(192) > 143, 6.0, 1)[None]
    result = denoise(add_noise(clean, sigma), sigma, quality="fast")
    assert mse(result[:, :16], clean[:, :16]) < 1


def test_a_raw_frame_with_a_map_is_still_a_mosaic():
    clean = photo() * np.tile([[1, 0.6], [0.6, 0.3]], (64, 64))
    sigma = ramp(clean.shape) / 2
    X = add_noise(clean, sigma)[None]
    fitted = make_denoiser(sigma=sigma).fit(X)
    assert fitted.noise_.is_mosaic and fitted.noise_.is_uneven
    assert mse(fitted.transform(X), clean) < mse(X, clean) / 3


@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.sampled_from(QUALITIES))
@pytest.mark.filterwarnings("ignore:The (first|last) axis")
def test_any_small_shape_gives_values_within_the_datas_reach(shape, quality):
    sigma = scattered((*shape, 2))
    noisy = add_noise(np.zeros(sigma.shape), sigma)
    result = denoise(noisy, sigma, quality=quality, outliers="remove")
    assert np.abs(result).max() < 1.5 * np.abs(noisy).max()


def test_exact_stretches_leave_the_others_their_error_bars():
    sigma = 3.0 * (np.arange(len(SIGNAL)) % 1000 < 200)
    result, std = denoise(add_noise(SIGNAL, sigma), sigma, return_std=True)
    assert 0.4 < rms(std) / rms(result - SIGNAL) < 2
