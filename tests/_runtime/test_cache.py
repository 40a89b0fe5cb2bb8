"""The cache of kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import skshrink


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


CALLER = """
import numpy as np
from ._runtime.jit import cache_folders, kernel
from .callee import VALUE
@kernel
def make(): return np.full(1, VALUE)
print(make()[0], len(make.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    """Run one kernel in a new process; tell its value, and whether it was cached."""
    package = tmp_path / "skshrink"
    ignore = shutil.ignore_patterns("__pycache__")
    source = Path(skshrink.__file__).parent / "_runtime"
    shutil.copytree(source, package / "_runtime", ignore=ignore)
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def run(value, before="", after=""):
        (package / "callee.py").write_text(f"VALUE = {value}")
        code = f"{before}\nfrom skshrink.caller import cache_folders\n{after}"
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", code], cwd=tmp_path, env=env, text=True
        )

    return run


def test_kernels_are_kept_until_any_source_changes(run, tmp_path):
    assert [run(1), run(1), run(2)] == ["1 0\n", "1 1\n", "2 0\n"]
    assert len(list(tmp_path.rglob("*.nb[ic]"))) == 2  # The stale pair has gone.
    for suffix, length in (".nbi", 0), (".nbc", 99):  # As after a power cut.
        os.truncate(next(tmp_path.rglob(f"*{suffix}")), length)
        assert [run(2), run(2)] == ["2 0\n", "2 1\n"]


# Permissions would not stop root.
READ_ONLY = """
import sys
def refuse(event, arguments):
    if event == "os.mkdir" or (event == "open" and "w" in (arguments[1] or "")):
        raise PermissionError(13, "Read-only")
sys.addaudithook(refuse)
"""
ASK = """
try:
    print(len(cache_folders()))
except OSError as error:
    print(error)
"""


def test_a_read_only_cache_is_read_and_says_what_it_cannot_store(run):
    assert [run(1), run(1, READ_ONLY, ASK)] == ["1 0\n", "1 1\n1\n"]
    printed = run(2, READ_ONLY, ASK)
    assert printed.startswith("2 0\n") and "Set NUMBA_CACHE_DIR" in printed


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.caching.IndexDataCacheFile",
        "del numba.core.compiler.CompileResult._reduce",
        "numba.core.codegen.JITCPUCodegen.magic_tuple = None",
        "del numba.core.codegen.JITCodeLibrary, numba.misc.appdirs.AppDirs",
    ],
)
def test_kernels_run_without_the_cache_if_numbas_internals_change(run, change):
    printed = run(1, f"import numba\n{change}", ASK)
    assert printed.startswith("1 0\n") and "cannot be stored with Numba" in printed


def test_a_kernel_that_numba_can_no_longer_load_is_compiled_anew(run):
    change = "import numba\ndel numba.core.compiler.CompileResult._rebuild"
    assert [run(1), run(1, change)] == ["1 0\n", "1 0\n"]
