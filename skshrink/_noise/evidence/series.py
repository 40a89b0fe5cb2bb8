"""What the steps from each reading of a signal to the next say of its noise."""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array, planned

# Steps that differ by less than this part of the typical one are equal, but for floats.
_EQUAL = 1e-3
_BUSY = 5  # With so many moves, two tiles are seldom alike by chance.
# Filters for the highest and the middle frequencies, both blind to lines.
_HIGH_BANDS = (1.0, -3.0, 3.0, -1.0), (1.0, 0.0, -2.0, 0.0, 1.0)
# Spans of rows, each with the factor that makes up for taking the least of four.
_SPANS = (12, 2.5), (48, 1.3)


class Steps(NamedTuple):
    """How a signal moves, where it does."""

    size: float  # The median of the steps that are not 0.
    moves: int  # Their number.
    small: float  # The share of them that are of that size, or twice it.
    repeated: float  # The share of all steps that equal the one before.
    undone: float  # Of the moves from rest, the share that turn back less that go on.
    novel: float  # The share of the busy tiles that are no copy of another.
    variance: float  # That of white noise with such steps, over ``size`` squared.


@planned
def signal_axis(shape: tuple[int, ...]) -> int | None:
    """Return the one long axis of a sample's space, or None if it is no signal."""
    axes = [axis for axis, length in enumerate(shape) if length > 4]
    return axes[0] if len(axes) == 1 else None


def bridged(rows: Array) -> Array:
    """Return the rows with a line across each gap, and 0 in those that are all gaps."""
    rows, gaps, places = rows.copy(), np.isnan(rows), np.arange(rows.shape[1])
    for row in np.flatnonzero(gaps.any(axis=1)):
        known = np.flatnonzero(~gaps[row])
        rows[row] = np.interp(places, known, rows[row, known]) if len(known) else 0
    return rows


def typical_step(series: Array) -> float:
    """Return the median change between readings that differ, or 0 if none do."""
    with np.errstate(over="ignore"):
        steps = np.abs(np.diff(series[~np.isnan(series)]))
    steps = steps[(steps > 0) & (steps < np.inf)]
    return float(np.median(steps)) if len(steps) else 0.0


def steps_of(tiles: Array) -> Steps | None:
    """Describe the steps in tiles (count, length), which may have gaps."""
    steps = np.diff(tiles.astype(float))
    sizes = np.abs(steps)
    if not len(moves := sizes[sizes > 0]):
        return None
    size = float(np.median(moves))
    steps = (steps / size).clip(-3, 3)  # A far jump is one more move, and no more.
    counts = np.count_nonzero(sizes > 0, axis=1)
    moving, busy = steps[counts > 0], np.nan_to_num(steps[counts >= _BUSY]).round(2)
    turns = np.abs(np.diff(moving))
    if not (pairs := np.count_nonzero(turns >= 0)):
        return None
    # A ramp or a peak has many moves, but sets out from rest only once.
    signs = np.sign(moving)
    is_onset = (signs[:, :-2] == 0) & (np.abs(signs[:, 1:-1]) == 1)
    undone = -np.nansum((signs[:, 1:-1] * signs[:, 2:])[is_onset])
    return Steps(
        size,
        len(moves),
        float(np.mean(np.abs(np.abs(moves / size - 1.5) - 0.5) < 0.1)),
        np.count_nonzero((turns < _EQUAL) & (np.abs(moving[:, 1:]) < 3)) / pairs,
        undone / max(np.count_nonzero(is_onset & ~np.isnan(signs[:, 2:])), 1),
        (len(np.unique(busy, axis=0)) + 1) / (len(busy) + 1),
        float(np.nanmean(np.diff(steps) ** 2) / 6),
    )


def recent_variances(series: Array) -> Array:
    """Return the variance of white noise at each row, from that row and its past.

    It is bounded by the quieter of two high bands, and by the quieter of two spans, so
    a tone does not raise it, and it falls as soon as the noise does. It starts as NaN.
    """
    bounds = []
    for taps in _HIGH_BANDS:
        detail = np.convolve(series, taps)[: len(series)] ** 2 / np.dot(taps, taps)
        detail[: len(taps) - 1] = np.nan
        for span, slack in _SPANS:
            sums, counts = _trailing(detail, detail < np.inf, span)
            bounds.append(slack * sums / np.where(counts > 2, counts, np.nan))
    return np.fmin.reduce(bounds)


def recent_means(series: Array, span: int) -> Array:
    """Return the mean of the readings in the span up to each row, or NaN."""
    sums, counts = _trailing(series, ~np.isnan(series), span)
    return sums / np.where(counts, counts, np.nan)


def _trailing(values: Array, is_known: Array, span: int) -> list[Array]:
    """Return the sum and the number of known values in the span up to each row."""
    parts = np.where(is_known, values, 0), is_known
    return [np.convolve(each, np.ones(span))[: len(values)] for each in parts]
