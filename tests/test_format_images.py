"""What PNG, JPEG and TIFF files hold besides their pixels."""

import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from format_helpers import CLEAN, GAPS, NOISY, assert_cleaner, fail, succeed
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, IptcImagePlugin
from rasterio.rpc import RPC

from skshrink._files import png
from skshrink._files.tiff import writing

GREY = NOISY.astype("u1")
COLOUR = np.dstack([GREY, GREY[::-1], GREY[:, ::-1]])
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">Gr\xc3\xb6\xc3\x9fe</x:xmpmeta>'


def chunks_of(name):
    return png._split(Path(name).read_bytes())


@pytest.mark.parametrize(("bits", "dtype"), [(12, "u2"), (4, "u1"), (6, "u1")])
def test_few_bits_are_scaled_for_png(command, bits, dtype):
    data = np.rint(COLOUR / 255 * (2**bits - 1)).astype(dtype)
    tifffile.imwrite("a.tif", data, photometric="rgb")
    try:
        tifffile.imwrite("a.tif", data, photometric="rgb", bitspersample=bits)
    except NotImplementedError:
        pytest.skip("This imagecodecs cannot pack bits.")
    succeed(command, "a.tif", "b.png", "--sigma", 0)
    assert dict(chunks_of("b.png"))[b"sBIT"] == bytes([bits] * 3)
    assert_allclose(Image.open("b.png"), data / (2**bits - 1) * 255, atol=1)


def test_associated_alpha_is_divided_out_for_png(command):
    data = np.dstack([COLOUR // 2, np.full_like(GREY, 128)])
    tifffile.imwrite("a.tif", data, photometric="rgb", extrasamples=["assocalpha"])
    succeed(command, "a.tif", "b.png", "--sigma", 0)
    assert_allclose(Image.open("b.png"), Image.open("a.tif"), atol=1)


def test_a_transparent_colour_becomes_alpha_or_is_refused(command):
    data = np.where(GAPS[..., None], 0, COLOUR)
    Image.fromarray(data).save("a.png", transparency=(0, 0, 0))
    succeed(command, "a.png", "b.tif")
    result = np.asarray(Image.open("b.tif"))
    assert_array_equal(result[..., 3], 255 * ~GAPS)
    assert_cleaner(result[..., 0], ~GAPS)
    assert "transparent colour" in fail(command, "a.png", "b.jpg")


@pytest.mark.parametrize("target", ["b.tif", "b.png"])
def test_a_palette_with_alpha(command, target):
    image = Image.fromarray(COLOUR).quantize().convert("PA")
    image.putalpha(Image.fromarray(GREY))
    image.save("a.tif")
    succeed(command, "a.tif", target, "--sigma", 0)
    assert_array_equal(Image.open(target), image.convert("RGBA"))


def test_an_invalid_extra_sample_is_alpha(command):
    data = np.dstack([GREY, GREY[::-1]])
    tifffile.imwrite("a.tif", data, photometric="minisblack", extrasamples=[2])
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        file.pages[0].tags[338].overwrite(999)
    assert not succeed(command, "a.tif", "b.tif")[1]
    result = np.asarray(Image.open("b.tif"))
    assert_array_equal(result[..., 1], data[..., 1])
    assert_cleaner(result[..., 0])


def test_png_chunks_keep_their_side(command):
    header, *pixels, end = png._split(imagecodecs.png_encode(GREY))
    early, late, stale = (b"abCd", b"1"), (b"tEXt", b"a\0b"), (b"abCD", b"")
    Path("a.png").write_bytes(png._join([header, early, stale, *pixels, late, end]))
    assert "abCD" in succeed(command, "a.png", "b.png")[1]
    assert [c for c in chunks_of("b.png") if c[0] != b"IDAT"][1:3] == [early, late]
    assert chunks_of("b.png")[1] == early and chunks_of("b.png")[-2] == late
    Path("a.png").write_bytes(png._join([header, (b"AbCd", b""), *pixels, end]))
    assert "unknown critical chunk AbCd" in fail(command, "a.png", "c.png")


def segment(code, body):
    return bytes([0xFF, code]) + (len(body) + 2).to_bytes(2) + body


def test_jpeg_segments_survive(command):
    iptc = b"\x1c\x02\x05\0\x05Title"
    segments = [
        segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0" + XMP),
        segment(0xE1, b"http://ns.adobe.com/xmp/extension/\0" + bytes(60)),
        segment(0xED, b"Photoshop 3.0\x008BIM\4\4\0\0" + len(iptc).to_bytes(4) + iptc),
        segment(0xFE, b"A comment"),
    ]
    Image.fromarray(COLOUR).save("a.jpg", quality=100, extra=b"".join(segments))
    assert not succeed(command, "a.jpg", "b.jpg")[1]
    with Image.open("a.jpg") as before, Image.open("b.jpg") as after:
        assert after.applist == before.applist
        assert IptcImagePlugin.getiptcinfo(after)[2, 5] == b"Title"
        assert not np.array_equal(before, after)
    assert "extended XMP, IPTC, the comment" in succeed(command, "a.jpg", "b.png")[1]


@pytest.mark.parametrize("source", ["a.png", "a.jpg", "a.tif"])
@pytest.mark.parametrize("target", ["b.png", "b.jpg", "b.tif"])
def test_exif_and_xmp_survive(command, source, target):
    exif = Image.Exif()
    exif[306], exif[271] = "2020:01:02 03:04:05", "Maker"
    exif[34665], exif[34853] = {34855: 800, 33434: 0.25}, {1: "N", 2: (1.0, 2.0, 3.0)}
    Image.fromarray(COLOUR).save("a.png", exif=exif)
    header, *rest = chunks_of("a.png")
    packed = b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(XMP)
    Path("a.png").write_bytes(png._join([header, (b"iTXt", packed), *rest]))
    if source != "a.png":
        succeed(command, "a.png", source, "--sigma", 0)
    assert not succeed(command, source, target)[1]
    with Image.open(target) as image:
        found = image.getexif()
        assert (found[306], found[271]) == (exif[306], "Maker")
        assert found.get_ifd(34665) == {34855: 800, 33434: 0.25}
        assert found.get_ifd(34853) == {1: "N", 2: (1, 2, 3)}
        text = image.info.get("XML:com.adobe.xmp", "").encode()
    assert text == XMP or XMP in Path(target).read_bytes()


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
        f.write(GREY, 1)
    succeed(command, "a.tif", "b.tif")
    with rasterio.open("a.tif") as before, rasterio.open("b.tif") as after:
        assert after.rpcs == before.rpcs and after.rpcs.lat_off == 2.5
    assert "RPC" in succeed(command, "a.tif", "b.png")[1]


def test_each_page_keeps_its_tags_and_a_lost_one_is_named(command):
    with tifffile.TiffWriter("a.tif") as file:
        for day in "12":
            tags = [(65000, "s", 0, f"day {day}"), (65001, "I", 1, 8)]
            date = f"2020:01:0{day} 00:00:00"
            file.write(GREY, datetime=date, metadata=None, extratags=tags)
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
    tifffile.imwrite("a.tif", GREY, **options)
    succeed(command, "a.tif", "b.png")
    assert_allclose(Image.open("b.png").info["dpi"], (4 * 25400, 2 * 25400))
    assert "pixel size" in succeed(command, "a.tif", "b.jpg")[1]


def test_an_ome_pyramid_is_rebuilt(command):
    data = np.stack([NOISY, NOISY + 100]).astype("u2")
    with tifffile.TiffWriter("a.tif", ome=True) as file:
        file.write(data, subifds=2, tile=(16, 16), metadata={"axes": "TYX"})
        for step in 2, 4:
            file.write(data[:, ::step, ::step], subfiletype=1)
        file.write(COLOUR[:20], photometric="rgb")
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
        for data in GREY, GREY[:24, :20]:
            file.write(data, metadata=None)
    assert "unequal size" in fail(command, "a.tif", "b.tif")


@pytest.mark.parametrize("shape", [(1920,), (6, 8, 40)])
def test_plain_tiffs_can_still_be_mapped(command, shape):
    np.save("a.npy", GREY.reshape(shape))
    succeed(command, "a.npy", "b.tif", "--sigma", 0)
    succeed(command, "b.tif", "c.tif", "--sigma", 0)
    assert_array_equal(tifffile.memmap("c.tif"), GREY.reshape(shape))


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_overviews_that_gdal_added_to_tifffiles_file(command):
    tifffile.imwrite("a.tif", NOISY)
    with rasterio.open("a.tif", "r+") as file:
        file.build_overviews([2])
    succeed(command, "a.tif", "b.tif")
    with rasterio.open("b.tif", overview_level=0) as file:
        assert_cleaner(file.read(1), clean=CLEAN[::2, ::2] / 2 + CLEAN[1::2, 1::2] / 2)
