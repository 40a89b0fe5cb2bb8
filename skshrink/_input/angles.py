"""Angles as points on a circle, in NumPy and Dask arrays alike."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .arrays import working_dtype

#: The reason for leaving a channel alone, where the others hold no such angles.
ANGLES = "angles that wrap"
# Rounding may put a value this part of a period outside its range.
_SLACK = 1e-3
# What is left of the mean direction after a row.
_MEMORY = 0.7
# Radians, degrees, gradians and hours; and half turns, for the direction of an axis.
_USUAL_PERIODS = 2 * math.pi, 360.0, 400.0, 24.0, math.pi, 180.0
_SPAN = 0.95  # The part of a period that values which wrap must span.


def check_period(period: Any) -> None:
    """Raise unless it is None or a period."""
    if period is not None and not (
        isinstance(period, Real) and period is not True and 0 < float(period) < np.inf
    ):
        raise ValueError(
            f"period must be None or a number above 0, such as 360; got {period!r}."
        )


@dataclass(frozen=True, eq=False)
class Circle:
    """Each channel as a cosine and a sine, on a circle as long as the period.

    So noise keeps its units. Pickles hold these fields by name.
    """

    period: float
    centres: Array  # Each channel's mean direction, about which the sine holds it all.
    starts: Array  # Where each channel's range begins; NaN if it is wider than a turn.

    @classmethod
    def of(cls, values: Array, period: float) -> "Circle":
        """Return the circle for some values (count, channels, ...)."""
        channels = [
            each[~np.isnan(each)].astype(float) for each in values.swapaxes(0, 1)
        ]
        sums = [np.exp(2j * np.pi * each / period).sum() for each in channels]
        starts = [_start_of_range(each, period) for each in channels]
        return cls(period, np.angle(sums) * period / (2 * np.pi), np.array(starts))

    @property
    def radius(self) -> float:
        """That of the circle, in the data's units."""
        return self.period / (2 * math.pi)

    def split(self, planar: Any) -> Any:
        """Turn (samples, channels, *space) into all the cosines, then all the sines."""
        radius = self.radius
        radians = (planar - _along_channels(self.centres, planar)) / radius
        # Less the radius, a cosine keeps its precision where angles are small.
        parts = -2 * np.sin(radians / 2) ** 2, np.sin(radians)
        return (radius * np.concatenate(parts, axis=1)).astype(
            working_dtype(planar.dtype)
        )

    def join(self, parts: Any, planar: Any) -> Any:
        """Undo ``split`` for a result on this data."""
        radius, count = self.radius, planar.shape[1]
        cosines, sines = parts[:, :count].astype(float) + radius, parts[:, count:]
        angles = np.arctan2(sines, cosines) * radius
        angles += _along_channels(self.centres, planar)
        result = self.wrap(angles, planar, parts.dtype)
        same = parts == self.split(planar)  # What was left alone comes back exactly.
        is_kept = same[:, :count] & same[:, count:]
        return np.where(is_kept, planar, result).astype(parts.dtype)

    def short_of_end(self, angles: Any, margin: float) -> Any:
        """Move to the start of their range the angles that would round to its end."""
        starts = _along_channels(self.starts, angles)
        is_late = ((left := starts + self.period - angles) >= 0) & (left < margin)
        return np.where(is_late, starts, angles).astype(angles.dtype)

    def wrap(self, angles: Any, planar: Any, dtype: Any) -> Any:
        """Return angles in the range; where the data is outside it, near the data."""
        period, starts = self.period, _along_channels(self.starts, planar)
        is_inside = np.abs(planar - starts - period / 2) <= (0.5 + _SLACK) * period
        is_inside |= np.isnan(planar)
        starts = np.where(is_inside, np.nan_to_num(starts), planar - period / 2)
        result = (starts + (angles - starts) % period).astype(dtype)
        return np.where(result >= starts + period, starts, result).astype(dtype)


def split_sigma(sigma: Any) -> Any:
    """Do as ``Circle.split`` for deviations."""
    return np.concatenate([sigma, sigma], axis=1)


def join_errors(parts: Any) -> Any:
    """Return an angle's error: that of the part which lies along the circle."""
    count = parts.shape[1] // 2
    return np.maximum(parts[:, :count], parts[:, count:])


def _along_channels(values: Array, planar: Any) -> Array:
    """Return one value a channel, shaped to broadcast against ``planar``."""
    return values.reshape(-1, *[1] * (planar.ndim - 2))


def _start_of_range(values: Array, period: float) -> float:
    """Return 0 or minus half the period if they do, else what the values suggest."""
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    slack = _SLACK * period
    for start in 0.0, -period / 2, math.floor(low / period) * period, low:
        if start - slack <= low and high <= start + period + slack:
            return float(start)
    return math.nan


def unwrap_tiles(tiles: Array, period: float) -> Array:
    """Return tiles (channels, count, *tile) without their jumps of a period."""
    axes = tuple(range(2, tiles.ndim))
    turns = np.nansum(np.exp(2j * np.pi * tiles / period), axes, keepdims=True)
    # Noisy angles are best taken near their mean, and dense fringes step by step.
    near = tiles - period * np.round(tiles / period - np.angle(turns) / (2 * np.pi))
    stepped = near
    for axis in axes:
        stepped = np.unwrap(stepped, axis=axis, period=period)
    jumps = [
        sum(np.square(np.diff(each, axis=a)).sum(axes, keepdims=True) for a in axes)
        for each in (near, stepped)
    ]
    return np.where(jumps[1] < jumps[0], stepped, near).astype(tiles.dtype)


def unwrap_series(series: Array, period: float) -> Array:
    """Return a series without its jumps of a period, from its past alone.

    Each reading is put near the recent mean direction, so one wild value slips no turn.
    """
    from scipy.signal import lfilter  # It is slow to import.

    is_read, turn = ~np.isnan(series), 2 * math.pi / period
    recent = lfilter([1], [1, -_MEMORY], np.exp(1j * turn * series[is_read]))
    guide, result = np.unwrap(np.angle(recent)) / turn, series.copy()
    result[is_read] -= period * np.round((series[is_read] - guide) / period)
    return result


def find_period(lines: Array) -> float | None:
    """Return the period of values that plainly wrap along the last axis, if they do.

    They leap from one end of a usual range to the other, and on a circle those leaps
    are steps like any other.
    """
    if not lines.size:
        return None
    low, high = (float(end.reduce(lines, None)) for end in (np.fmin, np.fmax))
    for period in _USUAL_PERIODS:
        is_usual = min(abs(low), abs(low + period / 2)) < (1 - _SPAN) * period
        if not is_usual or not _SPAN <= (high - low) / period <= 1 + _SLACK:
            continue
        steps = np.abs(np.diff(lines)) / period
        leaps, small = steps[steps > 0.75], steps[(steps > 0) & (steps < 0.25)]
        if len(leaps) <= 2 * np.count_nonzero(abs(steps - 0.5) <= 0.25):
            continue
        # A switch leaps too, but from rail to rail, or further than its noise moves.
        counts = np.unique(lines[~np.isnan(lines)], return_counts=True)[1]
        is_railed = np.all(counts[[0, -1]] > 3 * counts[[1, -2]])
        is_smooth = len(small) and np.median(1 - leaps) < 4 * np.median(small) < 0.5
        if is_smooth and not is_railed:
            return period
    return None
