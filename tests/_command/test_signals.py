"""Runs that are interrupted or cannot write leave nothing, and say why."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import tifffile
import zarr

from tests.files import NOISY, fail, succeed
from tests.helpers import posix_only

pytestmark = posix_only


@pytest.fixture
def signalled(monkeypatch):
    """Arrange for signals, while a slow chunk of ``a.zarr``'s output is written."""
    write, first = zarr.Array.__setitem__, threading.Lock()

    def arrange(*names):
        def slowly(array, index, values):
            if first.acquire(blocking=False):
                for name in names:
                    os.kill(os.getpid(), getattr(signal, name))
                    time.sleep(0.2)
            write(array, index, values)
            written.set()

        written = threading.Event()
        zarr.create_array("a.zarr", data=NOISY, chunks=(48, 40))
        monkeypatch.setattr(zarr.Array, "__setitem__", slowly)
        return written

    return arrange


@pytest.mark.parametrize("names", [["SIGINT"], ["SIGHUP"], ["SIGTERM", "SIGINT"]])
def test_an_interrupted_zarr_write_leaves_nothing(command, signalled, names):
    earlier = signal.signal(getattr(signal, names[0]), signal.default_int_handler)
    written = signalled(*names)
    try:
        assert command("a.zarr", "-o", "new/b.zarr", "--sigma", 0)[0] == 130
    finally:
        signal.signal(getattr(signal, names[0]), earlier)
    assert written.is_set() and os.listdir() == ["a.zarr"]


def test_a_clusters_late_task_leaves_nothing(command, signalled):
    from distributed import LocalCluster

    written = signalled("SIGTERM")
    with LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        flags = "--sigma", 0, "--scheduler", cluster.scheduler_address
        assert command("a.zarr", "-o", "b.zarr", *flags)[0] == 130
        assert written.wait(30)
    assert os.listdir() == ["a.zarr"]


def test_nohup_is_respected(command, signalled):
    earlier = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signalled("SIGHUP")
    try:
        succeed(command, "a.zarr", "b.zarr", "--sigma", 0)
    finally:
        signal.signal(signal.SIGHUP, earlier)


WITH_SMALL_FILES = """
import resource, sys
from skshrink._command.main import main
assert main(["a.npy", "-o", "first.npy", "--sigma", "0"]) == 0
sys.dont_write_bytecode = True  # Python would keep it cut short, for all later imports.
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
for name in "b.npy", "b.tif", "new/b.zarr":
    assert main(["a.npy", "-o", name, "--sigma", "0"]) == 1
"""


def test_a_failed_write_names_the_output_and_the_cause(tmp_path):
    np.save(tmp_path / "a.npy", NOISY)
    said = subprocess.run(
        [sys.executable, "-c", WITH_SMALL_FILES],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    for name in "b.npy", "b.tif", "new/b.zarr":
        assert f"Cannot write {name}: File too large." in said
    assert sorted(os.listdir(tmp_path)) == ["a.npy", "first.npy"]


def test_the_companion_that_fails_is_the_one_named(command):
    tifffile.imwrite("a.tif", NOISY)
    said = fail(command, "a.tif", "b.tif", "--std", "a.tif.x/" + "c" * 300 + ".tif")
    assert "c" * 300 in said and "b.tif" not in said and os.listdir() == ["a.tif"]
