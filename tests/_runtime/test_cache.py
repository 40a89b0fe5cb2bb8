"""The cache of kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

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
