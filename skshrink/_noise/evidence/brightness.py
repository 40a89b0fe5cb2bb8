"""What the tiles of each brightness look like."""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array
from .survey import Survey

BINS = 12
_FEWEST_IN_BIN = 3
_QUANTILES = np.array([[0.08], [0.25], [0.5], [0.9]])
# Logarithms are kept within this of the typical tile's, and so are told apart by bin.
_REACH = 24
_MOST_COUNTS = 30


class Bins(NamedTuple):
    """Tiles in bins from dark to bright. The first six skip the empty ones."""

    slots: Array  # Which of the ``BINS`` each is.
    counts: Array
    means: Array  # Of the quieter half of its tiles.
    variances: Array  # The probe of the same.
    excess: Array  # The log of their guard's lower quartile, over that.
    calm: Array  # The same of their median calm.
    cells: Array  # (``BINS``, features), with no units.
    overall: Array  # (features,)

    @property
    def weights(self) -> Array:
        """Each bin's say in a mean over them. The sparse ends are much of a curve."""
        roots = np.sqrt(self.counts)
        return roots / roots.sum()


def bins_of(survey: Survey, stuck: Array) -> Bins | None:
    """Sort varied tiles by brightness. ``stuck`` is the saturated share of each."""
    count = len(survey)
    if count < 2 * _FEWEST_IN_BIN or not (span := np.ptp(survey.mean)):
        return None
    order = np.argsort(survey.mean)
    mean, unit = survey.mean[order], survey.probe.mean() + 1e-300
    # A compromise between equal counts and equal widths, to reach the ends.
    place = (mean - mean[0]) / span
    blend = np.arange(count) / count + place
    edges = np.searchsorted(blend, np.arange(BINS) * 2 / BINS)
    sizes = np.append(edges[1:], count) - edges
    starts, counts, slots = edges[sizes > 0], sizes[sizes > 0], np.flatnonzero(sizes)
    width = survey.high - survey.low
    rows = np.empty((10, count), np.float32)
    for row, each in enumerate((survey.probe, survey.guard, survey.calm, width**2)):
        rows[row] = (each / unit)[order]
    rows[4] = ((survey.high + survey.low - 2 * survey.mean) / width)[order]
    slants = survey.slants.take(order, 1) / unit
    slants = (slants / (rows[0] + rows[1] + 1e-20)).clip(-4, 4)
    rows[5], rows[6] = slants.sum(axis=0), np.abs(slants).max(axis=0, initial=0)
    rows[7], rows[8], rows[9] = stuck[order], place, 1
    logs = np.log(rows[:3].clip(math.exp(-_REACH), math.exp(_REACH)))
    offsets = np.repeat(np.float32(3 * _REACH) * slots.astype(np.float32), counts)
    logs += offsets
    ranks = starts + (_QUANTILES * (counts - 1) + 0.5).astype(int)
    quantiles = np.sort(logs)[:, ranks]
    # Chosen by the guard, the probe is unbiased.
    rows *= logs[1] <= np.repeat(quantiles[1, 2], counts)
    sums = np.add.reduceat(rows, starts, axis=1, dtype=float)
    probe, guard, _, widths, skew, slant, aslant, stuck, place = sums[:-1] / sums[-1]
    slopes = place - np.append(place[0] - 1, place[:-1])
    kept = (counts >= _FEWEST_IN_BIN) & (probe > 0) & (slopes > 1e-5)
    if np.count_nonzero(kept) < 2:
        return None
    level = np.log(probe + 1e-30)
    roots = np.sqrt(counts) * kept
    typical = roots @ level / roots.sum()
    reach = math.log(span**2 / unit)
    features = (
        *(quantiles - offsets[starts] - level).reshape(-1, len(slots)).clip(-8, 8),
        (level - typical).clip(-10, 10),
        np.log((widths + 1e-30) / (guard + probe + 1e-30)),
        (reach + 2 * np.log(np.abs(slopes) + 1e-9) - level).clip(-8, 16),
        np.log(place + 1e-3),
        np.log(counts),
        *(place, skew, slant, aslant, stuck, kept),
    )
    cells = np.zeros((BINS, len(features)), np.float32)
    cells[slots[kept]] = np.array(features).T[kept]
    dims = sum(edge > 1 for edge in survey.patch)
    overall = dims == 1, dims > 2, math.log(count), min(reach - typical, 20)
    means = mean[0] + span * place[kept]
    seen = slots[kept], counts[kept], means, unit * probe[kept]
    return Bins(
        *seen,
        features[5][kept],
        features[10][kept],
        cells,
        np.array(overall, np.float32),
    )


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
