"""Batches of like signals: what the rows share, together with wavelets."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d, uniform_filter1d, zoom

from skshrink import make_denoiser
from tests.helpers import QUALITIES, add_noise, decibels, mse

SHARED = "shared axes and wavelets"


def peaks(rng, rows, length, count):
    places = rng.uniform(0, length, (rows, count, 1))
    widths = rng.uniform(1, 10, (rows, count, 1))
    return np.sum(1 / (1 + ((np.arange(length) - places) / widths) ** 2), axis=1)


def spectra(rows, length, seed=0):
    """Return mixtures of three spectra, in the order in which a reaction makes them."""
    rng = np.random.default_rng(seed)
    amounts = np.sin(np.linspace(0, 3, rows)[:, None] * [0.5, 1, 2]) ** 2
    return 20 * amounts @ peaks(rng, 3, length, length // 50)


def best_truncation(noisy, clean):
    mean = noisy.mean(axis=0)
    left, sizes, right = np.linalg.svd(noisy - mean, full_matrices=False)
    return min(mse(mean + left[:, :k] * sizes[:k] @ right[:k], clean) for k in range(9))


CLEAN = spectra(60, 800)
NOISY = add_noise(CLEAN, 1)


@pytest.fixture(scope="module")
def fitted():
    return make_denoiser().fit(NOISY)


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("shape", [(20, 3000), (200, 500), (400, 200)])
def test_it_beats_wavelets_and_matches_the_best_truncated_pca(shape, quality):
    clean = spectra(*shape)
    noisy = add_noise(clean, 1)
    alone = make_denoiser(quality, basis="wavelets").fit_transform(noisy)
    error = mse(make_denoiser(quality).fit_transform(noisy), clean)
    slack = 1.1 if quality == "fast" else 1.02
    assert error < min(mse(alone, clean), slack * best_truncation(noisy, clean))


@pytest.mark.parametrize("kind", ["peaks", "walks", "shifted"])
def test_rows_that_share_little_lose_nothing(kind):
    rng = np.random.default_rng(1)
    clean = {
        "peaks": 20 * peaks(rng, 60, 800, 10),
        "walks": 2 * rng.normal(size=(60, 800)).cumsum(axis=1),
        "shifted": np.array([np.roll(CLEAN[30], n) for n in rng.integers(-40, 40, 60)]),
    }[kind]
    noisy = add_noise(clean, 1)
    ours, alone = (
        make_denoiser(basis=basis, signal_shape=(800,)).fit_transform(noisy)
        for basis in ("auto", "wavelets")
    )
    assert mse(ours, clean) < 1.03 * mse(alone, clean)


@pytest.mark.parametrize("count", [100, 115, 128, 130])
def test_smooth_rows_that_share_nothing_are_no_coloured_noise(count):
    clean = gaussian_filter1d(add_noise(np.zeros((count, 512)), 1, 1), 2.5)
    noisy = add_noise(clean, 0.02 * clean.std())
    assert mse(make_denoiser().fit_transform(noisy), clean) < mse(noisy, clean) / 1.2


@pytest.mark.parametrize("word", ["noise", "noise_sample"])
def test_loud_coloured_noise_goes_on_the_users_word(word):
    noise, sample = (
        25 * gaussian_filter1d(add_noise(0 * CLEAN, 1, seed), 1.2) for seed in (0, 1)
    )
    assert noise.var() > 0.5 * CLEAN.var()
    options = {word: sample if word == "noise_sample" else "correlated"}
    assert make_denoiser(**options).fit(CLEAN + noise).basis_ == SHARED


def test_it_carries_over_to_new_rows_and_foresees_their_errors(fitted):
    new = add_noise(CLEAN, 1, seed=5)
    error = mse(fitted.transform(new), CLEAN)
    alone = make_denoiser(basis="wavelets").fit(NOISY).transform(new)
    assert error < 0.3 * mse(alone, CLEAN)
    assert 1 / 2 < fitted.expected_mse(new) / error < 2
    assert np.mean(fitted.expected_std(new) ** 2) == pytest.approx(-fitted.score(new))
    assert_allclose(fitted.transform(new[7:8]), fitted.transform(new)[7:8], atol=1e-9)


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("is_seen", [True, False])
@pytest.mark.parametrize(("height", "width"), [(8, 4), (30, 1), (1000, 10)])
def test_a_peak_of_one_row_is_kept(quality, is_seen, height, width):
    peak = height * np.exp(-(((np.arange(800) - 333) / width) ** 2) / 2)
    X = NOISY.copy()
    X[17] += peak
    result = make_denoiser(quality).fit(X if is_seen else NOISY).transform(X) - CLEAN
    kept = result[17] @ peak / (peak @ peak)
    assert kept > 0.85
    assert np.abs(np.delete(result, 17, axis=0)[:, 333]).max() < 1


@pytest.mark.parametrize("kind", ["filtered", "uneven", "both", "counted"])
def test_noise_of_other_kinds(kind):
    noise = NOISY - CLEAN
    if kind in ("filtered", "both"):
        noise = 2 * gaussian_filter1d(noise, 1.2)
    if kind in ("uneven", "both"):
        noise = noise * np.geomspace(0.1, 3, 800)
    if kind == "counted":
        noise = np.random.default_rng(0).poisson(5 * CLEAN) / 5 - CLEAN
    fitted = make_denoiser().fit(CLEAN + noise)
    assert mse(fitted.transform(CLEAN + noise), CLEAN) < best_truncation(
        CLEAN + noise, CLEAN
    )
    assert fitted.noise_.is_correlated == (kind in ("filtered", "both"))


def test_a_fit_is_stored_and_described(fitted):
    assert fitted.basis_ == SHARED
    assert fitted.sigma_ == pytest.approx(1, 0.04)
    result, stored = fitted.transform(NOISY), pickle.dumps(fitted)
    assert_array_equal(make_denoiser().fit_transform(NOISY), result)
    assert b"skshrink._" not in stored
    assert len(stored) < 200_000
    assert_array_equal(pickle.loads(stored).transform(NOISY), result)
    assert fitted.transform(NOISY.astype("f4")).dtype == "f4"
    assert mse(fitted.transform([NOISY[0, :500]])[0], CLEAN[0, :500]) < 0.5
    assert pickle.loads(stored).partial_fit(NOISY[:3]).basis_ == SHARED


@pytest.mark.parametrize("chunks", [(25, 800), (60, 300)])
def test_dask_gives_the_same(fitted, chunks):
    result = make_denoiser().fit_transform(da.from_array(NOISY, chunks))
    assert_allclose(result, fitted.transform(NOISY), atol=1e-6)


@pytest.mark.parametrize(("a", "b"), [(1e-20, 0), (-1e20, 1e4)])
def test_units_pass_through(fitted, a, b):
    result = make_denoiser().fit_transform(a * (NOISY + b))
    assert mse(result / a - b, fitted.transform(NOISY)) < 1e-4


def test_gaps_and_far_off_values_come_back(fitted):
    X = np.where(np.random.default_rng(1).random(NOISY.shape) < 0.05, np.nan, NOISY)
    X[:, 400:410], X[5, 5] = np.nan, -3e38
    is_data, usual = np.abs(X) < 1e9, mse(fitted.transform(NOISY), CLEAN)
    result = make_denoiser().fit_transform(X)
    assert_array_equal(result[~is_data], X[~is_data])
    assert mse(result[is_data], CLEAN[is_data]) < 1.5 * usual
    filled = make_denoiser(fill_missing=True).fit_transform(X)
    assert mse(filled[6:, :400], CLEAN[6:, :400]) < 1.5 * usual


@pytest.mark.parametrize("count", [10, 40, 150])
@pytest.mark.parametrize("seed", range(3))
def test_cosmic_rays_are_removed_on_request(fitted, count, seed):
    X, rng = NOISY.copy(), np.random.default_rng(seed)
    places = rng.integers(X.shape, size=(count, 2)).T
    X[tuple(places)] += rng.uniform(20, 500, count)
    result = make_denoiser(outliers="remove").fit_transform(X)
    assert decibels(mse(result, CLEAN), mse(fitted.transform(NOISY), CLEAN)) < 1.5


def test_cosmic_rays_that_are_kept_draw_advice_and_stay_in_their_rows(fitted):
    X = NOISY.copy()
    X[np.arange(30), 40 + 20 * np.arange(30)] += 300
    with pytest.warns(UserWarning, match='outliers="remove"'):
        result = make_denoiser().fit_transform(X)
    usual = fitted.transform(NOISY)
    assert mse(result[30:], CLEAN[30:]) < 1.3 * mse(usual[30:], CLEAN[30:])


@pytest.mark.parametrize("quality", QUALITIES)
def test_each_row_may_have_its_own_level(quality):
    levels = np.random.default_rng(3).lognormal(0, 0.6, (60, 1))
    X, new = (CLEAN + levels * add_noise(0 * CLEAN, 1, seed) for seed in (0, 1))
    fitted = pickle.loads(pickle.dumps(make_denoiser(quality).fit(X)))
    result = fitted.transform(new)
    assert mse(result, CLEAN) < 0.5 * best_truncation(new, CLEAN)
    assert np.all(np.std(result - CLEAN, axis=1) < levels.ravel())
    assert 1 / 2 < fitted.expected_mse(new) / mse(result, CLEAN) < 2
    assert_allclose(fitted.transform(new[7:8]), result[7:8], atol=1e-9)


@pytest.mark.parametrize(
    "odd",
    [0, NOISY[0] + 1e4, 1e4 * NOISY[0], 100 * (NOISY - CLEAN)[0], CLEAN[9]],
    ids=["blank", "offset", "units", "loud", "clean"],
)
def test_one_odd_row_does_not_spoil_the_others(fitted, odd):
    X = NOISY.copy()
    X[0] = odd
    result, usual = make_denoiser().fit_transform(X), fitted.transform(NOISY)
    assert mse(result[1:], CLEAN[1:]) < 1.3 * mse(usual[1:], CLEAN[1:])


@pytest.mark.parametrize(
    "mix",
    [
        lambda X: X[np.random.default_rng(0).integers(60, size=60)],
        lambda X: X[np.zeros(60, int)],
        lambda X: uniform_filter1d(X, 3, axis=0),
        lambda X: zoom(X, (2, 1), order=1),
    ],
    ids=["bootstrap", "one row", "running mean", "interpolated"],
)
def test_rows_that_share_their_noise_lose_nothing(mix):
    ours, alone = (
        make_denoiser(basis=basis, signal_shape=(800,)).fit_transform(mix(NOISY))
        for basis in ("auto", "wavelets")
    )
    assert mse(ours, mix(CLEAN)) <= mse(alone, mix(CLEAN))


@pytest.mark.parametrize("photons", [0.2, 2, 200])
def test_counts_beat_wavelets_and_truncated_pca(photons):
    clean = photons * CLEAN
    X = 1.0 * np.random.default_rng(0).poisson(clean)
    alone = make_denoiser(basis="wavelets").fit_transform(X)
    error = mse(make_denoiser().fit_transform(X), clean)
    assert error < min(mse(alone, clean), best_truncation(X, clean))


def test_coarsely_rounded_rows_share_axes():
    X = np.round(add_noise(CLEAN / 5, 0.3))
    alone = make_denoiser(basis="wavelets").fit_transform(X)
    assert mse(make_denoiser().fit_transform(X), CLEAN / 5) < mse(alone, CLEAN / 5) / 2


def test_strength_and_sigma_count(fitted):
    def change(**options):
        return mse(make_denoiser(**options).fit_transform(NOISY), NOISY)

    assert 0 == change(strength=0) < change(strength=0.6) < change(strength=1)
    assert change(sigma=0.6) < 0.8 * change(sigma=1)
    assert mse(make_denoiser().fit_transform(CLEAN), CLEAN) < 1e-4


def test_padding_stays_and_is_no_evidence():
    X = np.pad(NOISY, [(0, 0), (0, 400)])
    result = make_denoiser().fit_transform(X)
    assert np.abs(result[:, 800:]).max() < 0.01
    assert mse(result[:, :800], CLEAN) < 0.06


def test_a_row_of_another_kind_still_gains(fitted):
    clean = spectra(5, 800, seed=9)
    assert mse(fitted.transform(add_noise(clean, 1)), clean) < 0.8
