"""Whether values are in an order, as denoising needs. In doubt, they are not."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaincc

from .._eigen import principal_axes
from .._runtime.jit import Array

#: In fewer values, no order can be told from chance.
FEWEST_ROWS = 16
# Shuffled values show an order so seldom.
_CHANCE = 1e-3
# A table's columns are compared in so many rows from the middle, and so many of them.
_ROWS, _COLUMNS = 1 << 14, 64
# Samples are seldom sorted into more classes.
_CLASSES = 10
# A column that is this like itself in the next row is hardly noise.
_HARDLY_NOISE = 0.8
# The features of a sample vary together, and sensors' noise seldom does. Columns that
# agree beyond the second correlation are one quantity.
_TOGETHER = 0.4, 0.97
_UNDONE = -0.35  # Between unrelated rows, a step correlates with the next by -0.5.


def is_ordered(line: Array, among: int = 1) -> bool:
    """Tell whether a line has more power at low frequencies, or at one, than chance.

    Its ranks are tried too, since they see past wild values. More is asked of a line
    that is one ``among`` many.
    """
    line = line.real.astype(float)
    known = line[np.isfinite(line)]
    if len(known) < FEWEST_ROWS or known.min() == known.max():
        return False
    if _chance(_standardised(line)) < _CHANCE / among:
        return True
    ranks = np.where(np.isfinite(line), np.searchsorted(np.sort(known), line), np.nan)
    return _chance(_standardised(ranks)) < _CHANCE / among


def has_ordered_columns(rows: Array) -> bool:
    """Tell whether (rows, columns) has an order along its rows, as signals have.

    Noise may hide it in each row, so the mean row and two principal axes are tested.
    """
    rows = np.ma.masked_invalid(rows.astype(float))
    rows /= np.abs(rows).max() or 1
    mean = rows.mean(axis=0)
    rest = (rows - mean).filled(0)
    axes = principal_axes(rest @ rest.T)[1][:2] @ rest
    return any(map(is_ordered, [mean.filled(np.nan), *axes]))


def may_be_sorted(
    columns: Sequence[Array], keys: Sequence[Array], classes: Sequence[Array]
) -> bool:
    """Tell whether sorting separate samples would explain the order in most columns.

    Sorting by one of the ``keys`` makes a trend. Sorting by class makes steps, whether
    or not the table has those ``classes``, as numbers from 0.
    """
    from sklearn.tree import DecisionTreeRegressor  # It is slow to import.

    values = _table(columns).T
    places = np.arange(len(values))[:, None]
    leaves = np.clip(len(values) // FEWEST_ROWS, 3, _CLASSES)
    tree = DecisionTreeRegressor(max_leaf_nodes=leaves, min_samples_leaf=5)
    fits = [tree.fit(places, values).predict(places).reshape(values.shape)]
    for key in keys:
        powers = np.vander(_standardised(_middle(key)), 4)
        fits.append(powers @ np.linalg.lstsq(powers, values, rcond=None)[0])
    for codes in (_middle(each).astype(int) for each in classes):
        counts = np.bincount(codes)[codes]
        fits.append(
            np.array([np.bincount(codes, x)[codes] / counts for x in values.T]).T
        )
    return any(np.mean(list(map(is_ordered, (values - fit).T))) < 0.5 for fit in fits)


def vary_together(columns: Sequence[Array]) -> bool:
    """Tell whether what would be removed from most columns is shared by another one."""
    values = _table(columns)
    if len(values) < 3 or not (is_noisy := _likeness(values) < _HARDLY_NOISE).any():
        return False
    steps = np.diff(values[is_noisy])
    if np.median(_likeness(steps) / np.mean(steps**2, axis=1)) > _UNDONE:
        return False  # They share a quick signal.
    detail = np.sign(np.diff(values, 2))  # Signs are not ruled by jumps.
    agreements = np.abs(np.sin(np.pi / 2 * detail @ detail.T / detail.shape[1]))
    np.fill_diagonal(agreements, 0)
    least = max(_TOGETHER[0], 5 / np.sqrt(detail.shape[1]))
    return bool(least < np.median(agreements.max(axis=1)[is_noisy]) < _TOGETHER[1])


def _middle(line: Array) -> Array:
    return line.real[max(len(line) - _ROWS, 0) // 2 :][:_ROWS].astype(float)


def _table(columns: Sequence[Array]) -> Array:
    """Return a part of a table as (columns, rows), standardised."""
    return np.array([_standardised(_middle(x)) for x in columns[:_COLUMNS]])


def _standardised(line: Array) -> Array:
    """Return a line with mean 0 and variance 1, with 0 in its gaps or if constant."""
    known, result = line[is_known := np.isfinite(line)], np.zeros(len(line))
    if len(known) < 3 or known.min() == known.max():
        return result
    # One wild value must not hide the order of the rest.
    ends = np.partition(known, [1, -2])[[1, -2]]
    known = known.clip(*ends) if ends[0] < ends[1] else known
    known = known / np.abs(known).max()
    result[is_known] = known - known.mean()
    return result / (result.std() or 1)


def _likeness(values: Array) -> Array:
    """Return each line's correlation with its next value."""
    return np.mean(values[:, 1:] * values[:, :-1], axis=1)


def _chance(line: Array) -> float:
    """Return how often white noise has such a periodogram: a p-value."""
    power = np.abs(np.fft.rfft(line)[1:-1]) ** 2 / len(line)
    counts = 1 << np.arange((len(power) * 2 // 3).bit_length())
    slow = gammaincc(counts, power.cumsum()[counts - 1]).min()
    return float(2 * min(slow * len(counts), np.exp(-power.max()) * len(power)))
