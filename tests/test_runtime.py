"""Threads, and installs that cannot be written to."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import add_noise, smooth
from numpy.testing import assert_array_equal

import skshrink
from skshrink._runtime.scratch import recycling, scratch
from skshrink._runtime.threads import thread_each


@pytest.mark.parametrize("shape", [(1, 600, 300), (40, 4000)])
def test_threads_do_not_change_the_result(make, shape):
    X = add_noise(smooth(shape), 10).astype("float32")
    options = {"signal_shape": shape[1:]}
    expected = make(**options).fit_transform(X)
    assert_array_equal(make(n_jobs=3, **options).fit_transform(X), expected)


def test_one_estimator_serves_many_threads(make):
    batches = [add_noise(smooth((1, 70, 90)), 10, seed) for seed in range(6)]
    fitted = make(n_jobs=2).fit(batches[0])
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(fitted.transform, batches))
    assert_array_equal(results, list(map(fitted.transform, batches)))


def test_it_runs_with_nowhere_to_cache_kernels(tmp_path):
    package = tmp_path / "skshrink"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(skshrink.__file__).parent, package, ignore=ignore)
    # A file in each folder's place stops root too, unlike permissions.
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    blocked = str(package / "__pycache__")
    env = os.environ | dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocked
    )
    code = "import skshrink as s; print(s.estimate_sigma([0.] * 99), s.__file__)"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=env, text=True
    )
    assert printed.strip() == f"0.0 {package / '__init__.py'}"


def test_scratch_memory_is_reused_only_once_its_last_view_is_gone():
    def take():
        return scratch((100, 100), np.dtype(float))

    with recycling():
        view = take()[3:].T
        address = view.ctypes.data - 3 * 800
        other = take()
        assert not np.shares_memory(view, other)
        del view
        decoy = np.empty(1 << 17, np.uint8)  # It would get memory that was freed.
        assert take().ctypes.data == address != decoy.ctypes.data


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 3, 200])
def test_threads_take_every_item_once(threads, count):
    seen = []
    thread_each(seen.append, range(count), threads)
    assert sorted(seen) == list(range(count))


@pytest.mark.parametrize("bad", [0, 9])
def test_an_error_in_any_thread_reaches_the_caller(bad):
    with pytest.raises(IndexError):
        thread_each(lambda item: [0][item == bad], range(10), 2)
