"""FITS files, read back by astropy."""

import gzip
import io
import os
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from astropy.nddata import CCDData, StdDevUncertainty
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skshrink._files.fits.cards import Cards
from tests.files import CLEAN, GAPS, NOISY, VOLUME, assert_cleaner, fail, succeed
from tests.helpers import add_noise


def cards(header):
    renewed = "CHECKSUM", "DATASUM", "HISTORY"
    return [card.image for card in header.cards if card.keyword not in renewed]


@pytest.mark.parametrize("name", ["a.fits", "A.FITS.GZ"])
def test_fits_keeps_every_hdu_and_card(command, name):
    science = fits.ImageHDU(np.where(GAPS, np.nan, NOISY), name="SCI")
    science.header.update(CTYPE1="RA---TAN", CRVAL1=1 / 3, NOTE="long " * 40)
    table = fits.BinTableHDU.from_columns([fits.Column("a", "E", array=NOISY[0])])
    flags = fits.ImageHDU(NOISY.astype("i2"), name="DQ")
    primary = fits.PrimaryHDU((NOISY + 40000).astype("u2"))
    fits.HDUList([primary, table, science, flags]).writeto("plain.fits", checksum=True)
    raw = Path("plain.fits").read_bytes()
    Path(name).write_bytes(gzip.compress(raw) if "GZ" in name else raw)
    record, errors = succeed(command, name, "out")
    assert record["denoised"] == ["0 (PRIMARY)", "2 (SCI)"] and "3 (DQ)" in errors
    assert Path("out", name).read_bytes()[:2] == Path(name).read_bytes()[:2]
    with fits.open("plain.fits") as before, fits.open(f"out/{name}") as after:
        for old, new in zip(before, after, strict=True):
            assert cards(new.header) == cards(old.header)
            assert new.verify_checksum() == new.verify_datasum() == 1
        assert "skshrink" in str(after[2].header["HISTORY"])
        assert_cleaner(after[0].data - 40000)
        assert_cleaner(after[2].data, ~GAPS)
        assert_array_equal(np.isnan(after[2].data), GAPS)
        assert_array_equal(after[1].data, table.data)
        assert_array_equal(after[3].data, flags.data)
    assert succeed(command, name, "b.fits", "--hdus", "dq")[0]["denoised"] == ["3 (DQ)"]
    assert "several arrays" in fail(command, name, "b.npy")


def test_cards_that_break_the_standard_stay_as_they_are(command):
    fits.writeto("a.fits", NOISY, fits.Header({"OBJECT": "abcd", "X": 1.5, "W": 3}))
    raw = Path("a.fits").read_bytes()
    for old, new in (b"abcd", b"ab\xb0d"), (b"   1.5", b"1.5e-3"), (b"W  ", b"w x"):
        raw = raw.replace(old, new, 1)
    Path("a.fits").write_bytes(raw)
    succeed(command, "a.fits", "b.fits")
    assert Path("b.fits").read_bytes().startswith(raw[: raw.index(b"END ")])


@given(
    st.binary(min_size=8, max_size=8).map(lambda part: part * 360),
    st.integers(0, 2**40),
)
def test_astropy_accepts_the_checksums(body, number):
    header = fits.PrimaryHDU(np.zeros(2880, "u1")).header
    header.update(DATASUM="0", NUMBER=number)
    renewed = Cards(header.tostring().encode())
    renewed.renew_checksums(body)
    with fits.open(io.BytesIO(renewed.tobytes() + body)) as file:
        assert file[0].verify_checksum() == file[0].verify_datasum() == 1


def scaled_fits(kind):
    hdu = kind(np.where(GAPS, -32768, (NOISY - 100) * 50).astype("i2"))
    hdu.header.update(BSCALE=0.02, BZERO=100.0, BLANK=-32768)
    hdu.writeto("a.fits", checksum=True)


@pytest.mark.parametrize("kind", [fits.PrimaryHDU, fits.CompImageHDU])
def test_fits_scaling_and_blank_gaps(command, kind):
    scaled_fits(kind)
    assert succeed(command, "a.fits", "b.fits")[0]["sigma"] == pytest.approx(5, rel=0.2)
    with fits.open("b.fits") as file:
        header = file[-1].header
        assert isinstance(file[-1], kind)
        assert [header[k] for k in ("BITPIX", "BSCALE", "BLANK")] == [16, 0.02, -32768]
        assert_array_equal(np.isnan(file[-1].data), GAPS)
        assert_cleaner(file[-1].data, ~GAPS)
    assert "FITS header" in succeed(command, "a.fits", "b.npy")[1]
    assert_cleaner(np.load("b.npy"), ~GAPS)


@pytest.mark.parametrize(
    ("dtype", "codec"),
    [("f4", "RICE_1"), ("u2", "RICE_1"), ("i4", "HCOMPRESS_1"), ("f8", "GZIP_1")],
)
def test_compressed_fits(command, dtype, codec):
    hdu = fits.CompImageHDU(NOISY.astype(dtype), compression_type=codec, name="SCI")
    hdu.header["OBJECT"] = "M 13"
    hdu.writeto("a.fits.fz", checksum=True)
    succeed(command, "a.fits.fz", "same.fits.fz", "--sigma", 0)
    assert_array_equal(fits.getdata("same.fits.fz"), fits.getdata("a.fits.fz"))
    succeed(command, "a.fits.fz", "b.fits.fz")
    data, header = fits.getdata("b.fits.fz", "SCI", header=True)
    assert (data.dtype.name, header["OBJECT"]) == (np.dtype(dtype).name, "M 13")
    assert_cleaner(data)
    with fits.open("b.fits.fz", disable_image_compression=True) as file:
        assert file[1].verify_checksum() == 1


@pytest.mark.parametrize(("kind", "axes"), [("FREQ", "QZYX"), ("STOKES", "QQYX")])
def test_fits_axes(command, kind, axes):
    fits.writeto("a.fits", VOLUME[None], fits.Header({"CTYPE3": kind}))
    assert succeed(command, "a.fits", "b.fits", "--sigma", 0)[0]["axes"] == axes


def test_a_fits_table_that_is_cut_short_is_noticed(command):
    table = fits.BinTableHDU.from_columns([fits.Column("a", "D", array=np.ones(361))])
    fits.HDUList([fits.PrimaryHDU(NOISY), table]).writeto("a.fits")
    os.truncate("a.fits", os.path.getsize("a.fits") - 2872)  # Only its padding.
    succeed(command, "a.fits", "b.fits")
    os.truncate("a.fits", os.path.getsize("a.fits") - 1)
    assert "cut short" in fail(command, "a.fits", "c.fits")


@pytest.mark.parametrize("is_eso", [False, True])
def test_masked_pixels_are_gaps(command, is_eso):
    data = np.where(GAPS, np.random.default_rng(0).uniform(0, 6e4, GAPS.shape), NOISY)
    hdus = CCDData(data, unit="adu", mask=GAPS).to_hdu()
    if is_eso:
        hdus[0].header["QUALDATA"] = hdus[1].name = "DQ"
        hdus[1].data, hdus[1].header["HDUCLAS3"] = 1 - hdus[1].data, "MASKONE"
    hdus.writeto("a.fits")
    record, said = succeed(command, "a.fits", "b.fits")
    assert record["sigma"] == pytest.approx(5, rel=0.1) and "but for what" in said
    assert_array_equal(fits.getdata("b.fits")[GAPS], data[GAPS])
    assert_cleaner(fits.getdata("b.fits"), ~GAPS)


def test_errors_say_which_data_they_describe(command):
    errors = StdDevUncertainty(5 + 0 * NOISY)
    CCDData(NOISY, errors, unit="adu").write("a.fits", checksum=True)
    succeed(command, "a.fits", "b.fits", "--sigma-from", "UNCERT", "--std", "s.fits")
    with fits.open("b.fits", checksum=True) as file:
        assert "before skshrink denoised" in str(file["UNCERT"].header["HISTORY"])
        assert_array_equal(file["UNCERT"].data, errors.array)
    record, _ = succeed(command, "b.fits", "c.fits", "--sigma", "s.fits")
    assert record["sigma"] == pytest.approx(np.median(fits.getdata("s.fits")), rel=0.05)


@pytest.mark.parametrize("dtype", ["f4", "u2"])
def test_the_extremes_are_renewed(command, dtype):
    cards = fits.Header({"DATAMIN": 0.0, "DATAMAX": 999.0})
    fits.writeto("a.fits", NOISY.astype(dtype), cards)
    succeed(command, "a.fits", "b.fits")
    data, cards = fits.getdata("b.fits", header=True)
    assert [cards["DATAMIN"], cards["DATAMAX"]] == pytest.approx(
        [data.min(), data.max()]
    )


@pytest.mark.parametrize(
    ("cards", "axes"),
    [
        ({"CTYPE3": "TDB"}, "TYX"),
        ({"CTYPE3": "TT---TAB"}, "TYX"),
        ({"CTYPE1": "GPS"}, "YXT"),
    ],
)
def test_every_scale_of_time_is_time(command, cards, axes):
    fits.writeto("a.fits", VOLUME, fits.Header(cards))
    assert succeed(command, "a.fits", "b.fits")[0]["axes"] == axes


@pytest.mark.parametrize("step", [1, 3])
def test_ragged_classes_stay_and_faint_counts_do_not(command, step):
    edges = np.quantile(CLEAN, np.arange(1, 7) / 7)
    classes = step * np.digitize(add_noise(CLEAN, 3, seed=1), edges).astype("i4")
    counts = np.random.default_rng(0).poisson(CLEAN / 30).astype("i4")
    hdus = map(
        fits.ImageHDU, [NOISY, classes, counts], [None] * 3, ["SCI", "PARTS", "X"]
    )
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto("a.fits")
    assert succeed(command, "a.fits", "b.fits")[0]["denoised"] == ["1 (SCI)", "3 (X)"]
    assert_array_equal(fits.getdata("b.fits", "PARTS"), classes)
