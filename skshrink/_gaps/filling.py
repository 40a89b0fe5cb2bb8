"""Filling the gaps in tiles, where noise is read, and those in a result."""

import math

import numpy as np
from scipy.ndimage import minimum_filter

from .._runtime.jit import Array

# The depth of a hole's rim, and by axes the most elements beyond rims that a sparse
# solver fills within seconds.
_RIM, _MOST_DEEP = 2, {1: 10_000_000, 2: 150_000}


def mend_tiles(tiles: Array, missing: Array) -> Array:
    """Return tiles (channels, count, *tile) in which gaps look like the noise around.

    A gap gets its neighbours' mean, and the departure from theirs of another element
    of its tile. A tile that is too empty for that becomes flat, and so is not used.
    """
    shape = (-1, *tiles.shape[2:])
    mended, missing = tiles.reshape(shape).copy(), missing.reshape(shape)
    emptiness = missing.reshape(len(missing), -1).mean(axis=1)
    limit = (
        min(max(0.2, np.quantile(emptiness[emptiness < 1], 0.3, method="lower")), 0.8)
        if (emptiness < 1).any()
        else 0
    )
    chosen = np.flatnonzero((emptiness > 0) & (emptiness <= limit))
    mended[chosen] = _with_stand_ins(mended[chosen], missing[chosen])
    mended, is_void = (
        mended.reshape(tiles.shape),
        (emptiness > limit).reshape(tiles.shape[:2]),
    )
    for channel, void, gaps, known in zip(
        mended, is_void, missing.reshape(tiles.shape), tiles, strict=True
    ):
        values = np.unique(known[~gaps]) if not gaps.all() else np.zeros(1)
        # Counts stay counts, or their floor would pass for clipping.
        middles = values[:-1] + np.diff(values) / 2
        channel[gaps] = values[np.searchsorted(middles, channel[gaps])]
        # Each at a value of its own, or together they would pass for a background.
        low, high = values[[len(values) // 3, 2 * len(values) // 3]]
        fills = low + (high - low) * (np.arange(void.sum()) + math.e) / (void.sum() + 3)
        channel[void] = fills.reshape(-1, *[1] * (channel.ndim - 1))
    return mended


def _with_stand_ins(tiles: Array, missing: Array) -> Array:
    """Fill each gap with its neighbours' mean, plus another element's residual."""
    if not len(tiles):
        return tiles
    values, present = np.where(missing, 0, tiles).astype(float), ~missing
    sums, counts = np.zeros((2, *tiles.shape))
    for axis in range(1, tiles.ndim):
        for total, each in (sums, values), (counts, present):
            total, each = total.swapaxes(0, axis), each.swapaxes(0, axis)
            total[1:] += each[:-1]
            total[:-1] += each[1:]
    values, present, sums, counts = (
        each.reshape(len(tiles), -1) for each in (values, present, sums, counts)
    )
    means = (values.sum(axis=1) / present.sum(axis=1))[:, None]
    expected = np.where(counts > 0, sums / np.maximum(counts, 1), means)
    rng = np.random.default_rng(0)
    tile, place = np.nonzero(~present)
    # Sorted so that a tile's valid elements come first, in a random order.
    donors = np.argsort(rng.random(present.shape[1]) - present, axis=1)
    donor = donors[tile, place % present.sum(axis=1)[tile]]
    values[tile, place] = expected[tile, place] + (values - expected)[tile, donor]
    return values.reshape(tiles.shape)


def inpaint(values: Array, missing: Array) -> None:
    """Continue denoised (samples, *space) smoothly into its gaps, in place.

    Where the holes are too large to solve for, only their rims are; the rest keeps
    the stand-ins that ``values`` holds.
    """
    from skimage.restoration import inpaint_biharmonic  # It is slow to import.

    for sample, gaps in zip(values, missing, strict=True):
        sample, gaps = sample.squeeze(), np.ascontiguousarray(gaps.squeeze())
        if gaps.all():
            sample[...] = np.nan
        elif gaps.any():
            deep = minimum_filter(gaps, 2 * _RIM + 1)
            is_solvable = np.count_nonzero(deep) <= _MOST_DEEP.get(gaps.ndim, 10_000)
            sample[...] = inpaint_biharmonic(
                sample, gaps if is_solvable else gaps & ~deep
            )
