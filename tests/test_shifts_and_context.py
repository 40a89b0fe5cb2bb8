"""Shift-invariance, the context prior, the second pass and SURE."""

import itertools

import numpy as np
import pytest
import pywt
from helpers import WAVELET_CLASSES, add_noise, classic_signals, decibels, mse, photo
from numpy.testing import assert_allclose
from scipy.fft import dctn, idctn
from skimage.restoration import (
    calibrate_denoiser,
    denoise_nl_means,
    denoise_tv_chambolle,
)
from sklearn.base import clone

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser, denoise, theory
from skshrink._basis.boxes import whole
from skshrink._basis.levels import Basis
from skshrink._basis.pyramid import decompose
from skshrink._noise.spectrum import Spectrum
from skshrink._prior.context import _interpolate
from skshrink._prior.neighbourhood import cell_energies, context_cells
from skshrink._shrinkage.windows import SlidingWindows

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


@pytest.mark.parametrize("undecimated", [False, True])
def test_context_is_the_weighted_energy_of_neighbours_and_siblings(undecimated):
    basis = Basis("db2", (2, 2), True, undecimated, radius=1)
    pyramid = decompose(add_noise(np.zeros((2, 24, 32)), 1), basis)
    level = pyramid.levels[1]
    slab = pyramid.slab(level, whole(level.output_shape))
    energy = slab.stack[1:, *slab.inner] ** 2
    moves = [move for move in itertools.product([-1, 0, 1], repeat=2) if any(move)]
    around = [
        np.roll(energy, np.multiply(move, level.spacing), (2, 3)) for move in moves
    ]
    expected = 0.9 * np.average(around, 0, 1 / np.hypot(*np.transpose(moves)))
    expected += 0.05 * (energy.sum(axis=0) - energy)
    cells = np.array(list(map(slab.wanted_of, context_cells(slab))))
    assert_allclose(cell_energies(cells), expected.clip(0.125), rtol=0.02)


@pytest.mark.parametrize(
    ("shape", "window"), [((21, 37), (8, 8)), ((6, 7, 18), (4, 4, 8))]
)
def test_second_pass_equals_a_loop_over_windows(shape, window):
    noisy, guess = add_noise(np.zeros((2, *shape)), 2)
    sums, weights = np.zeros((2, *shape))
    for corner in np.ndindex(shape):
        at = np.ix_(
            *(
                (c + np.arange(w)) % n
                for c, w, n in zip(corner, window, shape, strict=True)
            )
        )
        values, scales = dctn(noisy[at], norm="ortho"), dctn(guess[at], norm="ortho")
        gains = scales**2 / (1 + scales**2)
        gains.flat[0], values.flat[0] = 1, scales.flat[0]
        sums[at] += idctn(gains * values, norm="ortho") / np.sum(gains**2) ** 2
        weights[at] += 1 / np.sum(gains**2) ** 2
    SlidingWindows((1,) * len(shape), True).refine(
        [noisy[None]], [guess[None]], [Spectrum.white(len(shape))], 1
    )
    assert_allclose(guess, sums / weights, atol=1e-12)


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


def test_a_prior_learnt_on_noise_still_passes_strong_detail():
    fitted = WaveletMMSEDenoiser(prior="context").fit(
        add_noise(np.zeros((1, 128, 128)), 1)
    )
    spike = np.zeros((1, 128, 128))
    spike[0, 60, 60] = 1e4
    assert fitted.transform(spike).max() > 0.9e4


@pytest.mark.parametrize("axis", [None, -1])
def test_sure_is_near_the_true_error(make, axis):
    clean = photo(300 if axis else 512, colour=bool(axis))[None]
    sigma = np.array([10, 15, 25]) if axis else 15
    # SURE inherits any gap between sigma and the deviation of this very draw.
    noise = add_noise(np.zeros(clean.shape), 1)
    noisy = (clean + sigma * noise / noise.std(axis=(1, 2))).astype(np.float32)
    fitted = make(sigma=sigma, channel_axis=axis)
    if "criterion" in fitted.get_params():
        fitted.set_params(criterion="sure")
    true = mse(fitted.fit_transform(noisy), clean)
    assert fitted.expected_mse(noisy) == pytest.approx(true, rel=0.05)


def test_sure_repeats_exactly():
    noisy = add_noise(photo(48), 15)[None]
    fitted = WaveletMAPDenoiser(criterion="sure").fit(noisy)
    assert fitted.score(noisy) == fitted.score(noisy)


def test_scikit_image_can_calibrate_it():
    clean = photo(96) / 255
    noisy = add_noise(clean, 0.1)
    _, (tried, losses) = calibrate_denoiser(
        noisy, denoise, {"sigma": [0.001, 0.1, 3]}, extra_output=True
    )
    assert tried[np.argmin(losses)] == {"sigma": 0.1}


def test_a_knot_a_rounding_error_from_a_cell_leaves_probabilities_valid():
    rng = np.random.default_rng(0)
    for cell, extreme in itertools.product(range(60, 400), (0.0, 1.0)):
        at = np.log(cell_energies(np.array(cell)))
        knots = np.array([at - rng.uniform(0.1, 2), np.nextafter(at, np.inf)])
        fitted = np.array([rng.random(), extreme]), np.array([rng.random(), extreme])
        band = np.array([knots, *fitted])
        (probability,), (variance,) = _interpolate(band[None], np.zeros(1))
        assert probability[cell] == pytest.approx(extreme)
        assert 0 <= probability.min() <= probability.max() <= 1
        assert variance.min() >= 0
