"""FITS, NIfTI, MRC and sound, read back by each field's own library."""

import gzip
import io
import os
import sys
import tracemalloc
import wave
from pathlib import Path

import mrcfile
import nibabel
import numpy as np
import pytest
import soundfile
from astropy.io import fits
from format_helpers import GAPS, NOISY, assert_cleaner, fail, succeed
from helpers import add_noise, mse, smooth
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skshrink._files.fits.cards import Cards

CLEAN_VOLUME = smooth((12, 20, 16))
VOLUME = add_noise(CLEAN_VOLUME, 5).astype("f4")
TONES = np.sin(np.arange(3000)[:, None] / [30, 50]) / 2
SOUND = add_noise(TONES, [0.02, 0.04])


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


@pytest.mark.parametrize(
    ("kind", "name", "order"),
    [(nibabel.Nifti1Image, "a.nii.gz", "<"), (nibabel.Nifti2Image, "a.nii", ">")],
)
def test_nifti_keeps_its_header(command, kind, name, order):
    data = np.stack([VOLUME, -VOLUME], -1)
    image = kind(data, np.diag([2, 3, 4, 1]), kind.header_class(endianness=order))
    image.set_data_dtype("i2")
    image.set_qform(np.diag([-2, 3, 4, 1]), 1)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"kept"))
    image.to_filename(name)
    record, _ = succeed(command, name, "B.NII.GZ")
    assert (record["axes"], record["sigma"]) == ("XYZT", pytest.approx(5, rel=0.1))
    before, after = nibabel.load(name), nibabel.load("B.NII.GZ")
    assert (
        after.header == before.header
        and after.header.extensions[0].get_content() == b"kept"
    )
    assert after.dataobj.slope == before.dataobj.slope != 1
    assert_cleaner(after.get_fdata(), clean=np.stack([CLEAN_VOLUME, -CLEAN_VOLUME], -1))


def test_nifti_in_colour(command):
    colours = np.stack([VOLUME, VOLUME / 2, VOLUME / 3], -1).astype("u1")
    data = colours.view([(name, "u1") for name in "RGB"])[..., 0]
    nibabel.Nifti1Image(data, np.eye(4)).to_filename("a.nii")
    succeed(command, "a.nii", "b.nii", "--sigma", 0)
    assert Path("b.nii").read_bytes() == Path("a.nii").read_bytes()


@pytest.mark.parametrize(
    ("name", "group", "axes"),
    [
        ("a.mrc", 1, "ZYX"),
        ("a.mrc", 0, "IYX"),
        ("a.mrcs", 1, "IYX"),
        ("a.map", 0, "ZYX"),
        ("a.rec", 0, "ZYX"),
        ("a.st", 1, "IYX"),
    ],
)
def test_mrc_keeps_its_header(command, name, group, axes):
    with mrcfile.new(name, VOLUME.astype(">f4" if group else "<i2")) as file:
        file.voxel_size, file.header.origin = (1, 2, 3), (4, 5, 6)
        file.header.mapc, file.header.maps, file.header.ispg = 3, 1, group
        file.set_extended_header(np.frombuffer(b"extended" * 10, "V1"))
        expected = file.header.copy()
    assert succeed(command, name, "out")[0]["axes"] == axes
    with mrcfile.open(f"out/{name}") as file:
        for field in set(expected.dtype.names) - {"dmin", "dmax", "dmean", "rms"}:
            assert_array_equal(file.header[field], expected[field], field)
        assert file.extended_header.tobytes() == b"extended" * 10
        assert file.header.dmax == file.data.max()
        assert file.header.rms == pytest.approx(file.data.std())
        assert_cleaner(file.data, clean=CLEAN_VOLUME)


def test_a_zipped_map(command):
    with mrcfile.new("a.map.gz", VOLUME, compression="gzip"):
        pass
    succeed(command, "a.map.gz", "b.mrc")
    succeed(command, "b.mrc", "c.map.gz", "--sigma", 0)
    assert gzip.decompress(Path("c.map.gz").read_bytes()) == Path("b.mrc").read_bytes()
    assert_cleaner(mrcfile.read("b.mrc"), clean=CLEAN_VOLUME)


@pytest.mark.parametrize(
    "name", ["b.rec", "b.st", "B.ALI", "b.ccp4", "b.ccp4.gz", "b.own"]
)
def test_mrc_under_its_other_names(command, name):
    mrcfile.write("a.own", VOLUME)
    succeed(command, "a.own", name)
    assert_cleaner(mrcfile.read(name), clean=CLEAN_VOLUME)


def test_a_formats_name_never_becomes_a_folder(command):
    mrcfile.write("a.rec", VOLUME)
    Path("notes.rec").write_text("no volume")
    for name in "b.h5", "b.jp2", "b.mp3":
        assert command("a.rec", "-o", name)[0] == 2
    status, _, said = command(".", "-o", "run.v2")
    assert status == 0 and "notes.rec" in said and os.listdir("run.v2") == ["a.rec"]


def test_imods_bytes_are_unsigned(command):
    mrcfile.write("a.mrc", NOISY.astype("u1").view("i1"))
    raw = Path("a.mrc").read_bytes()
    Path("a.mrc").write_bytes(raw[:152] + b"IMOD" + raw[156:])
    succeed(command, "a.mrc", "b.mrc")
    assert_cleaner(mrcfile.read("b.mrc").view("u1"))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(("a.wav", {"subtype": s}) for s in ("PCM_U8", "PCM_32", "FLOAT", "ULAW")),
        ("a.wav", {"subtype": "PCM_24", "format": "WAVEX"}),
        ("a.wav", {"subtype": "PCM_16", "format": "RF64"}),
        ("a.wav", {"subtype": "PCM_16", "endian": "BIG"}),
        *(("a.flac", {"subtype": s}) for s in ("PCM_S8", "PCM_16", "PCM_24")),
    ],
)
def test_sound_keeps_its_format(command, name, options):
    with soundfile.SoundFile(name, "w", 22050, 2, **options) as file:
        file.title = "Größe"
        file.write(SOUND)
    succeed(command, name, "same", "--sigma", 0)
    assert_array_equal(soundfile.read(f"same/{name}")[0], soundfile.read(name)[0])
    low, high = succeed(command, name, "out")[0]["sigma"]
    assert high / low == pytest.approx(2, rel=0.2)
    with (
        soundfile.SoundFile(name) as before,
        soundfile.SoundFile(f"out/{name}") as after,
    ):
        for each in "samplerate", "subtype", "format", "channels", "frames", "title":
            assert getattr(after, each) == getattr(before, each)
        assert mse(after.read(), TONES) < mse(SOUND, TONES) / 4


def test_flac_to_wav_and_back(command):
    soundfile.write("a.flac", SOUND, 8000, "PCM_24")
    succeed(command, "a.flac", "b.wav", "--sigma", "0,0")
    succeed(command, "b.wav", "c.flac", "--sigma", 0)
    with wave.open("b.wav") as file:
        assert file.getparams()[:4] == (2, 3, 8000, 3000)
    assert_array_equal(soundfile.read("c.flac")[0], soundfile.read("a.flac")[0])
    soundfile.write("d.wav", SOUND, 8000, "FLOAT")
    assert "FLAC cannot hold FLOAT" in fail(command, "d.wav", "d.flac")


ID3 = b"ID3\3\0\0\0\0\x08\0" + bytes(1024)


@pytest.mark.parametrize(
    ("name", "end"), [("a.flac", b"TAG" + bytes(125)), ("a.wav", b"")]
)
def test_id3_tags_stay_around_the_sound(command, name, end):
    soundfile.write(name, SOUND, 8000)
    succeed(command, name, "plain")
    Path(name).write_bytes(ID3 + Path(name).read_bytes() + end)
    succeed(command, name, "out")
    expected = ID3 + Path("plain", name).read_bytes() + end
    assert Path("out", name).read_bytes() == expected
    Path(name).write_bytes(ID3 + b"\xff\xfb" + bytes(999))
    assert "MP3" in fail(command, name, "b.wav")


def test_flac_of_unknown_length(command):
    soundfile.write("a.flac", SOUND, 8000)
    succeed(command, "a.flac", "expected.flac")
    raw = Path("a.flac").read_bytes()
    Path("a.flac").write_bytes(raw[:22] + bytes(20) + raw[42:])
    succeed(command, "a.flac", "b.flac")
    assert_array_equal(soundfile.read("b.flac")[0], soundfile.read("expected.flac")[0])
    assert "6,000 values" in fail(command, "a.flac", "out", "--max-memory", 1e-5)
    os.truncate("a.flac", len(raw) - 99)
    assert "cut short" in fail(command, "a.flac", "out")


def test_rf64_is_as_long_as_its_ds64_says(command):
    soundfile.write("a.wav", SOUND, 8000, format="RF64")
    with open("a.wav", "ab") as file:
        file.write(b"note\2\0\0\0hi")
    assert "the note chunk" in succeed(command, "a.wav", "b.flac")[1]
    os.truncate("a.wav", os.path.getsize("a.wav") - 14)
    assert "cut short" in fail(command, "a.wav", "b.wav")


def test_loud_sound_is_clipped_and_never_wraps(command):
    square = np.sign(TONES[:, 0]) * 0.9999
    soundfile.write("a.wav", square, 8000, "PCM_24")
    succeed(command, "a.wav", "b.wav", "--sigma", 2**19)
    assert_allclose(soundfile.read("b.wav")[0], square, atol=0.5)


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
    os.truncate(name, os.path.getsize(name) // 2)
    assert "Raise --max-memory" in fail(command, name, "out", "--max-memory", 1e-5)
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


def test_a_fits_table_that_is_cut_short_is_noticed(command):
    table = fits.BinTableHDU.from_columns([fits.Column("a", "D", array=np.ones(361))])
    fits.HDUList([fits.PrimaryHDU(NOISY), table]).writeto("a.fits")
    os.truncate("a.fits", os.path.getsize("a.fits") - 2872)  # Only its padding.
    succeed(command, "a.fits", "b.fits")
    os.truncate("a.fits", os.path.getsize("a.fits") - 1)
    assert "cut short" in fail(command, "a.fits", "c.fits")


def test_a_header_is_never_made_up(command):
    np.save("a.npy", VOLUME)
    assert "only from NIfTI" in fail(command, "a.npy", "b.nii")


def test_a_tagged_sound_is_refused_before_it_is_read(command):
    soundfile.write("a.wav", np.zeros(1 << 22, "i2"), 8000)
    Path("a.wav").write_bytes(ID3 + Path("a.wav").read_bytes())
    arguments = "a.wav", "b.wav", "--max-memory", 1e-3
    assert "--max-memory" in fail(command, *arguments)  # It also does the imports.
    tracemalloc.start()
    try:
        fail(command, *arguments)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < os.path.getsize("a.wav") / 4
