"""Compiled kernels on disk, which hold until any source of the package changes.

Numba's own cache watches just a kernel's file, though it compiles in code from others,
and it cannot be read from a folder that is not writable, as in a container. This one
leans on Numba's internals. If they change, kernels are compiled in every process.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

_PACKAGE = Path(__file__).parents[1]


def _hashed(*parts: bytes) -> str:
    """Return a short hash, fit for a file's name."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


def _digest_of_sources() -> str:
    """Return a short hash of the names and contents of the package's modules."""
    paths = sorted(_PACKAGE.rglob("[!.]*.py"))  # Editors keep hidden lock files.
    names = (path.relative_to(_PACKAGE).as_posix().encode() for path in paths)
    return _hashed(*names, *map(Path.read_bytes, paths))


def _folders() -> list[Path]:
    """Return where kernels are read from. The first that is writable gets new ones."""
    own = f"skshrink-{_hashed(os.fsencode(_PACKAGE))}"  # Each installation has one.
    if chosen := numba.config.CACHE_DIR:
        return [Path(chosen, own)]
    users = AppDirs("numba", appauthor=False).user_cache_dir
    return [_PACKAGE / "__pycache__", Path(users, own)]


# Taken on import, so that an upgrade during a run cannot label old code as new.
_DIGEST, _FOLDERS = _digest_of_sources(), _folders()


class KernelCache(NullCache):
    """One kernel's machine code, in a pair of files for each signature and processor.

    So processes that compile at the same time never write to one index.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        #: For each signature in use, the folder that holds it, or why none does.
        self.places: dict[Any, Path | Exception] = {}

    def _file(self, folder: Path, signature: Any, codegen: Any) -> Any:
        """Return the pair of files for one signature on this processor."""
        key = signature, codegen.magic_tuple(), numba.__version__, sys.version_info[:2]
        name = f"{self._name}.{_hashed(repr(key).encode())}.{_DIGEST}"
        return IndexDataCacheFile(str(folder), name, _DIGEST)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the stored kernel, or None if it must be compiled."""
        for folder in _FOLDERS:
            with suppress(Exception):  # What a power cut left may raise anything.
                if stored := self._file(folder, sig, target_context.codegen()).load(0):
                    # Numba would first import all that it can compile, which takes
                    # 0.3 s. Finished code needs only its memory manager.
                    rtsys.initialize(target_context)
                    kernel = CompileResult._rebuild(target_context, *stored)
                    self.places[sig] = folder
                    return kernel
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store a kernel, and delete those of other sources from its folder."""
        for folder in _FOLDERS:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                file = self._file(folder, sig, data.codegen)
                file.flush()  # Its index may be damaged.
                file.save(0, data._reduce())
            except Exception as error:  # A full disk, say, costs only time.
                self.places[sig] = error
                continue
            self.places[sig] = folder
            for path in folder.glob("*.nb[ic]"):
                if _DIGEST not in path.name:
                    with suppress(OSError):
                        path.unlink()
            return
