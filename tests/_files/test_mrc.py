"""MRC files, read back by mrcfile."""

import gzip
import tracemalloc
from pathlib import Path

import mrcfile
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.files import CLEAN_VOLUME, NOISY, VOLUME, assert_cleaner, fail, succeed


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


def test_imods_bytes_are_unsigned(command):
    mrcfile.write("a.mrc", NOISY.astype("u1").view("i1"))
    raw = Path("a.mrc").read_bytes()
    Path("a.mrc").write_bytes(raw[:152] + b"IMOD" + raw[156:])
    succeed(command, "a.mrc", "b.mrc")
    assert_cleaner(mrcfile.read("b.mrc").view("u1"))


@pytest.mark.parametrize("field", ["nz", "nsymbt"])
@pytest.mark.parametrize("name", ["a.mrc", "a.mrc.gz"])
def test_a_header_that_declares_too_much_takes_no_memory(command, name, field):
    with mrcfile.new("whole.mrc", VOLUME) as file:
        header = file.header.copy()
    header[field] = 2**31 - 1
    raw = header.tobytes() + VOLUME.tobytes()
    Path(name).write_bytes(gzip.compress(raw) if name.endswith("gz") else raw)
    tracemalloc.start()
    try:
        assert "header declares" in fail(command, name, "out", "--max-memory", 1e9)
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_a_zipped_file_meets_the_limit_before_it_is_unzipped(command):
    mrcfile.write("a.mrc.gz", VOLUME)
    Path("a.mrc.gz").write_bytes(Path("a.mrc.gz").read_bytes()[:-100])
    assert "Raise --max-memory" in fail(command, "a.mrc.gz", "b", "--max-memory", 1e-5)
