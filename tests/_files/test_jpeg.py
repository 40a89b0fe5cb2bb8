"""JPEG files, through the command."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, IptcImagePlugin

from tests.files import (
    COLOUR,
    COLOUR_WAVES,
    GREY_WAVES,
    XMP,
    succeed,
)
from tests.helpers import mse, photo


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
    Image.fromarray(COLOUR_WAVES).save("a.jpg", quality=100, extra=b"".join(segments))
    assert not succeed(command, "a.jpg", "b.jpg")[1]
    with Image.open("a.jpg") as before, Image.open("b.jpg") as after:
        assert after.applist == before.applist
        assert IptcImagePlugin.getiptcinfo(after)[2, 5] == b"Title"
        assert not np.array_equal(before, after)
    assert "extended XMP, IPTC, the comment" in succeed(command, "a.jpg", "b.png")[1]


@pytest.mark.parametrize("stated", [{}, {282: 300, 283: 300, 296: 2}])
def test_no_resolution_is_made_up(command, stated):
    exif = Image.Exif()
    exif.update({271: "Camera"} | stated)
    Image.fromarray(GREY_WAVES).save("a.jpg", exif=exif)
    succeed(command, "a.jpg", "b.png")
    with Image.open("b.png") as image:
        assert round(image.info.get("dpi", [0])[0]) == stated.get(282, 0)
