"""Errors for each element from files, and angles, in the command."""

import numpy as np
import pytest
import rasterio
import tifffile
import zarr
from astropy.io import fits
from astropy.nddata import (
    CCDData,
    InverseVariance,
    StdDevUncertainty,
    VarianceUncertainty,
)
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import denoise
from tests.files import fail, succeed
from tests.helpers import add_noise, smooth

SIGMA = (5 * np.exp(add_noise(np.zeros((48, 40)), 0.7, 1))).astype("f4")
NOISY = add_noise(smooth(SIGMA.shape), SIGMA).astype("f4")
POWERS = {"ERR": 1, "VAR": 2, "IVAR": -2}


def assert_weighed(result, noisy=NOISY, sigma=SIGMA, **options):
    assert_allclose(result, denoise(noisy, sigma, **options), atol=0.05)


def save_fits(name, *planes):
    units = [fits.ImageHDU(data, name=title) for title, data in planes]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(name)


def save_table(name, digits="%.5f", **columns):
    rows = np.transpose(list(columns.values()))
    np.savetxt(name, rows, digits, ",", header=",".join(columns), comments="")


@pytest.mark.parametrize("name", POWERS)
def test_an_hdu_is_read_by_its_name(command, name):
    save_fits("a.fits", ("SCI", NOISY), (name, SIGMA ** POWERS[name]))
    assert f"--sigma-from {name}" in succeed(command, "a.fits", "c.fits")[1]
    record, said = succeed(command, "a.fits", "b.fits", "--sigma-from", name.lower())
    assert record["noise"]["uneven"] and "--sigma-from" not in said
    assert_weighed(fits.getdata("b.fits", "SCI"))
    assert_array_equal(fits.getdata("b.fits", name), SIGMA ** POWERS[name])


@pytest.mark.parametrize(
    ("kind", "power"),
    [(StdDevUncertainty, 1), (VarianceUncertainty, 2), (InverseVariance, -2)],
)
def test_astropys_own_declaration_counts(command, kind, power):
    CCDData(NOISY, unit="adu", uncertainty=kind(SIGMA**power)).write("a.fits")
    succeed(command, "a.fits", "b.fits", "--sigma-from", "UNCERT")
    assert_weighed(fits.getdata("b.fits"))


def test_a_header_that_says_only_error_leaves_the_kind_to_the_name(command):
    save_fits("a.fits", ("SCI", NOISY), ("IVAR", SIGMA**-2))
    fits.setval("a.fits", "HDUCLAS2", value="ERROR", ext=2)
    succeed(command, "a.fits", "b.fits", "--sigma-from", "IVAR")
    assert_weighed(fits.getdata("b.fits", "SCI"))


def test_only_what_is_used_needs_room_to_be_denoised(command):
    masks = [(f"DQ{n}", np.zeros(SIGMA.shape, "f4")) for n in range(6)]
    save_fits("a.fits", ("SCI", NOISY), ("ERR", SIGMA), *masks)
    flags = "--sigma-from", "ERR", "--max-memory"
    plane = 48 * NOISY.size / 1e9
    assert "--max-memory" in fail(command, "a.fits", "b.fits", *flags, 2 * plane)
    succeed(command, "a.fits", "b.fits", *flags, 3 * plane)


def test_weights_must_be_vouched_for_and_0_tells_nothing(command):
    weights, noisy, sigma = SIGMA**-2, NOISY.copy(), SIGMA.copy()
    weights[9, 9], noisy[9, 9], sigma[9, 9] = 0, 5000, np.inf
    save_fits("a.fits", ("SCI", noisy), ("WHT", weights))
    flags = "--sigma-from", "WHT"
    assert "--sigma-is" in fail(command, "a.fits", "b.fits", *flags)
    succeed(command, "a.fits", "b.fits", *flags, "--sigma-is", "inverse-variance")
    assert_weighed(fits.getdata("b.fits", "SCI"), noisy, sigma)


def test_each_chip_gets_its_own_errors(command):
    planes = ("SCI", NOISY), ("ERR", SIGMA), ("SCI", NOISY[::-1]), ("ERR", SIGMA[::-1])
    save_fits("a.fits", *planes)
    succeed(command, "a.fits", "b.fits", "--sigma-from", "ERR", "--std", "c.fits")
    assert_weighed(fits.getdata("b.fits", 3), NOISY[::-1], SIGMA[::-1])
    assert 0 < fits.getdata("c.fits", 1).mean() < 3


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
@pytest.mark.parametrize("interleave", ["band", "pixel"])
def test_a_band_is_read_and_kept(command, interleave):
    size = {"height": 48, "width": 40, "count": 2, "dtype": "float32"}
    with rasterio.open("a.tif", "w", "GTiff", interleave=interleave, **size) as file:
        file.write(np.array([NOISY, SIGMA**2]))
        file.descriptions = "height", "variance"
    assert "--sigma-from variance" in succeed(command, "a.tif", "c.tif")[1]
    for name, target in ("variance", "b.tif"), ("2", "d.tif"):
        succeed(command, "a.tif", target, "--sigma-from", name)
        with rasterio.open(target) as file:
            assert_weighed(file.read(1))
            assert_array_equal(file.read(2), SIGMA**2)


def test_a_band_without_a_name_needs_its_kind(command):
    np.save("a.npy", [SIGMA, NOISY])
    flags = "--axes", "CYX", "--sigma-from", "1"
    assert "--sigma-is" in fail(command, "a.npy", "b.npy", *flags)
    succeed(command, "a.npy", "b.npy", *flags, "--sigma-is", "deviation")
    assert_weighed(np.load("b.npy")[1])
    assert "no other HDU, band" in fail(command, "a.npy", "c.npy", *flags[2:])


def test_a_column_is_read_and_kept(command):
    flux, errors = NOISY.ravel(), SIGMA.ravel()
    save_table("a.csv", wavelength=np.arange(flux.size), flux=flux, ivar=errors**-2)
    assert "--sigma-from ivar" in succeed(command, "a.csv", "c.csv")[1]
    record, _ = succeed(command, "a.csv", "b.csv", "--sigma-from", "ivar")
    before, after = (
        np.loadtxt(x, delimiter=",", skiprows=1) for x in ("a.csv", "b.csv")
    )
    assert record["denoised"] == ["flux"]
    assert_array_equal(after[:, ::2], before[:, ::2])
    with np.errstate(divide="ignore"):
        assert_weighed(after[:, 1], before[:, 1], before[:, 2] ** -0.5)
    assert "no column 'dx'" in fail(command, "a.csv", "d.csv", "--sigma-from", "dx")


def test_several_columns_need_errors_each(command):
    flux, errors = NOISY.ravel(), SIGMA.ravel()
    save_table("a.csv", a=flux, b=9 * flux, b_err=9 * errors, a_err=errors)
    assert "one for each" in fail(command, "a.csv", "b.csv", "--sigma-from", "a_err")
    succeed(command, "a.csv", "b.csv", "--sigma-from", "a_err,b_err")
    result = np.loadtxt("b.csv", delimiter=",", skiprows=1)
    assert_weighed(result[:, 0], flux, errors)
    assert_weighed(result[:, 1] / 9, flux, errors)


@pytest.mark.parametrize(
    "name", ["map.npy", "map.tif", "flat_var.npy", "w.fits", "m.zarr"]
)
def test_a_file_of_errors_serves_frames_and_colours(command, name):
    {
        "map.npy": lambda: np.save(name, SIGMA),
        "map.tif": lambda: tifffile.imwrite(name, SIGMA),
        "flat_var.npy": lambda: np.save(name, SIGMA**2),
        "w.fits": lambda: save_fits(name, ("SCI", NOISY), ("IVAR", SIGMA**-2)),
        "m.zarr": lambda: zarr.save_array(name, SIGMA),
    }[name]()
    colour = np.dstack([add_noise(smooth(SIGMA.shape), SIGMA, n) for n in range(2, 5)])
    np.save("a.npy", colour)
    succeed(command, "a.npy", "b.npy", "--sigma", name, "--axes", "YXC")
    assert_weighed(np.load("b.npy"), colour, SIGMA[..., None], channel_axis=-1)
    zarr.save_array("a.zarr", np.array([NOISY, NOISY]).round().astype("i2"))
    succeed(command, "a.zarr", "b.zarr", "--sigma", name, "--axes", "TYX")
    assert_allclose(zarr.load("b.zarr")[1], denoise(NOISY, SIGMA), atol=2)


def test_a_band_may_be_chosen_in_the_file_of_errors(command):
    np.save("a.npy", NOISY)
    tifffile.imwrite("e.tif", np.dstack([NOISY, SIGMA, NOISY]), photometric="rgb")
    succeed(command, "a.npy", "b.npy", "--sigma", "e.tif", "--sigma-from", 2)
    assert_weighed(np.load("b.npy"))


def test_errors_that_do_not_fit_are_refused(command):
    np.save("a.npy", NOISY)
    np.save("short.npy", SIGMA[1:])
    np.save("below.npy", SIGMA - 5)
    said = fail(command, "a.npy", "b.npy", "--sigma", "short.npy")
    assert "(47, 40)" in said and "(48, 40)" in said
    assert "negative" in fail(command, "a.npy", "b.npy", "--sigma", "below.npy")
    for flags, cause in [
        (("--sigma", "none.npy"), "--sigma none.npy: No such file"),
        (("--sigma", 3, "--sigma-from", "ERR"), "not both"),
        (("--sigma-is", "variance"), "--sigma-is is for"),
        (("--sigma", "short.npy", "--std", "short.npy"), "name of its own"),
    ]:
        status, _, said = command("a.npy", "-o", "b.npy", *flags)
        assert status == 2 and cause in said


def test_headings_stay_near_north_and_below_360(command):
    clean = 9 * np.sin(np.arange(2000) / 150)
    save_table("a.csv", "%d", heading=np.rint(add_noise(clean, 6)) % 360)
    succeed(command, "a.csv", "c.csv")
    succeed(command, "a.csv", "b.csv", "--period", 360)
    result = np.loadtxt("b.csv", skiprows=1)
    assert_array_equal(np.loadtxt("c.csv", skiprows=1), result)
    assert (result.min(), result.max()) == (0, 359)
    assert np.abs((result - clean + 180) % 360 - 180).max() < 4
