"""Zarr arrays, with their layout, gaps, axes and groups."""

import os
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from distributed import LocalCluster
from numcodecs import Delta
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import estimate_sigma
from skshrink._command.documents import Document
from skshrink._input.graphs import is_stored
from tests.files import (
    CLEAN,
    COLOUR,
    GAPS,
    NOISY,
    VOLUME,
    assert_cleaner,
    assert_denoised,
    fail,
    succeed,
)


@pytest.mark.parametrize("options", [{"zarr_format": 2}, {"shards": (32, 32, 2)}])
def test_zarr_keeps_its_layout(convert, options):
    attributes = {"_ARRAY_DIMENSIONS": ["y", "x", "channel"], "pixel": 0.2}
    source = zarr.create_array(
        "a.zarr",
        shape=COLOUR.shape,
        dtype="u1",
        chunks=(16, 16, 1),
        fill_value=None,
        attributes=attributes,
        **options,
    )
    source[:] = COLOUR
    convert("a.zarr", "b.zarr", "--sigma", 0)
    assert_array_equal(zarr.open("b.zarr")[:], COLOUR)
    convert("a.zarr", "b.zarr", "--overwrite")
    result = zarr.open("b.zarr")
    assert (result.chunks, result.shards, dict(result.attrs)) == (
        source.chunks,
        source.shards,
        attributes,
    )
    assert_denoised(result[:], COLOUR, -1)
    assert sorted(path.name for path in Path().iterdir()) == ["a.zarr", "b.zarr"]


def test_an_ome_zarr_array_on_a_cluster(convert, command):
    axes = [{"name": name} for name in "cyx"]
    group = zarr.create_group(
        "a.zarr", attributes={"ome": {"multiscales": [{"axes": axes}]}}
    )
    data = COLOUR.transpose(2, 0, 1)
    group.create_array("0", shape=data.shape, dtype="u1", chunks=(1, 40, 40))[:] = data
    assert str(Path("a.zarr/0")) in command("a.zarr", "-o", "b.zarr")[2]
    with LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        convert("a.zarr/0", "b.zarr", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert_denoised(zarr.open("b.zarr")[:], data, 0)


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
    unset |= dict.fromkeys(["sigma", "sigma_from", "noise_sample", "groups"])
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


@pytest.mark.parametrize("options", [(), ("--float",)])
@pytest.mark.parametrize("version", [2, 3])
def test_cf_attributes_are_honoured_and_stay_true(command, options, version):
    stored = np.where(GAPS, 250, NOISY - 20).round().astype("u1").view("i1")
    attributes = {"_Unsigned": "true", "add_offset": 20.0}
    attributes |= {"valid_range": [0, -11], "actual_range": [0, 1]}
    dataset = xr.Dataset({"v": (("y", "x"), stored, attributes)})
    dataset.to_zarr("a.zarr", consolidated=False, zarr_format=version)
    record, _ = succeed(command, "a.zarr/v", "a.zarr/w.zarr", *options)
    result = xr.open_zarr("a.zarr", consolidated=False)["w.zarr"]
    assert record["sigma"] == pytest.approx(
        estimate_sigma(np.ma.array(NOISY, mask=GAPS)), rel=0.05
    )
    assert_cleaner(result, ~GAPS)
    assert_allclose(result.values[GAPS], np.nan if options else 270)
    assert "actual_range" not in result.attrs


def test_coordinates_say_what_the_axes_are(command):
    coords = {
        "Termin": pd.date_range("2020", periods=12),
        "Breite": ("Breite", np.arange(20), {"units": "degrees_north"}),
        "Länge": ("Länge", np.arange(16), {"axis": "X"}),
    }
    xr.Dataset({"v": (list(coords), VOLUME)}, coords).to_zarr(
        "a.zarr", consolidated=False
    )
    record, said = succeed(command, "a.zarr/v", "b.zarr")
    assert (record["axes"], said) == ("TYX", "")


def test_packed_values_are_unpacked_for_other_formats(command):
    stored = np.where(GAPS, -1, 50 * NOISY).astype("i2")
    attributes = {"scale_factor": 0.02, "missing_value": -1}
    zarr.create_array("a.zarr", data=stored, attributes=attributes)
    succeed(command, "a.zarr", "b.npy")
    assert_array_equal(np.isnan(np.load("b.npy")), GAPS)
    assert_cleaner(np.load("b.npy"), ~GAPS)
