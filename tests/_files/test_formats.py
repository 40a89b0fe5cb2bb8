"""What holds for every format."""

import os
import sys
from pathlib import Path

import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pytest
import soundfile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms

from tests.files import (
    COLOUR,
    GREY,
    NOISY,
    SOUND,
    VOLUME,
    assert_denoised,
    fail,
)

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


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


def test_a_formats_name_never_becomes_a_folder(command):
    mrcfile.write("a.rec", VOLUME)
    Path("notes.rec").write_text("no volume")
    for name in "b.h5", "b.jp2", "b.mp3":
        assert command("a.rec", "-o", name)[0] == 2
    status, _, said = command(".", "-o", "run.v2")
    assert status == 0 and "notes.rec" in said and os.listdir("run.v2") == ["a.rec"]


WRITERS = {
    "a.fits": lambda name: fits.writeto(name, NOISY),
    "a.nii": lambda name: nibabel.Nifti1Image(VOLUME, np.eye(4)).to_filename(name),
    "a.mrc": lambda name: mrcfile.write(name, VOLUME),
    "a.wav": lambda name: soundfile.write(name, SOUND, 8000),
    "a.flac": lambda name: soundfile.write(name, SOUND, 8000),
}


@pytest.mark.parametrize("name", WRITERS)
def test_limits_and_damage(command, name):
    WRITERS[name](name)
    assert "Raise --max-memory" in fail(command, name, "out", "--max-memory", 1e-5)
    os.truncate(name, os.path.getsize(name) // 2)
    first = "cut short" if name == "a.mrc" else "Raise --max-memory"
    assert first in fail(command, name, "out", "--max-memory", 1e-5)
    assert "cut short" in fail(command, name, "out")
    assert os.listdir() == [name]


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("a.fits", "astropy.io.fits", "fits"),
        ("a.nii", "nibabel", "nifti"),
        ("a.mrc", "mrcfile", "mrc"),
        ("a.wav", "soundfile", "sound"),
    ],
)
def test_a_missing_library_gives_the_line(command, monkeypatch, name, module, extra):
    WRITERS[name](name)
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install "skshrink[{extra}]"' in fail(command, name, "out")
