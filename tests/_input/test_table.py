"""DataFrames, Series and DataArrays, and tables given to the wrong call."""

import subprocess
import sys
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_diabetes

from skshrink import WaveletMMSEDenoiser, denoise, estimate_sigma, make_denoiser
from tests.helpers import QUALITIES, add_noise, mse, photo, smooth

TIMES = np.arange(4000)
SIGMAS = {
    "heat": 0.5,
    "pressure": 40,
    "strain": 2e-6,
    "flow": 3,
    "volts": 0.01,
    "rpm": 9,
}
CLEAN = pd.DataFrame(
    {
        name: sigma
        * (100 * n + 4 * np.sin(TIMES / (15 + 30 * n)) + 5 * (600 * n < TIMES))
        for n, (name, sigma) in enumerate(SIGMAS.items())
    }
)
NOISY = add_noise(CLEAN, np.array([*SIGMAS.values()]))
LOG = NOISY[["heat", "flow"]].assign(
    when=pd.date_range("2020", periods=4000, freq="s"),
    nanoseconds=2**60 + 7 * TIMES,
    site=["007", "12"] * 2000,
    is_on=TIMES % 7 > 2,
    sensor_id=np.random.default_rng(0).integers(0, 9, 4000),
)


def as_polars(frame):
    return pl.DataFrame({name: frame[name].to_list() for name in frame})


@pytest.fixture(params=[pd.DataFrame, as_polars], ids=["pandas", "polars"])
def frame(request):
    return request.param


@pytest.mark.parametrize("quality", QUALITIES)
def test_each_column_is_a_signal_of_its_own(frame, quality):
    result = denoise(frame(NOISY), quality=quality)
    assert isinstance(result, np.ndarray)
    for column, (name, sigma) in zip(result.T, SIGMAS.items(), strict=True):
        assert_array_equal(column, denoise(NOISY[name].to_numpy(), quality=quality))
        assert mse(column, CLEAN[name]) < 0.2 * sigma**2


def test_other_columns_come_back_exactly(frame):
    table, others = frame(LOG), list(LOG.columns[2:])
    result, std = denoise(table, keep_labels=True, return_std=True)
    assert type(result) is type(std) is type(table)
    assert result[others].equals(table[others])
    assert std["when"].equals(table["when"])
    assert not std["nanoseconds"].to_numpy().any()
    assert_array_equal(std["flow"], denoise(LOG["flow"], return_std=True)[1])
    array = denoise(table)
    assert array[:, 2:].tolist() == LOG[others].to_numpy().tolist()
    assert_array_equal(array[:, 0], result["heat"])
    assert denoise(frame(LOG[["heat", "nanoseconds"]]))[5, 1] == 2**60 + 35


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_spectrum_keeps_its_axis(dtype):
    values = np.c_[1e7 / (400 + TIMES / 9), NOISY["flow"]].astype(dtype)
    result = denoise(pd.DataFrame(values))
    assert result.dtype == dtype
    assert_array_equal(result[:, 0], values[:, 0])
    assert mse(result[:, 1], CLEAN["flow"]) < 1


def test_sigma_by_place_or_by_name(frame):
    table = frame(LOG)
    found = estimate_sigma(table)
    assert_allclose(found, [0.5, 3, 0, 0, 0, 0, 0], rtol=0.07)
    expected = denoise(table, found)
    assert_array_equal(expected[:, 1], denoise(LOG["flow"], found[1]))
    named = {"flow": found[1], "heat": found[0]}
    for sigma in found[:2], named, pd.Series(named):
        assert_array_equal(denoise(table, sigma), expected)
    for sigma, message in [
        ([1, 2, 3], "one for each"),
        ({"wind": 1}, "wind"),
        ([1, -2], "'flow'.*0 or more"),
    ]:
        with pytest.raises(ValueError, match=message):
            denoise(table, sigma)


def test_a_noise_sample_is_matched_to_the_columns(frame):
    noise = (NOISY - CLEAN)[:900]
    expected = denoise(LOG["flow"], noise_sample=noise["flow"])
    for sample in frame(noise), noise[["heat", "flow"]].to_numpy():
        assert_array_equal(denoise(frame(LOG), noise_sample=sample)[:, 1], expected)
    with pytest.raises(ValueError, match=r"lacks.*heat"):
        denoise(frame(LOG), noise_sample=noise[["flow"]])


@pytest.mark.parametrize("fill", [False, True])
def test_gaps_keep_their_kind(fill):
    values = NOISY["flow"].mask(TIMES % 50 == 3)
    expected = denoise(values.to_numpy(), fill_missing=fill)
    assert np.isnan(expected).sum() == (0 if fill else 80)
    options = {"keep_labels": True, "fill_missing": fill}
    table = pd.DataFrame({"a": values, "b": values.astype("Float64"), "c": np.nan})
    result = denoise(table, **options)
    assert result.dtypes.equals(table.dtypes)
    assert_array_equal(result["b"].to_numpy(float, na_value=np.nan), expected)
    assert result["c"].isna().all()
    nulls = pl.DataFrame({"a": values.to_numpy()}, nan_to_null=True)
    for column in denoise(nulls, **options)["a"], denoise(nulls["a"], **options):
        assert column.null_count() == np.isnan(expected).sum()
        assert_array_equal(column, expected)


@given(st.permutations(range(7)))
def test_the_order_and_names_of_columns_do_not_matter(order):
    table = LOG[:300].set_axis(TIMES[:300] // 2).rename(columns={"flow": "heat"})
    expected = denoise(table, 1, quality="fast", keep_labels=True).iloc[:, order]
    result = denoise(table.iloc[:, order], 1, quality="fast", keep_labels=True)
    pd.testing.assert_frame_equal(result, expected)


@pytest.mark.parametrize("shape", [(96, 96), (30, 128), (128, 40)])
def test_a_picture_in_a_dataframe_stays_a_picture(shape):
    noisy = add_noise(photo()[: shape[0], : shape[1]], 10)
    for table in pd.DataFrame(noisy), pl.DataFrame(noisy, orient="row"):
        assert_array_equal(denoise(table), denoise(noisy))
        assert_array_equal(denoise(table, keep_labels=True).to_numpy(), denoise(noisy))


def test_a_series_keeps_its_labels():
    series = NOISY["heat"].set_axis(LOG["when"])
    result = denoise(series, keep_labels=True)
    assert result.name == "heat"
    assert result.index.equals(series.index)
    assert_array_equal(result, denoise(series.to_numpy()))
    with pytest.raises(ValueError, match="numeric"):
        denoise(LOG["site"])


def test_a_data_array_keeps_its_labels_and_stays_lazy():
    noisy = add_noise(photo(64, colour=True), 10)
    cube = xr.DataArray(
        noisy, {"y": np.arange(64) / 2}, ("y", "x", "band"), "light", {"a": 1}
    )
    cube.encoding["dtype"] = "uint8"
    expected = denoise(noisy, channel_axis=-1)
    result, std = denoise(cube, channel_axis="band", keep_labels=True, return_std=True)
    assert result.identical(cube.copy(data=expected))
    assert std.dims == cube.dims
    assert not result.encoding
    assert cube.encoding
    lazy = denoise(cube.chunk(y=32), channel_axis="band", keep_labels=True)
    assert isinstance(lazy.data, da.Array)
    assert_allclose(lazy, expected, atol=1e-2)
    assert_array_equal(
        estimate_sigma(cube, channel_axis="band"), estimate_sigma(noisy, channel_axis=2)
    )
    dark = cube - photo(64, colour=True)
    assert_array_equal(
        denoise(cube, channel_axis="band", noise_sample=dark.transpose()),
        denoise(noisy, channel_axis=2, noise_sample=dark.data),
    )
    with pytest.raises(ValueError, match="not a dimension"):
        denoise(cube, channel_axis="colour")
    with pytest.raises(TypeError, match="one variable"):
        denoise(cube.to_dataset())


def test_tables_that_hold_no_series_warn():
    with pytest.warns(UserWarning, match="no column of measurements"):
        denoise(LOG[["when", "sensor_id"]])
    with pytest.warns(UserWarning, match="no order"):
        denoise(pd.DataFrame(load_diabetes().data))


def test_a_few_long_series_are_channels_and_a_strip_is_a_picture():
    series = NOISY.to_numpy()
    assert_array_equal(denoise(series), denoise(series, channel_axis=-1))
    assert_array_equal(denoise(series.T), denoise(series.T, channel_axis=0))
    strip = add_noise(smooth([999, 6]), 5)
    assert_array_equal(denoise(strip), make_denoiser().fit_transform(strip[None])[0])


@pytest.mark.parametrize("shape", [(3, 4), (39, 20), (30, 60), (64, 64)])
@pytest.mark.parametrize("label", ["names", "dates", "nothing"])
def test_columns_keep_their_units_whatever_the_shape(shape, label):
    rng = np.random.default_rng(0)
    scale, phase = 10 ** rng.uniform(0, 4, shape[1]), rng.uniform(0, 6, shape[1])
    clean = scale * (5 + np.sin(np.arange(shape[0])[:, None] / 5 + phase))
    table = pd.DataFrame(noisy := rng.normal(clean, 0.1 * scale))
    if label == "dates":
        table.index = pd.date_range("2020", periods=shape[0])
    with warnings.catch_warnings(action="ignore"):
        result = denoise(table.add_prefix("s") if label == "names" else table)
    before, after = (np.std((x - clean) / scale) for x in (noisy, result))
    assert after <= before * (0.9 if shape[0] > 3 and label == "dates" else 1)


def test_an_estimator_mixes_no_series():
    with pytest.warns(UserWarning, match="channel_axis"):
        result = make_denoiser().fit_transform(NOISY.to_numpy()[None])
    assert_array_equal(result[0], NOISY)
    paces = np.random.default_rng(0).uniform(20, 300, 300)
    log = add_noise(np.sin(TIMES[:400, None] / paces), 0.05)
    with pytest.warns(UserWarning, match="TimeSeriesDenoiser"):
        assert_array_equal(WaveletMMSEDenoiser().fit_transform(log), log)


def test_named_features_are_no_signals(make):
    rng = np.random.default_rng(0)
    for shape in (40, 100), (400, 80):
        genes = pd.DataFrame(rng.normal(size=shape)).add_prefix("gene_")
        with pytest.warns(UserWarning, match="separate features"):
            assert_array_equal(make().fit_transform(genes), genes)
    clean = rng.uniform(1, 2, (40, 1)) * np.sin(np.arange(100) / 9)
    spectra = pd.DataFrame(add_noise(clean, 0.2)).add_prefix("nm")
    assert mse(make().fit_transform(spectra), clean) < 0.7 * 0.2**2


@pytest.mark.parametrize(
    ("name", "factor", "power"),
    [("ivar", 1, -2), ("flux_var", 1, 2), ("STAT_ERR", 1, 1), ("Fehler [mJy]", 1e3, 1)],
)
def test_a_column_of_errors_is_read_by_its_kind_and_unit(name, factor, power):
    errors = 0.5 + 0.2 * np.random.default_rng(0).random(len(TIMES))
    table = pd.DataFrame({"flux (Jy)": NOISY["heat"], name: (factor * errors) ** power})
    for sigma in {"flux (Jy)": name}, table[name]:
        result = denoise(table, sigma)[:, 0]
        assert_allclose(result, denoise(NOISY["heat"], errors), atol=1e-6)


@pytest.mark.parametrize(
    "name", ["weight", "rel_err", "err_var1", "err (K)", "err (%)"]
)
def test_errors_that_are_not_understood_are_refused(name):
    flux = "flux" if "%" in name else "flux (Jy)"
    table = pd.DataFrame({flux: NOISY["heat"], name: 0.5})
    with pytest.raises(ValueError, match=r"not clear what kind|not convert|percent"):
        denoise(table, {flux: name})


@pytest.mark.parametrize("columns", [2, 6, 42])
@pytest.mark.parametrize("estimator", [WaveletMMSEDenoiser, make_denoiser])
def test_rows_that_are_times_warn(estimator, columns):
    table = add_noise(np.tile(CLEAN, 7), np.tile([*SIGMAS.values()], 7))[:, :columns]
    with pytest.warns(UserWarning) as caught:
        estimator().fit(pd.DataFrame(table))
    assert "successive times" in str(caught[0].message)
    assert "TimeSeriesDenoiser" in str(caught[0].message)


def test_no_library_of_tables_is_needed():
    code = (
        "import sys; sys.modules.update(pandas=None, polars=None, xarray=None);"
        "import skshrink._estimators.functions, skshrink._input.table as table;"
        "assert not table.is_table([[1.0]])"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("label", [0, 1, "e"])
def test_a_column_of_errors_may_have_any_label(label):
    errors = add_noise(np.sin(np.arange(900) / 50), 0.1, seed=1) + 2
    frame = pd.DataFrame({label: errors, "y": add_noise(smooth((900,)), errors)})
    assert_array_equal(denoise(frame, sigma=frame[label])[:, 0], errors)
