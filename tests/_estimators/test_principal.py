"""Many small samples: sigma from their covariance, and their principal axes."""

import pickle

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d
from sklearn import datasets
from sklearn.preprocessing import minmax_scale, scale

from skshrink import WaveletMMSEDenoiser, make_denoiser
from tests.helpers import QUALITIES, WAVELET_CLASSES, add_noise, mse

DIGITS = datasets.load_digits().data
NOISY = add_noise(DIGITS, 2)
FORMS = [((-1, 64), None), ((-1, 8, 8), None), ((-1, 64), (8, 8))]


def with_gaps(X, share):
    return np.where(np.random.default_rng(1).random(X.shape) < share, np.nan, X)


def steps(count, length):
    """Return signals with one step each, at any place and of any height."""
    rng = np.random.default_rng(2)
    edges = rng.integers(0, length, (count, 1))
    return (np.arange(length) > edges) * rng.normal(0, 20, (count, 1))


@pytest.fixture(scope="module")
def fitted():
    return make_denoiser("fast").fit(NOISY)


@pytest.mark.parametrize(("shape", "signal_shape"), FORMS)
@pytest.mark.parametrize("estimator", WAVELET_CLASSES)
def test_the_classes_find_the_sigma_of_digits(estimator, shape, signal_shape):
    denoiser, clean = estimator(signal_shape=signal_shape), DIGITS.reshape(shape)
    assert mse(denoiser.fit_transform(clean), clean) < 0.01
    for sigma in 1, 2, 4, 6:
        assert denoiser.fit(add_noise(clean, sigma)).sigma_ == pytest.approx(sigma, 0.1)
    assert denoiser.basis_ == "wavelets"


@pytest.mark.parametrize(("sigma", "most"), [(0, 0.01), (2, 2.1), (4, 5.2)])
@pytest.mark.parametrize(
    ("quality", "form"), list(zip(QUALITIES[::-1], FORMS, strict=True))
)
def test_principal_axes_denoise_digits(quality, form, sigma, most):
    clean, denoiser = (
        DIGITS.reshape(form[0]),
        make_denoiser(quality, signal_shape=form[1]),
    )
    assert mse(denoiser.fit_transform(add_noise(clean, sigma)), clean) < most


def test_errors_are_foreseen_on_new_samples():
    denoiser = make_denoiser("fast", sigma=2).fit(NOISY[::2])
    new, clean = NOISY[1::2], DIGITS[1::2]
    errors, std = denoiser.transform(new) - clean, denoiser.expected_std(new)
    assert -denoiser.score(new) == pytest.approx(np.mean(errors**2), 0.06)
    assert np.mean(std**2) == pytest.approx(denoiser.expected_mse(new))
    assert np.corrcoef(errors.std(axis=0), std[0])[0, 1] > 0.95
    unlike = new[:, ::-1].copy() * 2
    assert denoiser.expected_mse(unlike) > 2 * denoiser.expected_mse(new)


def test_a_fit_is_stored_and_described(fitted):
    stored = pickle.dumps(fitted)
    assert b"skshrink._" not in stored
    assert_array_equal(pickle.loads(stored).transform(NOISY), fitted.transform(NOISY))
    assert fitted.basis_ == "principal axes"
    assert str(fitted.noise_) == f"White noise of deviation {fitted.sigma_:.3g}."
    assert fitted.transform(NOISY.astype("f4")).dtype == "f4"
    assert fitted.transform([NOISY[0, :40]])[0].shape == (40,)


@pytest.mark.parametrize("batches", [3, 30])
def test_batches_add_up(fitted, batches):
    denoiser, classic = make_denoiser("fast"), WaveletMMSEDenoiser()
    for batch in np.array_split(NOISY, batches):
        denoiser.partial_fit(batch)
        classic.partial_fit(batch)
    assert classic.sigma_ == pytest.approx(fitted.sigma_, 0.035)
    assert mse(denoiser.transform(NOISY), fitted.transform(NOISY)) < 0.01


@pytest.mark.parametrize("chunks", [(500, 64), (900, 20)])
def test_dask_gives_the_same(fitted, chunks):
    lazy = da.from_array(NOISY, chunks)
    denoiser = make_denoiser("fast")
    result = denoiser.fit_transform(lazy)
    assert result.chunks == lazy.chunks
    assert_allclose(result, fitted.transform(NOISY), atol=1e-9)
    assert_allclose(denoiser.expected_std(lazy), fitted.expected_std(NOISY))


def test_gaps_are_left_out_or_filled():
    X = with_gaps(NOISY, 0.05)
    X[:, 9] = X[3] = np.nan
    gaps, denoiser = np.isnan(X), make_denoiser("fast")
    result = denoiser.fit_transform(X)
    assert_array_equal(np.isnan(result), gaps)
    assert mse(result[~gaps], DIGITS[~gaps]) < 2.2
    std = denoiser.expected_std(X)
    assert_array_equal(np.isnan(std), gaps)
    assert np.nanmean(std**2) == pytest.approx(denoiser.expected_mse(X))
    X = with_gaps(NOISY, 0.05)
    gaps, denoiser = np.isnan(X), make_denoiser("fast", fill_missing=True)
    error = mse(denoiser.fit_transform(X)[gaps], DIGITS[gaps])
    assert error < 0.5 * DIGITS.var(axis=0).mean()
    assert np.mean(denoiser.expected_std(X)[gaps] ** 2) == pytest.approx(error, 0.2)


def test_a_far_off_value_stays_where_it_is(fitted):
    X = NOISY.copy()
    X[5, 5] = -3e38
    result = make_denoiser("fast").fit_transform(X)
    assert result[5, 5] == X[5, 5]
    assert mse(result[6:], fitted.transform(NOISY[6:])) < 0.01


def test_strength_smooths(fitted):
    def change(strength):
        denoiser = make_denoiser("fast", strength=strength)
        return mse(denoiser.fit_transform(NOISY), NOISY)

    assert 0 == change(0) < change(0.8) < change(1) < change(1.5)


@pytest.mark.parametrize(("a", "b"), [(1e-20, 0), (-1e20, 1e4)])
def test_units_pass_through(fitted, a, b):
    result = make_denoiser("fast").fit_transform(a * (NOISY + b))
    assert mse(result / a - b, fitted.transform(NOISY)) < 1e-6


def test_each_channel_has_its_own_sigma():
    clean = np.stack([DIGITS, 10 * DIGITS[:, ::-1]], axis=-1)
    denoiser = make_denoiser("fast", channel_axis=-1)
    result = denoiser.fit_transform(add_noise(clean, np.array([2, 30])))
    assert_allclose(denoiser.sigma_, [2, 30], rtol=0.1)
    assert mse(result[..., 0], DIGITS) < 2


@pytest.mark.parametrize(
    "kind", ["plain", "centred", "padded", "two levels", "filtered"]
)
@pytest.mark.parametrize("length", [32, 128])
@pytest.mark.filterwarnings("ignore:The noise is correlated")
def test_ordinary_signals_keep_their_result(kind, length):
    sigma = np.repeat([1, 1.5], length // 2) if kind == "two levels" else 1
    X = add_noise(steps(800, length), sigma)
    X = gaussian_filter1d(X, 1) if kind == "filtered" else X
    X -= X.mean(axis=1, keepdims=True) * (kind == "centred")
    X[:, -1] *= kind != "padded"
    # A single further size leaves the samples without a covariance.
    alone = WaveletMMSEDenoiser().fit([*X, X[0, :2]])
    assert WaveletMMSEDenoiser().fit(X).sigma_ == alone.sigma_


def test_constant_rows_come_back_without_a_warning():
    X = np.full((300, 12), 0.1)
    assert_allclose(make_denoiser("fast", sigma=1).fit_transform(X), X)


def test_wavelets_are_kept_where_they_win():
    assert make_denoiser().fit(add_noise(steps(600, 128), 1)).basis_ == "wavelets"


@pytest.mark.parametrize("name", ["iris", "wine", "breast_cancer", "diabetes"])
@pytest.mark.parametrize("rescale", [np.asarray, scale, minmax_scale])
@pytest.mark.parametrize("estimator", [WaveletMMSEDenoiser, make_denoiser])
def test_features_are_left_alone_with_a_warning(estimator, rescale, name):
    X = getattr(datasets, f"load_{name}")().data
    X = np.random.default_rng(0).permutation(rescale(X))
    with pytest.warns(UserWarning, match="separate features.*left as they are"):
        assert_array_equal(estimator().fit_transform(X), X)


@pytest.mark.parametrize(
    ("rows", "units"), [(500, 1), (30, 10.0 ** (np.arange(20) % 3))]
)
def test_features_that_pass_for_noise_warn(rows, units):
    with pytest.warns(UserWarning) as caught:
        make_denoiser("fast").fit(add_noise(np.zeros((rows, 20)), units))
    assert "separate features" in str(caught[0].message)


def test_features_with_one_noise_gain_from_principal_axes():
    clean = np.random.default_rng(0).permutation(datasets.load_wine().data)
    assert mse(make_denoiser().fit_transform(add_noise(clean, 5)), clean) < 0.4 * 5**2
    with pytest.warns(UserWarning, match="make_denoiser"):
        classic = WaveletMMSEDenoiser().fit(add_noise(clean, 5))
    assert classic.sigma_ == pytest.approx(5, 0.1)
