"""What the tests of file formats share."""

import json
from pathlib import Path

import numpy as np
import rasterio
from numpy.testing import assert_allclose

from skshrink import denoise
from skshrink._files import png
from tests.helpers import add_noise, mse, photo, smooth

CLEAN = smooth((48, 40))
NOISY = add_noise(CLEAN, 5)
GAPS = np.zeros(CLEAN.shape, bool)
GAPS[8:20, 12:24] = GAPS[33, 5] = True
PLACE = {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)}


def geotiff(data, name="a.tif", **options):
    """Write one band or several, and return the open file."""
    bands = np.reshape(data, (-1, *np.shape(data)[-2:]))
    count, height, width = bands.shape
    file = rasterio.open(
        name, "w", "GTiff", width, height, count, dtype=bands.dtype, **PLACE, **options
    )
    file.write(bands)
    return file


def succeed(command, source, target, *options):
    """Run the command, and return its record and its messages."""
    status, printed, errors = command(source, "-o", target, "--json", *options)
    assert status == 0, errors
    return json.loads(printed), errors


def fail(command, source, target, *options):
    """Run the command, which must refuse the file, and return its messages."""
    status, _, errors = command(source, "-o", target, *options)
    assert status == 1, errors
    return errors


def assert_cleaner(result, where=..., clean=CLEAN):
    """Check that most of the noise, whose variance is 25, has gone."""
    assert mse(np.asarray(result)[where], clean[where]) < 10


GREY, COLOUR = (
    add_noise(photo(64, c)[:, :53], 12).clip(0, 255).astype("u1") for c in (False, True)
)
ALPHA = np.random.default_rng(1).integers(0, 256, GREY.shape, "u1")


def assert_denoised(result, data, axis=None, top=None):
    assert result.dtype == data.dtype
    expected = denoise(data, channel_axis=axis)
    if data.dtype.kind != "f":
        expected = expected.clip(
            np.iinfo(data.dtype).min, top or np.iinfo(data.dtype).max
        )
    assert_allclose(result, expected, atol=0.5 + 1e-5 * float(data.max()))
    assert not np.array_equal(result, data)


GREY_WAVES = NOISY.astype("u1")
COLOUR_WAVES = np.dstack([GREY_WAVES, GREY_WAVES[::-1], GREY_WAVES[:, ::-1]])
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/">Gr\xc3\xb6\xc3\x9fe</x:xmpmeta>'


def chunks_of(name):
    return png._split(Path(name).read_bytes())


CLEAN_VOLUME = smooth((12, 20, 16))
VOLUME = add_noise(CLEAN_VOLUME, 5).astype("f4")
TONES = np.sin(np.arange(3000)[:, None] / [30, 50]) / 2
SOUND = add_noise(TONES, [0.02, 0.04])
