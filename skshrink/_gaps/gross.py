"""Gross outliers in tiles, which must go before the noise can be read from them."""

import numpy as np

from .._runtime.jit import Array
from .neighbours import long_axes, running_median

# In mean residuals: about 6 sigma, and far less for a value that outliers stick at.
_THRESHOLD, _THRESHOLD_ON_RAILS = 8.0, 1.5
# The highest threshold in each round. The first keep outliers out of the mean.
_ROUNDS = 3.0, 4.5, np.inf
# A rail holds at least this share of the outliers, and this many.
_RAIL_SHARE, _FEWEST_ON_RAIL = 1 / 8, 10
_OF_RANGE, _STEP_VALUES = 0.75, 4096


def outliers_in_tiles(tiles: Array, rails: Array) -> Array:
    """Return the mask of elements in (count, *tile) far from the rest of their tile."""
    medians = running_median(tiles, long_axes(tiles.shape)).reshape(len(tiles), -1)
    sizes = np.abs(tiles.reshape(medians.shape) - medians)
    # The top of a star stands out less than its flanks rise.
    is_lone = sizes > _OF_RANGE * np.ptp(medians, axis=1, keepdims=True)
    steps = np.diff(np.unique(tiles.ravel()[:: tiles.size // _STEP_VALUES | 1]))
    least = steps.min() if len(steps) else 1  # A lone count is no outlier.
    on_rails = np.isin(tiles, rails).reshape(sizes.shape)
    found = on_rails & (sizes > _THRESHOLD_ON_RAILS * least)
    for leniency in _ROUNDS:
        counts = np.maximum(sizes.shape[1] - np.count_nonzero(found, axis=1), 1)
        means = np.einsum("ti,ti->t", sizes, ~found) / counts.astype(sizes.dtype)
        # A short tile may be calm by chance.
        means = np.maximum(means, max(np.quantile(means, 0.25), 0.75 * least))[:, None]
        found = is_lone & (sizes > min(_THRESHOLD, leniency) * means)
        if len(rails):
            found |= on_rails & (sizes > _THRESHOLD_ON_RAILS * means)
    return found.reshape(tiles.shape)


def find_rails(tiles: Array) -> list[Array]:
    """Return for each channel the values that many outliers share, like 0 and 255."""
    rails = []
    for each in tiles:
        found = each[outliers_in_tiles(each, np.zeros(0))] if each.size else each
        values, counts = np.unique(found, return_counts=True)
        is_common = counts >= max(_RAIL_SHARE * len(found), _FEWEST_ON_RAIL)
        rails.append(values[is_common].astype(float))
    return rails
