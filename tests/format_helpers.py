"""What the tests of file formats share."""

import json

import numpy as np
import rasterio
from helpers import add_noise, mse, smooth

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
