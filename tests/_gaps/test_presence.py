"""NaN, masks, far-off values and blank backgrounds."""

import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import binary_dilation
from skimage.restoration import inpaint_biharmonic

from skshrink import PatchMMSEDenoiser, denoise, estimate_sigma, make_denoiser, metrics
from skshrink._input import pieces
from tests.helpers import QUALITIES, add_noise, blurred_noise, left, mse, photo, smooth

CLEAN = photo(256)
NOISY = add_noise(CLEAN, 20)


def gaps_in(shape):
    """Return a hole, and that with a missing last-axis position and 5% scattered."""
    hole = np.zeros(shape, bool)
    hole[tuple(slice(n // 2, n * 3 // 4) for n in shape)] = True
    gaps = hole | (np.random.default_rng(1).random(shape) < 0.05)
    gaps[..., shape[-1] // 5] = True
    return hole, gaps


HOLE, GAPS = gaps_in(CLEAN.shape)
GAPPY = np.where(GAPS, np.nan, NOISY)


def test_gaps_come_back_and_cost_little(make):
    whole, fitted = make().fit(NOISY[None]), make().fit(GAPPY[None])
    expected, result = whole.transform(NOISY[None])[0], fitted.transform(GAPPY[None])[0]
    assert_array_equal(np.isnan(result), GAPS)
    assert left(result[~GAPS], expected[~GAPS], CLEAN[~GAPS]) < 1.05
    rim = binary_dilation(HOLE, iterations=3) & ~GAPS
    # Beside a hole, groups of patches lose their lead.
    limit = 1.35 if isinstance(fitted, PatchMMSEDenoiser) else 1.25
    assert left(result[rim], expected[rim], CLEAN[rim]) < limit
    assert fitted.sigma_ == pytest.approx(whole.sigma_, rel=0.03)
    again = fitted.partial_fit(GAPPY[None]).transform(GAPPY[None])[0]
    assert left(again[~GAPS], expected[~GAPS], CLEAN[~GAPS]) < 1.05


@pytest.mark.parametrize("criterion", ["posterior", "sure"])
def test_gaps_take_no_part_in_the_score(criterion):
    fitted = make_denoiser("fast", criterion=criterion).fit(NOISY[None])
    padded = np.pad(NOISY, [(0, 0), (0, 256)], constant_values=np.nan)
    assert fitted.score(padded[None]) == pytest.approx(
        fitted.score(NOISY[None]), rel=0.1
    )


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("kind", ["signal", "volume", "colour", "photons", "blurred"])
def test_gaps_in_any_data(quality, kind):
    clean = {
        "signal": photo(128).ravel(),
        "volume": np.stack([np.roll(photo(64), k, 1) for k in range(16)]),
        "colour": photo(128, colour=True),
    }.get(kind, CLEAN)
    noisy = {
        "photons": lambda: 4.0 * np.random.default_rng(0).poisson(clean / 4),
        "blurred": lambda: clean + blurred_noise(clean.shape, 15, 1),
    }.get(kind, lambda: add_noise(clean, 20))()
    axis = -1 if kind == "colour" else None
    valid = ~gaps_in(clean.shape[:axis])[1]
    gappy = noisy.copy()
    gappy[~valid] = np.nan
    result, expected = (
        denoise(x, quality=quality, channel_axis=axis)[valid] for x in (gappy, noisy)
    )
    # The frames of this film repeat exactly, and a gap spoils each patch's best match.
    limit = 1.1 if (kind, quality) == ("volume", "best") else 1.05
    assert left(result, expected, clean[valid]) < limit


@pytest.mark.parametrize("name", metrics.__all__)
def test_scorers_leave_gaps_out(name):
    scorer, fitted = getattr(metrics, name), make_denoiser("fast").fit(NOISY[None])
    whole = scorer(fitted, NOISY[None], CLEAN[None])
    gappy = np.ma.array(NOISY, mask=HOLE)[None]
    assert scorer(fitted, gappy, CLEAN[None]) == pytest.approx(whole, rel=0.05)


@given(st.floats(allow_nan=True), st.sampled_from([np.float64, np.uint8]))
def test_what_a_mask_hides_has_no_effect(hidden, dtype):
    values, mask = NOISY[:64, :64].clip(0, 255).astype(dtype), GAPS[:64, :64]
    expected = denoise(np.where(mask, np.nan, values))
    values[mask] = hidden if dtype == np.float64 else 7
    result = denoise(np.ma.array(values, mask=mask, fill_value=9))
    assert_array_equal(result.mask, mask)
    assert_array_equal(result.data, np.where(mask, values, expected))
    assert result.fill_value == 9


def test_filling_matches_inpainting_and_has_error_bars():
    result, std = denoise(GAPPY, fill_missing=True, return_std=True)
    kept = denoise(GAPPY)
    assert_array_equal(result[~GAPS], kept[~GAPS])
    peer = inpaint_biharmonic(np.nan_to_num(kept), GAPS)
    assert mse(result[GAPS], CLEAN[GAPS]) <= 1.0001 * mse(peer[GAPS], CLEAN[GAPS])
    for part, factor in (GAPS & ~HOLE, 1.3), (HOLE, 2):
        ratio = np.mean(std[part] ** 2) / mse(result[part], CLEAN[part])
        assert 1 / factor < ratio**0.5 < factor
    assert not denoise(np.ma.masked_invalid(GAPPY), fill_missing=True).mask.any()


@pytest.mark.parametrize("fill", [False, True])
def test_an_empty_sample_or_channel_passes_through(make, fill):
    X = add_noise(np.stack([photo(40, colour=True)] * 2), 10)
    X[0] = X[..., 1] = np.nan
    fitted = make(channel_axis=-1, fill_missing=fill).fit(X)
    result = fitted.transform(X)
    assert_array_equal(np.isnan(result), np.isnan(X))
    assert_array_equal(np.isnan(fitted.expected_std(X)), np.isnan(X))
    assert mse(result[1, ..., ::2], photo(40, colour=True)[..., ::2]) < 75
    nothing = np.full((1, 20, 20), np.nan)
    assert np.isnan(make(fill_missing=fill).fit_transform(nothing)).all()


@pytest.mark.parametrize("quality", ["fast", "balanced"])
@pytest.mark.parametrize("shape", [(20_000,), (200, 200)])
@pytest.mark.parametrize("share", [0.3, 0.5, 0.8])
def test_mostly_empty_data(quality, shape, share):
    clean = smooth(shape)
    noisy = np.where(
        np.random.default_rng(1).random(shape) < share, np.nan, add_noise(clean, 10)
    )
    valid = ~np.isnan(noisy)
    # With four in five gone, few readings of a signal have a neighbour.
    slack = 0.2 if (share, len(shape)) == (0.8, 1) else 0.15
    assert estimate_sigma(noisy) == pytest.approx(10, rel=slack)
    assert (
        left(denoise(noisy, quality=quality)[valid], noisy[valid], clean[valid]) < 0.85
    )


@pytest.mark.parametrize("source", ["array", "masked", "stored"])
@pytest.mark.parametrize("outliers", ["keep", "remove"])
@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_chunks_agree_with_memory(source, outliers, monkeypatch):
    monkeypatch.setattr(pieces, "_TASK_BYTES", 1)
    X = np.vstack([GAPPY, GAPPY, NOISY, GAPPY])[:, :100].copy()
    X[300, 50], X[7::90, 20] = -3.4e38, 900
    lazy = {
        "array": lambda: da.from_array(X, (130, 100)),
        "masked": lambda: da.from_array(
            np.ma.masked_invalid(X), (130, 100), asarray=False
        ),
        "stored": lambda: da.from_zarr(zarr.array(X, chunks=(130, 100))),
    }[source]()
    result = denoise(lazy, outliers=outliers).compute()
    assert np.ma.isMaskedArray(result) == (source == "masked")
    assert_allclose(np.ma.getdata(result), denoise(X, outliers=outliers), atol=0.02)


@pytest.mark.parametrize("sigma", [None, 20])
@pytest.mark.parametrize("value", [-3.4e38, -1e10, 2e7])
def test_a_far_off_value_affects_only_its_neighbours(make, value, sigma):
    noisy = NOISY[:128, :128].astype(np.float32)
    expected = make(sigma=sigma).fit_transform(noisy[None])[0]
    noisy[0, 0] = value
    result = make(sigma=sigma).fit_transform(noisy[None])[0]
    assert result[0, 0] == noisy[0, 0]
    assert left(result[4:], expected[4:], CLEAN[4:128, :128]) < 1.01


def test_a_sample_at_another_level_is_not_far_off():
    fitted = make_denoiser().fit(NOISY[None])
    assert_allclose(
        fitted.transform(NOISY[None] + 1e9)[0] - 1e9, denoise(NOISY), atol=1e-3
    )


@pytest.mark.parametrize("value", [-9999, -3.4e38, 65535])
def test_a_block_of_one_extreme_value_stays(value):
    noisy = NOISY.astype(np.float32)
    noisy[:5, :9] = value
    result = denoise(noisy)
    assert_array_equal(result[:5, :9], noisy[:5, :9])
    assert left(result[40:], noisy[40:], CLEAN[40:]) < 0.5


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("sigma", [None, 10])
def test_a_ball_in_a_zero_volume(quality, sigma):
    ball = np.linalg.norm(np.indices((24, 24, 24)) - 12, axis=0) < 8
    clean = ball * smooth(ball.shape)
    noisy = ball * add_noise(clean, 10)
    result, std = denoise(noisy, sigma, quality=quality, return_std=True)
    assert left(result, noisy, clean) < 0.5
    assert not result[~ball].any()
    assert not std[~ball].any()


@pytest.mark.parametrize("quality", ["fast", "balanced"])
@pytest.mark.parametrize("sigma", [None, 5])
@pytest.mark.parametrize("fill", [0, np.nan])
@pytest.mark.parametrize("shape", ["discs", "bar"])
def test_thin_objects_on_a_blank_ground_are_kept(shape, fill, sigma, quality):
    y, x = np.mgrid[:256, :256]
    discs = np.hypot(y % 64 - 30, x % 64 - 30) < 7
    inside = discs if shape == "discs" else abs(x - 100) < 3
    noisy = np.where(inside, add_noise(smooth(x.shape), 5), fill)
    result = denoise(noisy, sigma=sigma, quality=quality)
    assert left(result[inside], noisy[inside], smooth(x.shape)[inside]) <= 1
