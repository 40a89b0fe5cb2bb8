"""No-data values and masks."""

import numpy as np
import pytest
import rasterio
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from skshrink._input.decoding.coding import Coding
from tests.files import (
    GAPS,
    NOISY,
    PLACE,
    assert_cleaner,
    geotiff,
    succeed,
)


@pytest.mark.parametrize(
    ("dtype", "marker"), [("i2", -9999), ("f4", -3.4e38), ("f4", np.nan), ("u1", 0)]
)
def test_geotiff_gaps_come_back_exactly(command, dtype, marker):
    data = np.where(GAPS, marker, NOISY).astype(dtype)
    geotiff(data, nodata=marker).close()
    record, errors = succeed(command, "a.tif", "b.tif")
    assert record["sigma"] == pytest.approx(5, rel=0.25) and not errors
    with rasterio.open("b.tif") as file:
        assert (file.crs, file.transform) == tuple(PLACE.values())
        assert_array_equal(file.read_masks(1) == 0, GAPS)
        assert_array_equal(file.read(1)[GAPS], data[GAPS])
        assert_cleaner(file.read(1), ~GAPS)


@pytest.mark.parametrize(("dtype", "marker"), [("u1", 100), ("f4", -3.4e38)])
def test_gaps_declared_by_the_user(command, dtype, marker):
    data = np.where(GAPS, marker, NOISY).astype(dtype)
    np.save("a.npy", data)
    succeed(command, "a.npy", "b.tif", "--nodata", marker, "--compare", "c.png")
    result, gaps = tifffile.imread("b.tif"), data == data[GAPS][0]
    assert_array_equal(result == data[GAPS][0], gaps)
    assert_cleaner(result, ~gaps)


@given(
    arrays("i1", 20),
    arrays("f4", 20, elements=st.floats(-200, 200, width=32)),
    st.lists(st.integers(-128, 127), min_size=1, max_size=3),
)
def test_no_value_becomes_a_marker_or_stops_being_one(stored, values, markers):
    stored[:3], values[5:8] = markers[0], markers[-1]
    coding, was_gap = Coding(markers=tuple(markers)), np.isin(stored, markers)
    assert_array_equal(np.isnan(coding.decode(stored)), was_gap)
    result = coding.encode(stored.dtype, np.where(was_gap, np.nan, values), stored)
    assert_array_equal(result[was_gap], stored[was_gap])
    assert not np.isin(result[~was_gap], markers).any()
    if len(markers) == 1:
        assert_allclose(result[~was_gap], values.clip(-128, 127)[~was_gap], atol=1.5)


@pytest.mark.parametrize("kind", ["mask", "nodata"])
def test_overviews_are_rebuilt_around_gaps(command, kind):
    options = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw"}
    options |= {"predictor": 3, "nodata": -9999 if kind == "nodata" else None}
    data = np.where(GAPS, -9999, NOISY).astype("f4")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), geotiff(data, **options) as file:
        if kind == "mask":
            file.write_mask(~GAPS)
        file.build_overviews([2, 8])
    succeed(command, "a.tif", "b.tif")
    with rasterio.open("b.tif") as file:
        result = file.read(1, masked=True)
        assert (file.overviews(1), file.block_shapes) == ([2, 8], [(16, 16)])
        assert file.tags(ns="IMAGE_STRUCTURE")["PREDICTOR"] == "3"
    assert_array_equal(result.mask, GAPS)
    assert_cleaner(result, ~GAPS)
    for level, factor in enumerate([2, 8]):
        cells = result.reshape(48 // factor, factor, -1, factor).mean((1, 3))
        with rasterio.open("b.tif", overview_level=level) as file:
            assert_allclose(file.read(1), cells.filled(-9999), rtol=1e-6)


def test_tiles_that_are_not_stored_stay_gaps(command):
    data = NOISY.astype("f4")
    data[:16, :16] = -3.4e38
    options = {"tiled": True, "blockxsize": 16, "blockysize": 16, "sparse_ok": True}
    geotiff(data, nodata=-3.4e38, **options).close()
    succeed(command, "a.tif", "b.tif")
    with rasterio.open("b.tif") as file:
        assert_array_equal(file.read_masks(1) == 0, data < 0)


def test_a_file_of_only_gaps_is_copied(command):
    geotiff(np.zeros((20, 20), "u2"), nodata=0).close()
    record, errors = succeed(command, "a.tif", "b.tif")
    assert "only gaps" in errors and record["sigma"] == 0
    assert not tifffile.imread("b.tif").any()
