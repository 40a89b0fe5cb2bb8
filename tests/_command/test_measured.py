"""What is no measurement comes back from a file, as its own reader finds it."""

from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
import rasterio
import tifffile
import xarray as xr
import zarr
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

from skshrink import denoise
from tests.files import CLEAN, GAPS, NOISY, assert_cleaner, geotiff, succeed
from tests.helpers import add_noise, mse
from tests.not_measured import CODES

RNG = np.random.default_rng(0)
CLOUDS, COVER, BITS, CELLS = (
    CODES[kind](RNG, CLEAN.shape).astype("u2")
    for kind in ("clouds", "speckled land cover", "bits apart", "cells")
)
WHOLE, OTHER = NOISY.round().astype("u2"), add_noise(CLEAN, 5, 1).round().astype("u2")


def is_copy(first, second):
    return Path(first).read_bytes() == Path(second).read_bytes()


@pytest.mark.parametrize(
    ("name", "cards", "data", "reason"),
    [
        *((name, {}, WHOLE, "label") for name in ("MSK", "MASKBITS", "PIXELDQ")),
        *((name, {}, OTHER, "weights") for name in ("WGT", "WEIGHTMAP")),
        *((name, {}, OTHER, "errors") for name in ("INVVAR", "STDDEV", "FLUXERR")),
        ("", {"EXTTYPE": "MASK"}, NOISY, "declared"),
        ("SCI", {"EXTTYPE": "VARIANCE"}, NOISY, "declared"),
        ("B", {"HDUCLAS2": "QUALITY"}, WHOLE, "declared"),
        ("EXPMAP", {}, NOISY, "describes"),
        ("MASQUE", {}, BITS, "bit flags"),
        ("SCI", {}, CELLS, "regions"),
        ("POIDS", {}, add_noise(0 * CLEAN + 9, 1, 1), "no order"),
        ("POIDS", {}, CLEAN.astype("f4"), "no noise"),
        ("FEHLER", {}, np.sqrt(NOISY / 4), "errors"),
    ],
)
def test_hdus(command, name, cards, data, reason):
    other = fits.ImageHDU(data, fits.Header(cards), name)
    science = fits.ImageHDU(NOISY, name="SCI")
    fits.HDUList([fits.PrimaryHDU(), science, other]).writeto("a.fits")
    record, said = succeed(command, "a.fits", "b.fits")
    assert record["denoised"] == ["1 (SCI)"]
    assert reason in str(record["left_alone"]) and reason in said
    assert_cleaner(fits.getdata("b.fits", 1))
    assert_array_equal(fits.getdata("b.fits", 2), data)
    succeed(command, "a.fits", "c.fits", "--hdus", 2, "--sigma", data.std())
    assert not np.array_equal(fits.getdata("c.fits", 2), data)


@pytest.mark.parametrize(("names", "blank"), [("CCD1 CCD2", 2), ("SCI SKY", 1)])
def test_a_blank_chip_is_denoised_like_the_others(command, names, blank):
    units = [fits.ImageHDU(NOISY, name=name) for name in names.split()]
    units[blank - 1].data = add_noise(0 * CLEAN, 5, 1)
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto("a.fits")
    succeed(command, "a.fits", "b.fits")
    assert fits.getdata("b.fits", blank).std() < 1


def save_palette(name):
    image = Image.fromarray(COVER.astype("u1"), "P")
    image.putpalette(RNG.integers(0, 256, 768).tolist())
    image.save(name)


LABELS = {
    "cover.tif": lambda name: geotiff(COVER, name).close(),
    "cells.png": lambda name: Image.fromarray(CELLS).save(name),
    "palette.png": save_palette,
    "palette.tif": save_palette,
    "bits.npy": lambda name: np.save(name, BITS.astype("u8") + 2**40),
    "cells.fits": lambda name: fits.writeto(name, CELLS),
    "atlas.nii": lambda name: nibabel.Nifti1Image(
        np.dstack([CELLS] * 5).astype("f4"), np.eye(4)
    ).to_filename(name),
    "codes.csv": lambda name: pd.DataFrame({"ort": CLOUDS.ravel()}).to_csv(
        name, index=False
    ),
}


@pytest.mark.parametrize("name", LABELS)
def test_a_file_of_labels_is_copied_until_it_is_overruled(command, name):
    LABELS[name](name)
    for options in (), ("--sigma", 9, "--fill-missing", "--overwrite"):
        record, said = succeed(command, name, "out", *options)
        assert is_copy(name, f"out/{name}") and record["left_alone"]
        assert "warning: It holds no measurement" in said
    flag = said.split("pass ")[-1].split()[0].strip(".")
    choice = {"--bands": "all", "--hdus": 0, "--columns": "ort"}[flag]
    new = "new/" + name.replace(".png", ".tif")  # The flattened cells need floats.
    record, _ = succeed(command, name, new, flag, choice, "--sigma", 30)
    assert np.all(np.equal(record["sigma"], 30)) and not is_copy(name, new)


def test_a_header_may_declare_labels(command):
    image = nibabel.Nifti1Image(WHOLE, np.eye(4))
    image.header.set_intent("label")
    image.to_filename("a.nii")
    assert "declared labels" in succeed(command, "a.nii", "b.npy")[1]
    assert_array_equal(np.load("b.npy"), WHOLE)


@pytest.mark.parametrize("interleave", ["band", "pixel"])
@pytest.mark.parametrize("options", [(), ("--float",), ("--fill-missing",)])
def test_a_band_of_codes_stays_with_its_overviews(command, interleave, options):
    with geotiff([WHOLE, CLOUDS, OTHER], interleave=interleave) as file:
        file.descriptions = "rot", "Güte", "nir"
        file.build_overviews([2])
    record, said = succeed(command, "a.tif", "b.tif", *options)
    assert "band 2 (Güte): codes with holes" in said and "--bands" in said
    assert record["sigma"] == pytest.approx([5, 0, 5], rel=0.25)
    for level in None, 0:
        before, after = (
            rasterio.open(x, overview_level=level) for x in ("a.tif", "b.tif")
        )
        with before, after:
            assert_array_equal(after.read(2), before.read(2))
            assert not np.array_equal(after.read(1), before.read(1))
    with rasterio.open("b.tif") as file:
        expected = denoise(np.array([WHOLE, OTHER], "f4"), channel_axis=0)
        assert np.abs(file.read([1, 3]) - expected).max() <= 0.51


def test_what_is_given_for_every_band_still_fits(command):
    geotiff([WHOLE, CLOUDS, OTHER]).close()
    geotiff([add_noise(0 * CLEAN, n, n) for n in (4, 50, 6)], "dark.tif").close()
    for options in (
        ("--sigma", "4,50,6"),
        ("--sigma", "4,6"),
        ("--noise-sample", "dark.tif"),
    ):
        record, _ = succeed(command, "a.tif", "b.tif", "--overwrite", *options)
        assert record["sigma"] == pytest.approx([4, 0, 6], rel=0.1)


def test_bands_may_be_chosen(command):
    with geotiff([WHOLE, CLOUDS, OTHER]) as file:
        file.descriptions = "red", "qa", "nir"
    succeed(command, "a.tif", "b.tif", "--bands", "QA,3", "--sigma", "99,5")
    with rasterio.open("b.tif") as file:
        assert_array_equal(file.read(1), WHOLE)
        assert not np.array_equal(file.read(2), CLOUDS)
        assert_cleaner(file.read(3))
    assert "no band '4'" in command("a.tif", "-o", "c.tif", "--bands", 4)[2]


@pytest.mark.parametrize("tags", [{"flag_meanings": "a b"}, {"LAYER_TYPE": "thematic"}])
def test_gdal_may_declare_a_band(command, tags):
    with geotiff([WHOLE, OTHER]) as file:
        file.update_tags(2, **tags)
    assert "declared" in succeed(command, "a.tif", "b.tif")[1]
    with rasterio.open("b.tif") as file:
        assert_array_equal(file.read(2), OTHER)
        assert_cleaner(file.read(1))


@pytest.mark.parametrize("photometric", ["minisblack", "palette"])
def test_a_legend_declares_classes(command, photometric):
    legend = {n: (*RNG.integers(0, 256, 3).tolist(), 255) for n in range(256)}
    with geotiff(WHOLE.astype("u1"), photometric=photometric) as file:
        file.write_colormap(1, legend)
    assert "declared classes" in succeed(command, "a.tif", "b.tif")[1]
    assert is_copy("a.tif", "b.tif")


def test_a_scale_of_colours_on_grey_is_kept(command):
    scale = {n: (n, 255 - n, 0, 255) for n in range(256)}
    with geotiff(WHOLE.astype("u1"), photometric="minisblack") as file:
        file.write_colormap(1, scale)
    succeed(command, "a.tif", "b.tif", "--std", "c.tif")
    with rasterio.open("a.tif") as before, rasterio.open("b.tif") as after:
        assert after.colormap(1) == before.colormap(1)
        assert_cleaner(after.read(1))
    with rasterio.open("c.tif") as file:
        assert file.colorinterp[0].name == "gray"


@pytest.mark.parametrize("axes", ["CYX", "IYX"])
def test_a_mask_among_channels_or_pages_stays(command, axes):
    tifffile.imwrite("a.tif", np.array([WHOLE, CELLS]), metadata={"axes": axes})
    assert "band 2" in succeed(command, "a.tif", "b.tif")[1]
    first, second = tifffile.imread("b.tif")
    assert_cleaner(first)
    assert_array_equal(second, CELLS)


@pytest.mark.parametrize("options", [(), ("--float",)])
def test_a_lazy_band_of_codes_stays(command, options):
    data = np.array([np.where(GAPS, 0, WHOLE), CLOUDS])
    array = xr.DataArray(data, dims=("band", "y", "x"))
    encoding = {"r": {"_FillValue": 0, "chunks": (1, 24, 40)}}
    xr.Dataset({"r": array}).to_zarr("a.zarr", encoding=encoding, zarr_format=2)
    succeed(command, "a.zarr/r", "a.zarr/s", *options, "--bands", 1)
    succeed(command, "a.zarr/r", "a.zarr/r", *options, "--overwrite")
    first, second = xr.open_zarr("a.zarr")["r"].to_numpy()
    assert_cleaner(first, ~GAPS)
    assert_array_equal(np.isnan(first), GAPS)
    assert_array_equal(second, CLOUDS)


@pytest.mark.parametrize(
    ("of_group", "of_array", "data"),
    [
        ({"image-label": {}}, {}, WHOLE),
        ({"ome": {"image-label": {}}}, {}, WHOLE),
        ({}, {"flag_masks": [1, 2, 4]}, WHOLE),
        ({}, {"standard_name": "quality_flag"}, WHOLE),
        ({}, {}, CELLS.astype("u8") * (2**55 + 1)),
    ],
)
def test_zarr_labels_and_flags(command, of_group, of_array, data):
    store = zarr.create_group("a.zarr", attributes=of_group).store
    zarr.create_array(store, name="0", data=data, chunks=(24, 40), attributes=of_array)
    assert "no measurement" in succeed(command, "a.zarr/0", "b.zarr")[1]
    assert_array_equal(zarr.load("b.zarr"), data)


def test_columns_of_codes_stay_cell_for_cell(command):
    count = CLEAN.size
    table = pd.DataFrame({"hora": range(count), "calor": NOISY.ravel().round(2)})
    for name, kind in {"estación": "stations", "calidad": "rare quality"}.items():
        table[name] = CODES[kind](RNG, count)
    table["usuario"], table["norte"] = RNG.integers(999, size=count), RNG.random(count)
    table.to_csv("a.csv", index=False)
    for options in (), ("--sigma", 5, "--overwrite"):
        record, said = succeed(command, "a.csv", "b.csv", *options)
        assert record["denoised"] == ["calor"] and "usuario, norte: no order" in said
        before, after = (pd.read_csv(x, dtype=str) for x in ("a.csv", "b.csv"))
        assert after.drop(columns="calor").equals(before.drop(columns="calor"))


def test_a_large_lazy_array_is_judged_without_a_word(command):
    zarr.create_array("a.zarr", data=np.tile(NOISY, (9, 9)), chunks=(30, 30))
    assert not succeed(command, "a.zarr", "b.zarr", "--sigma", 0)[1]


def test_faint_counts_in_a_file_are_denoised(command):
    rates = CLEAN / 300
    geotiff([RNG.poisson(rates).astype("u2"), CLOUDS]).close()
    succeed(command, "a.tif", "b.tif", "--float")
    with rasterio.open("b.tif") as file:
        assert mse(file.read(1), rates) < rates.mean() / 5


def test_colours_that_come_first_are_channels(command):
    np.save("a.npy", [NOISY] * 3)
    zarr.save_array("a.zarr", np.array([NOISY] * 3))
    for name in "a.npy", "a.zarr":
        record, said = succeed(command, name, "out")
        assert (record["axes"], said) == ("CYX", "")
