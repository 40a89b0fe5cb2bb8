"""What users bring, in every mode."""

import numpy as np
import pandas as pd
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from tests.helpers import add_noise, mse, photo, smooth

NOISY = add_noise(photo(96), 10)


def run(make, sample, **options):
    return make(**options).fit_transform(sample[None])[0]


def assert_same(result, expected, sigma=10):
    """Rounding may move a coefficient across a threshold, so compare on average."""
    assert mse(result, expected) < (2e-3 * sigma) ** 2


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", ">u2", ">f8", ">f4", "f4", "f2"])
def test_units_are_kept_in_every_dtype(make, dtype):
    counts = NOISY.clip(0, 255).round()
    result = run(make, counts.astype(dtype))
    assert result.dtype == (np.float32 if dtype[-2:] in ("f4", "f2") else np.float64)
    assert_same(result, run(make, counts), sigma=50)


def test_an_integer_ecg(make):
    ecg = pywt.data.ecg()
    result = run(make, add_noise(ecg, 10).astype(np.int32))
    assert mse(result, ecg) < 50


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("a", "b"), [(1e-20, 0), (1e20, -1e4), (-0.003, 1e4)])
def test_scale_and_offset_pass_through(make, a, b, dtype):
    result = run(make, (a * (NOISY + b)).astype(dtype)).astype(float)
    assert_same(result / a - b, run(make, NOISY), 100 if dtype == np.float32 else 1)


@pytest.mark.parametrize(
    "shape", [(129, 255), (3, 64, 64), (1, 32, 32), (88373,), (2, 500), (19, 23, 21)]
)
@pytest.mark.filterwarnings("ignore:The first axis")
def test_any_shape_is_denoised(make, shape):
    clean = smooth(shape)
    result = run(make, add_noise(clean, 10))
    assert result.shape == shape
    assert mse(result, clean) < 30


@pytest.mark.parametrize("shape", [(2,), (13,), (1, 2), (2, 2), (5, 7), (2, 2, 2, 5)])
def test_tiny_samples_come_back_whole(make, shape):
    noisy = add_noise(smooth(shape), 1)
    result = run(make, noisy, sigma=1)
    assert result.shape == shape
    assert np.abs(result - noisy).max() < 5


@pytest.mark.parametrize("shape", [(500,), (60, 200)])
def test_the_ends_of_a_ramp_do_not_meet(make, shape):
    clean = np.broadcast_to(np.linspace(0, 200, shape[-1]), shape)
    result = run(make, add_noise(clean, 1), sigma=1)
    assert mse(result[..., [0, 1, -2, -1]], clean[..., [0, 1, -2, -1]]) < 2**2


def test_memory_layout_does_not_matter(make, tmp_path):
    np.save(tmp_path / "image.npy", NOISY)
    read_only = NOISY.copy()
    read_only.flags.writeable = False
    expected = run(make, NOISY.copy())
    for view in (
        NOISY.copy(),
        read_only,
        np.load(tmp_path / "image.npy", mmap_mode="r"),
        np.repeat(NOISY, 2, axis=1)[:, ::2],
        NOISY[::-1].copy()[::-1],
        np.asfortranarray(NOISY),
        np.ma.array(NOISY),
    ):
        assert_array_equal(run(make, view), expected)
        assert_array_equal(view, read_only)


def test_a_dataframe_is_its_values(make):
    rows = add_noise(np.tile(smooth([200]), (5, 1)), 10)
    expected = make().fit_transform(rows)
    assert_array_equal(make().fit_transform(pd.DataFrame(rows)), expected)
    assert_array_equal(
        make().fit_transform(pd.DataFrame(rows, dtype="Float64")), expected
    )
    assert_array_equal(make().fit_transform(rows.tolist()), expected)


@pytest.mark.parametrize("sigma", [None, 0, 3])
@pytest.mark.parametrize("value", [0, 0.1, -7e12])
def test_constant_data_is_unchanged(make, sigma, value):
    X = np.full((1, 40, 50), value)
    fitted = make(sigma=sigma).fit(X)
    assert_array_equal(fitted.transform(X), X)
    assert np.isfinite(fitted.score(X))


def test_sigma_zero_changes_nothing(make):
    assert_array_equal(run(make, NOISY, sigma=0), NOISY)


@pytest.mark.parametrize("sigma", [None, 10])
def test_a_constant_channel_is_unchanged(make, sigma):
    clean = photo(96, colour=True)
    noisy = np.dstack([add_noise(clean, 10), np.full((96, 96), 255)])
    result = run(make, noisy, sigma=sigma, channel_axis=-1)
    assert_array_equal(result[..., 3], 255)
    assert mse(result[..., :3], clean) < 60


@pytest.mark.parametrize("sigma", [None, 10])
def test_grey_saved_as_rgb_is_denoised_as_grey(make, sigma):
    result = run(make, np.dstack([NOISY] * 3), sigma=sigma, channel_axis=-1)
    grey = mse(run(make, NOISY, sigma=sigma), photo(96))
    assert mse(result, photo(96)[..., None]) < 1.02 * grey


@pytest.mark.parametrize("shape", [(4096,), (128, 128)])
def test_pure_noise_becomes_its_mean(make, shape):
    assert mse(run(make, add_noise(np.full(shape, 5.0), 1)), 5) < 0.02


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_huge_spike_is_kept(make, dtype):
    clean = np.zeros((96, 96))
    clean[40, 50] = 1e6
    result = run(make, add_noise(clean, 1).astype(dtype))
    assert result[40, 50] == pytest.approx(1e6, rel=1e-4)
    assert mse(result, clean) < 0.5


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.array([[1, -np.inf, 3, 4]]), "infinity.*fill"),
        (np.ones((2, 8), complex), "Complex.*real and the imaginary"),
        (np.ones((0, 8)), "empty.*Pass"),
        ([], "empty.*Pass"),
        (np.array([["a", "b"]]), "numeric.*astype"),
        (np.arange(50.0), r"X\[None\].*denoise"),
        (np.arange(50.0)[:, None], r"X\[None\].*denoise"),
        ([np.ones((8, 8)), np.ones(8)], "same number of axes"),
    ],
)
def test_bad_data_names_a_cause_and_a_remedy(make, X, message):
    with pytest.raises(ValueError, match=message):
        make().fit(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": -1}, "0 or more"),
        ({"sigma": [1, 2]}, "sigma must be"),
        ({"channel_axis": 2}, "from -2 to 1"),
        ({"signal_shape": (5, 5)}, "rows of 25 values"),
        ({"n_jobs": 0}, "-1 for all"),
    ],
)
def test_bad_options_are_named(make, options, message):
    with pytest.raises(ValueError, match=message):
        make(**options).fit(NOISY[None])


@pytest.mark.parametrize("channels", [3, 4])
def test_undeclared_colour_warns(make, channels):
    with pytest.warns(UserWarning, match="channel_axis=-1"):
        make().fit(add_noise(np.zeros((1, 32, 32, channels)), 1))


def test_a_bare_image_warns_unless_declared(make):
    with pytest.warns(UserWarning, match=r"X\[None\].*denoise") as caught:
        make().fit(NOISY)
    assert caught[0].filename == __file__
    make(signal_shape=(96,)).fit(NOISY)
    make().fit(np.random.default_rng(0).permutation(NOISY))


@pytest.mark.parametrize("factor", [2, 3])
def test_upsampled_data_says_why_nothing_changed(make, factor):
    repeated = np.kron(NOISY, np.ones((factor, factor)))
    with pytest.warns(UserWarning, match="upsampling"):
        assert_array_equal(run(make, repeated), repeated)


@pytest.mark.parametrize("shape", [(6, 100), (3, 40, 40)])
def test_samples_never_leak_into_each_other(make, shape):
    X = add_noise(smooth(shape), 10)
    fitted = make().fit(X)
    changed = X.copy()
    changed[1:] = 1e3 - changed[1:]
    assert_array_equal(fitted.transform(changed)[0], fitted.transform(X)[0])
    assert_allclose(fitted.transform(X[:1])[0], fitted.transform(X)[0], atol=1e-9)


def test_flattened_rows_are_images(make):
    X = add_noise(np.stack([photo(40, colour=True)] * 2), 10)
    flat = make(signal_shape=(40, 40, 3), channel_axis=-1).fit_transform(
        X.reshape(2, -1)
    )
    assert_array_equal(flat, make(channel_axis=-1).fit_transform(X).reshape(2, -1))


def test_channels_may_lie_on_any_axis(make):
    noisy = add_noise(photo(48, colour=True), 10)
    last = run(make, noisy, channel_axis=-1)
    for axis in 0, 1:
        moved = run(make, np.moveaxis(noisy, -1, axis), channel_axis=axis)
        assert_array_equal(np.moveaxis(moved, axis, -1), last)


def test_lists_of_unequal_images_and_new_sizes(make):
    clean = [photo(96), photo(128)[:50], photo(32)[:, :9]]
    noisy = [add_noise(image, 20) for image in clean]
    fitted = make().fit(noisy[:2])
    for result, image in zip(fitted.transform(noisy), clean, strict=True):
        assert mse(result, image) < 250
    assert fitted.transform(noisy[2][None]).shape == (1, 32, 9)
    with pytest.raises(ValueError, match=r"2-D samples.*X\[None\]"):
        fitted.transform(noisy[0])
