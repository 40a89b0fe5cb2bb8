"""Exif and XMP, from one format to another."""

import zlib
from pathlib import Path

import pytest
from PIL import Image

from skshrink._files import png
from tests.files import COLOUR_WAVES, XMP, chunks_of, succeed


@pytest.mark.parametrize("source", ["a.png", "a.jpg", "a.tif"])
@pytest.mark.parametrize("target", ["b.png", "b.jpg", "b.tif"])
def test_exif_and_xmp_survive(command, source, target):
    exif = Image.Exif()
    exif[306], exif[271] = "2020:01:02 03:04:05", "Maker"
    exif[34665], exif[34853] = {34855: 800, 33434: 0.25}, {1: "N", 2: (1.0, 2.0, 3.0)}
    Image.fromarray(COLOUR_WAVES).save("a.png", exif=exif)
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
