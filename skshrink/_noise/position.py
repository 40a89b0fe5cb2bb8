"""Noise whose level varies with position or time."""

from dataclasses import dataclass

from .._runtime.jit import Array


@dataclass(frozen=True, eq=False)
class Position:
    """That the level varies, and how it did in the first sample that was fitted.

    Another sample may be loud elsewhere. So each brings its own ``sigma``, or else has
    its level read where it is denoised, and ``seen`` serves only to be shown.
    """

    seen: Array  # Deviations over the model's, at evenly spaced places.
    steps: tuple[int, ...]  # The elements between those places.
    belief: float = 0.0  # How far a reading counts. It is 0 if the user gave the level.
    fallback: float = 1.0  # The variance to assume where no tile shows noise alone.
    unevenness: float = 0.0  # The variance of its log variance, where that was sure.
