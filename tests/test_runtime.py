"""Threads, progress, the cache of kernels, and what public classes call themselves."""

import inspect
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cloudpickle
import numba
import numpy as np
import pytest
from helpers import add_noise, smooth
from numpy.testing import assert_array_equal

import skshrink
from skshrink._command.console import progress_bar
from skshrink._runtime import progress
from skshrink._runtime.scratch import recycling, scratch
from skshrink._runtime.threads import count_threads, thread_each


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


def test_a_daemon_worker_gets_the_threads_it_asks_for():
    with multiprocessing.Pool(1, warnings.simplefilter, ["error"]) as pool:
        found = pool.map(count_threads, [3, -1, None])
    assert found == [3, count_threads(-1), 1]


def test_kernels_are_kept_until_any_source_changes(tmp_path):
    package = tmp_path / "skshrink"
    ignore = shutil.ignore_patterns("__pycache__")
    source = Path(skshrink.__file__).parent / "_runtime"
    shutil.copytree(source, package / "_runtime", ignore=ignore)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(
        "import numpy as np\n"
        "from ._runtime.jit import kernel\n"
        "from .callee import VALUE\n"
        "@kernel\n"
        "def make(): return np.full(1, VALUE)\n"
        "print(make()[0], len(make.stats.cache_hits))\n"
    )

    def run(value):
        (package / "callee.py").write_text(f"VALUE = {value}")
        command = [sys.executable, "-B", "-m", "skshrink.caller"]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True)

    assert [run(1), run(1), run(2)] == ["1 0\n", "1 1\n", "2 0\n"]
    assert len(list(tmp_path.rglob("*.nb[ic]"))) == 2  # The stale pair has gone.
    for suffix, length in (".nbi", 0), (".nbc", 99):  # As after a power cut.
        os.truncate(next(tmp_path.rglob(f"*{suffix}")), length)
        assert [run(2), run(2)] == ["2 0\n", "2 1\n"]


def test_compiling_is_announced_once_on_a_terminal(capsys, monkeypatch):
    for is_terminal in False, True:
        monkeypatch.setattr(sys.stderr, "isatty", lambda known=is_terminal: known)
        with progress_bar(1):
            assert [numba.njit(lambda: 1)() for _ in range(2)] == [1, 1]
        assert capsys.readouterr().err.count("Compiling") == is_terminal


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_one_large_array_reports_progress_all_along(n_jobs):
    X, seen = add_noise(smooth((700, 600)), 10).astype("f4"), [0]
    with progress.reporting_to(seen.append), progress.step(1):
        skshrink.denoise(X, n_jobs=n_jobs)
    assert seen[-1] == pytest.approx(1) and len(set(seen)) > 30
    assert n_jobs > 1 or np.diff(seen).min() > -1e-9
    assert np.diff(sorted(seen)).max() < 0.25


def test_progress_costs_nothing_unless_someone_listens():
    assert progress.counted(abs, 9) is abs


@pytest.mark.parametrize("name", [n for n in skshrink.__all__ if n[0].isupper()])
def test_a_public_class_shows_its_source_but_pickles_by_its_public_name(name):
    public = getattr(skshrink, name)
    assert inspect.getsource(public).startswith(f"class {name}(")
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        stored = pickle.dumps(public(), protocol)
        assert b"skshrink." not in stored
        assert type(pickle.loads(stored)) is public
    assert b"skshrink." not in cloudpickle.dumps(public())
