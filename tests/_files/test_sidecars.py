"""The files beside a map, and LERC's masks, read back by GDAL."""

import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_array_equal

from tests.files import GAPS, NOISY, PLACE, assert_cleaner, fail, geotiff, succeed

WHOLE = np.where(GAPS, 0, NOISY).astype("u1")


def save_bare():
    """Write a TIFF that says nothing of itself, with its sidecars."""
    with geotiff(WHOLE, profile="BASELINE", tfw="YES") as file:
        file.descriptions = ("Höhe",)
        file.update_tags(1, STATISTICS_STDDEV=31, source="survey")
    record, end = Path("a.tif.aux.xml"), b"</PAMRasterBand>"
    no_data = b"<NoDataValue>0.00000000000000E+00</NoDataValue>"
    record.write_bytes(record.read_bytes().replace(end, no_data + end))


def assert_same_map(name, gaps=GAPS):
    with rasterio.open(name) as file:
        assert (file.crs, file.transform) == tuple(PLACE.values())
        assert_array_equal(file.read_masks(1) == 0, gaps)
        assert_cleaner(file.read(1), ~GAPS)


@pytest.mark.parametrize("target", ["b.tif", "b.TIFF", "b.png", "maps/a.tif"])
def test_a_world_file_and_a_record_follow(command, target):
    save_bare()
    assert sorted(os.listdir()) == ["a.tfw", "a.tif", "a.tif.aux.xml"]
    succeed(command, "a.tif", target)
    assert_same_map(target)
    with rasterio.open(target) as file:
        assert (file.descriptions, file.tags(1)) == (("Höhe",), {"source": "survey"})


def test_floats_and_their_errors_have_nan_for_no_data(command):
    save_bare()
    succeed(command, "a.tif", "b.tif", "--float", "--std", "c.tif")
    assert_same_map("b.tif")
    with rasterio.open("c.tif") as file:
        assert np.isnan(file.nodata) and file.transform == PLACE["transform"]


def save_masked(count=1):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), geotiff([WHOLE] * count) as file:
        file.write_mask(~GAPS)


@pytest.mark.parametrize("count", [1, 2])
def test_a_mask_hides_and_follows(command, count):
    save_masked(count)
    succeed(command, "a.tif", "b.tif")
    assert_same_map("b.tif")
    succeed(command, "a.tif", "b.tif", "--fill-missing", "--overwrite")
    assert_same_map("b.tif", gaps=np.zeros_like(GAPS))


def test_a_folder_takes_its_sidecars_along_in_any_case(command):
    save_bare()
    os.rename("a.tfw", "a.TFW")
    status, _, said = command(".", "-o", "out")
    assert (status, said) == (0, "")
    assert_same_map("out/a.tif")


def test_what_cannot_follow_is_named(command):
    save_bare()
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open("a.tif", "r+") as file:
        file.build_overviews([2])
    assert "the sidecar a.tfw" in succeed(command, "a.tif", "b.npy")[1]
    said = succeed(command, "a.tif", "a.tif", "--overwrite")[1]
    assert "the overviews in a.tif.ovr" in said and not Path("a.tif.ovr").exists()
    assert_same_map("a.tif")


def test_another_files_sidecar_is_not_replaced_unasked(command):
    save_bare()
    Path("b.tfw").write_text("other")
    assert "b.tfw exists" in fail(command, "a.tif", "b.tif")
    assert Path("b.tfw").read_text() == "other" and not Path("b.tif").exists()


def test_a_record_may_declare_classes(command):
    geotiff(NOISY.astype("u1")).close()
    names = "<CategoryNames><Category>sea</Category></CategoryNames>"
    record = f'<PAMDataset><PAMRasterBand band="1">{names}</PAMRasterBand></PAMDataset>'
    Path("a.tif.aux.xml").write_text(record)
    assert "declared classes" in succeed(command, "a.tif", "b.tif")[1]
    assert Path("b.tif.aux.xml").read_text() == record


def test_damaged_sidecars_are_named(command):
    save_masked()
    Path("a.tif.aux.xml").write_text("<PAMData")
    assert "a.tif.aux.xml, which may declare gaps" in fail(command, "a.tif", "b.tif")
    geotiff(WHOLE[1:], "c.tif").close()
    os.rename("a.tif.msk", "c.tif.msk")
    assert "c.tif.msk has the shape" in fail(command, "c.tif", "d.tif")
    Path("c.tif.msk").write_text("none")
    assert "c.tif.msk is damaged" in fail(command, "c.tif", "d.tif")


@pytest.mark.parametrize(
    "options",
    [
        {"compress": "lerc"},
        {"compress": "lerc_deflate", "interleave": "band", "blockysize": 7},
        {"compress": "lerc_zstd", "tiled": True, "blockxsize": 32, "blockysize": 16},
    ],
)
@pytest.mark.parametrize("gaps", [[GAPS], [GAPS, GAPS], [GAPS, GAPS[::-1], GAPS > 1]])
def test_lerc_keeps_its_gaps(command, options, gaps):
    data = np.where(gaps, np.nan, NOISY).astype("f4")
    geotiff(data, **options).close()
    succeed(command, "a.tif", "b.tif", "--sigma", 0)
    with rasterio.open("b.tif") as file:
        assert_array_equal(file.read(), data)


def test_lerc_keeps_its_alpha(command):
    data = np.array([WHOLE] * 3 + [255 * ~GAPS], "u1")
    geotiff(data, compress="lerc", photometric="rgb", alpha="yes").close()
    succeed(command, "a.tif", "b.tif")
    assert_same_map("b.tif")
