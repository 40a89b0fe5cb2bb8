"""Causal denoising of correlated noise: a linear filter on what a first pass removed.

That pass takes the noise for white. It lags behind the signal, and what it removes then
holds some of that. But such noise follows from its own past, so recent rows tell
the two apart.
"""

import numpy as np
from scipy.linalg import solve_toeplitz

from .._runtime.jit import Array

# The filter has one tap for so many rows that it is learnt from, and at most so many.
_ROWS_A_TAP, _MOST_TAPS = 64, 96
_FAR = 6.0  # What is removed beyond so many deviations is an outlier, and no noise.
_RIDGE = 1e-3


def _bounded(removed: Array, sigma: float) -> Array:
    return np.where(np.abs(removed) < _FAR * sigma, removed, 0) / sigma


def learn_taps(removed: Array, noise: Array, sigma: float) -> Array:
    """Return the causal filter that best turns ``removed`` into ``noise``."""
    from scipy.signal import correlate  # It is slow to import.

    removed, noise = _bounded(removed, sigma), _bounded(noise, sigma)
    count = min(len(removed) // _ROWS_A_TAP + 1, _MOST_TAPS)
    lags = slice(len(removed) - 1, len(removed) - 1 + count)
    own, shared = correlate(removed, removed)[lags], correlate(noise, removed)[lags]
    own[0] += _RIDGE * own[0] + 1e-30
    return solve_toeplitz(own, shared)


def given_back(removed: Array, taps: Array, sigma: float) -> Array:
    """Return the part of what was removed that is not noise."""
    removed = _bounded(removed, sigma)
    # Tap by tap, so that a row's rounding does not depend on how many follow.
    noise = np.zeros(len(removed))
    for lag, tap in enumerate(taps[: len(removed)]):
        noise[lag:] += tap * removed[: len(removed) - lag]
    return sigma * (removed - noise)
