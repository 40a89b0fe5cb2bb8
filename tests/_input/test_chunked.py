"""Fitting in parts, and Dask arrays."""

import os
import signal

import dask.array as da
import numpy as np
import pytest
import zarr
from dask.callbacks import Callback
from distributed import Client, LocalCluster, as_completed, futures_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser, denoise, estimate_sigma
from skshrink._input import pieces
from skshrink._input.graphs import is_stored
from tests.helpers import QUALITIES, add_noise, mse, photo, posix_only, smooth

SIGMA = 15
IMAGE = add_noise(photo(400)[:, :333], SIGMA)
UNEVEN = (3, 190, 1, 206), (101, 232)


@pytest.fixture
def small_pieces(monkeypatch):
    """Leave so little room that even these arrays are cut up."""
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)


def assert_agree(lazy, expected, sigma=SIGMA):
    assert isinstance(lazy, da.Array)
    assert lazy.dtype == expected.dtype
    assert_allclose(lazy.compute(), expected, rtol=0, atol=1e-3 * sigma)


def test_partial_fits_add_up_to_one_fit(make):
    X = IMAGE.reshape(4, 100, -1)
    parts = make(sigma=SIGMA).partial_fit(X[:1]).partial_fit(X[1:])
    assert_allclose(parts.transform(X), make(sigma=SIGMA).fit_transform(X), atol=1e-6)


@pytest.mark.parametrize("axis", [None, -1])
def test_blind_partial_fits_pool_the_noise(make, axis):
    clean = photo(256, colour=bool(axis))
    clean = clean.reshape(8, 32, *clean.shape[1:])
    X, parts = add_noise(clean, SIGMA), make(channel_axis=axis)
    parts.partial_fit(0 * X[:1])
    for sample in X:
        parts.partial_fit(sample[None])
    once = make(channel_axis=axis).fit(X)
    assert_allclose(parts.sigma_, once.sigma_, rtol=0.03)
    assert mse(parts.transform(X), clean) < 1.05 * mse(once.transform(X), clean)


def test_chunks_agree_with_memory_in_every_mode(make, small_pieces):
    X = da.from_array(IMAGE, UNEVEN)[None]
    in_memory, chunked = make().fit(IMAGE[None]), make().fit(X)
    assert chunked.sigma_ == in_memory.sigma_
    assert chunked.transform(X).chunks == X.chunks
    assert_agree(chunked.transform(X), in_memory.transform(IMAGE[None]))


@pytest.mark.parametrize("criterion", ["posterior", "sure"])
def test_chunks_give_the_score(criterion, small_pieces):
    fitted = WaveletMMSEDenoiser("db2", level=3, criterion=criterion).fit(IMAGE[None])
    tolerance = 0.03 if criterion == "sure" else 1e-9
    score = fitted.score(da.from_array(IMAGE, UNEVEN)[None])
    assert score == pytest.approx(fitted.score(IMAGE[None]), rel=tolerance)


@given(
    st.integers(40, 700),
    st.integers(7, 200),
    st.sampled_from(["symmetric", "periodic"]),
    st.sampled_from(["haar", "db3"]),
    st.sampled_from(["band", "context"]),
    st.booleans(),
)
def test_no_chunking_leaves_a_seam(length, chunk, boundary, wavelet, prior, shifts):
    X = IMAGE.ravel()[: 3 * length].reshape(3, -1)
    options = {"boundary": boundary, "prior": prior, "shift_invariant": shifts}
    run = WaveletMAPDenoiser(wavelet, level=2, **options).fit_transform
    assert_agree(run(da.from_array(X, (2, chunk))), run(X))


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("noise", ["gaussian", "poisson-gaussian"])
@pytest.mark.parametrize(("shape", "axis"), [((700, 60, 3), -1), ((30, 150, 20), None)])
def test_every_quality_and_noise_model(quality, noise, shape, axis, small_pieces):
    rate = smooth(shape) - 48
    data = (
        add_noise(rate, 7)
        if noise == "gaussian"
        else np.random.default_rng(0).poisson(rate)
    )
    data = data.astype(np.float32)
    options = {"quality": quality, "noise": noise, "channel_axis": axis}
    assert_agree(
        denoise(da.from_array(data, (70, 40, 2)), **options),
        denoise(data, **options),
        7,
    )


def test_flattened_rows_in_chunks():
    X = IMAGE.astype(np.int16).reshape(10, -1)
    run = WaveletMMSEDenoiser(signal_shape=(40, 333)).fit_transform
    assert_agree(run(da.from_array(X, (3, 5000))), run(X))


def test_transform_computes_nothing():
    fitted, started = WaveletMMSEDenoiser().fit(IMAGE[None]), []
    with Callback(start=started.append):
        lazy = fitted.transform(da.from_array(IMAGE, 100)[None])
        assert not started
        lazy.compute()
    assert started


def test_stored_arrays_are_read_by_each_task(tmp_path, small_pieces):
    zarr.create_array(
        tmp_path / "a.zarr", shape=IMAGE.shape, chunks=(90, 70), dtype="f8"
    )[:] = IMAGE
    stored = da.from_zarr(str(tmp_path / "a.zarr"))
    assert is_stored(stored[None]) and not is_stored(stored**2)
    assert estimate_sigma(stored) == estimate_sigma(IMAGE)
    run = WaveletMMSEDenoiser("db2", level=3, boundary="periodic").fit_transform
    assert_agree(run(stored[None]), run(IMAGE[None]))


def test_bad_chunked_data_is_named():
    lazy = da.from_array(IMAGE, 100)
    with pytest.raises(ValueError, match="infinity"):
        denoise(da.where(lazy == IMAGE[5, 5], np.inf, lazy))
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        denoise(lazy[lazy > 0])
    with pytest.warns(UserWarning, match="looks like one image"):
        WaveletMMSEDenoiser().fit(lazy)


@posix_only
def test_a_cluster_agrees_even_if_a_worker_dies(small_pieces):
    expected = denoise(IMAGE)
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        lazy = denoise(da.from_array(IMAGE, UNEVEN))
        assert_agree(lazy, expected)
        undisturbed, workers = lazy.compute(), client.run(os.getpid)
        running = client.persist(lazy)
        first = next(as_completed(futures_of(running)))
        os.kill(workers[client.who_has([first])[first.key][0]], signal.SIGKILL)
        assert_allclose(running.compute(), undisturbed, rtol=1e-13)
        assert client.run(os.getpid) != workers


@pytest.mark.filterwarnings("ignore:The last axis")
@pytest.mark.parametrize("shape", [(300_001,), (230_000, 2)])
def test_a_long_sample_in_pieces_equals_it_whole(shape, monkeypatch):
    noisy = add_noise(np.resize(photo(), shape), SIGMA).astype(np.float32)
    noisy[150_000:150_040] = np.nan
    in_pieces = denoise(noisy)
    monkeypatch.setattr(pieces, "_MOST_PIECES", 1)
    assert_allclose(in_pieces, denoise(noisy), atol=2e-3 * SIGMA)
