"""The noise of a batch of like signals, read in what they do not share."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._eigen import count_above_noise
from ..._input.reading import read_samples
from ..._runtime.jit import Array
from ..evidence.batch import (
    Split,
    column_levels,
    deviation_between,
    mean_row,
    split_rows,
    without_spikes,
)
from ..evidence.bounds import rounding_step, some_values
from ..model import NoiseModel
from ..options import NoiseOptions
from .advice import held_advice
from .rows import (
    FEWEST_ROWS,
    QUIETEST,
    RowLevels,
    by_brightness,
    divisors,
    evened,
    over_mean_row,
    row_levels,
    rule_for,
)
from .verdict import judge

_ROWS, _ELEMENTS = 16, 1 << 16  # At least so many are read.
# Until the noise is known, an axis counts if its squared singular value is so many
# times the median: the threshold of Gavish and Donoho (2014), at its most cautious.
_OVER_MEDIAN = 2.858**2
# Random walks are of low rank too. Without more than one axis for so many columns, what
# is left of them still has a long memory, and so is not taken for noise.
_COLUMNS_AN_AXIS = 64
# Rows that share less than this part of what they do not are no batch.
_LEAST_SHARED = 0.1
# Levels that differ by less than this factor are one.
_EVEN = 1.3
# Rounding is coarse if its step passes the deviation in this share of the columns. Past
# the second figure, in deviations, a photon is as far off as a peak of one row.
_SOME_COLUMNS, _LONE_PHOTONS = 0.1, 2.0
# An eigenvalue must pass the Marchenko-Pastur edge by this factor. Nearer to it, an
# axis is as much noise as signal, and the wavelets do better.
_MARGIN = 1.3
# Smooth rows that share nothing look like coloured noise. So without the user's word,
# such noise is at most this share of the variance along a row.
_MOST_COLOURED = 0.1
_FAR_HIGHER = 3.0  # Under white noise, rows differ by less than this times its level.


class BatchNoise(NamedTuple):
    """The noise of rows that are divided by ``scale``."""

    noise: NoiseModel
    scale: Array  # One a column.
    calm: Array  # The rows without their spikes.
    levels: Array | None  # One a row, if they differ.
    rule: RowLevels | None  # It reads those in any row.
    advice: list[str]  # Warnings, in case this noise is the one that is used.

    @property
    def deviations(self) -> Array:
        """The noise of each column, in the data's units."""
        return self.noise.sigma[0] * self.scale

    def split(self, rows: Array) -> Split:
        """Return the rows' mean, the axes that stand out of the noise, and the rest."""
        return split_rows(rows, self.scale, partial(self._rank, len(rows)))

    def _rank(self, rows: int, values: Array) -> int:
        """Return how many squared singular values of so many rows stand out of it."""
        power, length = self.noise.measured.ravel(), len(self.scale)
        # Neighbours that share their noise count as fewer columns.
        columns = length * power.mean() ** 2 / np.mean(power**2)
        # The smaller half is noise in any case, if of a kind that was not foreseen.
        variance = max(self.noise.sigma[0] ** 2, np.median(values) / max(length, rows))
        above = count_above_noise(values / (length * variance), rows, columns, _MARGIN)
        return min(above, rows // 2)


def judge_batch(
    rows: Array, alone: NoiseModel, options: NoiseOptions
) -> BatchNoise | None:
    """Return the noise of rows with NaN for gaps, unless they share next to nothing.

    ``alone`` is what was found in the rows one by one.
    """
    count = min(max(_ELEMENTS // rows.shape[1], _ROWS), len(rows))
    chosen = np.linspace(0, len(rows) - 1, count).round().astype(int)
    # Padding, or a band that was blanked, would pass for a place of little noise.
    is_constant = np.fmin.reduce(rows) == np.fmax.reduce(rows)
    blanks = np.where(is_constant, np.nan, 0)
    if len(rows) < FEWEST_ROWS or np.isnan(np.diff(rows[chosen] + blanks, 2)).all():
        return None
    if options.is_blind and not alone.is_correlated:
        alone = _as_loud_as_between(rows[chosen], alone)
    calm = without_spikes(rows, alone.sigma[0])
    some = calm[chosen] + blanks
    # A curve follows even a narrow peak, which the levels of columns would blur.
    base = by_brightness(alone, mean_row(some))
    step = rounding_step(some_values(rows[chosen][~np.isnan(some)])) / alone.sigma[0]
    if alone.stabilised and step > _LONE_PHOTONS:
        return None
    options = _for_residual(options, alone, np.mean(step > base) > _SOME_COLUMNS)
    scale, rank_of = _scale(some, base, options), partial(_plain_rank, len(base))
    levels = row_levels(calm + blanks, scale, rank_of) if options.learns_all else None
    own = None if levels is None else levels[chosen]
    split = split_rows(evened(some, own), scale, rank_of)
    rest = split.rest * divisors(own)
    rest /= over_mean_row(alone, some - rest, split.mean) * _left_by_axes(split)
    rest /= (scale := _scale(rest, base, options))
    if rule := rule_for(rest, levels):
        rest /= rule.of(rest)
    if not _shares_much(split, scale, np.nanvar(rest)):
        return None
    rest += (rows[chosen] - calm[chosen]) / scale  # The judge is to know of spikes.
    with held_advice() as advice:
        noise = judge(read_samples(rest, base.shape, None, None), options).noise
    scale[is_constant] = QUIETEST
    found = BatchNoise(noise, scale, calm, levels, rule, advice)
    if noise.is_correlated and options.is_blind and options.kind != "correlated":
        variance = np.nanvar(some - mean_row(some.T)[:, None])
        if np.mean(found.deviations**2) > _MOST_COLOURED * variance:
            return None
    return found if noise.sigma[0] else None


def _as_loud_as_between(rows: Array, alone: NoiseModel) -> NoiseModel:
    """Return white noise at the level by which the rows differ, if that is far higher.

    One row of filtered noise shows next to no white floor. But spikes and rounding
    steps must be measured against all the noise.
    """
    between = deviation_between(rows)
    is_higher = between > _FAR_HIGHER * alone.sigma[0]
    return alone.scaled(between / alone.sigma) if is_higher else alone


def _left_by_axes(split: Split) -> float:
    """Return the part of the noise's deviation that the mean and the axes leave."""
    rank, (count, length) = len(split.axes), split.rest.shape
    return math.sqrt((1 - (1 + rank) / count) * (1 - rank / length))


def _shares_much(split: Split, scale: Array, left: float) -> bool:
    """Tell whether the mean and the axes hold enough, beside the variance ``left``."""
    shared = np.mean(((split.mean - np.median(split.mean)) / scale) ** 2)
    shared += np.sum((split.axes / scale) ** 2) / split.rest.size
    return bool(shared > (_LEAST_SHARED + 1 / len(split.rest)) * left > 0)


def _for_residual(
    options: NoiseOptions, alone: NoiseModel, is_coarse: bool
) -> NoiseOptions:
    """Return the options under which what the axes leave is to be read."""
    if is_coarse and options.is_blind and not alone.is_correlated:
        # A few counts, or a flicker, are told by whole steps, which the rest has lost.
        return replace(options, kind="gaussian", sigma=alone.sigma[0], is_residual=True)
    kind = "gaussian" if options.kind == "poisson-gaussian" else options.kind
    return replace(options, kind=kind, is_residual=True)


def _plain_rank(length: int, values: Array) -> int:
    """Return how many squared singular values stand out, whatever the noise is."""
    above = np.count_nonzero(values > _OVER_MEDIAN * np.median(values))
    return min(int(above), length // _COLUMNS_AN_AXIS, (len(values) + 1) // 3)


def _scale(rows: Array, base: Array, options: NoiseOptions) -> Array:
    """Return ``base``, times any further level of the noise that is to be read."""
    if not options.learns_all:
        return base
    levels = column_levels(rows / base)
    low, median, high = np.quantile(levels, [0.02, 0.5, 0.98])
    if not median or high < _EVEN * low:
        return base
    return base * np.maximum(levels / median, QUIETEST)
