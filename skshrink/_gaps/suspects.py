"""How fits that were stored before format 4 find outliers: by a median alone."""

import numpy as np
from scipy import ndimage

from .._runtime.jit import Array

# The mean size of residuals from a median, in sigmas.
_MEAN_RESIDUAL = 0.75
# In mean residuals, so about 6 sigma. A value on the rails needs far less.
_THRESHOLD, _THRESHOLD_ON_RAILS = 8.0, 1.5
# Touching suspects this many are a line or a speck of the scene, unless this strong.
_STRUCTURE_SIZE, _STRUCTURE_STRENGTH = 6, 40.0
# The highest threshold in each round of the search.
_ROUNDS = 3.0, 4.5, np.inf


def _windows(shape: tuple[int, ...]) -> tuple[list[int], list[int]]:
    """Return the windows of the median and of the spread, for (samples, *space)."""
    long = [axis > 0 and length >= 3 for axis, length in enumerate(shape)]
    median, spread = {1: (5, 31), 2: (3, 7)}.get(sum(long), (3, 5))
    return [median if is_long else 1 for is_long in long], [
        spread if is_long else 1 for is_long in long
    ]


def suspect_reach(ndim: int) -> int:
    """Return how far ``find_suspects`` reads."""
    median, spread = (max(window) // 2 for window in _windows((1, *[3] * ndim)))
    return median + len(_ROUNDS) * spread + 2 * _STRUCTURE_SIZE


def find_suspects(values: Array, deviation: float, on_rails: Array) -> Array:
    """Return the mask of elements of (samples, *space) far from all around them.

    Far is measured against the spread nearby, so that texture is safe, and against
    ``deviation`` where that is more. ``on_rails`` marks values that outliers stick at.
    """
    near, wide = _windows(values.shape)
    residual = values - ndimage.median_filter(values, near, mode="mirror")
    size = np.abs(residual, dtype=float)
    threshold = np.where(on_rails, _THRESHOLD_ON_RAILS, _THRESHOLD)
    suspects = on_rails & (size > _THRESHOLD_ON_RAILS * deviation)
    # The first rounds are quick to suspect, to keep outliers out of the spread.
    for leniency in _ROUNDS:
        total, count = (
            ndimage.uniform_filter(each * ~suspects, wide, mode="mirror")
            for each in (size, 1.0)
        )
        spread = np.maximum(total / np.maximum(count, 1e-3), _MEAN_RESIDUAL * deviation)
        suspects = size > np.minimum(threshold, leniency) * spread
    touching = np.zeros((3,) * values.ndim, bool)
    touching[1] = True
    outliers = suspects & (size > _STRUCTURE_STRENGTH * spread)
    for side in residual > 0, residual < 0:
        labels = ndimage.label(suspects & side, touching)[0]
        outliers |= (labels > 0) & (np.bincount(labels.ravel()) < _STRUCTURE_SIZE)[
            labels
        ]
    return outliers
