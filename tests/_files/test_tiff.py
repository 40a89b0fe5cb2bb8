"""TIFF files, and what they hold besides their pixels."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio.rpc import RPC

from skshrink._files.tiff import writing
from tests.files import (
    ALPHA,
    CLEAN,
    COLOUR,
    COLOUR_WAVES,
    GREY,
    GREY_WAVES,
    NOISY,
    VOLUME,
    assert_cleaner,
    assert_denoised,
    fail,
    geotiff,
    succeed,
)
from tests.helpers import add_noise, mse, photo, smooth


def test_tiff_keeps_its_white_point(convert):
    tifffile.imwrite(
        "a.tif", COLOUR, extratags=[(318, "2I", 2, (31, 100, 33, 100), True)]
    )
    convert("a.tif", "b.tif")
    assert Image.open("b.tif").tag_v2[318] == pytest.approx((0.31, 0.33))


HYPERSTACK = add_noise(smooth((2, 6, 3, 20, 24)), 5).astype("u2")


@pytest.mark.parametrize("kind", ["imagej", "ome"])
def test_hyperstacks_keep_axes_and_sizes(convert, kind):
    metadata = {"axes": "TZCYX", "unit": "um", "spacing": 0.4, "PhysicalSizeX": 0.25}
    metadata |= {"Labels": list(map(str, range(36)))}
    options = {kind: True, "photometric": "minisblack", "resolution": (4, 4)}
    tifffile.imwrite("a.tif", HYPERSTACK, metadata=metadata, **options)
    assert convert("a.tif", "b.tif", "--sigma", 5)["axes"] == "TZCYX"
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        assert after.series[0].axes == "TZCYX"
        assert getattr(after, f"{kind}_metadata") == getattr(before, f"{kind}_metadata")
        assert after.pages[0].resolution == (4, 4)
        assert mse(after.asarray(), smooth(HYPERSTACK.shape)) < 5


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (
            GREY.astype("i2") - 100,
            {"byteorder": ">", "compression": "lzw", "predictor": True},
        ),
        (GREY.astype("f4") / 255, {"tile": (16, 16), "bigtiff": True}),
        (GREY > 99, {"photometric": "miniswhite"}),
        (COLOUR.transpose(2, 0, 1), {"photometric": "rgb", "planarconfig": "separate"}),
        (COLOUR, {"photometric": "rgb", "compression": "jpeg"}),
        (HYPERSTACK[0, :, 0], {"metadata": None, "description": "Größe".encode()}),
        (HYPERSTACK[0, :, 0], {"imagej": True, "truncate": True}),
        (
            GREY,
            {
                "imagej": True,
                "colormap": np.outer([0, 257, 0], range(256)).astype("u2"),
            },
        ),
        (GREY[:1, :1], {}),
    ],
)
def test_tiffs_come_back_the_same_at_sigma_zero(convert, data, options):
    tifffile.imwrite("a.tif", data, **options)
    convert("a.tif", "b.tif", "--sigma", 0, "--bands", "all")
    assert_array_equal(tifffile.imread("b.tif"), tifffile.imread("a.tif"), strict=True)
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        assert after.pages[0].description == before.pages[0].description
        assert_array_equal(after.pages[0].colormap, before.pages[0].colormap)


def test_pages_written_one_by_one_are_separate_images(convert):
    with tifffile.TiffWriter("a.tif") as file:
        for image in GREY, 255 - GREY:
            file.write(image)
    assert convert("a.tif", "b.tif")["axes"] == "IYX"
    with tifffile.TiffFile("b.tif") as file:
        first, second = (each.asarray() for each in file.series)
    assert mse(first, photo(64)[:, :53]) < 70
    assert mse(first, 255 - second) < 0.1


def test_tiff_alpha_is_untouched(convert):
    tifffile.imwrite("a.tif", np.dstack([COLOUR, ALPHA]), photometric="rgb")
    convert("a.tif", "b.tif")
    assert_array_equal(tifffile.imread("b.tif")[..., 3], ALPHA)
    assert_denoised(tifffile.imread("b.tif")[..., :3], COLOUR, -1)


def test_an_invalid_extra_sample_is_alpha(command):
    data = np.dstack([GREY_WAVES, GREY_WAVES[::-1]])
    tifffile.imwrite("a.tif", data, photometric="minisblack", extrasamples=[2])
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        file.pages[0].tags[338].overwrite(999)
    assert not succeed(command, "a.tif", "b.tif")[1]
    result = np.asarray(Image.open("b.tif"))
    assert_array_equal(result[..., 1], data[..., 1])
    assert_cleaner(result[..., 0])


def test_bigtiff_is_chosen_with_room_for_growth(command, monkeypatch):
    exif = Image.Exif()
    exif[34665] = {34855: 800}
    data = np.random.default_rng(0).integers(0, 256, (128, 128), "u1")
    Image.fromarray(data).save("a.png", exif=exif)
    tifffile.imwrite("a.tif", data, compression="lzw")
    monkeypatch.setattr(writing, "_CLASSIC_LIMIT", 1.3 * data.size)
    succeed(command, "a.tif", "b.tif", "--sigma", 0)
    assert Path("b.tif").stat().st_size > 1.3 * data.size
    monkeypatch.setattr(writing, "_CLASSIC_LIMIT", data.size)
    succeed(command, "a.png", "c.tif", "--sigma", 0)
    with tifffile.TiffFile("b.tif") as grown, tifffile.TiffFile("c.tif") as plain:
        assert grown.is_bigtiff and plain.is_bigtiff
        assert plain.pages[0].tags[34665].value == {"ISOSpeedRatings": 800}


def test_rational_polynomials_survive(command):
    kinds = "height", "lat", "line", "long", "samp"
    terms = {f"{a}_{b}": 2.5 for a in kinds for b in ("off", "scale")}
    terms |= {
        f"{a}_{b}_coeff": [1] * 20 for a in ("line", "samp") for b in ("num", "den")
    }
    with rasterio.open(
        "a.tif", "w", "GTiff", 40, 48, 1, dtype="uint8", rpcs=RPC(**terms)
    ) as f:
        f.write(GREY_WAVES, 1)
    succeed(command, "a.tif", "b.tif")
    with rasterio.open("a.tif") as before, rasterio.open("b.tif") as after:
        assert after.rpcs == before.rpcs and after.rpcs.lat_off == 2.5
    assert "RPC" in succeed(command, "a.tif", "b.png")[1]


def test_each_page_keeps_its_tags_and_a_lost_one_is_named(command):
    with tifffile.TiffWriter("a.tif") as file:
        for day in "12":
            tags = [(65000, "s", 0, f"day {day}"), (65001, "I", 1, 8)]
            date = f"2020:01:0{day} 00:00:00"
            file.write(GREY_WAVES, datetime=date, metadata=None, extratags=tags)
    assert "cannot keep: the tag 65001" in succeed(command, "a.tif", "b.tif")[1]
    with Image.open("b.tif") as image:
        image.seek(1)
        assert (image.tag_v2[306], image.tag_v2[65000]) == (date, "day 2")
        assert_cleaner(image)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (4, 2), "metadata": {"unit": "micron"}},
        {"ome": True, "metadata": {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5}},
    ],
)
def test_a_microscopes_pixel_size(command, options):
    tifffile.imwrite("a.tif", GREY_WAVES, **options)
    succeed(command, "a.tif", "b.png")
    assert_allclose(Image.open("b.png").info["dpi"], (4 * 25400, 2 * 25400))
    assert "pixel size" in succeed(command, "a.tif", "b.jpg")[1]


def test_an_ome_pyramid_is_rebuilt(command):
    data = np.stack([NOISY, NOISY + 100]).astype("u2")
    with tifffile.TiffWriter("a.tif", ome=True) as file:
        file.write(data, subifds=2, tile=(16, 16), metadata={"axes": "TYX"})
        for step in 2, 4:
            file.write(data[:, ::step, ::step], subfiletype=1)
        file.write(COLOUR_WAVES[:20], photometric="rgb")
    assert succeed(command, "a.tif", "b.tif")[0]["axes"] == ["TYX", "YXS"]
    with tifffile.TiffFile("a.tif") as before, tifffile.TiffFile("b.tif") as after:
        assert after.ome_metadata == before.ome_metadata
        full, half, quarter = (level.asarray() for level in after.series[0].levels)
        assert after.series[1].shape == (20, 40, 3)
    assert_cleaner(full, clean=np.stack([CLEAN, CLEAN + 100]))
    assert_allclose(half, full.reshape(2, 24, 2, 20, 2).mean((2, 4)), atol=0.5)
    assert_allclose(quarter, full.reshape(2, 12, 4, 10, 4).mean((2, 4)), atol=0.5)


def test_a_page_of_half_the_size_is_not_taken_for_an_overview(command):
    with tifffile.TiffWriter("a.tif") as file:
        for data in GREY_WAVES, GREY_WAVES[:24, :20]:
            file.write(data, metadata=None)
    assert "unequal size" in fail(command, "a.tif", "b.tif")


@pytest.mark.parametrize("shape", [(1920,), (6, 8, 40)])
def test_plain_tiffs_can_still_be_mapped(command, shape):
    np.save("a.npy", GREY_WAVES.reshape(shape))
    succeed(command, "a.npy", "b.tif", "--sigma", 0)
    succeed(command, "b.tif", "c.tif", "--sigma", 0)
    assert_array_equal(tifffile.memmap("c.tif"), GREY_WAVES.reshape(shape))


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_overviews_that_gdal_added_to_tifffiles_file(command):
    tifffile.imwrite("a.tif", NOISY)
    with rasterio.open("a.tif", "r+") as file:
        file.build_overviews([2])
    succeed(command, "a.tif", "b.tif")
    with rasterio.open("b.tif", overview_level=0) as file:
        assert_cleaner(file.read(1), clean=CLEAN[::2, ::2] / 2 + CLEAN[1::2, 1::2] / 2)


def test_imagej_gets_floats_with_their_calibration_applied(command):
    cards = {"cf": 0, "c0": -300.0, "c1": 0.5, "vunit": "HU"}
    stored = (2 * NOISY + 600).round().astype("u2")
    tifffile.imwrite("a.tif", stored, imagej=True, metadata=cards)
    succeed(command, "a.tif", "b.tif", "--float", "--std", "s.tif")
    with tifffile.TiffFile("b.tif") as file:
        assert_cleaner(file.asarray())
        assert "cf" not in file.imagej_metadata
    assert 0.5 < tifffile.imread("s.tif").mean() < 2.5
    tifffile.imwrite("c.tif", stored, imagej=True, metadata=cards | {"cf": 4})
    succeed(command, "c.tif", "d.tif")
    assert "calibrated by a curve" in fail(command, "c.tif", "e.tif", "--float")


def test_premultiplied_colours_stay_within_their_alpha(command):
    alpha = np.clip(12 * np.arange(40) - 60, 0, 255) * np.ones((48, 1))
    colours = add_noise(np.dstack([CLEAN] * 3), 15).clip(0, alpha[..., None])
    image = np.dstack([colours, alpha]).astype("u1")
    tifffile.imwrite("a.tif", image, photometric="rgb", extrasamples=["assocalpha"])
    succeed(command, "a.tif", "b.tif")
    result = tifffile.imread("b.tif")
    assert np.all(result <= result[..., 3:]) and np.any(result != image)


def test_ome_images_keep_their_own_axes_and_channel_names(command):
    with tifffile.TiffWriter("a.ome.tif", ome=True) as file:
        for axes in "ZYX", "TYX":
            file.write(VOLUME, metadata={"axes": axes})
    assert succeed(command, "a.ome.tif", "b.ome.tif")[0]["axes"] == ["ZYX", "TYX"]
    cards = {"axes": "CYX", "Channel": {"Name": ["dapi", "Grün"]}}
    tifffile.imwrite("c.ome.tif", np.float32([NOISY, NOISY]), metadata=cards)
    succeed(command, "c.ome.tif", "d.ome.tif", "--bands", "grün")
    assert_array_equal(tifffile.imread("d.ome.tif")[0], np.float32(NOISY))
    assert_cleaner(tifffile.imread("d.ome.tif")[1])


def test_the_statistics_of_the_noisy_values_go(command):
    with geotiff(NOISY) as file:
        file.update_tags(1, STATISTICS_MAXIMUM=NOISY.max(), sensor="a")
    succeed(command, "a.tif", "b.tif")
    with rasterio.open("b.tif") as file:
        assert file.tags(1) == {"sensor": "a"}


def test_a_no_data_value_that_is_no_number_is_refused(command):
    tifffile.imwrite("a.tif", NOISY, extratags=[(42113, "s", 0, "none", True)])
    assert "Pass --nodata" in fail(command, "a.tif", "b.tif")
    succeed(command, "a.tif", "b.tif", "--nodata", -1)
