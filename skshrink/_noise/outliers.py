"""Finding hot pixels, salt and pepper, and the hits of cosmic rays."""

import numpy as np
from scipy import ndimage

from .._runtime.jit import Array

# Residuals from a median have a mean size of 0.75 sigma, so this is about 3.7 sigma.
_THRESHOLD = 5.0
# Touching suspects this many are a line or a speck of the scene, unless this strong.
_STRUCTURE_SIZE, _STRUCTURE_STRENGTH = 6, 40.0
_ROUNDS = 3


def _windows(shape: tuple[int, ...]) -> tuple[list[int], list[int]]:
    """Return the windows of the median and of the spread, for (samples, *space)."""
    long = [axis > 0 and length >= 3 for axis, length in enumerate(shape)]
    median, spread = {1: (5, 31), 2: (3, 7)}.get(sum(long), (3, 5))
    return [median if is_long else 1 for is_long in long], [
        spread if is_long else 1 for is_long in long
    ]


def outlier_reach(ndim: int) -> int:
    """Return how far ``find_outliers`` reads."""
    median, spread = (max(window) // 2 for window in _windows((1, *[3] * ndim)))
    return median + _ROUNDS * spread + 2 * _STRUCTURE_SIZE


def find_outliers(values: Array, deviation: float) -> Array:
    """Return the mask of elements of (samples, *space) far from all around them.

    Far is measured against the spread nearby, so that texture is safe, and against
    ``deviation`` where that is more.
    """
    near, wide = _windows(values.shape)
    residual = values - ndimage.median_filter(values, near, mode="mirror")
    size = np.minimum(np.abs(residual), 1e6 * deviation).astype(float)
    suspects = np.zeros(values.shape, bool)
    for _ in range(_ROUNDS):  # Each round leaves more outliers out of the spread.
        total, count = (
            ndimage.uniform_filter(each * ~suspects, wide, mode="mirror")
            for each in (size, 1.0)
        )
        spread = np.maximum(total / np.maximum(count, 1e-3), 0.75 * deviation)
        suspects = size > _THRESHOLD * spread
    touching = np.zeros((3,) * values.ndim, bool)
    touching[1] = True
    outliers = suspects & (size > _STRUCTURE_STRENGTH * spread)
    for side in residual > 0, residual < 0:
        labels = ndimage.label(suspects & side, touching)[0]
        outliers |= (labels > 0) & (np.bincount(labels.ravel()) < _STRUCTURE_SIZE)[
            labels
        ]
    return outliers
