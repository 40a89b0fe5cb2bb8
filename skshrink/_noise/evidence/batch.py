"""What rows of one length have in common, and how loud the rest is in each column."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..._runtime.jit import Array

# Gaps are set to what the axes predict, and the axes found anew, so many times.
_ROUNDS = 3
# A level is the median over so many columns, so that a narrow peak does not set it.
_COLUMNS = 31
_FEWEST_VALUES = 2000  # It rests on so many.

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
    filled = rows
    if has_gaps := bool(gaps.any()):
        counts = np.count_nonzero(~gaps, axis=0)
        known, sums = np.flatnonzero(counts), np.nansum(rows, axis=0)
        means = np.interp(np.arange(len(counts)), known, sums[known] / counts[known])
        filled = np.where(gaps, means, rows)
    for _ in range(_ROUNDS if has_gaps else 1):
        mean = filled.mean(axis=0)
        rest = filled - mean
        scores = _scores(rest / scale, rank_of)
        axes = scores.T @ rest
        rest -= scores @ axes
        filled = filled - gaps * rest if has_gaps else filled
    return Split(mean, scores, axes, np.where(gaps, np.nan, rest) if has_gaps else rest)


def _scores(centred: Array, rank_of: Rank) -> Array:
    """Return the leading left singular vectors, by the smaller of the two products."""
    is_wide = len(centred) <= centred.shape[1]
    values, vectors = np.linalg.eigh(
        centred @ centred.T if is_wide else centred.T @ centred
    )
    values = values[::-1][: len(centred) - 1]  # Centring leaves one that is 0.
    rank = min(rank_of(values), np.count_nonzero(values > 1e-13 * values[0]))
    vectors = vectors[:, ::-1][:, :rank]
    return vectors if is_wide else centred @ vectors / np.sqrt(values[:rank])


def column_levels(rows: Array) -> Array:
    """Return the size of the rows' finest detail, as it changes along them."""
    detail = np.sort(np.abs(np.diff(rows, 2)), axis=0)  # NaN sorts last.
    counts = np.count_nonzero(detail >= 0, axis=0)
    known = np.flatnonzero(counts)
    medians = np.interp(np.arange(-1, len(counts) + 1), known, detail[counts[known] // 2, known])
    width = max(_COLUMNS, _FEWEST_VALUES // len(rows)) | 1
    return uniform_filter1d(median_filter(medians, width), width // 2).clip(0)
