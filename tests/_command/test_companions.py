"""Outputs that are more than denoised: errors, floats and filled gaps."""

import os
from pathlib import Path

import dask.array as da
import mrcfile
import nibabel
import numpy as np
import pandas as pd
import pytest
import rasterio
import soundfile
import tifffile
import zarr
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from skshrink import denoise
from skshrink._input.decoding.coding import Coding
from tests.files import (
    CLEAN,
    GAPS,
    NOISY,
    PLACE,
    assert_cleaner,
    fail,
    geotiff,
    succeed,
)
from tests.helpers import add_noise, mse

WHOLE = NOISY.round().astype("i2")
AFFINE = np.diag([2.0, 3, 4, 1])


def assert_both(result, std, data=WHOLE):
    """Check the outputs of --float and --std against the library's."""
    found = np.asarray(result), np.asarray(std)
    expected = denoise(data.astype("f4"), return_std=True)
    for ours, theirs in zip(found, expected, strict=True):
        assert ours.dtype.kind == "f"
        assert_allclose(ours, theirs, rtol=0.02)


def both(command, name, *options):
    """Write floats and errors in the input's format, and return their names."""
    names = name.replace("a.", "b."), name.replace("a.", "s.")
    errors = succeed(command, name, names[0], "--float", "--std", names[1], *options)[1]
    assert "warning" not in errors
    return names


def test_a_map_keeps_its_place_gaps_and_overviews(command):
    with geotiff(
        np.where(GAPS, -9999, WHOLE), nodata=-9999, predictor=2, compress="lzw"
    ) as file:
        file.offsets = (7,)
        file.build_overviews([2])
    result, std = map(rasterio.open, both(command, "a.tif"))
    with result, std:
        assert_both(result.read(1), std.read(1), np.where(GAPS, np.nan, WHOLE))
        assert (result.offsets, std.offsets) == ((7,), (0,))
        for file in result, std:
            assert (file.crs, file.transform) == tuple(PLACE.values())
            assert file.overviews(1) == [2]
            assert_array_equal(file.read_masks(1) == 0, GAPS)


@pytest.mark.parametrize("kind", ["ome", "imagej"])
def test_a_microscope_file_declares_its_floats(command, kind):
    metadata = {"axes": "YX", "min": 9, "max": 200}
    tifffile.imwrite("a.tif", WHOLE.astype("u2"), metadata=metadata, **{kind: True})
    names = both(command, "a.tif")
    assert_both(*map(tifffile.imread, names))
    with tifffile.TiffFile(names[1]) as file:
        assert file.series[0].kind == kind
        text = file.pages[0].description
    assert 'Type="float"' in text if kind == "ome" else "max=" not in text


@pytest.mark.parametrize("kind", [fits.ImageHDU, fits.CompImageHDU])
def test_fits_loses_its_scaling_and_keeps_its_cards(command, kind):
    image = kind((WHOLE + 40000.0).astype("u2"), fits.Header({"CRVAL1": 12.5}))
    fits.HDUList([fits.PrimaryHDU(), image]).writeto("a.fits")
    names = both(command, "a.fits")
    assert_both(*map(fits.getdata, names), WHOLE + 40000.0)
    assert fits.getval(names[1], "CRVAL1", 1) == 12.5


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_nifti_errors_are_in_scaled_units(command, dtype):
    image = nibabel.Nifti1Image(WHOLE.astype(dtype), AFFINE)
    image.header.set_slope_inter(2, 100)
    nibabel.save(image, "a.nii.gz")
    result, std = map(nibabel.load, both(command, "a.nii.gz"))
    assert_both(result.get_fdata(), std.get_fdata(), 2 * WHOLE + 100)
    assert_array_equal(std.affine, AFFINE)


def test_mrc_npy_and_sound(command):
    mrcfile.write("a.mrc", WHOLE, voxel_size=1.5)
    assert_both(*map(mrcfile.read, both(command, "a.mrc")))
    np.save("a.npy", WHOLE)
    assert_both(*map(np.load, both(command, "a.npy")))
    soundfile.write("a.wav", WHOLE.ravel(), 8000)
    found = (soundfile.read(name)[0] * 2**15 for name in both(command, "a.wav"))
    assert_both(*found, WHOLE.ravel())


def test_a_table_of_errors_keeps_its_times(command):
    table = pd.DataFrame({"time": range(WHOLE.size), "level": WHOLE.ravel()})
    table.to_csv("a.csv", index=False)
    result, std = map(pd.read_csv, both(command, "a.csv"))
    assert_both(result.level, std.level, WHOLE.ravel())
    assert_array_equal(std.time, table.time)


def test_zarr_errors_are_written_chunk_by_chunk(command):
    data = np.where(GAPS, -9, WHOLE)
    attributes = {"_FillValue": -9, "units": "K"}
    zarr.create_array("a.zarr", data=data, chunks=(16, 20), attributes=attributes)
    # The whole array would not be admitted.
    result, std = map(zarr.open, both(command, "a.zarr", "--max-memory", 2e-5))
    lazy = da.from_array(np.where(GAPS, np.nan, WHOLE), (16, 20))
    assert_both(result, std, lazy)
    assert (std.chunks, dict(std.attrs)) == ((16, 20), {"units": "K"})


def test_errors_of_a_png_go_to_another_format(command):
    Image.fromarray(WHOLE.astype("u1")).save("a.png")
    succeed(command, "a.png", "b.png", "--std", "s.tif", "--compare", "c.png")
    assert_both(denoise(WHOLE), tifffile.imread("s.tif"))
    assert_cleaner(Image.open("b.png"))


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("a.npy kept.npy -o out --std s.npy", 2, "for one input"),
        ("a.npy -o b.npy --std s.png", 2, "cannot hold floats"),
        ("a.npy -o b.npy --std s.JPG", 2, "cannot hold floats"),
        ("a.npy -o b.npy --std s", 2, "must end in"),
        ("a.npy -o b.npy --std a.npy --overwrite", 2, "that of the input"),
        ("a.npy -o b.npy --std ./b.npy", 2, "that of the output"),
        ("a.npy -o b.zarr --std b.zarr/s.npy", 2, "that of the output"),
        ("a.npy -o b.npy --std s.tif --compare s.tif", 2, "that of --std"),
        ("a.npy -o b.npy --std kept.npy", 2, "--overwrite"),
        ("a.npy -o b.npy --std s.fits", 1, "--std: FITS is written only from"),
        ("a.npy -o b.png --float", 1, "PNG cannot hold float32"),
    ],
)
def test_what_cannot_be_written_is_refused_before_any_work(
    command, monkeypatch, arguments, status, cause
):
    monkeypatch.setattr("skshrink._command.batch.denoise_pixels", None)
    for name in "a.npy", "kept.npy":
        np.save(name, WHOLE.astype("u1"))
    found, _, errors = command(*arguments.split())
    assert found == status and cause in errors
    assert sorted(os.listdir()) == ["a.npy", "kept.npy"]


def test_neither_file_is_left_if_the_errors_fail(command, monkeypatch):
    def save(file, *args, **options):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    tifffile.imwrite("a.tif", WHOLE)
    monkeypatch.setattr(np, "save", save)
    assert "No space" in fail(command, "a.tif", "b.tif", "--std", "s.npy")
    assert os.listdir() == ["a.tif"]


def assert_filled(result, clean=CLEAN):
    assert mse(np.asarray(result)[GAPS], clean[GAPS]) < clean.var() / 10


@pytest.mark.parametrize("marker", [-9999, 0, None])
def test_a_filled_map_has_no_gaps(command, marker):
    with geotiff(np.where(GAPS, marker or 0, WHOLE), nodata=marker) as file:
        if marker is None:
            file.write_mask(~GAPS)
        file.build_overviews([2])
    assert not succeed(command, "a.tif", "b.tif", "--fill-missing", "--std", "s.tif")[1]
    with rasterio.open("b.tif") as result, rasterio.open("s.tif") as std:
        assert_filled(result.read(1))
        assert (std.read(1) > 0).all()
        for file in result, std:
            assert file.read_masks(1).all()
            assert file.read_masks(1, out_shape=(24, 20)).all()


def test_what_was_transparent_is_shown_once_filled(command):
    grey = np.where(GAPS, 0, WHOLE).astype("u1")
    Image.fromarray(grey).save("a.png", transparency=0)
    profile = {"dtype": "uint8", "alpha": "yes", **PLACE}
    with rasterio.open("a.tif", "w", "GTiff", 40, 48, 2, **profile) as file:
        file.write(np.stack([grey, 255 * ~GAPS]).astype("u1"))
    for source, target in ("a.png", "b.png"), ("a.png", "b.tif"), ("a.tif", "c.png"):
        succeed(command, source, target, "--fill-missing")
        result = np.asarray(Image.open(target).convert("RGBA"))
        assert_filled(result[..., 0])
        assert (result[..., 3] == 255).all()


def test_a_zarr_array_is_filled(command):
    data = np.where(GAPS, -9, WHOLE)
    zarr.create_array("a.zarr", data=data, chunks=(16, 20), fill_value=-9)
    succeed(command, "a.zarr", "b.zarr", "--fill-missing")
    assert_filled(zarr.open("b.zarr"))


def test_empty_cells_are_filled_and_text_stays(command):
    clean = 50 + 20 * np.sin(np.arange(200) / 20)
    rows = [f"{n},{value:.2f}" for n, value in enumerate(add_noise(clean, 1))]
    rows[50:100:10] = "50,", '60,""', "70,NA", "80", "90,broken"
    Path("a.csv").write_text("\n".join(["time,level", *rows]))
    succeed(command, "a.csv", "b.csv", "--fill-missing")
    result = pd.read_csv("b.csv").level
    assert_allclose(result[50:90:10].astype(float), clean[50:90:10], atol=2)
    assert result[90] == "broken"


@given(
    st.sampled_from(["u1", "i1", "f4", "f8"]),
    st.sampled_from([0, 100, 127]),
    st.sampled_from([-300, -0.2, 0, 0.2, 300]),
)
def test_a_filled_value_never_lands_on_the_marker(dtype, marker, distance):
    coding, original = Coding(markers=(marker,)), np.array([marker], dtype)
    value = np.array([marker + distance], float)
    stored = coding.encode(original.dtype, value, original)
    assert not coding.is_marker(stored)[0]
    assert abs(stored[0] - value[0]) < abs(distance) + 1.001
