"""Warnings for input that is valid, but probably not what the user meant."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .._runtime.messages import warn
from .arrays import as_real_array
from .layout import Layout
from .order import has_ordered_columns
from .spectral import is_spectral

_RUN = 8
# Few pictures are this narrow, or this many times as tall as wide.
_FEW_COLUMNS, _TALL = 32, 16
# Rows are looked at in this many stretches of this length.
_STRETCHES, _STRETCH = 16, 32
# The correlation with the next row that marks a time series among few and among many
# columns. Signals that are sorted by class reach the first, and are mostly long.
_LIKE_NEXT_AMONG_FEW, _LIKE_NEXT_AMONG_MANY = 0.2, 0.7
# Neighbours in a signal have nearly one spread. In the wine data they differ 4 times.
_UNLIKE_SPREADS = 2.5
# Rows this long are like signals if so many patterns leave only noise, or this share.
_LONG_ROW, _PATTERNS, _LEFT_BY_PATTERNS = 128, 5, 0.005
_WIDE = 2.4  # Few pictures are so many times as wide as tall.


def advise(layout: Layout, X: Any) -> None:
    """Warn if the axes look misread, unless ``signal_shape`` vouches for them."""
    if layout.is_declared:
        return
    if (
        layout.channel is None
        and (axis := find_channel_axis(layout.sample, X)) is not None
    ):
        warn(
            f"The {'last' if axis else 'first'} axis of a sample of shape "
            f"{layout.sample} is treated as space. If its {layout.sample[axis]} "
            f"elements are colours, bands or series, pass channel_axis={axis}."
        )
    if layout.channel in (None, 1) and len(layout.space) == 1:
        _warn_if_rows_belong_together(X)


def find_channel_axis(shape: tuple[int, ...], X: Any) -> int | None:
    """Return -1 or 0 if that axis of X's samples, of this shape, holds channels.

    Those are three or four colours, a few long series, or the bands of a spectrum.
    """
    if len(shape) < 2 or max(shape) <= 4 or 0 in shape:
        return None
    for axis in -1, 0:
        if shape[axis] in (3, 4):
            return axis
    if (
        len(shape) == 2
        and 1 < min(shape) <= _FEW_COLUMNS
        and _is_tall(sorted(shape)[::-1])
    ):
        axis = -1 if shape[0] > shape[1] else 0
        return None if _is_strip(X[0] if axis else X[0].T) else axis
    return -1 if len(shape) == 3 and is_spectral(X) else None


def _is_strip(X: Any) -> bool:
    """Tell a tall picture from series: it moves alike along and across, everywhere."""
    along, across = (_mean_steps(X, axis) for axis in (0, 1))
    steps = max(along.max(), np.ma.median(across))
    return bool(steps <= _UNLIKE_SPREADS * along.min())


def _mean_steps(X: Any, axis: int) -> Any:
    """Return each column's mean step along an axis, in the first rows of a 2-D X."""
    look = np.ma.masked_invalid(as_real_array(X[: _STRETCHES * _STRETCH]).astype(float))
    return np.abs(np.ma.diff(look, axis=axis)).mean(axis=0)


def mixes_series(layout: Layout, X: Any) -> bool:
    """Tell whether series of unlike scales would be smoothed into each other."""
    if layout.is_declared or layout.channel is not None or len(layout.sample) != 2:
        return False
    if min(layout.sample) < 4 or (axis := find_channel_axis(layout.sample, X)) is None:
        return False
    steps = np.ma.masked_equal(_mean_steps(X[0] if axis else X[0].T, 0), 0)
    return bool(steps.max() > _UNLIKE_SPREADS * steps.min())


def is_smooth_across(X: Any) -> bool:
    """Tell whether the columns of a 2-D X are neighbours, and no separate features."""
    rows = np.unique(np.linspace(0, len(X) - 1, 2 * _STRETCH).astype(int))
    return has_ordered_columns(as_real_array(X[rows])) and not has_mixed_units(X)


def _is_tall(shape: Sequence[int]) -> bool:
    """Tell whether a 2-D shape is far likelier a table's than a picture's."""
    return shape[0] >= _TALL * shape[1]


def _likeness_to_next(stretches: Array) -> Array:
    """Return each column's correlation with its next row, or 0 if it never changes.

    ``stretches`` is (stretches, rows, columns), and may have gaps.
    """
    values = np.ma.masked_invalid(stretches.astype(float))
    values -= values.min(axis=(0, 1))
    values /= values.max(axis=(0, 1))  # This masks a constant column.
    values -= values.mean(axis=(0, 1))
    steps = (np.ma.diff(values, axis=1) ** 2).mean(axis=(0, 1))
    return np.ma.filled(1 - steps / (2 * (values**2).mean(axis=(0, 1))), 0)


def has_mixed_units(X: Any) -> bool:
    """Tell whether most columns of a 2-D X have another spread than the next one."""
    if len(X) < 2 * _RUN:
        return False
    corner = as_real_array(X[: 2 * _STRETCH, : 2 * _FEW_COLUMNS]).astype(float)
    corner = np.sort(corner[:, np.isfinite(corner).mean(axis=0) > 0.5], axis=0)
    counts, columns = np.isfinite(corner).sum(axis=0), np.arange(corner.shape[1])
    spreads = corner[3 * counts // 4, columns] - corner[counts // 4, columns]
    steps = np.abs(np.diff(np.log(spreads[spreads > 0])))
    return len(steps) > 0 and bool(np.median(steps) > np.log(_UNLIKE_SPREADS))


def warn_of_features(X: Any) -> None:
    """Warn that X is left alone, since its columns seem to have no order."""
    warn(
        f"The columns of X of shape {X.shape} look like separate features, in no "
        "order. Nothing tells noise from their real variation, so they are left as "
        "they are. If the rows are times, use TimeSeriesDenoiser. If they are signals, "
        f"set signal_shape={X.shape[1:]}, or give sigma."
    )


def _warn_if_rows_belong_together(X: Any) -> None:
    """Warn of an image or a time series, whose rows are taken for separate samples."""
    if _is_bare_image(X):
        seems = "looks like one image, or like a table of successive times"
    elif X.ndim == 2 and are_successive(X):
        seems = "has rows that look like successive times, or are sorted"
    else:
        return
    if _are_like_signals(X):
        return
    warn(
        f"X of shape {X.shape} {seems}, but axis 0 counts samples, so its rows are "
        "denoised as separate signals. For one image pass X[None], or call "
        "skshrink.denoise. For series in columns, use TimeSeriesDenoiser. If the rows "
        f"are signals, set signal_shape={X.shape[1:]} to silence this warning."
    )


def are_successive(X: Any) -> bool:
    """Tell whether a third of the columns change little from one row to the next."""
    if len(X) < _STRETCH:
        return False
    count = min(len(X) // _STRETCH, _STRETCHES)
    starts = np.linspace(0, len(X) - _STRETCH, count).astype(int)
    rows = (starts[:, None] + np.arange(_STRETCH)).ravel()
    look = as_real_array(X[:, :: -(-X.shape[1] // _FEW_COLUMNS)][rows])
    likeness = _likeness_to_next(look.reshape(count, _STRETCH, -1))
    is_few = X.shape[1] < _FEW_COLUMNS or _is_tall((len(X) // 2, X.shape[1]))
    least = _LIKE_NEXT_AMONG_FEW if is_few else _LIKE_NEXT_AMONG_MANY
    return bool(np.mean(likeness > max(least, 4 / np.sqrt(len(rows)))) >= 1 / 3)


def _are_like_signals(X: Any) -> bool:
    """Tell whether long rows are a few patterns in changing amounts, as spectra are."""
    if X.ndim != 2 or X.shape[1] < max(_LONG_ROW, len(X) // 2):
        return False
    here, next_row = _run_means(X, 0), _run_means(X, 1)
    is_whole = np.isfinite(here + next_row).all(axis=0)
    if np.count_nonzero(is_whole) < _RUN:
        return False
    here, steps = here[:, is_whole], (here - next_row)[:, is_whole]
    energies = np.linalg.svd(here - here.mean(), compute_uv=False) ** 2
    left = energies[_PATTERNS:].sum()
    # Texture passes for noise here, so that excuse needs a shape that pictures lack.
    noise = np.sum(steps**2) / 2 if X.shape[1] >= _WIDE * len(X) else 0
    return bool(left < max(_LEFT_BY_PATTERNS * energies.sum(), noise))


def _run_means(X: Any, shift: int) -> Array:
    """Return some rows, as means over short runs, which quieten the noise."""
    rows = (np.linspace(0, len(X) - 2, 24).astype(int) + shift) % len(X)
    width = min(X.shape[1] // _RUN, 256) * _RUN
    runs = np.asarray(X[rows, :width]).reshape(len(rows), width // _RUN, -1)
    return np.ma.masked_invalid(runs).mean(axis=2, dtype=float).filled(np.nan)


def _is_bare_image(X: Any) -> bool:
    """Tell whether a row is far more like the next than like a distant one."""
    if X.ndim not in (2, 3) or min(X.shape[:2]) < 4 * _RUN or X.shape[2:] > (4,):
        return False
    here, next_row, distant = (_run_means(X, n) for n in (0, 1, len(X) // 3))
    return bool(np.abs(here - next_row).mean() < 0.6 * np.abs(here - distant).mean())
