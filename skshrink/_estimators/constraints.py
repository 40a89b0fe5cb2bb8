"""What a result must keep of its data: backgrounds, limits, and the total of counts.

Shrinkage knows none of these, so they are imposed afterwards, on each channel of each
sample. Risk estimates do not see them: their probes would move the data off its limits.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy.ndimage import label

from .._gaps.presence import REPEATS
from .._input.samples import Block
from .._noise.model import NoiseModel
from .._runtime.jit import Array

# So much of the rim around a background is solid object. Around sparse counts, none is.
_SOLID_RIM = 0.75
# Noise that is clipped at a value makes regions of it too. A background has over twice
# the area of its rim, or else a rim that lies over three sigma away from that value.
_COMPACT, _CLEAR = 2, 3
_TOTAL_TOLERANCE = 0.005  # A total that moves by less than this share is left so.

Finish = Callable[[Callable[[Block], Array], NoiseModel, Block], Array]


def unconstrained(
    denoise: Callable[[Block], Array], noise: NoiseModel, block: Block
) -> Array:
    """Return the block's denoised core as it is."""
    return denoise(block)


def constrained(
    denoise: Callable[[Block], Array], noise: NoiseModel, block: Block
) -> Array:
    """Return the block's denoised core (samples, channels, *space), constrained."""
    result, data, limits = denoise(block), block.data, noise.presence.limits
    if noise.circle:
        return result
    has_repeats = _has_repeats(data)
    if limits is None and not has_repeats:
        return result
    if block.results is not None:  # Risk estimates will read the plain result again.
        result = result.copy()
    if block.sigma is not None:
        data = np.where(block.sigma < np.inf, data, np.nan)
    data, space, core = np.ascontiguousarray(data), _space(data), block.core_index
    low, high = (end.reduce(data, space, keepdims=True) for end in (np.fmin, np.fmax))
    sigma = noise.sigma.reshape(-1, *[1] * len(space))
    if has_repeats:
        masks = [_background(data, end, sigma) for end in (low, high)]
        if np.any((low < 0) & (high > 0)):  # No noise is clipped in mid-range.
            masks.append(_background(data, np.zeros_like(low), np.zeros_like(sigma)))
        for mask in masks:
            if mask is not None:
                np.copyto(result, data[core], "unsafe", mask[core])
    if limits is None:
        return result
    floor, ceiling = limits.reshape(2, *sigma.shape)
    if not noise.keeps_means:  # Removing the Rician bias lowers values on purpose.
        floor = np.minimum(floor, 0)
    floor = np.where(low >= floor, floor, -np.inf)  # New data may not heed the limits.
    ceiling = np.where(high <= ceiling, ceiling, np.inf)
    for limit, exceeds in (floor, np.less), (ceiling, np.greater):
        if np.isfinite(limit := limit.astype(result.dtype)).any():
            np.copyto(result, limit, where=exceeds(result, limit))
    # Noise that reaches the floor is skewed, and shrinkage then moves the mean.
    is_skewed = low - floor < sigma
    is_weighted = block.sigma is not None or noise.presence.removes_outliers
    if is_skewed.any() and noise.keeps_means and not is_weighted:
        floor = np.where(is_skewed, floor, np.nan)
        _keep_total(result, data[core], floor, data[core].size < data.size)
    return result


def _space(data: Array) -> tuple[int, ...]:
    """Return the axes of space of (samples, channels, *space)."""
    return tuple(range(2, data.ndim))


def _has_repeats(data: Array) -> bool:
    """Tell whether any neighbours are equal, as noisy floats never are."""
    lines = data[:, :, ::3] if data.ndim > 3 else data
    return data.shape[-1] == 1 or bool((lines[..., 1:] == lines[..., :-1]).any())


def _keep_total(result: Array, data: Array, floor: Array, is_piece: bool) -> None:
    """Scale what lies above the floor, in place, to nearly the total of the data.

    A channel whose floor is NaN is left as it is.
    """
    space = _space(data)
    with np.errstate(all="ignore"):  # A quick look, which spares most data the rest.
        found, total = (
            x.sum(space, result.dtype, keepdims=True) for x in (result, data)
        )
        slack = _TOTAL_TOLERANCE * (total - floor * data[0, 0].size)
        if np.all(np.isnan(floor) | (abs(found - total) <= slack)):
            return
    is_changed = (np.abs(result - data) > 0) & ~np.isnan(floor)
    before, after = (np.where(is_changed, x - floor, 0) for x in (data, result))
    total, found = (x.sum(space, keepdims=True) for x in (before, after))
    slack = _TOTAL_TOLERANCE * total
    if is_piece:  # Smoothing moves about the noise of its total across a chunk's edge.
        slack += 2 * np.sqrt(np.sum((after - before) ** 2, space, keepdims=True))
    wanted = found.clip(total - slack, total + slack)
    factors = np.divide(wanted, found, np.ones_like(found), where=found > 0)
    np.copyto(result, floor + factors * after, where=is_changed & (factors != 1))


def _background(data: Array, value: Array, sigma: Array) -> Array | None:
    """Return the mask of the regions of one value around solid objects, if any.

    A region is a union of boxes, and of whole lines, that hold only that value. Its rim
    is the other elements beside it. ``sigma`` is that of any noise which is clipped at
    the value.
    """
    equal = data == value
    is_picture = sum(length > 2 for length in data.shape[2:]) > 1
    box = [min(3 if is_picture else REPEATS, length) for length in data.shape[2:]]
    if min(math.prod(box), np.count_nonzero(equal)) < REPEATS:
        return None
    corners = _eroded(equal, box)
    axes = [axis for axis in _space(data) if is_picture and data.shape[axis] >= REPEATS]
    lines = [x for x in (equal.all(axis, keepdims=True) for axis in axes) if x.any()]
    if not (lines or corners.any()):
        return None
    regions = reduce(np.logical_or, lines, _dilated(corners, box))
    inner: Any = (..., *[slice(1, -1)] * len(box))
    near = _dilated(regions, [3] * len(box))[inner]
    rim = np.flatnonzero(near & ~equal)
    rim = rim[~np.isnan(data.take(rim))]
    size = data[0, 0].size

    def count(places: Array) -> Array:
        """Return how many of these flat indices lie in each channel of each sample."""
        return np.bincount(places // size, minlength=value.size).reshape(value.shape)

    distances = np.abs(data.take(rim).astype(float) - value.take(rim // size))
    far = rim[distances > _CLEAR * sigma.take(rim // size % sigma.size)]
    length, area = count(rim), count(np.flatnonzero(regions))
    is_clear, is_compact = 2 * count(far) >= length, area > _COMPACT * length
    if not (is_no_noise := (area > 0) & (is_clear | is_compact)).any():
        return None
    objects = _dilated(_eroded(~equal, box), box)
    is_background = is_no_noise & (count(rim[objects.take(rim)]) >= _SOLID_RIM * length)
    found = near & equal & is_background
    # Where noise cannot reach the value, narrow inlets belong to the background too.
    return _with_inlets(found, equal & is_background & is_clear)


def _with_inlets(found: Array, allowed: Array) -> Array:
    """Return a mask, and all that is joined to it through ``allowed``."""
    if not (allowed & ~found).any():
        return found
    neighbours = np.zeros([3] * found.ndim, bool)
    neighbours[1, 1] = True  # Samples and channels are not joined.
    numbers, last = label(allowed, neighbours)
    is_joined = np.bincount(numbers[found & allowed], minlength=last + 1) > 0
    return found | is_joined[numbers]


def _eroded(mask: Array, box: list[int]) -> Array:
    """Return the corners of the boxes that fit into a mask, in a smaller array.

    Shifted views are many times as fast as ``scipy.ndimage`` here.
    """
    for axis, length in enumerate(box, 2):
        mask = reduce(np.logical_and, _shifts(mask, axis, length))
    return mask


def _dilated(corners: Array, box: list[int]) -> Array:
    """Return the union of the boxes that start at these corners, in a larger array."""
    for axis, length in enumerate(box, 2):
        shape = list(corners.shape)
        shape[axis] += length - 1
        union = np.zeros(shape, bool)
        for view in _shifts(union, axis, length):
            view |= corners
        corners = union
    return corners


def _shifts(mask: Array, axis: int, count: int) -> list[Array]:
    """Return the longest views that start at the first ``count`` places of an axis."""
    length = mask.shape[axis] - count + 1
    before: list[Any] = [slice(None)] * axis
    return [mask[(*before, slice(n, n + length))] for n in range(count)]
