"""Lowering the precision of hot pixels, cosmic rays, and the heavy tails of noise.

An element is judged by its distance from a denoised estimate, in *tolerances*: its
noise, and what the estimate may miss there. The constants were chosen on test signals,
spectra and pictures, with Student's t noise, spikes, and neither.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._runtime.jit import Array
from .neighbours import (
    MEDIAN_WINDOW,
    local_mean,
    long_axes,
    running_median,
    scale_about,
    weighted_mean,
)


class _Tolerance(NamedTuple):
    """The steps of ``neighbours``, and the weight of the slope in a tolerance."""

    near: tuple[int, ...]
    estimate: tuple[int, ...]
    wide: tuple[int, ...]
    slope: float
    cap: float  # Residuals count as texture up to this many times their mean.


# A true peak has flanks and a ray has none, so slopes nearby raise the tolerance.
_SCALES = {
    1: _Tolerance((1, 3), (1, 3, 9), (1, 3, 9, 27), 4.0, 2.0),
    2: _Tolerance((1,), (1, 3), (1, 3), 0.5, 3.0),
    3: _Tolerance((1,), (1,), (1, 1), 0.3, 3.0),
}
# What noise alone gives: the mean size of residuals, and at most a squared slope.
_MEAN_RESIDUAL, _NOISY_SLOPE = 0.75, 0.5
# That mean is found in so many rounds. In the first, the cap is this much at least.
_ROUNDS, _FIRST_CAP = 3, 40.0
# Residuals with more energy than heavy tails give are texture, of this weight.
_TAILS, _TEXTURE = 2.0, 6.0
# Up to so many tolerances, an element has its full say: in the estimate, and at last.
_IN_ESTIMATE, _IN_RESULT = 2.0, 1.6
# Between these it fades out. Nearer than the first, it is only clipped.
_FADING = 5.0, 10.0
# A value at which outliers stick has this part of the tolerance.
_ON_RAILS = 0.3
# So many touching residuals are a line, which has the last tolerance, if they are of
# this size and of so many times the mean.
_LINE_LENGTH, _LINE_HEIGHT, _LINE_SPREADS, _LINE_TOLERANCE = 6, 3.5, 3, 8.0


def _scales(ndim: int) -> _Tolerance:
    """Return the settings for so many long axes."""
    return _SCALES[min(max(ndim, 1), 3)]


def outlier_reach(ndim: int) -> int:
    """Return how far ``draw_in_outliers`` reads, with so many long axes."""
    scales = _scales(ndim)
    return (
        MEDIAN_WINDOW
        + (_ROUNDS + 1) * sum(scales.wide)
        + sum(scales.estimate)
        + _LINE_LENGTH
    )


def draw_in_outliers(plane: Array, units: Array, on_rails: Array | None) -> Array:
    """Draw outliers in (samples, *space) towards an estimate; return each one's trust.

    ``units`` are one over each deviation, and 0 in gaps. ``on_rails`` marks the values
    that outliers stick at.
    """
    axes = long_axes(plane.shape)
    scales, estimate = _scales(len(axes)), running_median(plane, axes)
    residual = _in_units(plane - estimate, units)
    counted = units > 0
    if on_rails is not None:
        counted &= ~on_rails | (np.abs(residual) < 1.5)
    spread = _spread(residual, counted, scales)
    tolerances = 1 + _TEXTURE * np.maximum((spread / _MEAN_RESIDUAL) ** 2 - _TAILS, 0)
    slopes = local_mean(_squared_slopes(estimate, units, axes), scales.near)
    slopes -= _NOISY_SLOPE * len(axes)
    np.multiply(slopes.clip(0, out=slopes), scales.slope, out=slopes)
    if on_rails is not None:
        tolerances[on_rails] *= _ON_RAILS**2
        slopes[on_rails] = 0
    tolerances += slopes
    del slopes
    if len(axes) > 1:
        lines = _in_lines(residual * counted, spread)
        tolerances[lines] = np.maximum(tolerances[lines], _LINE_TOLERANCE**2)
    del spread
    residual /= np.sqrt(tolerances, out=tolerances)

    trust, drawn = _trust(residual, _IN_ESTIMATE, 2), plane.copy()
    del residual
    scale_about(drawn, estimate, trust)
    del estimate
    trust *= units
    trust *= units
    estimate = weighted_mean(drawn, trust, scales.estimate)
    del drawn, trust
    trust = _trust(_in_units(plane - estimate, units) / tolerances, _IN_RESULT, 1)
    scale_about(plane, estimate, trust)
    return trust


def _in_units(differences: Array, units: Array) -> Array:
    """Use up differences: return them in units, as float32 whose squares are finite."""
    differences *= units
    return differences.clip(-1e12, 1e12, out=differences).astype(np.float32, copy=False)


def _spread(residual: Array, counted: Array, scales: _Tolerance) -> Array:
    """Return the mean size of the residuals nearby, without the outliers' excess."""
    sizes, steps, cap = np.abs(residual), scales.wide, scales.cap
    shares: Array | float = 1.0
    if not counted.all():
        sizes *= counted
        shares = np.maximum(local_mean(counted.astype(np.float32), steps), 1e-3)
    # A geometric mean heeds no single value, however large, but sees dense texture.
    caps = np.maximum(cap * np.expm1(local_mean(np.log1p(sizes), steps)), _FIRST_CAP)
    for _ in range(_ROUNDS):
        spread = local_mean(np.minimum(sizes, caps, out=caps), steps)
        spread /= shares
        np.multiply(np.maximum(spread, _MEAN_RESIDUAL, out=spread), cap, out=caps)
    return spread


def _squared_slopes(values: Array, units: Array, axes: list[int]) -> Array:
    """Return half the squared steps to each element's neighbours, summed."""
    sums = np.zeros(values.shape, np.float32)
    for axis in axes:
        lines, scale, target = (x.swapaxes(0, axis) for x in (values, units, sums))
        steps = _in_units(lines[1:] - lines[:-1], np.minimum(scale[1:], scale[:-1]))
        steps *= steps
        target[1:] += steps
        target[:-1] += steps
    sums /= 2
    return sums


def _in_lines(residual: Array, spread: Array) -> Array:
    """Return the mask of large residuals that touch many others of their sign."""
    touching = np.zeros((3,) * residual.ndim, bool)
    touching[1] = True
    height = np.maximum(_LINE_SPREADS * spread, _LINE_HEIGHT)
    found = np.zeros(spread.shape, bool)
    for side in residual > height, residual < -height:
        labels = ndimage.label(side, touching)[0][side]
        found[side] = (np.bincount(labels) >= _LINE_LENGTH)[labels]
    return found


def _trust(distances: Array, full: float, power: int) -> Array:
    """Return the say of elements at these distances, which are used up."""
    sizes = np.abs(distances, out=distances)
    np.maximum(sizes, full, out=sizes)
    fading = ((_FADING[1] - sizes) / (_FADING[1] - _FADING[0])).clip(0, 1)
    fading *= np.divide(full, sizes, out=sizes) ** power
    return fading
