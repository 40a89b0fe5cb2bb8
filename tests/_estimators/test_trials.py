"""The quality "best" on volumes, films and signals."""

import pickle

import dask.array as da
import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

from skshrink import WaveletMMSEDenoiser, denoise, make_denoiser
from skshrink._input import pieces
from tests.helpers import (
    add_noise,
    classic_signals,
    cube,
    decibels,
    gain,
    mse,
    notes,
    photo,
    smooth,
)


def blobs(shape=(24, 32, 40)):
    """Return two tissues with a winding border."""
    field = gaussian_filter(add_noise(np.zeros(shape), 1, seed=7), 4, mode="wrap")
    return 60 + 100 * gaussian_filter((field > 0) * 1.0, 0.6)


def film(frames=12):
    """Return a slow pan over a photograph."""
    return np.array([photo()[t : t + 48, 2 * t : 2 * t + 56] for t in range(frames)])


def heartbeats(count=24):
    """Return one recorded beat, repeated at uneven intervals."""
    beat = pywt.data.ecg()[400:700].astype(float)
    pauses = np.random.default_rng(0).integers(0, 60, count)
    return np.concatenate([np.pad(beat, (0, pause), "edge") for pause in pauses])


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
