"""What the objects of xarray, pandas, astropy and pint declare."""

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
import sklearn
import xarray as xr
from astropy import nddata
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import make_column_transformer

from skshrink import TimeSeriesDenoiser, denoise, estimate_sigma, make_denoiser
from tests.files import CLEAN, GAPS, NOISY, assert_cleaner
from tests.helpers import add_noise

LEVEL = np.where(np.arange(48)[:, None] < 20, 2.0, 9) * np.ones(40)
COORDS = {"lat": np.linspace(10, 20, 48), "lon": np.linspace(0, 5, 40)}
DATA = xr.DataArray(add_noise(CLEAN, LEVEL), COORDS, attrs={"units": "m s-1"})
SIGMA = xr.DataArray(LEVEL, COORDS)
UNITS = pint.UnitRegistry()
SAME = {
    "turned": SIGMA.T[::-1, ::-1],
    "float32 coordinates": SIGMA.assign_coords(lat=SIGMA["lat"].astype("f4"))[::-1],
    "renamed": SIGMA.rename(lat="latitude")[::-1],
    "wider": SIGMA.reindex(lon=np.r_[-1, COORDS["lon"]], fill_value=1),
    "one column": SIGMA[::-1, 0],
    "lazy": SIGMA[::-1].chunk(lat=20),
    "cm": (100 * SIGMA).assign_attrs(units="cm/s"),
    "packed": (4 * SIGMA - 8)
    .astype("i2")
    .assign_attrs(scale_factor=0.25, add_offset=2),
    "astropy": 3.6 * LEVEL * u.km / u.h,
    "pint": 100 * LEVEL * UNITS("cm/s"),
    "variance": nddata.VarianceUncertainty(LEVEL**2),
    "inverse": nddata.InverseVariance(LEVEL**-2, unit=u.s**2 / u.m**2),
}
REFUSED = {
    "no single element at 10.0": SIGMA.assign_coords(lat=SIGMA["lat"] + 1),
    "'m2 s-2', does not convert": (SIGMA**2).assign_attrs(units="m2 s-2"),
    "'furlongs', does not convert": SIGMA.assign_attrs(units="furlongs"),
    "declared as 'unknown'": nddata.UnknownUncertainty(LEVEL),
    "far more than the whole range": 1000 * LEVEL,
}
PACKED = {
    "offset": (
        np.where(GAPS, -32767, (NOISY - 100) * 100).round().astype("i2"),
        {"scale_factor": 0.01, "add_offset": 100.0, "_FillValue": np.int16(-32767)},
    ),
    "unsigned": (
        np.where(GAPS, 65535, NOISY * 300).round().astype("u2").view("i2"),
        {"scale_factor": 1 / 300, "_Unsigned": "true", "_FillValue": np.int16(-1)},
    ),
    "floats": (np.where(GAPS, -9999, NOISY), {"missing_value": -9999.0}),
}


@pytest.mark.parametrize("name", SAME)
def test_sigma_meets_the_data_by_unit_and_label(name):
    expected = denoise(DATA.values, LEVEL)
    assert_allclose(denoise(DATA, SAME[name]), expected, atol=1e-6)
    X = DATA.expand_dims("sample")
    assert_allclose(make_denoiser(sigma=SAME[name]).fit_transform(X)[0], expected)
    assert_allclose(
        make_denoiser().fit_transform([DATA], sigma=[SAME[name]])[0], expected
    )


@pytest.mark.parametrize("cause", REFUSED)
def test_or_it_is_refused(cause):
    with pytest.raises(ValueError, match=cause):
        denoise(DATA, REFUSED[cause])


def test_a_noise_sample_meets_it_too():
    bands = {"band": ["r", "g"]}
    noise = add_noise(np.zeros((30, 30, 2)), [2, 9], seed=1)
    data = xr.DataArray(
        add_noise(np.dstack([CLEAN] * 2), [2, 9]), bands, ("y", "x", "band")
    )
    sample = xr.DataArray(1000 * noise, bands, data.dims, attrs={"units": "mV"})
    data.attrs["units"], options = "V", {"channel_axis": -1}
    expected = denoise(data.values, noise_sample=noise, **options)
    assert_allclose(denoise(data, noise_sample=sample.T[::-1], **options), expected)
    with pytest.raises(ValueError, match=r"noise_sample.*whole range"):
        denoise(data, noise_sample=sample.values, **options)


def test_a_fit_refuses_data_in_another_unit():
    fitted = make_denoiser().fit(NOISY[None] * u.Jy)
    assert_cleaner(fitted.transform(NOISY[None] * u.Jy)[0])
    with pytest.raises(ValueError, match="learnt in 'Jy'"):
        fitted.transform(NOISY[None] * u.mJy)


def test_pandas_pairs_by_index():
    index = pd.date_range("2020", periods=CLEAN.size, freq="h")
    data, errors = (pd.Series(x.ravel(), index) for x in (DATA.values, LEVEL))
    expected = denoise(data.to_numpy(), errors.to_numpy())
    for sigma in errors[::-1], errors.reset_index(drop=True):
        assert_array_equal(denoise(data, sigma), expected)
        assert_array_equal(denoise(data.to_frame("v"), sigma)[:, 0], expected)
    with pytest.raises(ValueError, match="cannot be paired"):
        denoise(data, errors.shift(1, "h"))


def test_routed_errors_are_chosen_by_name():
    sigma = pd.DataFrame({"a": 50 + LEVEL.ravel(), "b": LEVEL.ravel()})
    table = pd.DataFrame({"a": NOISY.ravel(), "b": DATA.values.ravel()})
    chooser = make_column_transformer((TimeSeriesDenoiser(), ["b"]))
    with sklearn.config_context(enable_metadata_routing=True):
        result = chooser.fit_transform(table, sigma=sigma)
    expected = TimeSeriesDenoiser().fit_transform(table[["b"]], sigma=sigma[["b"]])
    assert_array_equal(result, expected)
    by_name = TimeSeriesDenoiser(sigma=pd.Series({"b": 2.0, "a": 5.0})).fit(table)
    assert by_name.sigma_.tolist() == [5, 2]


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize("name", PACKED)
def test_packed_values_come_back_as_xarray_reads_them(name, is_lazy):
    def read(array):
        return xr.decode_cf(array.to_dataset(name="v"))["v"].values

    stored, attributes = PACKED[name]
    array = xr.DataArray(
        stored, dims=("y", "x"), attrs=attributes | {"actual_range": 0}
    )
    given = array.chunk(y=24) if is_lazy else array
    result, std = denoise(given, 5, keep_labels=True, return_std=True)
    expected = denoise(read(array), 5, return_std=True)
    assert_allclose(read(result), expected[0], atol=0.02)
    assert_allclose(read(std), expected[1], rtol=0.1)
    assert "actual_range" not in result.attrs
    assert estimate_sigma(given) == pytest.approx(5, rel=0.1)
    if not is_lazy:
        assert_array_equal(make_denoiser(sigma=5).fit_transform([array])[0], result)


@pytest.mark.parametrize("slope", [0.1, -0.1])
@pytest.mark.parametrize("is_unpacked", [False, True])
def test_a_valid_range_is_in_stored_units(slope, is_unpacked):
    stored = (np.where(GAPS, 900, NOISY) / slope).round().astype("i2")
    end = {"valid_max": np.int16(3000)} if slope > 0 else {"valid_min": np.int16(-3000)}
    array = xr.DataArray(stored, attrs={"scale_factor": slope} | end, name="v")
    array = xr.decode_cf(array.to_dataset())["v"] if is_unpacked else array
    result = denoise(array, keep_labels=True)
    assert_array_equal(result.values[GAPS], array.values[GAPS])
    assert_cleaner(result * (1 if is_unpacked else slope), ~GAPS)
    low, high = (
        result.attrs.get("valid_min", -np.inf),
        result.attrs.get("valid_max", np.inf),
    )
    assert_array_equal((result < low) | (result > high), GAPS)


@pytest.mark.parametrize(
    "attributes",
    [
        {"scale_factor": "x"},
        {"scale_factor": 0},
        {"valid_range": [1]},
        {"valid_max": 0},
    ],
)
def test_a_declaration_that_is_not_understood_is_refused(attributes):
    with pytest.raises(ValueError, match=r"scale_factor|valid range"):
        denoise(xr.DataArray(NOISY, attrs=attributes))


def test_the_link_to_the_crs_survives(tmp_path):
    variables = {"v": (("y", "x"), NOISY, {"grid_mapping": "crs"}), "crs": ((), 0)}
    array = xr.decode_cf(xr.Dataset(variables), decode_coords="all")["v"]
    denoise(array, keep_labels=True).to_netcdf(
        path := tmp_path / "a.nc", engine="scipy"
    )
    assert xr.load_dataset(path, engine="scipy")["v"].attrs["grid_mapping"] == "crs"


def test_astropy_and_pint_keep_their_masks_and_units():
    spoilt = np.where(GAPS, 5000, NOISY)
    expected = denoise(np.ma.array(spoilt, mask=GAPS), 5).data
    errors = nddata.StdDevUncertainty(0 * NOISY + 5)
    ccd = nddata.CCDData(spoilt, errors, GAPS, unit="adu", meta={"a": 1})
    result = denoise(ccd, ccd.uncertainty, keep_labels=True)
    assert (result.unit, result.meta, result.uncertainty) == (u.adu, {"a": 1}, None)
    assert_array_equal(result.data, expected)
    assert_array_equal(result.mask, GAPS)
    result = denoise(Masked(spoilt * u.Jy, GAPS), 5000 * u.mJy, keep_labels=True)
    assert_allclose(result.unmasked.to_value(u.Jy), expected)
    assert_array_equal(result.mask, GAPS)
    result = denoise(NOISY * UNITS.volt, 5000 * UNITS.mV, keep_labels=True)
    assert_allclose(result.m_as("V"), denoise(NOISY, 5))


@pytest.mark.parametrize(
    ("unit", "other"), [("kPa", "torr"), ("degC", "mK"), ("%", "")]
)
def test_pint_converts_its_own_units(unit, other):
    sigma = (UNITS.Quantity(5, unit) - UNITS.Quantity(0, unit)).to(other)
    assert_allclose(denoise(UNITS.Quantity(NOISY, unit), sigma), denoise(NOISY, 5))


def test_the_range_of_forgotten_packing_is_ignored():
    array = xr.DataArray(NOISY, attrs={"valid_range": np.int16([100, 32000])})
    assert_array_equal(denoise(array), denoise(NOISY))


def test_an_axis_of_names_holds_channels():
    stations = xr.DataArray(
        NOISY.T, {"station": [f"s{n}" for n in range(40)]}, ("station", "t")
    )
    assert_array_equal(denoise(stations), denoise(NOISY.T, channel_axis=0))
