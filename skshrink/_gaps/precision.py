"""Elements that are less precise than those around them.

Shrinkage takes a variance for each place, but weighs the elements under an atom alike.
So first each element is drawn towards an estimate from its neighbours, and keeps only
its *trust* of its own say. Trust is precision over that of the surroundings: 0 for a
gap, and little for an outlier. All is in units of the typical noise.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.jit import Array
from .neighbours import (
    MEDIAN_WINDOW,
    local_mean,
    long_axes,
    running_median,
    scale_about,
    weighted_mean,
)


class _Scales(NamedTuple):
    """The steps of ``neighbours``, chosen on test signals, spectra and pictures."""

    near: tuple[int, ...]  # The surroundings.
    estimate: tuple[int, ...]
    wide: tuple[int, ...]  # Enough elements to tell a variance to about 15%.
    # Beyond this deviation, a whole stretch loses trust. In a signal that gains, as the
    # prior expects too much there. In a picture it only keeps far places from harm.
    loud: float
    # No element counts for more than so many of its neighbours, whose signal differs.
    most_precise: float


_SCALES = {
    1: _Scales((1, 3), (1, 3, 9, 27, 81), (1, 3, 9, 27), 1.5, 20.0),
    2: _Scales((1,), (1, 3), (1, 3), 8.0, 4.0),
    3: _Scales((1,), (1, 3), (1, 1), 8.0, 8.0),
}
#: Deviations count as within this factor of the typical, so that float32 will do.
RANGE = 1e5
# An element keeps all its say down to this share of its surroundings' precision, so a
# smooth map needs no estimate.
_SLACK = 0.95
# A stretch gets its trust back between these energies of what the estimate left out.
_SIGNAL_LEFT = 1.2, 1.6
# Past this deviation, a stretch holds little but its estimate, and so is calmer.
_LOUDEST = 256.0
# An element with less trust than this is no witness to the result's error.
_DOUBTED = 0.5


def _scales(ndim: int) -> _Scales:
    """Return the settings for so many long axes."""
    return _SCALES[min(max(ndim, 1), 3)]


def precision_reach(ndim: int) -> int:
    """Return how far ``even_out`` reads, with so many long axes."""
    return sum(map(sum, _scales(ndim)[:3])) + MEDIAN_WINDOW // 2


def most_precise(shape: tuple[int, ...]) -> float:
    """Return the most precision that counts in (samples, *space), over that nearby."""
    return _scales(len(long_axes(shape))).most_precise


def even_out(
    planes: list[Array], precisions: Array, missing: Array | None
) -> tuple[Array, Array | None]:
    """Draw elements towards their estimates, in place, as far as they lack trust.

    The arguments are (channels, samples, *space). One channel of ``precisions`` may
    serve all, and they are used up. Returns the variance (samples, *space) that is then
    left, and the mask of the elements that are doubted, or None.
    """
    scales = _scales(len(long_axes(planes[0].shape)))
    around = _around(precisions, missing, scales.near)
    is_smooth = missing is None and (precisions >= around * _SLACK).all()
    if not is_smooth:
        for each in precisions:
            usual = running_median(each, long_axes(each.shape))
            np.minimum(each, np.maximum(usual, 1) * scales.most_precise, out=each)
        precisions = precisions if missing is None else precisions * ~missing
        around = _around(precisions, missing, scales.near)
    is_loud = around.min() * scales.loud**2 < 1
    if is_smooth and not is_loud:
        return np.reciprocal(around, out=around), None
    doubted = np.empty((len(planes), *around.shape), bool)
    kept = np.zeros(1, np.float32)  # The most trust that any channel's stretch keeps.
    for channel, plane in enumerate(planes):
        precision = precisions[channel % len(precisions)]
        estimate = weighted_mean(plane.copy(), precision.copy(), scales.estimate)
        trust = np.minimum(precision / (around * _SLACK), 1)
        if is_loud:
            of_stretch = _trust_in_stretch(plane - estimate, precision, around, scales)
            trust *= of_stretch
            kept = np.maximum(kept, of_stretch)
        scale_about(plane, estimate, trust)
        np.less(trust, _DOUBTED, out=doubted[channel])
    variances = np.reciprocal(around, out=around)
    if is_loud:
        # The estimate's own error is coarse, so the variance falls less than the trust.
        variances *= np.sqrt(kept)
        np.minimum(variances, np.maximum(_LOUDEST**2 * kept, 1), out=variances)
    return variances, doubted


def variance_around(levels: Array) -> Array:
    """Return what ``even_out`` would, if no stretch lost trust for being loud."""
    return 1 / _around(1 / levels, None, _scales(len(long_axes(levels.shape[1:]))).near)


def _around(precisions: Array, missing: Array | None, steps: tuple[int, ...]) -> Array:
    """Return the mean precision of the data around each place; 1 in a hole."""
    pooled = precisions[0] if len(precisions) == 1 else precisions.mean(axis=0)
    around = local_mean(pooled, steps)
    if missing is not None:
        present = local_mean((~missing).mean(axis=0, dtype=np.float32), steps)
        around = np.divide(around, present, np.ones_like(around), where=present > 0)
    return around


def _trust_in_stretch(
    residual: Array, precision: Array, around: Array, scales: _Scales
) -> Array:
    """Return less than 1 where noise is loud, unless the estimate misses signal."""
    trust = np.minimum(around * scales.loud**2, 1)
    residual *= residual
    residual *= precision
    energy = local_mean(residual.clip(max=100).astype(np.float32), scales.wide)
    low, high = _SIGNAL_LEFT
    trust += (1 - trust) * ((energy - low) / (high - low)).clip(0, 1)
    return trust
