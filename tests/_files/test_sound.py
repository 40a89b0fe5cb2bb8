"""WAV and FLAC files, read back by soundfile."""

import os
import tracemalloc
import wave
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from tests.files import SOUND, TONES, fail, succeed
from tests.helpers import mse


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


@pytest.mark.parametrize(
    ("mask", "family"),
    [(0x107, "00001000800000aa00389b71"), (0, "2107d3118644c8c1ca000000")],
)
def test_the_speaker_layout_survives(command, mask, family):
    def layout(name):
        body = Path(name).read_bytes().partition(b"fmt ")[2][4:]
        return body[20:24], body[28:40]

    soundfile.write("a.wav", np.tile(SOUND, 2), 8000, "PCM_24", format="WAVEX")
    raw = bytearray(Path("a.wav").read_bytes())
    at = raw.index(b"fmt ") + 8
    raw[at + 20 : at + 24] = mask.to_bytes(4, "little")
    raw[at + 28 : at + 40] = bytes.fromhex(family)
    Path("a.wav").write_bytes(raw)
    succeed(command, "a.wav", "b.wav", "--float")
    assert layout("b.wav") == layout("a.wav")
    assert soundfile.info("b.wav").subtype == "FLOAT"
    succeed(command, "a.wav", "c.flac")
    assert b"CHANNEL_MASK=0x%04X" % mask in Path("c.flac").read_bytes()
    succeed(command, "c.flac", "d.wav")
    assert layout("d.wav")[0] == layout("a.wav")[0]
    assert np.std(soundfile.read("d.wav")[0] - np.tile(TONES, 2)) < 0.02
