"""What rows of one length have in common, and how loud the rest is in each column."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..._eigen import principal_axes
from ..._runtime.jit import Array
from .series import bridged

# Gaps are set to what the axes predict, and the axes found anew, so many times.
_ROUNDS = 4
# A level is the median over so many columns, so that a narrow peak does not set it.
_COLUMNS = 31
_FEWEST_VALUES = 2000  # It rests on so many.
# Noise does not reach so many deviations. What lies in less than this share of the rows
# is lone. So is an axis that two rows hold, by the sum of its scores' fourth powers.
_FAR, _FEW, _OWN = 5.5, 0.15, 0.45

# A row's detail is read in about so many places, at a quantile that flicker reaches.
_PLACES, _SHARE = 1024, 0.75
_PLENTY = 32  # So many rows' worth of those places tell how rows differ.
_USUAL_BEND = 2.8  # That quantile in white noise of deviation 1.

#: From the squared singular values, largest first, to the number that are signal.
Rank = Callable[[Array], int]


class Split(NamedTuple):
    """Rows as their mean, plus orthonormal scores times axes, plus a rest."""

    mean: Array
    scores: Array  # (rows, rank)
    axes: Array  # (rank, length). Each holds as much noise as one row.
    rest: Array


def split_rows(rows: Array, scale: Array, rank_of: Rank) -> Split:
    """Split rows with NaN for gaps, weighing each column by its ``scale``."""
    gaps = np.isnan(rows)
    share = gaps.mean()
    filled = _filled(rows) if share else rows
    # An axis that is no stronger than the error in the gaps would lock that error in.
    for least in (*share ** np.arange(1, _ROUNDS if share else 1), 1e-13):
        mean = filled.mean(axis=0)
        rest = filled - mean
        scores = _scores(rest / scale, rank_of, least)
        axes = scores.T @ rest
        rest -= scores @ axes
        filled = filled - gaps * rest if share else filled
    return Split(mean, scores, axes, np.where(gaps, np.nan, rest) if share else rest)


def mean_row(rows: Array) -> Array:
    """Return the mean of each column, with lines across those that are all gaps."""
    counts = np.count_nonzero(~np.isnan(rows), axis=0)
    means = np.nansum(rows, axis=0) / np.where(counts, counts, np.nan)
    return bridged(means[None])[0]


def _filled(rows: Array) -> Array:
    """Return rows whose gaps follow the mean row, as far off as their neighbours."""
    mean = mean_row(rows)
    return bridged(rows - mean) + mean


def _scores(centred: Array, rank_of: Rank, least: float) -> Array:
    """Return the leading left singular vectors, by the smaller of the two products."""
    is_wide = len(centred) <= centred.shape[1]
    values, axes = principal_axes(
        centred @ centred.T if is_wide else centred.T @ centred
    )
    values = values[: len(centred) - 1]  # Centring leaves one that is 0.
    rank = min(rank_of(values), np.count_nonzero(values > least * values[0]))
    vectors = axes[:rank].T
    return vectors if is_wide else centred @ vectors / np.sqrt(values[:rank])


def without_spikes(rows: Array, sigma: float) -> Array:
    """Return the rows with a bridge over each spike that the other rows lack.

    Several cosmic rays of like size would mix in the axes, and pass for shared there.
    """
    bends = np.abs(np.diff(rows, 2) / sigma).clip(max=1e30).astype(np.float32)
    bends /= np.maximum(_sizes(bends.T)[0], _USUAL_BEND)
    if not (is_far := bends > _FAR).any():
        return rows
    is_far &= bends > _FAR * _sizes(bends)[0][:, None]  # A row may be loud throughout.
    is_spike = np.zeros(rows.shape, bool)
    for shift in range(3):
        is_spike[:, shift : shift + is_far.shape[1]] |= is_far
    return np.where(is_spike, _filled(np.where(is_spike, np.nan, rows)), rows)


def lone_elements(split: Split, deviations: Array) -> Array:
    """Return the mask of the far-off elements that a row does not share with others."""
    is_own = np.sum(split.scores**4, axis=0) > min(1 / (_FEW * len(split.rest)), _OWN)
    rest = split.rest
    if is_own.any():
        rest = rest + split.scores[:, is_own] @ split.axes[is_own]
    lone = np.abs(rest) > _FAR * deviations
    # A far-off element moves its column's mean, and so all the rest of the column.
    columns = np.flatnonzero(lone.any(axis=0))
    rest = np.nan_to_num(rest[:, columns])
    sizes = np.abs(rest - np.median(rest, axis=0))
    far = sizes > np.maximum(_FAR * deviations[columns], sizes.max(axis=0) / 4)
    lone[:, columns] = far & (far.mean(axis=0) < _FEW)
    return lone


def _bends(rows: Array) -> Array:
    """Return the second differences of each row, at about ``_PLACES`` places."""
    step = max(rows.shape[1] // _PLACES, 1)
    return rows[:, :-2:step] - 2 * rows[:, 1:-1:step] + rows[:, 2::step]


def row_details(rows: Array) -> tuple[Array, Array]:
    """Return the size of each row's finest detail, and the places that show it."""
    return _sizes(_bends(rows))


def row_distances(rows: Array, most: int) -> Iterator[float]:
    """Yield how far the finest detail of rows differs, from 1 to ``most`` apart."""
    bends = _bends(rows)[:, :: len(rows) // _PLENTY + 1]
    for apart in range(1, most + 1):
        yield float(_sizes((bends[apart:] - bends[:-apart]).reshape(1, -1))[0][0])


def deviation_between(rows: Array) -> float:
    """Return the deviation of the white noise by which the rows would differ so."""
    return next(row_distances(rows, 1)) / (_USUAL_BEND * 2**0.5)


def _sizes(bends: Array) -> tuple[Array, Array]:
    """Return the typical size in each row, or 0 if it is all gaps, and its count."""
    sizes = np.sort(np.abs(bends))  # NaN sorts last.
    counts = np.count_nonzero(sizes >= 0, axis=1)
    ranks = (_SHARE * counts).astype(int)
    return np.nan_to_num(sizes[np.arange(len(sizes)), ranks]), counts


def column_levels(rows: Array) -> Array:
    """Return the size of the rows' finest detail, as it changes along them."""
    sizes, counts = _sizes(np.diff(rows, 2).T)
    known = np.flatnonzero(counts)
    medians = np.interp(np.arange(-1, len(counts) + 1), known, sizes[known])
    width = max(_COLUMNS, _FEWEST_VALUES // len(rows)) | 1
    return uniform_filter1d(median_filter(medians, width), width // 2).clip(0)
