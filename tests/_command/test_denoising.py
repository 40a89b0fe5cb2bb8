"""The command's flags for the noise and for films, and what it says while it works."""

import json
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
import soundfile
import tifffile
import zarr
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import denoise, make_denoiser
from skshrink._input.decoding.coding import Coding
from tests.files import CLEAN, GAPS, NOISY, assert_cleaner, fail, succeed
from tests.helpers import add_noise, mse, photo

PICTURE = add_noise(photo(64), 10).astype("f4")
FILM = add_noise(np.tile(photo(40), (8, 1, 1)), 20).astype("f4")


def noise(shape, sigma):
    return add_noise(np.zeros(shape), sigma, seed=1).astype("f4")


def save_film(name, data, axes="TYX"):
    tifffile.imwrite(name, data, photometric="minisblack", metadata={"axes": axes})


def save_table(name, **columns):
    rows = np.transpose(list(columns.values()))
    np.savetxt(name, rows, "%.4f", ",", header=",".join(columns), comments="")


@pytest.mark.parametrize(
    ("flag", "value"),
    [("noise", "gaussian"), ("strength", 2.0), ("outliers", "remove")],
)
@pytest.mark.filterwarnings("ignore:The noise grows with the signal")
@pytest.mark.filterwarnings("ignore:Lone spikes")
def test_a_flag_does_as_its_argument(command, flag, value):
    data = np.random.default_rng(0).poisson(photo(96)).astype("f4")
    data[5::20, 7::20] = 900
    np.save("a.npy", data)
    succeed(command, "a.npy", "b.npy", f"--{flag}", value)
    expected = denoise(data, **{flag: value})
    assert_allclose(np.load("b.npy"), expected, atol=1e-2)
    assert mse(expected, denoise(data)) > 0.1


def test_rician_noise_loses_its_bias(command):
    clean = np.pad(np.full((32, 32), 200.0), 24)
    np.save("a.npy", np.hypot(add_noise(clean, 20), noise(clean.shape, 20)))
    record, errors = succeed(command, "a.npy", "b.npy", "--noise", "rician")
    assert "Rician" in record["noise"]["description"] and not errors
    assert np.load("b.npy")[:16].mean() < np.load("a.npy")[:16].mean() / 2


def test_per_sample_equals_separate_files(command):
    pages = np.stack([add_noise(photo(64), s) for s in (5, 50)]).astype("f4")
    save_film("a.tif", pages)
    assert "Pass --per-sample" in succeed(command, "a.tif", "b.tif")[1]
    assert not succeed(command, "a.tif", "c.tif", "--per-sample")[1]
    assert_allclose(tifffile.imread("c.tif"), list(map(denoise, pages)), atol=1e-2)


def test_json_describes_the_noise_of_each_part(command):
    np.save("a.npy", PICTURE)
    expected = make_denoiser().fit(PICTURE[None]).noise_.to_dict()
    assert succeed(command, "a.npy", "b.npy")[0]["noise"] == expected
    steps = np.arange(300) // 99
    a, b = steps + noise(300, 1), 90 * steps + noise(300, 50)
    save_table("a.csv", time=np.arange(300), a=a, b=b)
    first, second = succeed(command, "a.csv", "b.csv")[0]["noise"]
    assert first.keys() == expected.keys() and first != second


@pytest.mark.parametrize("name", ["dark.npy", "dark.tif", "dark.zarr"])
def test_a_noise_sample_serves_every_input(command, name):
    dark = noise((50, 70), 14)
    np.save("dark.npy", dark)
    save_film("dark.tif", dark.reshape(2, 25, 70))
    zarr.create_array("dark.zarr", data=dark)
    np.save("a.npy", PICTURE)
    save_film("b.tif", FILM[:2])
    status, printed, errors = command(
        "a.npy", "b.tif", "-o", "out", "--noise-sample", name, "--json"
    )
    assert (status, errors) == (0, "")
    found = [json.loads(line)["sigma"] for line in printed.splitlines()]
    assert found == pytest.approx([14, 14], rel=0.07)


@pytest.mark.parametrize("shape", [(40, 40), (2, 40, 40)])
def test_a_noise_sample_takes_the_axes_of_the_input(command, shape):
    np.save("a.npy", FILM)
    np.save("dark.npy", noise(shape, 14))
    options = "--axes", "TYX", "--noise-sample", "dark.npy"
    assert succeed(command, "a.npy", "b.npy", *options)[0]["sigma"] == pytest.approx(
        14, rel=0.1
    )


def test_parts_of_a_noise_sample_are_matched(command):
    save_table("a.csv", a=noise(300, 1), b=noise(300, 50))
    save_table("n.csv", b=noise(900, 60), c=noise(900, 9), a=noise(900, 2))
    record, _ = succeed(command, "a.csv", "b.csv", "--noise-sample", "n.csv")
    assert record["sigma"] == pytest.approx([2, 60], rel=0.15)
    save_table("n.csv", x=noise(900, 60), y=noise(900, 2))
    errors = fail(command, "a.csv", "c.csv", "--noise-sample", "n.csv")
    assert "holds x, y, but this file needs noise for a, b" in errors
    soundfile.write("a.wav", noise((900, 2), 0.1), 8000, "FLOAT")
    soundfile.write("n.wav", noise(900, 0.2), 8000, "FLOAT")
    record, _ = succeed(command, "a.wav", "b.wav", "--noise-sample", "n.wav")
    assert record["sigma"] == pytest.approx([0.2, 0.2], rel=0.15)


@pytest.mark.parametrize(
    ("sample", "status", "cause"),
    [
        (None, 2, "--noise-sample n.npy: No such file"),
        (noise(99, 1), 1, "has 1-D samples with 1 channel(s), but this file has 2-D"),
        (noise((9, 9, 3), 1), 1, "3 channel(s)"),
        (noise((3, 3), 1), 1, "--noise-sample must"),
        (noise((9, 9), np.nan), 1, "only gaps"),
    ],
)
def test_a_noise_sample_that_does_not_fit(command, sample, status, cause):
    tifffile.imwrite("a.tif", PICTURE)
    if sample is not None:
        np.save("n.npy", sample)
    found, _, errors = command("a.tif", "-o", "b.tif", "--noise-sample", "n.npy")
    assert found == status and cause in errors
    assert not Path("b.tif").exists()


def test_frames_together_are_a_volume(command):
    save_film("a.tif", FILM)
    nibabel.save(
        nibabel.Nifti1Image(np.moveaxis(FILM, 0, -1)[:, :, None], None), "a.nii"
    )
    for source, target in ("a.tif", "b.tif"), ("a.nii", "b.npy"):
        succeed(command, source, target, "--frames", "together")
    together = tifffile.imread("b.tif")
    assert_allclose(together, denoise(FILM), atol=1e-2)
    assert_allclose(np.moveaxis(np.load("b.npy")[:, :, 0], -1, 0), together, atol=1e-2)
    succeed(command, "a.tif", "c.tif")
    assert mse(together, photo(40)) < 0.7 * mse(tifffile.imread("c.tif"), photo(40))


def test_a_film_of_volumes_gets_advice_that_works(command):
    save_film("a.tif", np.stack([FILM, FILM[::-1]], 1), "TZYX")
    assert "--axes ZTYX" in fail(command, "a.tif", "b.tif", "--frames", "together")
    succeed(command, "a.tif", "b.tif", "--axes", "ZTYX")
    assert mse(tifffile.imread("b.tif")[:, 0], denoise(FILM)) < 1


def test_only_a_terminal_is_told_of_frames_together(command, monkeypatch):
    save_film("a.tif", FILM)
    save_film("volume.tif", FILM, "ZYX")
    assert not succeed(command, "a.tif", "b.tif")[1]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "--frames together" in succeed(command, "a.tif", "c.tif")[1]
    assert "--frames" not in succeed(command, "volume.tif", "d.tif")[1]
    assert "--frames" not in succeed(command, "a.tif", "e.tif", "--frames=separate")[1]


def test_a_block_of_one_extreme_value_stays_with_or_without_nodata(command):
    np.save("a.npy", np.where(GAPS, -3.4e38, NOISY).astype("f4"))
    assert not succeed(command, "a.npy", "b.npy")[1]
    assert np.all(np.load("b.npy")[GAPS] == np.float32(-3.4e38))
    assert_cleaner(np.load("b.npy"), ~GAPS)
    assert not succeed(command, "a.npy", "c.npy", "--nodata", -3.4e38)[1]
    assert_cleaner(np.load("c.npy"), ~GAPS)


@pytest.mark.parametrize("dtype", ["c8", ">c16"])
def test_complex_values_keep_their_type_and_gaps(dtype):
    stored = np.where(GAPS, -9999, NOISY + 1j * CLEAN).astype(dtype)
    coding = Coding(markers=(-9999,), slope=2.0)
    values = coding.decode(stored)
    assert_array_equal(values, np.where(GAPS, np.nan, 2 * stored))
    result = coding.encode(stored.dtype, values * 1j, stored)
    assert result.dtype == dtype
    assert_array_equal(result, np.where(GAPS, -9999, stored * 1j))


@pytest.mark.parametrize("suffix", ["npy", "tif", "nii"])
def test_a_complex_file_comes_back_complex(command, suffix):
    data = (NOISY + 1j * add_noise(CLEAN[::-1], 5, seed=1)).astype("c8")
    np.save("a.npy", data)
    tifffile.imwrite("a.tif", data)
    nibabel.save(nibabel.Nifti1Image(data, None), "a.nii")
    succeed(command, f"a.{suffix}", f"b.{suffix}", "--std", "s.npy")
    readers = {"npy": np.load, "tif": tifffile.imread}
    read = readers.get(suffix, lambda name: np.asarray(nibabel.load(name).dataobj))
    result = read(f"b.{suffix}")
    assert (result.dtype, np.load("s.npy").dtype) == ("c8", "f4")
    assert_cleaner(result.real)
    assert_cleaner(result.imag[::-1])
