"""Compiled kernels on disk, which hold until any source of the package changes.

Numba watches just a kernel's own file, but compiles in code from other files too.
"""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys


def digest_of_sources(package: Path) -> str:
    """Return a short hash of the names and contents of a package's modules."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("[!.]*.py")):  # Editors keep hidden lock files.
        digest.update(path.relative_to(package).as_posix().encode())
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


# Taken on import, so that an upgrade during a run cannot label old code as new.
_DIGEST = digest_of_sources(Path(__file__).parents[1])


class _NamedByDigest(CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{_DIGEST}"


class KernelCache(FunctionCache):
    """Numba's cache of one kernel, in files that are named after all the sources."""

    _impl_class = _NamedByDigest

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the stored kernel, or None if it must be compiled."""
        # Numba would first import all that it can compile, which takes 0.3 s. Finished
        # code needs only its memory manager.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # What a power cut left of a pickle may raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Store a kernel, and delete those of other sources from its folder."""
        with suppress(Exception):  # A full disk or a damaged index costs only time.
            super().save_overload(sig, data)
            for path in Path(self.cache_path).glob("*.nb[ic]"):
                if _DIGEST not in path.name:
                    path.unlink()
