"""What the tiles of each brightness look like."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.finding import ranked
from ..._runtime.jit import Array, kernel, shared
from ..._runtime.workspace import zeros
from .survey import CALM, GUARD, HIGH, LOW, MEAN, PROBE, SLANTS, Survey

BINS = 12
_FEWEST_IN_BIN = 3
_QUANTILES = 0.08, 0.25, 0.5, 0.9
# Energies are kept within this factor of the typical tile's probe.
_REACH = math.exp(24)
# A bin has 12 quantiles, then 8 means over its quieter half, and then its count.
_MEANS, _COUNT = 12, 20
_FEATURES = 23
_MOST_COUNTS = 30


class Bins(NamedTuple):
    """Tiles in bins from dark to bright. The first seven skip the empty ones."""

    slots: Array  # Which of the ``BINS`` each is.
    counts: Array
    weights: Array  # Each one's say in a mean. The sparse ends are much of a curve.
    means: Array  # Of the quieter half of its tiles.
    variances: Array  # The probe of the same.
    excess: Array  # The log of their guard's lower quartile, over that.
    calm: Array  # The same of their median calm.
    cells: Array  # (``BINS``, features), with no units.
    overall: Array  # (features,)


def bins_of(survey: Survey, stuck: Array) -> Bins | None:
    """Sort varied tiles by brightness. ``stuck`` is the saturated share of each."""
    if (count := len(survey)) < 2 * _FEWEST_IN_BIN:
        return None
    order = survey.mean.argsort()
    darkest, unit = survey.mean[order[0]], survey.probe.sum() / count + 1e-300
    if not (span := survey.mean[order[-1]] - darkest):
        return None
    table, cells = np.zeros((BINS, _COUNT + 1)), np.zeros((BINS, _FEATURES), np.float32)
    _fill_bins(survey.rows, stuck, order, darkest, span, unit, table)
    contrast = _describe(table, math.log(span**2 / unit), cells)
    if len(slots := cells[:, -1].nonzero()[0]) < 2:
        return None
    dims = sum(edge > 1 for edge in survey.sizes.patch)
    overall = dims == 1, dims > 2, math.log(count), min(contrast, 20)
    table, kept = table[slots], cells[slots]
    roots = np.sqrt(table[:, _COUNT])
    return Bins(
        slots,
        table[:, _COUNT],
        roots / roots.sum(),
        darkest + span * table[:, _COUNT - 1],
        unit * table[:, _MEANS],
        kept[:, 5],
        kept[:, 10],
        cells,
        np.array(overall, np.float32),
    )


@kernel
def _fill_bins(
    rows: Array,
    stuck: Array,
    order: Array,
    darkest: float,
    span: float,
    unit: float,
    table: Array,
) -> None:
    """Fill a row of the table for each bin that has tiles."""
    count, end = len(order), 0
    energies = zeros(count, np.float64)
    for slot in range(BINS):
        start, own = end, table[slot]
        # A compromise between equal counts and equal widths, to reach the ends.
        while end < count and (
            end / count + (rows[MEAN, order[end]] - darkest) / span
            < (slot + 1) * 2 / BINS
        ):
            end += 1
        own[_COUNT] = size = end - start
        for kind, row in enumerate((PROBE, GUARD, CALM)):
            for i in range(size):
                energies[i] = rows[row, order[start + i]]
            below = size
            for q in range(3, -1 if size else 3, -1):
                rank = int(_QUANTILES[q] * (size - 1) + 0.5)
                own[4 * kind + q] = ranked(energies[:below], rank, None)
                below = rank + 1
        quiet, most = 0, max(own[6], unit / _REACH)
        for i in range(_MEANS):
            own[i] = _within(own[i] / unit, 1 / _REACH, _REACH)
        for i in range(start, end):
            t = order[i]
            # Chosen by the guard, the probe is unbiased.
            if rows[GUARD, t] <= most:
                _add_tile(rows, t, 1 / unit, own)
                own[_MEANS + 6] += stuck[t]
                own[_MEANS + 7] += (rows[MEAN, t] - darkest) / span
                quiet += 1
        for i in range(_MEANS, _COUNT if quiet else 0):
            own[i] /= quiet


@shared
def _within(value: float, low: float, high: float) -> float:
    """Do as ``numpy.clip``, to one number."""
    return low if value < low else high if value > high else value


@shared
def _add_tile(rows: Array, t: int, scale: float, own: Array) -> None:
    """Add a tile's probe, guard, squared range, skew, slant and largest slant."""
    probe, guard = rows[PROBE, t] * scale, rows[GUARD, t] * scale
    width, largest = rows[HIGH, t] - rows[LOW, t], 0.0
    own[_MEANS] += probe
    own[_MEANS + 1] += guard
    own[_MEANS + 2] += width * width * scale
    own[_MEANS + 3] += (rows[HIGH, t] + rows[LOW, t] - 2 * rows[MEAN, t]) / width
    for row in range(SLANTS, len(rows)):
        slant = _within(rows[row, t] * scale / (probe + guard + 1e-20), -4.0, 4.0)
        own[_MEANS + 4] += slant
        largest = _within(abs(slant), largest, 4.0)
    own[_MEANS + 5] += largest


@kernel
def _describe(table: Array, reach: float, cells: Array) -> float:
    """Write the features of each bin that can be used. The last of them is 1.

    ``reach`` is the log of the squared range of means. This returns that, less the
    typical bin's log variance.
    """
    before = weights = typical = 0.0
    is_first = True
    for slot in range(BINS):
        own, count = table[slot], table[slot, _COUNT]
        if not count:
            continue
        probe, guard, place = own[_MEANS], own[_MEANS + 1], own[_COUNT - 1]
        slope, before, is_first = 1.0 if is_first else place - before, place, False
        if count < _FEWEST_IN_BIN or not (probe > 0 and slope > 1e-5):
            continue
        level = math.log(probe + 1e-30)
        weights += math.sqrt(count)
        typical += math.sqrt(count) * level
        for i in range(_MEANS):
            cells[slot, i] = _within(math.log(own[i]) - level, -8.0, 8.0)
        cells[slot, 12] = level
        cells[slot, 13] = math.log((own[_MEANS + 2] + 1e-30) / (guard + probe + 1e-30))
        cells[slot, 14] = _within(
            reach + 2 * math.log(slope + 1e-9) - level, -8.0, 16.0
        )
        cells[slot, 15], cells[slot, 16] = math.log(place + 1e-3), math.log(count)
        cells[slot, 17], cells[slot, 22] = place, 1
        for i in range(4):
            cells[slot, 18 + i] = own[_MEANS + 3 + i]
    for slot in range(BINS):
        if cells[slot, 22]:
            cells[slot, 12] = _within(cells[slot, 12] - typical / weights, -10.0, 10.0)
    return reach - typical / weights


def count_law(tiles: Array) -> tuple[float, float, float] | None:
    """Return the zero and the step of values that may be counts, and their dispersion.

    That is the variance between neighbours over the mean, which is 1 for photons.
    """
    zero, lines = float(tiles.min()), tiles.reshape(len(tiles), -1)
    step = float(lines.min(initial=np.inf, where=lines > zero)) - zero
    # Counts that reach their floor are few, so most data is dismissed at once.
    if not 0 < (mean := (lines.mean() - zero) / step) < _MOST_COUNTS:
        return None
    counts = (lines - zero) / step
    if np.abs(counts - np.rint(counts)).max() > 1e-3:
        return None
    return zero, step, np.mean(np.diff(counts) ** 2) / 2 / mean
