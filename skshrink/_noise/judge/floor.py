"""What the covariance of many small samples leaves of the noise found in tiles."""

from typing import Any, NamedTuple

import numpy as np

from ..._input.advice import (
    are_successive,
    has_mixed_units,
    is_smooth_across,
    warn_of_features,
)
from ..._input.samples import Samples
from ..._runtime.jit import Array
from ..._runtime.messages import warn
from ..evidence.covariance import Floor, Moments, noise_floor
from ..model import NoiseModel

# A *shelf* is a run of equal eigenvalues at the small end. It is noise if it has this
# many, and this share of them all.
# Iris, wine, breast cancer and diabetes have at most 3; noisy digits, 10 of 64.
_SHELF_WIDTH, _SHELF_SHARE = 5, 1 / 8
# Features must show more, since 70 rows of the wine data reach 7 by chance.
_SHELF_OF_FEATURES = 10
# Tiles took detail for noise if their variance is this far above a shelf, or this
# far above all that is unpredictable. On ordinary signals they are within 6%.
_ABOVE_SHELF, _ABOVE_UNPREDICTABLE = 1.15, 1.3
# Without a shelf, the noise may be filtered and so predictable. Then tiles stand
# unless they claim this share of the variance. In clean digits they claim two thirds.
_HARMFUL_SHARE = 0.15
# In a signal, neighbours differ by at most this share of what any two columns do,
# noise aside. It is 0.56 in rows of digits, and from 0.74 in those scaled tables.
_NEIGHBOUR_SHARE = 0.65
# Rows this short are more often features than signals.
_SHORT_ROW = 64


class Covariance(NamedTuple):
    """The evidence that many small samples of one shape add."""

    rows: Array  # Some samples (count, channels, *space), with NaN for gaps.
    moments: Moments
    advise: bool
    has_axes: bool  # Whether the estimator can denoise along principal axes.


def sigma_from_covariance(
    samples: Samples, covariance: Covariance, found: NoiseModel
) -> tuple[Array, bool] | None:
    """Return each channel's sigma, and whether all are those of a shelf.

    It is None if what was ``found`` in tiles stands. Features that have no order get
    0, and so are left alone, unless they plainly share a faint noise.
    """
    rows, moments, advise, has_axes = covariance
    if not found.is_independent:  # Eigenvalues bound no other noise.
        return None
    floors = list(map(noise_floor, moments.channels(samples.channels)))
    filled = np.where(np.isnan(rows), moments.mean.reshape(rows.shape[1:]), rows)
    claimed = found.variance(filled).mean(axis=(0, *range(2, rows.ndim)))
    is_refuted = any(
        _refutes(floor, variance, bool(found.stabilised))
        for floor, variance in zip(floors, claimed, strict=True)
    )
    floor, X = floors[0], samples.as_given[1]
    if _may_be_features(samples) and _are_features(
        X, moments, floor, is_refuted or samples.has_named_columns
    ):
        has_noise = _is_shelf(floor) and floor.width >= _SHELF_OF_FEATURES
        is_most = 2 * min(floor.variance, claimed[0]) > floor.total
        if is_most or not has_noise:
            if advise:
                warn_of_features(X)
            return np.zeros(1), False
        if advise and not has_axes and floor.size < _SHORT_ROW // 2:
            warn(
                f"The columns of X of shape {X.shape} look like separate features, in "
                "no order. Wavelets gain little there; see make_denoiser."
            )
        is_refuted |= claimed[0] > _ABOVE_SHELF * floor.variance
    sigma = np.sqrt([each.variance for each in floors])
    return (sigma, all(map(_is_shelf, floors))) if is_refuted else None


def are_plainly_features(samples: Samples, has_axes: bool) -> bool:
    """Tell features that are too many, for their rows, to have a covariance.

    Without principal axes, wavelets would mix the columns of a table of times too.
    """
    if not _may_be_features(samples):
        return False
    X = samples.as_given[1]
    if samples.has_named_columns or (not has_axes and are_successive(X)):
        return not is_smooth_across(X)
    return has_mixed_units(X)


def _may_be_features(samples: Samples) -> bool:
    """Tell whether X is a plain table, whose rows nobody has declared to be signals."""
    layout, X = samples.as_given
    return X.ndim == 2 and len(X) == samples.count and not layout.is_declared


def _are_features(X: Any, moments: Moments, floor: Floor, is_suspect: bool) -> bool:
    """Tell whether the columns are in mixed units, or in no order that signals have."""
    if not floor.width:
        return False
    if floor.size < _SHELF_WIDTH:  # Too few to show an order, or noise.
        return True
    is_suspect |= floor.size <= _SHORT_ROW
    noise = floor.variance * _is_shelf(floor)
    return (is_suspect and not _is_ordered(moments, noise)) or has_mixed_units(X)


def _is_shelf(floor: Floor) -> bool:
    """Tell whether enough of the smallest eigenvalues are equal to be noise."""
    return floor.width >= max(_SHELF_WIDTH, _SHELF_SHARE * floor.size)


def _refutes(floor: Floor, variance: float, follows_signal: bool) -> bool:
    """Tell whether the covariance has no room for noise of this mean variance."""
    if not floor.width:  # The samples are all the same, noise and all.
        return False
    if _is_shelf(floor):
        if not follows_signal:
            return variance > max(_ABOVE_SHELF * floor.variance, floor.unpredictable)
    elif variance < _HARMFUL_SHARE * floor.total:
        return False
    return variance > _ABOVE_UNPREDICTABLE * floor.unpredictable


def _is_ordered(moments: Moments, noise: float) -> bool:
    """Tell whether neighbouring columns are clearly more alike than any two."""
    size, variances = len(moments.mean), moments.covariance.diagonal()
    distances = variances + variances[:, None] - 2 * moments.covariance
    distances += (moments.mean - moments.mean[:, None]) ** 2
    # The end steps count twice, or one huge last column would pass for order.
    near = np.pad(distances.diagonal(1), 1, "edge").mean()
    far = distances.sum() / (size * (size - 1))
    chance = 4 * far / np.sqrt(moments.count * size)
    return bool(far - near > max((1 - _NEIGHBOUR_SHARE) * (far - 2 * noise), chance))
