"""Results that rounding would spoil are written as floats, or refused."""

import os

import mrcfile
import nibabel
import numpy as np
import pandas as pd
import pytest
import soundfile
import tifffile
import zarr
from astropy.io import fits
from PIL import Image
from skimage import data

from tests.files import fail, succeed
from tests.helpers import add_noise, mse, smooth

COUNTS = np.random.default_rng(0).poisson(smooth((64, 64)) / 400).astype("i2")
FORMATS = {
    "a.npy": (np.save, np.load),
    "a.tif": (tifffile.imwrite, tifffile.imread),
    "a.zarr": (zarr.save_array, zarr.load),
    "a.fits": (fits.writeto, fits.getdata),
    "a.mrc": (mrcfile.write, mrcfile.read),
    "a.nii": (
        lambda name, x: nibabel.Nifti1Image(x, np.eye(4)).to_filename(name),
        lambda name: nibabel.load(name).get_fdata(),
    ),
    "a.csv": (
        lambda name, x: pd.DataFrame({"hits": x.ravel()}).to_csv(name, index=False),
        lambda name: pd.read_csv(name).to_numpy(),
    ),
}


@pytest.mark.parametrize("name", FORMATS)
def test_sparse_counts_keep_their_total(command, name):
    write, read = FORMATS[name]
    write(name, COUNTS)
    assert "would change its total by -" in succeed(command, name, "out")[1]
    assert read(f"out/{name}").sum() == pytest.approx(COUNTS.sum(), rel=0.01)
    assert "Rounding" not in succeed(command, name, "new", "--float")[1]
    assert read(f"new/{name}").sum() == pytest.approx(COUNTS.sum(), rel=0.01)


@pytest.mark.parametrize("name", ["b.png", "b.jpg"])
def test_a_format_without_floats_is_refused(command, name):
    Image.fromarray(COUNTS.astype("u1")).save("a.png")
    said = fail(command, "a.png", name)
    assert "needs floats" in said and ".tif" in said
    assert os.listdir() == ["a.png"]


@pytest.mark.parametrize(("sigma", "is_wasted"), [(0.27, True), (4, False)])
def test_a_faint_gain_is_kept(command, sigma, is_wasted):
    clean = 3 * np.sin(np.arange(64)[:, None] / 9) + np.arange(64) / 20
    noisy = add_noise(clean, sigma).round().astype("i2")
    np.save("a.npy", noisy)
    said = succeed(command, "a.npy", "b.npy")[1]
    assert ("undo most" in said) == is_wasted == (np.load("b.npy").dtype.kind == "f")
    assert mse(np.load("b.npy"), clean) < mse(noisy, clean) / 4


@pytest.mark.parametrize("picture", [data.camera, data.page, data.text])
def test_a_clean_picture_has_nothing_to_lose(command, picture):
    Image.fromarray(picture()).save("a.png")
    assert "Rounding" not in succeed(command, "a.png", "b.png")[1]


def test_cells_get_more_decimals_and_keep_their_notation(command):
    clean = 22 + 3 * np.sin(np.arange(3000) / 300)
    cells = [f"{x:.0f} °C" for x in add_noise(clean, 0.2)]
    pd.DataFrame({"heat": cells}).to_csv("a.csv", index=False)
    assert "more decimals" in succeed(command, "a.csv", "b.csv")[1]
    result = pd.read_csv("b.csv")["heat"]
    assert result.str.endswith(" °C").all()
    assert np.std(result.str[:-3].astype(float) - clean) < 0.15


def test_all_channels_of_a_sound_become_floats(command):
    tone = np.sin(np.arange(6000)[:, None] / [200, 30]) * [3, 60]
    soundfile.write(
        "a.wav", 256 * add_noise(tone, [0.2, 5]).round().astype("i2"), 8000, "PCM_U8"
    )
    succeed(command, "a.wav", "b.wav")
    assert soundfile.info("b.wav").subtype == "FLOAT"
    assert np.all(np.std(128 * soundfile.read("b.wav")[0] - tone, axis=0) < [0.15, 2])
    assert "Write a .wav file" in fail(command, "a.wav", "b.flac")


@pytest.mark.parametrize("axes", ["TYX", "CYX"])
def test_a_faint_plane_beside_a_bright_one_keeps_its_total(command, axes):
    rates = smooth((64, 64)) * np.array([1, 1 / 400])[:, None, None]
    counts = np.random.default_rng(0).poisson(rates).astype("u2")
    tifffile.imwrite("a.tif", counts, imagej=True, metadata={"axes": axes})
    succeed(command, "a.tif", "b.tif")
    assert tifffile.imread("b.tif")[1].sum() == pytest.approx(counts[1].sum(), rel=0.01)


def test_so_do_counts_on_a_pedestal(command):
    np.save("a.npy", COUNTS + 100)
    succeed(command, "a.npy", "b.npy")
    assert np.sum(np.load("b.npy") - 100) == pytest.approx(COUNTS.sum(), rel=0.01)
