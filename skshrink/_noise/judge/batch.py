"""The noise of a batch of like signals, read in what they do not share."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._input.reading import read_samples
from ..._runtime.jit import Array
from ..evidence.batch import Split, column_levels, split_rows
from ..model import NoiseModel
from ..options import NoiseOptions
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
# Levels that differ by less than this factor are one. None is below this of the median.
_EVEN, _QUIETEST = 1.3, 1e-3
# An eigenvalue must pass the Marchenko-Pastur edge by this factor. Nearer to it, an
# axis is as much noise as signal, and the wavelets do better.
_MARGIN = 1.3


class BatchNoise(NamedTuple):
    """The noise of rows that are divided by ``scale``."""

    noise: NoiseModel
    scale: Array  # One a column.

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
        edge = length * (1 + math.sqrt(rows / columns)) ** 2
        # The smaller half is noise in any case, if of a kind that was not foreseen.
        variance = max(self.noise.sigma[0] ** 2, np.median(values) / max(length, rows))
        above = np.count_nonzero(values > _MARGIN * edge * variance)
        return min(int(above), rows // 2)


def judge_batch(
    rows: Array, alone: NoiseModel, options: NoiseOptions
) -> BatchNoise | None:
    """Return the noise of rows with NaN for gaps, unless they share next to nothing.

    ``alone`` is what was found in the rows one by one.
    """
    count = min(max(_ELEMENTS // rows.shape[1], _ROWS), len(rows))
    rows = rows[np.linspace(0, len(rows) - 1, count).round().astype(int)]
    length = rows.shape[1]
    # Padding, or a band that was blanked, would pass for a place of little noise.
    is_constant = np.fmin.reduce(rows) == np.fmax.reduce(rows)
    rows = np.where(is_constant, np.nan, rows)
    if np.isnan(rows).all(axis=1).any():
        return None

    def rank_of(values: Array) -> int:
        above = np.count_nonzero(values > _OVER_MEDIAN * np.median(values))
        return min(int(above), length // _COLUMNS_AN_AXIS, count // 3)

    base = np.ones(length)
    if (curve := alone.curves[0]) is not None:  # It follows even a narrow peak.
        means = split_rows(rows, base, lambda _: 0).mean
        base = np.sqrt(np.maximum(curve.variance(means) / alone.sigma[0] ** 2, 0.01))
    mean, _, axes, rest = split_rows(rows, _scale(rows, base, options), rank_of)
    scale = _scale(rest, base, options)
    shared = np.var(mean / scale) + np.sum((axes / scale) ** 2) / rows.size
    rest /= scale * math.sqrt((1 - (1 + len(axes)) / count) * (1 - len(axes) / length))
    if not shared > (_LEAST_SHARED + 1 / count) * np.nanvar(rest) > 0:
        return None
    kind = "gaussian" if options.kind == "poisson-gaussian" else options.kind
    options = replace(options, kind=kind, is_residual=True)
    noise = judge(read_samples(rest, (length,), None, None), options, False).noise
    scale = np.where(is_constant, _QUIETEST, scale)
    return BatchNoise(noise, scale) if noise.sigma[0] else None


def _scale(rows: Array, base: Array, options: NoiseOptions) -> Array:
    """Return ``base``, times any further level of the noise that is to be read."""
    if not options.learns_all:
        return base
    levels = column_levels(rows / base)
    low, median, high = np.quantile(levels, [0.02, 0.5, 0.98])
    if not median or high < _EVEN * low:
        return base
    return base * np.maximum(levels / median, _QUIETEST)
