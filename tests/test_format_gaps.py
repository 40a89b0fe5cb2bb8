"""No-data values and masks, and the Zarr stores that declare them."""

import os
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr
import zarr
from format_helpers import (
    CLEAN,
    GAPS,
    NOISY,
    PLACE,
    assert_cleaner,
    fail,
    geotiff,
    succeed,
)
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numcodecs import Delta
from numpy.testing import assert_allclose, assert_array_equal

from skshrink._command.documents import Document
from skshrink._files.coding import Coding
from skshrink._input.graphs import is_stored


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


@pytest.mark.parametrize(
    "options",
    [
        {"fill_value": -9999, "zarr_format": 2},
        {"attributes": {"missing_value": [-1, -9999]}},
        {"attributes": {"_FillValue": "AAAAAICHw8A="}},
    ],
)
def test_zarr_gaps(command, options):
    data = np.where(GAPS, -9999, NOISY).astype("f4")
    zarr.create_array("a.zarr", data=data, chunks=(24, 24), **options)
    succeed(command, "a.zarr", "b.zarr")
    assert_array_equal(zarr.open("b.zarr")[:] == -9999, GAPS)
    assert_cleaner(zarr.open("b.zarr")[:], ~GAPS)
    unset = dict.fromkeys(["columns", "decimal", "nodata", "axes", "frames"])
    unset |= dict.fromkeys(["sigma", "sigma_from", "noise_sample"])
    document = Document(Path("a.zarr"), Namespace(max_memory=8, **unset))
    assert is_stored(document.parts[0].floats())


@pytest.mark.parametrize("target", ["a.zarr/r", "b.zarr/r.zarr"])
def test_xarrays_fill_value_of_0_declares_gaps(command, target):
    data = xr.Dataset({"r": (("y", "x"), np.where(GAPS, np.nan, NOISY))})
    encoding = {"r": {"_FillValue": 0, "dtype": "u2"}}
    data.to_zarr("a.zarr", encoding=encoding, zarr_format=2)
    zarr.create_group("b.zarr", zarr_format=3)
    succeed(command, "a.zarr/r", target, "--overwrite")
    result = xr.open_zarr(Path(target).parent, consolidated=False)[Path(target).name]
    assert_array_equal(result.isnull(), GAPS)
    assert_cleaner(result, ~GAPS)


@pytest.mark.parametrize(
    "options",
    [{}, {"attributes": {"_ARRAY_DIMENSIONS": ["y", "x"]}, "fill_value": None}],
)
def test_any_other_0_is_a_value(command, options):
    data = (NOISY - CLEAN).round().astype("i2")
    zarr.create_array("a.zarr", data=data, zarr_format=2, **options)
    succeed(command, "a.zarr", "b.zarr")
    assert np.mean(zarr.load("b.zarr") == 0) > 0.8


@pytest.mark.parametrize("version", [2, 3])
def test_an_array_in_a_group_is_replaced_and_never_entered(command, version):
    group = zarr.create_group("s.zarr", zarr_format=version)
    zarr.create_array(
        group.store, name="0", data=NOISY.ravel(), chunks=(960,), zarr_format=version
    )
    assert "--overwrite" in fail(command, "s.zarr/0", "s.zarr/0")
    errors = fail(command, "s.zarr/0", "s.zarr/0/x.npy", "--overwrite")
    assert "inside the Zarr array" in errors
    assert command("s.zarr/0", "s.zarr/0/", "-o", "s.zarr/0", "--overwrite")[0] == 2
    succeed(command, "s.zarr/0", "s.zarr/0", "--overwrite")
    assert np.mean((zarr.open("s.zarr")["0"][:] - CLEAN.ravel()) ** 2) < 20
    assert not [name for name in os.listdir("s.zarr") if "skshrink" in name]


@pytest.mark.parametrize("source", ["s.zarr/x", "a.npy", "a.zarr"])
def test_a_consolidated_group_reads_the_new_array(command, source):
    data = NOISY.astype("i4")
    np.save("a.npy", data)
    zarr.create_array("a.zarr", data=data, dimension_names=["y", "x"])
    encoding = {"chunk_key_encoding": {"name": "v2", "separator": "/"}, "order": "F"}
    zarr.create_array(
        "s.zarr",
        zarr_format=2,
        name="x",
        data=data,
        chunks=(24, 20),
        filters=[Delta("i4")],
        **encoding,
    )
    zarr.consolidate_metadata("s.zarr")
    before = zarr.open_consolidated("s.zarr")["x"].metadata
    succeed(command, source, "s.zarr/x", "--overwrite")
    after = zarr.open_consolidated("s.zarr")["x"]
    assert_cleaner(after[:])
    assert source != "s.zarr/x" or after.metadata == before


@pytest.mark.parametrize(
    ("names", "axes", "is_sure"),
    [
        (("time", "lat", "lon"), "TYX", True),
        ("IYX", "IYX", True),
        (("member", "y", "x"), "QYX", False),
        (("time", "a", "b"), "TYX", False),
        (("a", "b", "d"), "ZYX", False),
        (("station", "time"), "QX", False),
    ],
)
def test_zarr_axes_by_name(command, names, axes, is_sure):
    data = NOISY.reshape((2, 24, 40) if len(names) == 3 else (2, -1))
    zarr.create_array("a.zarr", data=data, dimension_names=list(names))
    record, errors = succeed(command, "a.zarr", "b.npy", "--sigma", 0)
    assert (record["axes"], "not known" not in errors) == (axes, is_sure)


def test_ome_types_for_a_nested_array(command):
    kinds = {"age": "time", "u": "space", "x": "space"}
    image = {
        "axes": [{"name": name, "type": kind} for name, kind in kinds.items()],
        "datasets": [{"path": "s0/image"}],
    }
    other = {"axes": list("zyx"), "datasets": [{"path": "other"}]}
    group = zarr.create_group("a.zarr", attributes={"multiscales": [other, image]})
    zarr.create_array(group.store, name="s0/image", data=NOISY.reshape(2, 24, 40))
    assert str(Path("a.zarr/s0/image")) in fail(command, "a.zarr", "b.zarr")
    record, errors = succeed(command, "a.zarr/s0/image", "b.zarr", "--sigma", 0)
    assert (record["axes"], errors) == ("TYX", "")
