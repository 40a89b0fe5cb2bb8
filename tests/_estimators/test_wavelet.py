"""What the wavelet estimators compute, and how well."""

import itertools

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose
from skimage.restoration import denoise_wavelet
from sklearn.model_selection import GridSearchCV

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser, denoise
from skshrink.metrics import neg_mse_scorer
from tests.helpers import (
    WAVELET_CLASSES,
    add_noise,
    classic_signals,
    decibels,
    draw_image,
    mse,
    photo,
)

each_class = pytest.mark.parametrize("estimator", WAVELET_CLASSES)


def by_the_paper(fitted, noisy):
    """Return the estimate and its expected error, with PyWavelets and NumPy."""
    options = {"wavelet": fitted.wavelet, "mode": "periodization"}
    top, *details = pywt.wavedecn(noisy - noisy.mean(), level=fitted.level_, **options)
    bands = [top] + [level[key] for level in details for key in sorted(level)]
    sigma, error = fitted.sigma_, 0
    for band, p, scale in zip(
        bands, fitted.probabilities_, fitted.scales_, strict=True
    ):
        c2 = scale**2 / (scale**2 + sigma**2)
        absent = (1 - p) * np.exp(-c2 * band**2 / (2 * sigma**2))
        g = p * np.sqrt(1 - c2) / (p * np.sqrt(1 - c2) + absent)
        kept = g > 0.5 if isinstance(fitted, WaveletMAPDenoiser) else g
        error += np.sum(
            c2 * sigma**2 * g + (c2 * band) ** 2 * (g - 2 * g * kept + kept**2)
        )
        band *= c2 * kept
    return pywt.waverecn([top, *details], **options) + noisy.mean(), error / noisy.size


@each_class
@pytest.mark.parametrize("shape", [(16384,), (128, 128), (16, 32, 32)])
def test_transform_and_score_are_the_papers_formulas(estimator, shape):
    noisy = add_noise(photo().reshape(shape), 15)
    fitted = estimator("db2", level=2, sigma=15, boundary="periodic").fit(noisy[None])
    estimate, error = by_the_paper(fitted, noisy)
    assert_allclose(fitted.transform(noisy[None])[0], estimate, atol=1e-8)
    assert fitted.expected_mse(noisy[None]) == pytest.approx(error)
    assert fitted.score(noisy[None], y=[1]) == pytest.approx(-error)


@each_class
@pytest.mark.parametrize("sigma", [0.1, 0.5])
def test_expected_mse_is_true_of_the_model(estimator, sigma):
    clean = draw_image(1024, 0.1, 1)[None]
    noisy = add_noise(clean, sigma, seed=1)
    fitted = estimator(level=3, sigma=sigma, boundary="periodic").fit(noisy)
    true = mse(fitted.transform(noisy), clean)
    assert fitted.expected_mse(noisy) == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize(
    ("estimator", "solver"),
    list(itertools.product(WAVELET_CLASSES, ["exact", "sweep"])),
)
def test_a_search_by_score_finds_the_truly_best(estimator, solver):
    clean = photo(512)[None]
    grid = {
        "sparsity_penalty": [0, 0.05, 0.5, 1000],
        "wavelet": ["haar", "db5", "sym8"],
        "level": [1, 4],
    }
    scoring = {"own": lambda fitted, X, y: fitted.score(X), "true": neg_mse_scorer}
    search = GridSearchCV(
        estimator(solver=solver), grid, scoring=scoring, cv=[([0], [0])], refit=False
    )
    results = search.fit(add_noise(clean, 20), clean).cv_results_
    true = -results["mean_test_true"]
    assert decibels(true[results["mean_test_own"].argmax()], true.min()) < 0.1


@pytest.mark.parametrize("name", classic_signals())
def test_signals_are_cleaner_than_scikit_images(name):
    clean = classic_signals()[name]
    noisy = add_noise(clean, 1 / 7)
    ours = denoise(noisy, 1 / 7, quality="fast")
    assert mse(ours, clean) < mse(denoise_wavelet(noisy, 1 / 7), clean)


@pytest.mark.parametrize("axis", [None, -1])
def test_photographs_are_cleaner_than_scikit_images(axis):
    clean = photo(256, colour=bool(axis))
    noisy = add_noise(clean, 25)
    peer = denoise_wavelet(noisy, 25, channel_axis=axis, convert2ycbcr=bool(axis))
    ours = denoise(noisy, 25, quality="fast", channel_axis=axis)
    assert decibels(mse(peer, clean), mse(ours, clean)) > 0.3


def test_channels_with_unlike_noise_still_help_each_other():
    clean, sigma = photo(256, colour=True), np.array([5, 20, 40])
    noisy = add_noise(clean, sigma)
    fitted = WaveletMMSEDenoiser(channel_axis=-1).fit(noisy[None])
    assert_allclose(fitted.sigma_, sigma, rtol=0.15)
    assert fitted.probabilities_.shape == (3, len(fitted.band_names_))
    together = fitted.transform(noisy[None])[0]
    for c in range(3):
        alone = denoise(noisy[..., c], sigma[c], quality="fast")
        assert mse(together[..., c], clean[..., c]) < 1.05 * mse(alone, clean[..., c])


def test_noise_estimate_ignores_the_searched_parameters():
    noisy = add_noise(photo(), 10)[None]
    other = WaveletMAPDenoiser("haar", level=1, sparsity_penalty=9)
    assert other.fit(noisy).sigma_ == WaveletMMSEDenoiser().fit(noisy).sigma_


@each_class
@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"wavelet": "bior2.2"}, "not orthonormal.*'db1' to 'db38'"),
        ({"wavelet": "dmey"}, "not orthonormal.*'db1' to 'db38'"),
        ({"wavelet": "harr"}, "Did you mean 'haar'"),
        ({"level": 9}, "from 1 to 7"),
        ({"level": 0}, "from 1 to 7"),
        ({"level": 2, "sparsity_penalty": [1, 2]}, "3 numbers.* or 7"),
        ({"sparsity_penalty": -1}, "0 or more"),
        ({"sigma": [[5, 6]]}, "a finite number"),
        ({"solver": "em"}, "'exact', 'sweep'"),
        ({"boundary": "zero"}, "'symmetric', 'periodic'"),
    ],
)
def test_bad_options_name_the_values_that_work(estimator, options, remedy):
    with pytest.raises(ValueError, match=remedy):
        estimator(**options).fit(photo()[None])
