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
    belief: float = 0.0  # How far the reading of tiles counts; 0 for a given level.
    across: int = 0  # The axis of (samples, *space) whose slices differ, if one does.
    sliced: float = 0.0  # How far their reading counts.
    fallback: float = 1.0  # The variance to assume where no tile shows noise alone.
    unevenness: float = 0.0  # The variance of its log variance, where that was sure.

    @property
    def sureness(self) -> float:
        """How surely a level was found blind, from 0 to 1."""
        return max(self.belief, self.sliced)
