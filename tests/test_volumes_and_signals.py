"""The quality "best" on volumes, films, signals and many channels."""

import pickle

import dask.array as da
import numpy as np
import pytest
import pywt
from helpers import add_noise, classic_signals, decibels, mse, photo, smooth
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter
from scipy.signal import istft, stft

from skshrink import WaveletMMSEDenoiser, denoise, make_denoiser
from skshrink._input import pieces
from skshrink._noise.spectrum import Spectrum
from skshrink._shrinkage.shares import _least_on_simplex
from skshrink._shrinkage.tones import Tones


def blobs(shape=(24, 32, 40)):
    """Return two tissues with a winding border."""
    field = gaussian_filter(add_noise(np.zeros(shape), 1, seed=7), 4, mode="wrap")
    return 60 + 100 * gaussian_filter((field > 0) * 1.0, 0.6)


def film(frames=12):
    """Return a slow pan over a photograph."""
    return np.array([photo()[t : t + 48, 2 * t : 2 * t + 56] for t in range(frames)])


def notes():
    """Return four decaying notes at 44.1 kHz, each with five overtones."""
    time = np.arange(16000) / 44100
    overtones = np.arange(1, 7)[:, None]
    return np.concatenate(
        [
            np.sum(np.sin(2 * np.pi * pitch * overtones * time) / overtones, axis=0)
            * np.exp(-3 * time)
            for pitch in (220, 277, 330, 440)
        ]
    )


def heartbeats(count=24):
    """Return one recorded beat, repeated at uneven intervals."""
    beat = pywt.data.ecg()[400:700].astype(float)
    pauses = np.random.default_rng(0).integers(0, 60, count)
    return np.concatenate([np.pad(beat, (0, pause), "edge") for pause in pauses])


def cube(bands=32):
    """Return a mixture of three spectra."""
    spectra = np.cos(np.arange(1, 4)[:, None] * np.linspace(0, 3, bands)) ** 2
    return photo(64, colour=True) @ spectra


def gain(clean, noisy, *sigma, **options):
    """Return how many decibels "best" is ahead of "balanced"."""
    results = (
        denoise(noisy, *sigma, quality=q, **options) for q in ("balanced", "best")
    )
    known = ~np.isnan(noisy)
    return decibels(*(mse(result[known], clean[known]) for result in results))


@pytest.mark.parametrize(
    "clean",
    [blobs(), film(), film(5), film(5).T, heartbeats(), blobs((4, 12, 24, 24))],
    ids=["volume", "film", "thin", "thin last", "heartbeats", "four axes"],
)
@pytest.mark.filterwarnings("ignore:The first axis")
def test_best_beats_balanced(clean):
    assert gain(clean, add_noise(clean, 15), 15) > 0.5


@pytest.mark.parametrize(
    "clean",
    [
        np.zeros((24, 24, 24)),
        smooth((24, 24, 24)),
        200 * gaussian_filter(add_noise(np.zeros((24, 32, 32)), 1, seed=1), 0.6),
        np.zeros(3000),
        add_noise(np.zeros(3000), 3, seed=1).cumsum(),
        *(45 * signal for signal in classic_signals().values()),
    ],
)
def test_best_is_no_worse_where_patches_have_nothing_to_add(clean):
    assert gain(clean, add_noise(clean, 15), 15) > -0.1


@pytest.mark.parametrize("clean", [blobs(), heartbeats() + 150], ids=["3-D", "1-D"])
@pytest.mark.parametrize("kind", ["photons", "correlated", "gaps"])
def test_it_works_with_other_noise(clean, kind):
    rng, options = np.random.default_rng(0), {}
    if kind == "photons":
        noisy = 3.0 * rng.poisson(clean / 3)
    elif kind == "gaps":
        noisy = np.where(rng.random(clean.shape) < 0.03, np.nan, add_noise(clean, 15))
    else:
        noise, sample = (
            gaussian_filter(rng.normal(0, 30, clean.shape), 0.6) for _ in range(2)
        )
        noisy, options = clean + noise, {"noise_sample": sample}
    assert gain(clean, noisy, **options) > 0.3


@pytest.mark.parametrize("clean", [heartbeats(), cube()], ids=["signal", "cube"])
def test_the_expected_error_is_near_the_true_one(clean):
    X, axis = add_noise(clean, 15)[None], -1 if clean.shape == cube().shape else None
    fitted = make_denoiser("best", sigma=15, channel_axis=axis).fit(X)
    fitted = pickle.loads(pickle.dumps(fitted))
    expected = np.mean(fitted.expected_std(X) ** 2)
    assert expected == pytest.approx(mse(fitted.transform(X), clean), rel=0.4)


@pytest.mark.parametrize(
    ("clean", "margin"),
    [(blobs(), (0, 0, 0, 0, 64, 0)), (heartbeats(), (70000, 0))],
    ids=["3-D", "1-D"],
)
def test_an_empty_start_does_not_decide_for_the_rest(clean, margin):
    X = add_noise(np.pad(clean, np.reshape(margin, (-1, 2))), 15)[None]
    mixture = make_denoiser("best", sigma=15).fit(X)._state["recipe"]["mixture"]
    assert sum(share for *_, share in mixture) > 0.5


def test_a_flash_stays_in_its_frame():
    still, sigma = np.array([photo(48)] * 12), 20
    clean = still.copy()
    clean[5, 8:11, 36:39] += 5 * sigma
    result = denoise(add_noise(clean, sigma), sigma, quality="best")
    heights = (result - still)[:, 8:11, 36:39].mean(axis=(1, 2)) / (5 * sigma)
    assert heights[5] > 0.7
    assert np.abs(np.delete(heights, 5)).max() < 0.1


def test_balanced_volumes_gain_from_the_longer_filter_and_the_staggered_windows():
    clean = gaussian_filter(blobs(), 0.7)
    X = add_noise(clean, 15)[None]
    plain = WaveletMMSEDenoiser(
        "haar", level=3, sigma=15, prior="context", shift_invariant=True, refine=True
    ).fit(X)
    del plain._state["recipe"]["staggered_windows"]  # As in a pickle of format 1.
    errors = mse(plain.transform(X), clean), mse(denoise(X[0], 15), clean)
    assert decibels(*errors) > 0.5


def test_tones_beat_a_spectral_gate():
    clean = notes()
    sigma = clean.std() / 10**0.5
    noisy, errors = add_noise(clean, sigma), []
    for length in 1024, 2048, 4096:
        frames = {"nperseg": length, "noverlap": length * 3 // 4}
        waves = stft(noisy, **frames)[2]
        level = np.mean(np.abs(stft(noisy - clean, **frames)[2]) ** 2)
        gated = istft(waves * (np.abs(waves) ** 2 > 6 * level), **frames)[1]
        errors.append(mse(gated[: len(clean)], clean))
    assert decibels(min(errors), mse(denoise(noisy, quality="best"), clean)) > 0.3


@given(st.integers(1, 70000), st.sampled_from([256, 4096]))
def test_tones_keep_all_of_a_loud_signal_and_nothing_of_a_faint_one(length, window):
    signal, tones = add_noise(np.zeros((1, length)), 1), Tones(1, 0, window)
    for scale, kept in (1e12, 1), (1e-6, 0):
        result = np.empty_like(signal)
        tones.refine([scale * signal], [result], [Spectrum.white(1)], 1)
        assert_allclose(result / scale, kept * signal, atol=1e-6)


@given(st.integers(0, 999))
def test_the_shares_are_the_best_of_all_that_total_at_most_one(seed):
    rng = np.random.default_rng(seed)
    changes, slopes = rng.normal(0, 0.3, (3, 5)), rng.normal(0, 0.5, 3)
    curvature = changes @ changes.T
    found = _least_on_simplex(curvature, slopes)
    shares = np.vstack([found, rng.dirichlet([0.3] * 4, 2000)[:, :3]])
    risks = np.sum((shares @ curvature / 2 + slopes) * shares, axis=1)
    assert found.sum() < 1 + 1e-6
    assert risks[0] < risks.min() + 1e-6


@pytest.mark.parametrize("is_blind", [False, True])
def test_many_channels_are_whitened_and_cut_to_their_rank(is_blind):
    clean, sigma = cube(), np.geomspace(4, 30, 32)
    noisy, given_sigma = add_noise(clean, sigma), None if is_blind else sigma
    fitted = make_denoiser("best", sigma=given_sigma, channel_axis=-1).fit(noisy[None])
    assert fitted._state["recipe"]["rank"] in (3, 4)
    assert_allclose(fitted.sigma_, sigma, rtol=0.06)
    assert gain(clean, noisy, given_sigma, channel_axis=-1) > 0.3


def test_a_pixel_with_a_spectrum_of_its_own_survives_the_cut():
    fitted = make_denoiser("best", sigma=10, channel_axis=-1)
    fitted.fit(add_noise(cube(), 10)[None])
    odd, clean = 40 * (-1) ** np.arange(32), cube()
    clean[20, 30] += odd
    result = fitted.transform(add_noise(clean, 10)[None])[0]
    assert (result - cube())[20, 30] @ odd > 0.7 * odd @ odd


@pytest.mark.parametrize("sigma", [(0, 0, 1), (1, 1, 0)], ids=["channels", "space"])
def test_correlated_noise_is_not_taken_for_a_subspace(sigma):
    noise = gaussian_filter(add_noise(np.zeros(cube().shape), 30), sigma)
    fitted = make_denoiser("best", channel_axis=-1).fit((cube() + noise)[None])
    assert fitted._state["recipe"]["rank"] is None


@pytest.mark.parametrize(
    "clean", [blobs((30, 40, 48)), notes()[:8000]], ids=["3-D", "1-D"]
)
def test_threads_do_not_change_the_result(clean):
    noisy = add_noise(clean, clean.std() / 3)
    results = (denoise(noisy, quality="best", n_jobs=n) for n in (1, 3))
    assert_array_equal(*results)


@pytest.mark.parametrize(
    ("clean", "chunks", "axis"),
    [
        (blobs((400, 14, 16)), (50, -1, -1), None),
        (blobs((10, 400, 14)), (-1, 50, -1), None),
        (heartbeats(6), 300, None),
        (np.resize(cube(8), (1900, 12, 8)), (300, -1, -1), -1),
    ],
    ids=["frames", "rows", "signal", "cube"],
)
def test_chunks_give_the_result_in_memory(clean, chunks, axis, monkeypatch):
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)
    noisy = add_noise(clean, 15)
    lazy, whole = (
        denoise(x, 15, quality="best", channel_axis=axis)
        for x in (da.from_array(noisy, chunks), noisy)
    )
    # The halo of a volume is cut short, so a few groups choose another patch.
    difference = (lazy.compute() - whole) / 15
    assert np.sqrt(np.mean(difference**2)) < 5e-4
    assert np.abs(difference).max() < (0.03 if clean.ndim == 3 and not axis else 0.003)


def test_chunks_of_a_long_signal_leave_no_seam(monkeypatch):
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)
    X = add_noise(45 * notes(), 15)[None]
    fitted = make_denoiser(sigma=15).fit(X)
    # Short windows, so that the halo is shorter than the signal.
    mixture = ("groups", (0,), 16, 0.5), ("tones", (0,), 1024, 0.5)
    fitted._state["recipe"]["mixture"] = mixture
    lazy = fitted.transform(da.from_array(X, (1, 8000)))
    assert_allclose(lazy.compute(), fitted.transform(X), atol=0.05)


@pytest.mark.parametrize("gap", [0, 300])
def test_wavelets_in_pieces_leave_no_seam_under_a_far_reaching_pass(monkeypatch, gap):
    X = add_noise(45 * notes(), 15)[None]
    X[:, X.size // 2 : X.size // 2 + gap] = np.nan
    fitted = make_denoiser(sigma=15, level=4).fit(X)
    fitted._state["recipe"]["mixture"] = (("tones", (0,), 4096, 0.5),)
    expected, counts = fitted.transform(X), []

    def cut_and_count(*args, **kwargs):
        found = pieces.cut_long_axis(*args, **kwargs)
        counts.append(len(found))
        return found

    monkeypatch.setattr(pieces, "_SMALLEST_PIECE", 1024)
    monkeypatch.setattr("skshrink._shrinkage.wavelet.cut_long_axis", cut_and_count)
    assert_allclose(fitted.transform(X), expected, atol=1e-9)
    assert counts == [8]


@pytest.mark.parametrize("clean", [blobs(), heartbeats()], ids=["3-D", "1-D"])
def test_a_recipe_of_format_1_still_gives_its_first_guess(clean):
    X = add_noise(clean, 15)[None]
    best, balanced = (make_denoiser(q, sigma=15).fit(X) for q in ("best", "balanced"))
    for added_since in "mixture", "rank":
        del best._state["recipe"][added_since]
    assert_array_equal(best.transform(X), balanced.transform(X))
