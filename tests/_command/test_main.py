"""The command: folders, failures, and never losing anything."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.helpers import QUALITIES, add_noise, mse, photo, posix_only

NOISY = add_noise(photo(64), 12).clip(0, 255).astype("u1")


def save(*names):
    for name in map(Path, names):
        name.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(NOISY).save(name, "PNG")


def listing(folder):
    return sorted(os.listdir(folder))


@pytest.mark.parametrize("quality", QUALITIES)
def test_one_file(command, quality):
    save("a.png")
    status, printed, errors = command(
        "a.png", "-o", "b.png", "--quality", quality, "--json"
    )
    assert (status, errors) == (0, "")
    assert json.loads(printed)["sigma"] == pytest.approx(12, rel=0.1)
    assert mse(Image.open("b.png"), photo(64)) < 80


def test_a_folder_as_people_keep_it(command):
    names = ["A B.PNG", "misnamed.jpg", "größe 图.png"]
    save(*(f"in/{name}" for name in names))
    for stray in "notes.txt", "._A B.PNG", "broken.tif":
        Path("in", stray).write_text("not an image")
    status, printed, errors = command("in", "missing.png", "-o", "out", "--json")
    assert status == 1
    assert listing("out") == sorted(names)
    assert "broken.tif: error: It is not a PNG" in errors
    assert "missing.png: error: No such file" in errors
    assert "skipped 1" in errors
    assert sum("error" in json.loads(line) for line in printed.splitlines()) == 2


def test_nothing_is_replaced_unasked(command):
    save("a.png", "b.png")
    original = Path("b.png").read_bytes()
    for target in "a.png", "b.png":
        status, _, errors = command("a.png", "-o", target)
        assert status == 1 and "--overwrite" in errors
        assert Path(target).read_bytes() == original
    assert command("a.png", "-o", "a.png", "--overwrite")[0] == 0
    assert Path("a.png").read_bytes() != original


@posix_only
def test_overwriting_keeps_mode_owner_and_links(command):
    save("a.png", "private/b.png")
    Path("link.png").symlink_to("private/b.png")
    os.chmod("private/b.png", 0o600)
    with contextlib.suppress(PermissionError):
        os.chown("private/b.png", 1234, 5678)
    before = os.stat("private/b.png")
    assert command("a.png", "-o", "link.png", "--overwrite")[0] == 0
    after = os.stat("private/b.png")
    assert Path("link.png").is_symlink() and listing("private") == ["b.png"]
    for name in "st_mode", "st_uid", "st_gid":
        assert getattr(after, name) == getattr(before, name)
    assert mse(Image.open("private/b.png"), photo(64)) < 80


@posix_only
def test_a_pipe_is_never_replaced(command):
    save("a.png")
    os.mkfifo("b.png")
    assert "never replaced" in command("a.png", "-o", "b.png", "--overwrite")[2]


@posix_only
def test_all_of_an_output_is_flushed(command, monkeypatch):
    save("a.png")
    flushed = set()
    monkeypatch.setattr(os, "fsync", lambda file: flushed.add(os.fstat(file).st_ino))
    assert command("a.png", "-o", "out/b.zarr")[0] == 0
    paths = [Path(), Path("out"), *Path("out").rglob("*")]
    assert len(paths) > 4 and {path.stat().st_ino for path in paths} <= flushed


@posix_only
def test_a_tree_is_mirrored(command):
    save("in/a.png", "in/x/a.png", "in/x/y/B.PNG", "in/.hidden/c.png")
    Path("in/x/loop").symlink_to("..")
    for status in 0, 1:  # The second time, the outputs may be inputs.
        assert command("in", "-o", "in/out", "--recursive", "--overwrite")[0] == status
    found = {path.as_posix() for path in Path("in/out").rglob("*.*")}
    assert found == {"in/out/a.png", "in/out/x/a.png", "in/out/x/y/B.PNG"}
    assert command("in", "-o", "flat")[0] == 0 and listing("flat") == ["a.png"]


@pytest.mark.parametrize(
    ("name", "start", "way"),
    [
        ("IM0001", bytes(128) + b"DICM", "dcm2niix"),
        ("a.NEF", b"II*\0", "dcraw"),
        ("a.mp4", b"\0\0\0\x18ftypisom", "ffmpeg"),
        ("a.wav", b"RIFF\0\0\0\0AVI ", "ffmpeg"),
    ],
    ids=["dicom", "raw", "video", "misnamed"],
)
def test_a_refusal_names_a_way_in(command, name, start, way):
    Path(name).write_bytes(start + bytes(99))
    status, _, errors = command(name, "-o", "out")
    assert status == 1 and way in errors


@posix_only
def test_a_closed_pipe_stops_the_run_quietly(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [sys.executable, "-m", "skshrink", "missing.png", "-o", "out", "--json"],
        cwd=tmp_path,
        stdout=writing,
        stderr=subprocess.PIPE,
        text=True,
    )
    os.close(writing)
    assert done.returncode == 141 and len(done.stderr.splitlines()) == 1


def test_a_folder_is_never_replaced(command):
    save("a.png", "kept.zarr/precious.png")
    assert command("a.png", "-o", "kept.zarr", "--overwrite")[0] == 1
    assert listing("kept.zarr") == ["precious.png"]


def test_two_inputs_never_share_an_output(command):
    save("x/a.png", "y/a.png", "y/b.png")
    status, _, errors = command("x", "y", "y/b.png", "-o", "out", "--overwrite")
    assert status == 1 and "same output" in errors
    assert listing("out") == ["b.png"]


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "a.npy"])
@pytest.mark.parametrize("share", [0, 0.01, 0.6])
def test_a_file_cut_short_is_reported(command, name, share):
    np.save("a.npy", NOISY)
    Image.fromarray(NOISY).save("a.png")
    Image.fromarray(NOISY).save("a.jpg")
    Image.fromarray(NOISY).save(
        "a.tif", save_all=True, append_images=[Image.fromarray(NOISY)] * 4
    )
    os.truncate(name, int(share * os.path.getsize(name)))
    status, _, errors = command(name, "-o", "out")
    assert status == 1 and f"{name}: error:" in errors
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("data", "target", "cause"),
    [
        (np.array([{}, {}]), "b.npy", "pickled"),
        (
            np.array([1, np.inf, 3]),
            "b.npy",
            "infinity. To leave those elements out, pass --nodata inf",
        ),
        (np.array(["a", "b"]), "b.npy", "must be numeric"),
        (np.ones((0, 9)), "b.npy", "nothing to denoise"),
        (np.ones((9, 9)), "b.png", "PNG cannot hold float64"),
        (np.ones((9, 9), "u2"), "b.jpg", "JPEG cannot hold uint16"),
    ],
)
def test_the_cause_is_named(command, data, target, cause):
    np.save("a.npy", data)
    status, _, errors = command("a.npy", "-o", target)
    assert status == 1 and cause in errors
    assert listing(".") == ["a.npy"]


def test_pages_of_unequal_size_are_refused(command):
    for data in NOISY, NOISY[:20]:
        tifffile.imwrite("a.tif", data, append=True)
    assert "unequal size" in command("a.tif", "-o", "b.tif")[2]


def test_a_huge_header_is_refused_by_a_limit_that_can_be_raised(command):
    with open("huge.npy", "wb") as file:
        header = {"shape": (10**6, 10**6), "descr": "<f8", "fortran_order": False}
        np.lib.format.write_array_header_1_0(file, header)
    assert "limit is 8 GB. Raise --max-memory" in command("huge.npy", "-o", "out")[2]
    save("a.png")
    assert command("a.png", "-o", "out", "--max-memory", 1e-5)[0] == 1
    assert command("a.png", "-o", "out", "--max-memory", 1e-2)[0] == 0


@pytest.mark.parametrize(
    "arguments",
    [
        ["b.png", "-o", "c.png"],
        ["-o", "c.gif"],
        ["-o", "c.png", "--compare", "c.png"],
        ["-o", "c.png", "--compare", "b.png"],
        ["b.png", "-o", "out", "--compare", "c.png"],
    ],
)
def test_options_at_odds_do_nothing(command, arguments):
    save("a.png", "b.png")
    assert command("a.png", *arguments)[0] == 2
    assert listing(".") == ["a.png", "b.png"]


def test_compare_draws_three_panels(command):
    save("a.png")
    assert command("a.png", "-o", "b.png", "--compare", "c.png")[0] == 0
    before, after, _ = np.array_split(
        np.asarray(Image.open("c.png").convert("L"), float), 3, 1
    )
    assert np.abs(np.diff(after)).mean() < 0.7 * np.abs(np.diff(before)).mean()


def test_photon_noise_is_warned_of_and_handled(command):
    np.save("a.npy", np.random.default_rng(0).poisson(photo(200) ** 2 / 999))
    errors = command("a.npy", "-o", "b.npy", "--noise", "gaussian")[2]
    assert "--noise auto, without --sigma; or --noise poisson-gaussian" in errors
    for noise in "auto", "poisson-gaussian":
        printed = command("a.npy", "-o", f"{noise}.npy", "--noise", noise, "--json")[1]
        assert json.loads(printed)["gain"] == pytest.approx(1, rel=0.15)
        assert json.loads(printed)["noise"]["follows_signal"]


DIES_WHILE_WRITING = """
import os, sys, numpy
from skshrink._command.main import main
def save(file, *args, **options):
    file.write(b"half")
    file.flush()
    os.kill(os.getpid(), int(sys.argv[1]))
numpy.save = save
sys.exit(main(["a.npy", "-o", "b.npy", "--overwrite", "--sigma", "0"]))
"""


@posix_only
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
def test_a_killed_run_leaves_the_output_as_it_was(tmp_path, name):
    how = getattr(signal, name)
    np.save(tmp_path / "a.npy", NOISY)
    (tmp_path / "b.npy").write_text("earlier")
    died = subprocess.run(
        [sys.executable, "-c", DIES_WHILE_WRITING, str(how.value)], cwd=tmp_path
    )
    assert died.returncode == {signal.SIGKILL: -9, signal.SIGTERM: 130}[how]
    assert (tmp_path / "b.npy").read_text() == "earlier"
    assert how == signal.SIGKILL or listing(tmp_path) == ["a.npy", "b.npy"]


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "skshrink", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--overwrite" in done.stdout
    assert "numpy" not in done.stderr


STARTS_QUICKLY = """
import sys
from skshrink._command.main import main
assert main() == 0
assert not {"scipy.stats", "matplotlib", "skshrink.theory"} & set(sys.modules)
import pandas, scipy
assert pandas.Series([1, 2]).sum() == 3 and scipy.stats.norm.cdf(0) == 0.5
"""


def test_a_run_imports_what_is_slow_only_once_it_is_used(tmp_path):
    save(tmp_path / "a.png")
    command = [sys.executable, "-c", STARTS_QUICKLY, "a.png", "-o", "b.png"]
    assert subprocess.run(command, cwd=tmp_path).returncode == 0


def test_a_terminal_gets_a_progress_bar(command, monkeypatch):
    save("a.png")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "0%|" in command("a.png", "-o", "b.png")[2]


def test_a_damaged_zarr_output_is_named(command):
    np.save("a.npy", np.zeros((8, 8)))
    Path("b.zarr").mkdir()
    Path("b.zarr/zarr.json").write_text("{")
    status, _, errors = command("a.npy", "-o", "b.zarr")
    assert status == 2 and "zarr.json is damaged" in errors


def test_names_on_two_lines_are_refused(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        command("a.csv", "-o", "b.csv", "--columns", "a\nb")
    assert "on one line" in capsys.readouterr().err
