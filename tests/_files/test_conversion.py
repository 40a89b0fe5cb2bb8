"""Pictures that go into another format."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.files import (
    COLOUR_WAVES,
    GAPS,
    GREY_WAVES,
    assert_cleaner,
    chunks_of,
    fail,
    succeed,
)


@pytest.mark.parametrize(("bits", "dtype"), [(12, "u2"), (4, "u1"), (6, "u1")])
def test_few_bits_are_scaled_for_png(command, bits, dtype):
    data = np.rint(COLOUR_WAVES / 255 * (2**bits - 1)).astype(dtype)
    tifffile.imwrite("a.tif", data, photometric="rgb")
    try:
        tifffile.imwrite("a.tif", data, photometric="rgb", bitspersample=bits)
    except NotImplementedError:
        pytest.skip("This imagecodecs cannot pack bits.")
    succeed(command, "a.tif", "b.png", "--sigma", 0)
    assert dict(chunks_of("b.png"))[b"sBIT"] == bytes([bits] * 3)
    assert_allclose(Image.open("b.png"), data / (2**bits - 1) * 255, atol=1)


def test_associated_alpha_is_divided_out_for_png(command):
    data = np.dstack([COLOUR_WAVES // 2, np.full_like(GREY_WAVES, 128)])
    tifffile.imwrite("a.tif", data, photometric="rgb", extrasamples=["assocalpha"])
    succeed(command, "a.tif", "b.png", "--sigma", 0)
    assert_allclose(Image.open("b.png"), Image.open("a.tif"), atol=1)


def test_a_transparent_colour_becomes_alpha_or_is_refused(command):
    data = np.where(GAPS[..., None], 0, COLOUR_WAVES)
    Image.fromarray(data).save("a.png", transparency=(0, 0, 0))
    succeed(command, "a.png", "b.tif")
    result = np.asarray(Image.open("b.tif"))
    assert_array_equal(result[..., 3], 255 * ~GAPS)
    assert_cleaner(result[..., 0], ~GAPS)
    assert "transparent colour" in fail(command, "a.png", "b.jpg")
