"""FITS files, read back by astropy."""

import gzip
import io
import os
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skshrink._files.fits.cards import Cards
from tests.files import GAPS, NOISY, VOLUME, assert_cleaner, fail, succeed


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
