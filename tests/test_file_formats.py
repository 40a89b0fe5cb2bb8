"""Each format's pixels and metadata, through the command."""

import json
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr
from distributed import LocalCluster
from helpers import add_noise, mse, photo, smooth
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, PngImagePlugin

from skshrink import denoise
from skshrink._files import png

GREY, COLOUR = (
    add_noise(photo(64, c)[:, :53], 12).clip(0, 255).astype("u1") for c in (False, True)
)
ALPHA = np.random.default_rng(1).integers(0, 256, GREY.shape, "u1")
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture
def convert(command):
    def run(source, target, *options):
        status, printed, errors = command(source, "-o", target, "--json", *options)
        assert status == 0, errors
        return json.loads(printed)

    return run


def assert_denoised(result, data, axis=None, top=None):
    assert result.dtype == data.dtype
    expected = denoise(data, channel_axis=axis)
    if data.dtype.kind != "f":
        expected = expected.clip(
            np.iinfo(data.dtype).min, top or np.iinfo(data.dtype).max
        )
    assert_allclose(result, expected, atol=0.5 + 1e-5 * float(data.max()))
    assert not np.array_equal(result, data)


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
@pytest.mark.parametrize("colours", [GREY[..., None], COLOUR])
@pytest.mark.parametrize("has_alpha", [False, True])
def test_png_keeps_depth_and_alpha(convert, scale, colours, has_alpha):
    data = np.dstack([colours, ALPHA][: 1 + has_alpha]) * scale
    Path("a.png").write_bytes(imagecodecs.png_encode(data.squeeze()))
    convert("a.png", "b.png")
    convert("a.png", "same.tif", "--sigma", 0)
    result, count = np.atleast_3d(imagecodecs.imread("b.png")), colours.shape[2]
    assert_denoised(result[..., :count], data[..., :count], -1)
    assert_array_equal(result[..., count:], data[..., count:])
    assert_array_equal(tifffile.imread("same.tif"), data.squeeze())


@pytest.mark.parametrize("bits", [1, 2, 4])
def test_png_of_few_bits(convert, bits):
    # Pillow packs only palette images, whose header differs in one byte from grey.
    values = GREY >> (8 - bits)
    indexed = Image.frombytes("P", values.shape[::-1], values.tobytes())
    indexed.putpalette(range(3 << bits))
    indexed.save("a.png", bits=bits)
    (_, header), *rest = png._split(Path("a.png").read_bytes())
    chunks = [(b"IHDR", header[:9] + bytes(4)), *(c for c in rest if c[0] != b"PLTE")]
    Path("a.png").write_bytes(png._join(chunks))
    convert("a.png", "b.png", "--sigma", 0, "--bands", "all")
    assert Path("b.png").read_bytes()[24] == bits
    assert_array_equal(Image.open("b.png"), Image.open("a.png"))


def test_a_transparent_colour_stays_exactly_where_it_was(convert):
    Image.fromarray(GREY).save("a.png", transparency=int(GREY[0, 0]))
    convert("a.png", "b.png")
    before, after = (
        np.asarray(Image.open(name).convert("LA")) for name in ("a.png", "b.png")
    )
    assert_array_equal(after[..., 1], before[..., 1])
    assert mse(after[..., 0], before[..., 0]) > 20


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_a_palette_is_denoised_as_colours(convert, suffix):
    indexed = Image.fromarray(COLOUR).quantize()
    indexed.save("a" + suffix)
    convert("a" + suffix, "b" + suffix)
    assert_denoised(
        np.asarray(Image.open("b" + suffix)), np.asarray(indexed.convert("RGB")), -1
    )


@pytest.mark.parametrize("source", ["a.png", "a.jpg", "a.tif"])
@pytest.mark.parametrize("target", ["b.png", "b.jpg", "b.tif"])
def test_orientation_profile_and_pixel_size_survive(convert, source, target):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(COLOUR).save(source, exif=exif, icc_profile=PROFILE, dpi=(300, 150))
    convert(source, target)
    with Image.open(target) as image:
        assert image.getexif()[274] == 6
        assert image.info["icc_profile"] == PROFILE
        assert_allclose(np.array(image.info["dpi"], float), (300, 150), atol=0.02)
    assert imagecodecs.imread(target).shape == COLOUR.shape


@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (1, 9, 4), (9, 1, 2), (2, 2)])
def test_the_smallest_pngs(convert, shape):
    Image.fromarray(np.full(shape, 7, "u1")).save("a.png")
    convert("a.png", "b.png")
    assert_array_equal(Image.open("b.png"), np.full(shape, 7))


def test_tiff_keeps_its_white_point(convert):
    tifffile.imwrite(
        "a.tif", COLOUR, extratags=[(318, "2I", 2, (31, 100, 33, 100), True)]
    )
    convert("a.tif", "b.tif")
    assert Image.open("b.tif").tag_v2[318] == pytest.approx((0.31, 0.33))


def test_png_text_survives(convert):
    text = PngImagePlugin.PngInfo()
    text.add_itxt("Title", "Größe")
    Image.fromarray(GREY).save("a.png", pnginfo=text)
    convert("a.png", "b.png")
    assert Image.open("b.png").text == {"Title": "Größe"}


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg_is_encoded_again_only_if_it_changed(convert, mode):
    Image.fromarray(COLOUR).convert(mode).save("a.jpg", quality=100, subsampling=0)
    convert("a.jpg", "same.jpg", "--sigma", 0)
    convert("a.jpg", "b.jpg")
    assert Path("same.jpg").read_bytes() == Path("a.jpg").read_bytes()
    clean = np.asarray(
        Image.fromarray(photo(64, True)[:, :53].astype("u1")).convert(mode)
    )
    assert mse(Image.open("b.jpg"), clean) < 0.7 * mse(Image.open("a.jpg"), clean)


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


@pytest.mark.parametrize("dtype", ["u1", "i1", ">i4", "u8", "i8"])
def test_overshoot_is_clipped_and_never_wraps(convert, dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    data = np.array([low, high], dtype)[(GREY > 99) * 1]
    np.save("a.npy", data)
    convert("a.npy", "b.npy", "--sigma", high / 50, "--bands", "all")
    assert np.load("b.npy").dtype == dtype
    assert np.abs(np.load("b.npy") - data.astype(float)).max() < high / 4


def test_large_integers_are_exact_at_sigma_zero(convert):
    np.save("a.npy", GREY.astype("i8") + 2**60)
    convert("a.npy", "b.npy", "--sigma", 0, "--bands", "all")
    assert_array_equal(np.load("b.npy"), np.load("a.npy"))


def test_axes_may_be_overruled(convert):
    np.save("a.npy", np.asfortranarray(COLOUR.transpose(0, 2, 1), "f4"))
    assert convert("a.npy", "b.npy")["axes"] == "ZYX"
    assert len(convert("a.npy", "c.npy", "--axes", "ycx")["sigma"]) == 3
    assert_denoised(np.load("c.npy"), np.load("a.npy"), 1)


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
