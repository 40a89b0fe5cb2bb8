"""PNG files, through the command."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, PngImagePlugin

from skshrink._files import png
from tests.files import (
    ALPHA,
    COLOUR,
    COLOUR_WAVES,
    GREY,
    GREY_WAVES,
    assert_denoised,
    chunks_of,
    fail,
    succeed,
)
from tests.helpers import mse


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


@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (1, 9, 4), (9, 1, 2), (2, 2)])
def test_the_smallest_pngs(convert, shape):
    Image.fromarray(np.full(shape, 7, "u1")).save("a.png")
    convert("a.png", "b.png")
    assert_array_equal(Image.open("b.png"), np.full(shape, 7))


def test_png_text_survives(convert):
    text = PngImagePlugin.PngInfo()
    text.add_itxt("Title", "Größe")
    Image.fromarray(GREY).save("a.png", pnginfo=text)
    convert("a.png", "b.png")
    assert Image.open("b.png").text == {"Title": "Größe"}


@pytest.mark.parametrize("target", ["b.tif", "b.png"])
def test_a_palette_with_alpha(command, target):
    image = Image.fromarray(COLOUR_WAVES).quantize().convert("PA")
    image.putalpha(Image.fromarray(GREY_WAVES))
    image.save("a.tif")
    succeed(command, "a.tif", target, "--sigma", 0)
    assert_array_equal(Image.open(target), image.convert("RGBA"))


def test_png_chunks_keep_their_side(command):
    header, *pixels, end = png._split(imagecodecs.png_encode(GREY_WAVES))
    early, late, stale = (b"abCd", b"1"), (b"tEXt", b"a\0b"), (b"abCD", b"")
    Path("a.png").write_bytes(png._join([header, early, stale, *pixels, late, end]))
    assert "abCD" in succeed(command, "a.png", "b.png")[1]
    assert [c for c in chunks_of("b.png") if c[0] != b"IDAT"][1:3] == [early, late]
    assert chunks_of("b.png")[1] == early and chunks_of("b.png")[-2] == late
    Path("a.png").write_bytes(png._join([header, (b"AbCd", b""), *pixels, end]))
    assert "unknown critical chunk AbCd" in fail(command, "a.png", "c.png")
