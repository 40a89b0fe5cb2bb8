"""Errors and noise samples in files meet their data in its units, and on its grid."""

import mrcfile
import nibabel
import numpy as np
import pandas as pd
import pytest
import rasterio
import soundfile
import tifffile
import xarray as xr
from astropy.io import fits
from numpy.testing import assert_allclose
from PIL import Image

from skshrink import denoise
from tests.files import CLEAN, TONES, fail, geotiff, succeed
from tests.helpers import add_noise, mse

SIGMA = np.where(np.arange(48)[:, None] < 20, 2.0, 9) + np.arange(40) % 4 / 4
NOISY = add_noise(CLEAN, SIGMA)
SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 30.0, "CRVAL2": 40.0}
SKY |= {"CDELT1": -1e-3, "CDELT2": 1e-3, "CRPIX1": 1.0, "CRPIX2": 1.0}
FLIPPED = SKY | {"CDELT2": -1e-3, "CRPIX2": 48.0}


def assert_weighed(result):
    assert_allclose(result, denoise(NOISY, SIGMA), atol=0.1)


def save_fits(name, *images):
    hdus = (fits.ImageHDU(data, fits.Header(cards)) for data, cards in images)
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(name)


@pytest.mark.parametrize(
    ("errors", "cards"),
    [
        (1000 * SIGMA, {"BUNIT": "mJy"}),
        (1e6 * SIGMA**2, {"BUNIT": "mJy2"}),
        (SIGMA**-2, {"EXTNAME": "WHT", "BUNIT": "Jy-2"}),
        (SIGMA**2, {"EXTNAME": "VAR", "BUNIT": "Jy"}),
        (1 / SIGMA, {"HDUCLAS3": "INVRMSE"}),
        (SIGMA**-2, {"HDUCLAS3": "INVMSE"}),
        (SIGMA[::-1], FLIPPED),
    ],
)
@pytest.mark.parametrize("is_apart", [False, True])
def test_fits(command, errors, cards, is_apart):
    science = NOISY, {"EXTNAME": "SCI", "BUNIT": "Jy"} | SKY
    other = errors, {"EXTNAME": "ERR"} | cards
    save_fits("a.fits", science, *[other] * (not is_apart))
    save_fits("e.fits", other)
    options = ("--sigma", "e.fits") if is_apart else ("--sigma-from", 2)
    succeed(command, "a.fits", "b.fits", *options)
    assert_weighed(fits.getdata("b.fits", "SCI"))


@pytest.mark.parametrize(
    ("cards", "cause"),
    [
        ({"BUNIT": "K"}, "does not convert"),
        ({"EXTNAME": "VAR", "BUNIT": "mJy"}, "as a variance"),
        ({"UTYPE": "UnknownUncertainty"}, "--sigma-is"),
        ({"HDUCLAS3": "FWHM"}, "declared as 'FWHM'"),
        (SKY | {"CRVAL2": 41.0}, "world coordinates"),
    ],
)
def test_what_fits_declares_may_be_refused(command, cards, cause):
    save_fits("a.fits", (NOISY, {"BUNIT": "Jy"} | SKY))
    save_fits("e.fits", (SIGMA, {"EXTNAME": "ERR"} | cards))
    assert cause in fail(command, "a.fits", "b.fits", "--sigma", "e.fits")


@pytest.mark.parametrize("by_name", [False, True])
def test_errors_belong_to_their_version_or_their_name(command, by_name):
    def cards(kind, number):
        if not by_name:
            return {"EXTNAME": kind, "EXTVER": number}
        own = {"EXTNAME": f"CHIP{number}"}
        return own if kind == "SCI" else {"EXTNAME": kind, "SCIDATA": f"CHIP{number}"}

    images = [(NOISY, cards("SCI", 1)), (NOISY / 10, cards("SCI", 2))]
    save_fits(
        "a.fits", *images, (SIGMA / 10, cards("ERR", 2)), (SIGMA, cards("ERR", 1))
    )
    succeed(command, "a.fits", "b.fits", "--sigma-from", "ERR")
    assert_weighed(fits.getdata("b.fits", 1))
    succeed(command, "a.fits", "c.fits", "--sigma-from", "ERR", "--hdus", 2)
    assert_weighed(10 * fits.getdata("c.fits", 2))


def test_nifti(command):
    affine = np.diag([2.0, 3, 4, 1])
    nibabel.Nifti1Image(NOISY[..., None], affine).to_filename("a.nii")
    errors = nibabel.Nifti1Image(SIGMA[..., None], affine)
    errors.as_reoriented([[1, -1], [0, 1], [2, 1]]).to_filename("e.nii")
    succeed(command, "a.nii", "b.nii", "--sigma", "e.nii")
    assert_weighed(nibabel.load("b.nii").get_fdata()[..., 0])
    nibabel.Nifti1Image(SIGMA[..., None], np.eye(4)).to_filename("f.nii")
    assert "Resample" in fail(command, "a.nii", "c.nii", "--sigma", "f.nii")


def test_mrc(command):
    mrcfile.write("a.mrc", NOISY.astype("f4"), voxel_size=2)
    with mrcfile.new("e.mrc", SIGMA.T.astype("f4")) as file:
        file.voxel_size, file.header.mapc, file.header.mapr = 2, 2, 1
        file.header.cella = 2 * file.header.mx, 2 * file.header.my, 2
    succeed(command, "a.mrc", "b.mrc", "--sigma", "e.mrc")
    assert_weighed(mrcfile.read("b.mrc"))


def test_geotiff(command):
    with geotiff((100 * NOISY).round().astype("i2")) as file:
        file.scales, file.units = [0.01], ["m"]
    with geotiff((400 * SIGMA - 100).astype("i2")[::-1], "e.tif") as file:
        file.scales, file.offsets, file.units = [0.25], [25], ["cm"]
        file.transform = rasterio.Affine(10, 0, 5e5, 0, 10, 4e6 - 480)
    succeed(command, "a.tif", "b.tif", "--sigma", "e.tif")
    with rasterio.open("b.tif") as file:
        assert_weighed(file.read(1) * file.scales[0])
    with geotiff(np.round([100 * NOISY, 4 * SIGMA]).astype("i2"), "c.tif") as file:
        file.scales, file.descriptions = [0.01, 0.25], ["height", "error"]
    succeed(command, "c.tif", "d.tif", "--sigma-from", "error")
    with rasterio.open("d.tif") as file:
        assert_weighed(file.read(1) * file.scales[0])


def test_zarr(command):
    coords = {"lat": np.arange(48) / 4, "lon": np.arange(40) / 4}
    data = xr.DataArray(NOISY, coords, name="v", attrs={"units": "degC"})
    errors = xr.DataArray(1000 * SIGMA, coords, name="v", attrs={"units": "mK"})
    for name, array, step in ("a", data, 0.01), ("e", errors.T[:, ::-1], 250.0):
        packing = {
            "dtype": "i2",
            "scale_factor": step,
            "add_offset": 9 * step,
            "_FillValue": -999,
        }
        array.to_dataset().to_zarr(
            f"{name}.zarr", encoding={"v": packing}, consolidated=False
        )
    succeed(
        command,
        "a.zarr/v",
        "a.zarr/w.zarr",
        "--sigma",
        "e.zarr/v",
        "--std",
        "a.zarr/s.zarr",
    )
    result = xr.open_zarr("a.zarr", consolidated=False)
    assert_weighed(result["w.zarr"])
    assert 0.5 < result["s.zarr"].mean() < 3


@pytest.mark.parametrize(
    "top", ["time,flux (Jy),err [mJy]\n", "time,flux,err\ns,Jy,mJy\n"]
)
def test_tables(command, top):
    frame = pd.DataFrame(
        {"time": range(NOISY.size), "flux": NOISY.ravel(), "err": 1000 * SIGMA.ravel()}
    )
    for name, rows in ("a.csv", frame), ("e.csv", frame[::-1]), ("f.csv", frame[9:]):
        with open(name, "w") as file:
            file.write(top + rows.to_csv(index=False, header=False))
    for options in ("--sigma-from", 3), ("--sigma", "e.csv"):
        succeed(command, "a.csv", "b.csv", "--overwrite", *options)
        result = np.loadtxt("b.csv", delimiter=",", skiprows=top.count("\n"))[:, 1]
        assert_allclose(result, denoise(NOISY.ravel(), SIGMA.ravel()), atol=1e-6)
    assert "no single element at 0" in fail(
        command, "a.csv", "c.csv", "--sigma", "f.csv"
    )


@pytest.mark.parametrize("own", ["PCM_16", "FLOAT"])
@pytest.mark.parametrize(
    "name, other", [("n.flac", "PCM_24"), ("n.wav", "PCM_U8"), ("n.wav", "FLOAT")]
)
def test_sound_meets_at_full_scale(command, own, name, other):
    soundfile.write("a.wav", add_noise(TONES[:, 0], 0.05), 8000, own)
    soundfile.write(name, add_noise(np.zeros(3000), 0.05, seed=1), 8000, other)
    succeed(command, "a.wav", "b.wav", "--noise-sample", name)
    assert mse(soundfile.read("b.wav")[0], TONES[:, 0]) < 0.05**2 / 5


def test_so_do_pictures_but_a_tiff_declares_no_white(command):
    Image.fromarray(add_noise(CLEAN, 5).round().astype("u1")).save("a.png")
    dark = (257 * add_noise(0 * CLEAN + 30, 5, seed=1)).astype("u2")
    Image.fromarray(dark).save("n.png")
    record, _ = succeed(command, "a.png", "b.png", "--noise-sample", "n.png")
    assert record["sigma"] == pytest.approx(5, rel=0.1)
    tifffile.imwrite("n.tif", dark)
    assert "in one unit" in fail(command, "a.png", "c.png", "--noise-sample", "n.tif")


def test_another_rate_or_another_crs_is_refused(command):
    for name, rate in ("a.wav", 8000), ("n.wav", 48000):
        soundfile.write(name, add_noise(TONES[:, 0], 0.05), rate)
    assert "48000 Hz" in fail(command, "a.wav", "b.wav", "--noise-sample", "n.wav")
    geotiff(NOISY).close()
    with geotiff(SIGMA, "e.tif") as file:
        file.crs = "EPSG:32634"
    assert "EPSG:32634" in fail(command, "a.tif", "b.tif", "--sigma", "e.tif")
