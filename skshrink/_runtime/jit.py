"""The one way a kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from .cache import KernelCache

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL, and cache on disk where possible.

    Kernels never use Numba's own thread pool, which is unsafe after a fork and,
    in its default build, under concurrent callers.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    # It fails if neither the package's folder nor the user's is writable.
    with suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return compiled


def subroutine(function: Function) -> Function:
    """Mark a large function that only kernels call. It compiles sooner than one."""
    return register_jitable(error_model="numpy")(function)


def shared(function: Function) -> Function:
    """Leave a function as plain Python, and let kernels call it too."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


def planned(function: Function) -> Function:
    """Cache index arithmetic, which would otherwise outweigh the kernels' work."""
    return cast(Function, lru_cache(2048)(function))


def frozen(array: Array) -> Array:
    """Return a contiguous, read-only array, safe to hand out from a cache."""
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array
