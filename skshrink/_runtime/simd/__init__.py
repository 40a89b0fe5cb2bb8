"""A 16-lane vector type for Numba kernels.

LLVM's loop vectoriser gives up on loops with several arrays, an exponential or a
table look-up. These vectors are emitted as LLVM vector instructions, which it
lowers to whatever the processor has (SSE, AVX2, AVX-512, NEON). No loop has a
scalar tail, so an element's result does not depend on its position.

Arrays must be C-contiguous and are indexed flat, without bounds checks.
"""

from .across import (
    count_true,
    deinterleave,
    greatest,
    interleave,
    least,
    lowest_bit,
    mask_bits,
    slide,
    total,
)
from .exponentials import exp, exp_fraction, log_bin, softplus
from .memory import load, load_strip, lookup_pairs, splat, store, strip_lanes
from .vector import LANES, absolute, maximum, minimum, narrow, sqrt, where, widen

__all__ = [
    "LANES",
    "absolute",
    "count_true",
    "deinterleave",
    "exp",
    "exp_fraction",
    "greatest",
    "interleave",
    "least",
    "load",
    "load_strip",
    "log_bin",
    "lookup_pairs",
    "lowest_bit",
    "mask_bits",
    "maximum",
    "minimum",
    "narrow",
    "slide",
    "softplus",
    "splat",
    "sqrt",
    "store",
    "strip_lanes",
    "total",
    "where",
    "widen",
]
