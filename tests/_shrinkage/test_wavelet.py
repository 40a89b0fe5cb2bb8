"""What shift-invariance, context and the second pass each add."""

import itertools

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose
from skimage.restoration import (
    calibrate_denoiser,
    denoise_nl_means,
    denoise_tv_chambolle,
)
from sklearn.base import clone

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser, denoise, theory
from tests.helpers import (
    WAVELET_CLASSES,
    add_noise,
    classic_signals,
    decibels,
    mse,
    photo,
)

each_class = pytest.mark.parametrize("estimator", WAVELET_CLASSES)


@each_class
@pytest.mark.parametrize("shape", [(4096,), (64, 64), (16, 16, 16)])
def test_shift_invariance_is_the_average_over_shifts(estimator, shape):
    noisy, axes = add_noise(photo(64).reshape(shape), 15), range(len(shape))
    fitted = estimator(
        "db2", level=2, sigma=15, boundary="periodic", shift_invariant=True
    )
    result = fitted.fit_transform(noisy[None])[0]
    hard = estimator is WaveletMAPDenoiser
    shrink = theory.map_estimate if hard else theory.mmse_estimate
    spun = []
    for shift in itertools.product(range(4), repeat=len(shape)):
        moved = np.roll(noisy - noisy.mean(), shift, axes)
        top, *details = pywt.wavedecn(moved, "db2", "periodization", 2)
        bands = [top] + [level[key] for level in details for key in sorted(level)]
        for band, p, scale in zip(
            bands, fitted.probabilities_, fitted.scales_, strict=True
        ):
            band[...] = shrink(band, p, scale, 15)
        rebuilt = pywt.waverecn([top, *details], "db2", "periodization")
        spun.append(np.roll(rebuilt, np.negative(shift), axes))
    assert_allclose(result, np.mean(spun, axis=0) + noisy.mean(), atol=1e-8)
    # The paper's formula reads low, but the score must see the share that shifts gain.
    single = clone(fitted).set_params(shift_invariant=False).fit(noisy[None])
    errors = (
        mse(x, photo(64).reshape(shape))
        for x in (result, single.transform(noisy[None]))
    )
    assert fitted.score(noisy[None]) / single.score(noisy[None]) == pytest.approx(
        np.divide(*errors), rel=0.1
    )


@pytest.mark.parametrize("shape", [(1001,), (61, 90), (13, 20, 21)])
def test_shifting_the_input_shifts_the_output(shape):
    noisy = add_noise(photo().ravel()[: np.prod(shape)].reshape(shape), 15)[None]
    options = {"prior": "context", "shift_invariant": True, "refine": True}
    run = WaveletMMSEDenoiser(sigma=15, boundary="periodic", **options).fit_transform
    axes = range(1, noisy.ndim)
    assert_allclose(
        run(np.roll(noisy, 3, axes)), np.roll(run(noisy), 3, axes), atol=1e-6
    )


@each_class
def test_each_step_lowers_the_error(estimator):
    noisy, options, errors = add_noise(photo(256), 25)[None], {}, []
    for step in {}, {"prior": "context"}, {"shift_invariant": True}, {"refine": True}:
        options |= step
        errors.append(mse(estimator("db2", **options).fit_transform(noisy), photo(256)))
    assert np.all(decibels(np.array(errors[:-1]), errors[1:]) > 0.1)


@pytest.mark.parametrize("sigma", [10, 25, 50])
def test_balanced_beats_scikit_image(sigma):
    clean = photo(256)
    noisy = add_noise(clean, sigma)
    peers = [
        denoise_tv_chambolle(noisy, 0.7 * sigma),
        denoise_nl_means(noisy, 5, 6, 0.6 * sigma, sigma=sigma),
    ]
    assert mse(denoise(noisy, sigma), clean) < min(mse(peer, clean) for peer in peers)


def test_balanced_beats_fast_on_signals():
    ratios = []
    for clean in classic_signals().values():
        noisy = add_noise(clean, 1 / 7)
        ratios.append(
            mse(denoise(noisy), clean) / mse(denoise(noisy, quality="fast"), clean)
        )
    assert np.mean(ratios) < 0.8


def test_a_volume_beats_its_slices():
    clean = 100.0 * (np.sum((np.indices((40, 48, 44)) - 20) ** 2, axis=0) < 200)
    noisy = add_noise(clean, 25)
    assert mse(denoise(noisy, 25), clean) < 0.8 * mse(
        [denoise(s, 25) for s in noisy], clean
    )


def test_scikit_image_can_calibrate_it():
    clean = photo(96) / 255
    noisy = add_noise(clean, 0.1)
    _, (tried, losses) = calibrate_denoiser(
        noisy, denoise, {"sigma": [0.001, 0.1, 3]}, extra_output=True
    )
    assert tried[np.argmin(losses)] == {"sigma": 0.1}
