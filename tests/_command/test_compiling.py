"""``--compile`` leaves nothing for a later run to compile."""

import subprocess
import sys

import pytest
from distributed import LocalCluster

from skshrink._command import compiling

LATER = """
import importlib, pkgutil, warnings
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data
import skshrink
from skshrink._command.main import main
from skshrink._runtime.jit import KERNELS

assert main(["--compile"]) == 0
for module in pkgutil.walk_packages(skshrink.__path__, "skshrink."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
assert len(KERNELS) > 30
# A kernel that is read from the cache brings along those that it calls.
called = {name for each in KERNELS for name in each.py_func.__code__.co_names}
unused = {each.__name__ for each in KERNELS if not each.signatures} - called
assert not unused, unused

warnings.simplefilter("ignore")
known, rng = [list(each.signatures) for each in KERNELS], np.random.default_rng(0)
colour = data.astronaut()[:90, 200:271]
for clean, axis in (colour, -1), (colour[..., 0].T, None), (colour.ravel(), None):
    white = rng.normal(0, 9, clean.shape)
    for noisy in clean + white, clean + gaussian_filter(white, 0.7), rng.poisson(clean):
        for dtype in "u1", "f4", "f8":
            for quality in "fast", "balanced":
                X = noisy.clip(0, 255).astype(dtype)
                skshrink.denoise(X, channel_axis=axis, quality=quality)
new = [(k, k.signatures) for k, old in zip(KERNELS, known) if k.signatures != old]
assert not new, new
"""


def test_every_kernel_is_compiled_for_every_type():
    run = subprocess.run([sys.executable, "-c", LATER], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "The kernels are in" in run.stdout + run.stderr


def test_each_worker_of_a_cluster_compiles(command, monkeypatch):
    monkeypatch.setattr(compiling, "fill_cache", lambda: ["here"])
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
    }
    for workers in 0, 2:
        with LocalCluster(n_workers=workers, processes=False, **options) as cluster:
            address = cluster.scheduler_address
            status, *said = command("--compile", "--scheduler", address)
        assert "".join(said).count(": The kernels are in here.") == workers
        assert status == ("has no workers" in "".join(said)) == (not workers)


def test_it_fails_if_the_kernels_cannot_be_stored(command, monkeypatch):
    def refuse():
        raise OSError("The disk is full.")

    monkeypatch.setattr(compiling, "fill_cache", refuse)
    status, *said = command("--compile")
    assert status == 1 and "The disk is full." in "".join(said)


def test_an_input_still_needs_an_output(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        command("--compile", "a.png")
    assert "-o/--output" in capsys.readouterr().err
