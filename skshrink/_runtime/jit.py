"""The one way a kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# A function would inherit what is not stated from each caller, and be compiled anew.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": False,
}
# Both of these lean on Numba's internals, and kernels run without either.
with suppress(Exception):
    from .compiler import QuickCompiler

    _OPTIONS["pipeline_class"] = QuickCompiler
with suppress(Exception):
    from .cache import KernelCache

#: Every kernel that has been imported.
KERNELS: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, and cache on disk where possible.

    Kernels never use Numba's own thread pool, which is unsafe after a fork and,
    in its default build, under concurrent callers.
    """
    KERNELS.append(compiled := numba.njit(nogil=True, **_OPTIONS)(function))
    with suppress(Exception):
        compiled._cache = KernelCache(function)
    return compiled


def cache_folders() -> list[str]:
    """Return the folders that hold the kernels in use. Raise unless all are held."""
    caches = (getattr(each, "_cache", None) for each in KERNELS)
    places = {x for cache in caches for x in getattr(cache, "places", {}).values()}
    for place in places:
        if isinstance(place, OSError):
            raise OSError(
                f"The kernels cannot be stored: {place}. Set NUMBA_CACHE_DIR to a "
                "folder that can be written to."
            )
    if not places or any(isinstance(place, Exception) for place in places):
        raise OSError(
            f"The kernels cannot be stored with Numba {numba.__version__}, so every "
            "process compiles them. Install an earlier Numba, or a later skshrink."
        )
    return sorted(map(str, places))


def subroutine(function: Function) -> Function:
    """Mark a large function that only kernels call. It can allocate no array."""
    return register_jitable(_nrt=False, **_OPTIONS)(function)


def shared(function: Function) -> Function:
    """Leave a small function as plain Python, and let kernels call it too."""
    return register_jitable(_nrt=False, **_OPTIONS | {"forceinline": True})(function)


def planned(function: Function) -> Function:
    """Cache index arithmetic, which would otherwise outweigh the kernels' work."""
    return cast(Function, lru_cache(2048)(function))


def frozen(array: Array) -> Array:
    """Return a contiguous, read-only array, safe to hand out from a cache."""
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array
