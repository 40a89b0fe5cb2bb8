"""The expected error: as a score, as a figure, and element by element."""

import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter
from scipy.signal import bessel, lfilter
from skimage import data
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skshrink import denoise, make_denoiser
from skshrink._input import pieces
from skshrink.plotting import DenoisingDisplay
from tests.helpers import (
    QUALITIES,
    WAVELET_CLASSES,
    add_noise,
    blurred_noise,
    classic_signals,
    decibels,
    mse,
    photo,
    smooth,
)
from tests.rhythms import gait, weekly_sales

CLEAN = photo(256)
NOISES = {
    "white": lambda clean: add_noise(clean, 20),
    "photon": lambda clean: 4.0 * np.random.default_rng(0).poisson(clean / 4),
    "correlated": lambda clean: clean + blurred_noise(clean.shape, 20, 0.8),
}


def tenths(result, std, clean):
    """Return the true and the predicted RMS error in each tenth by the latter."""
    parts = np.array_split(np.argsort(std, axis=None), 10)
    errors = (result - clean).ravel(), std.ravel()
    return [np.sqrt([np.mean(each[part] ** 2) for part in parts]) for each in errors]


@pytest.mark.parametrize("kind", [*NOISES, "gaps"])
@pytest.mark.parametrize("estimator", WAVELET_CLASSES)
def test_a_search_picks_the_winner(estimator, kind):
    X = NOISES.get(kind, NOISES["white"])(CLEAN).astype(np.float32)[None]
    if kind == "gaps":
        X[np.random.default_rng(1).random(X.shape) < 0.05] = np.nan
    valid = ~np.isnan(X)
    grid = {"wavelet": ["haar", "sym8"], "level": [4], "sparsity_penalty": [0, 0.3]}
    true = [
        mse(estimator(noise="auto", **p).fit_transform(X)[valid], CLEAN[valid[0]])
        for p in ParameterGrid(grid)
    ]
    pipeline = make_pipeline(
        FunctionTransformer(), estimator(noise="auto", criterion="sure")
    )
    named = {f"{pipeline.steps[1][0]}__{name}": grid[name] for name in grid}
    search = GridSearchCV(pipeline, named, cv=[([0], [0])], refit=False).fit(X)
    assert decibels(true[search.best_index_], min(true)) < 0.15


@pytest.mark.parametrize("noise", ["auto", "gaussian"])
def test_a_score_is_never_positive(noise):
    for seed in range(20):
        X = add_noise(np.zeros((1, 16, 16)), 50, seed)
        for options in {"sigma": 55}, {"wavelet": "haar", "sparsity_penalty": 9}:
            assert make_denoiser("fast", noise=noise, **options).fit(X).score(X) < 0


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("kind", NOISES)
def test_the_figure_and_the_error_bars_are_true(quality, kind):
    clean = data.coins().astype(float)
    noisy = NOISES[kind](clean).astype(np.float32)
    result, std = denoise(noisy, quality=quality, return_std=True)
    assert std.dtype == np.float32
    assert np.mean(std**2) == pytest.approx(mse(result, clean), rel=0.2)
    if kind == "white":
        true, predicted = tenths(result, std, clean)
        assert np.abs(np.log(true / predicted)).max() < np.log(1.25)
        assert true[-1] > (1.3 if quality == "fast" else 2.5) * true[0]


@pytest.mark.parametrize("kind", ["signal", "volume"])
def test_error_bars_in_other_dimensions(kind):
    if kind == "signal":
        clean = photo(256).ravel()
    else:
        clean = gaussian_filter(
            200.0 * data.binary_blobs(64, 0.2, 3, rng=0), 0.8
        ) + smooth((64,) * 3)
    true, predicted = tenths(*denoise(add_noise(clean, 20), return_std=True), clean)
    assert np.abs(np.log(true / predicted)).max() < np.log(1.25)


def told_over_true(noisy, clean, **options):
    result, std = denoise(noisy, return_std=True, **options)
    return np.sqrt(np.mean(std**2) / mse(result, clean))


@pytest.mark.parametrize("name", ["HeaviSine", "Blocks"])
@pytest.mark.parametrize("memory", [0.3, 0.6])
def test_error_bars_hold_under_filtered_noise(name, memory):
    clean, ratios = classic_signals(8192)[name], []
    for seed in range(3):
        noise = lfilter([0.2], [1, -memory], add_noise(0 * clean, 1, seed))
        ratios.append(told_over_true(clean + noise, clean))
    assert 1 / 1.3 < np.median(ratios) < 1.3


def test_noise_that_is_kept_for_doubt_widens_the_bars():
    noisy = lfilter([1], [1, -0.6], add_noise(np.zeros(8192), 1))
    assert 1 / 1.5 < told_over_true(noisy, 0 * noisy) < 1.5


def test_the_bars_allow_for_narrow_band_noise_that_is_kept():
    clean = classic_signals(8192)["HeaviSine"]
    noise = lfilter(*bessel(4, 0.25), add_noise(0 * clean, 0.1 * clean.std()))
    assert 1 / 1.6 < told_over_true(clean + noise, clean) < 1.5


@pytest.mark.parametrize(
    "clean",
    [gait(4000, 100), weekly_sales(4000) / 50, add_noise(np.zeros(4000), 0.1).cumsum()],
    ids=["gait", "season", "walk"],
)
def test_a_rhythm_or_a_walk_does_not_widen_the_bars(clean):
    assert 1 / 1.5 < told_over_true(add_noise(clean, 0.1, 1), clean) < 1.5


def test_error_bars_allow_for_faint_lines_under_uneven_noise():
    times, rng, ratios = np.arange(2000), np.random.default_rng(0), []
    levels = 1 + 2 * np.exp(-times / 300) + 3 * (times % 170 < 12)
    for seed in range(9):
        places = rng.uniform(0, 2000, (12, 1))
        clean = 5 * np.sin(times / 400) + np.exp(-(((times - places) / 4) ** 2)).sum(0)
        ratios.append(
            told_over_true(add_noise(clean, levels, seed), clean, sigma=levels)
        )
    assert 1 / 1.3 < np.median(ratios) < 1.3


def test_the_mean_square_is_the_expected_mse(make):
    X = add_noise(photo(48, colour=True), [10, 20, 5])[None]
    X[0, 5:9, 7] = np.nan
    fitted = make(channel_axis=-1).fit(X)
    std = fitted.expected_std(X)
    assert_array_equal(np.isnan(std), np.isnan(X))
    assert np.nanmean(std**2) == pytest.approx(fitted.expected_mse(X))
    assert np.nanmean(std, axis=(0, 1, 2)).argmax() == 1


def test_asking_for_errors_changes_nothing_and_units_carry_over():
    noisy = add_noise(photo(), 20).astype(np.float32)
    result, std = denoise(noisy, return_std=True)
    assert_array_equal(result, denoise(noisy))
    for scale in 1e-20, 1e20:
        assert (
            mse(denoise(noisy * np.float32(scale), return_std=True)[1] / scale, std)
            < 0.05**2
        )
    assert not denoise(noisy, 0, return_std=True)[1].any()


@pytest.mark.parametrize("flux", [300, 1000, 3000])
def test_the_error_bar_of_a_star_covers_what_it_loses(flux):
    stars = np.zeros((384, 384))
    stars[16::32, 16::32] = flux
    clean = 100 + gaussian_filter(stars, 1.5)
    result, std = denoise(np.random.default_rng(0).poisson(clean), return_std=True)
    aperture = gaussian_filter(stars, 1.5) > 0.02 * gaussian_filter(stars, 1.5).max()
    # Neighbouring errors are correlated, so their bars add up, and not their squares.
    assert (
        0
        < (clean - result)[aperture].sum()
        < (1.3 if flux == 300 else 0.7) * std[aperture].sum()
    )


def test_errors_are_lazy_under_dask(monkeypatch):
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)
    X = add_noise(np.vstack([CLEAN] * 3), 20)[None]
    fitted, started = make_denoiser().fit(X), []
    with Callback(start=started.append):
        lazy = fitted.expected_std(da.from_array(X, (1, 200, 256)))
    assert not started
    assert_allclose(lazy.compute(), fitted.expected_std(X), rtol=0.03)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(processes=False, **options) as cluster, Client(cluster):
        assert_allclose(lazy.compute(), fitted.expected_std(X), rtol=0.03)


def test_the_display_draws_a_map_or_a_band():
    X = add_noise(photo(64), 10)[None]
    display = DenoisingDisplay.from_estimator(make_denoiser().fit(X), X, std=True)
    assert display.axes_[3].get_title() == "expected error"
    result, std = denoise(X.ravel(), return_std=True)
    assert DenoisingDisplay(X.ravel(), result, std=std).plot().axes_[1].collections
