"""Whether the rows of a table are in an order, as denoising its columns needs."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from scipy.special import gammaincc

from .._runtime.jit import Array
from .._runtime.messages import warn
from .measurements.names import names_time

# So many rows from the middle, and so many columns, are looked at.
_ROWS, _COLUMNS = 1 << 14, 64
# In fewer rows than the first nothing can be told, and only doubt below the second.
_FEWEST_ROWS, _TELLING_ROWS = 6, 16
# A table in no order shows one by chance so seldom.
_CHANCE = 1e-3
# A column that is this like itself in the next row is mostly signal, or hardly noise.
_MOSTLY_SIGNAL, _HARDLY_NOISE = 0.5, 0.8
# The features of a sample vary together, and sensors' noise seldom does. Columns that
# agree beyond the second correlation are one quantity.
_TOGETHER = 0.4, 0.97
_UNDONE = -0.35  # Between unrelated rows, a step correlates with the next by -0.5.

_REMEDY = (
    "If the rows are times, sort them; if that is the noise, pass sigma. If they are "
    "separate samples, see make_denoiser."
)


def has_order(series: Iterable[Array], names: Iterable[Any]) -> bool:
    """Tell whether to denoise these columns. If not, or if in doubt, warn.

    ``names`` are those of all the table's columns. A time among them claims an order.
    """
    if (values := _standardised(series)) is None:
        return True
    is_dated = any(names_time(str(name)) for name in names)
    shows_order = _chances(values) < _CHANCE / len(values)
    is_short = values.shape[1] < _TELLING_ROWS
    # A lone column is a signal, as it is in an array, and may be a flat one.
    if not (is_dated or is_short or shows_order.any() or len(values) == 1):
        warn(
            "The rows are in no order: no column resembles itself from one row to the "
            "next, or over longer runs. Denoising would flatten them, so the table is "
            f"left as it is. {_REMEDY}"
        )
        return False
    # Under a time, a faint signal is order enough.
    is_faint = (_likeness(values) < _MOSTLY_SIGNAL) & ~(is_dated & shows_order)
    is_most = is_faint.mean() > 0.5
    if is_most or (not is_dated and np.any(is_faint & ~shows_order)):
        warn(
            f"{'Most' if is_most else 'Some'} columns of the table hardly resemble "
            "themselves from one row to the next, so they are taken for noise and "
            f"flattened. {_REMEDY}"
        )
    elif not is_dated:
        _warn_if_together(values)
    return True


def is_ordered(line: Array) -> bool:
    """Tell whether one line shows an order, or is too short to tell."""
    values = _standardised([line], len(line))
    if values is None or np.isfinite(line).sum() < _TELLING_ROWS:
        return True
    return bool(_chances(values)[0] < _CHANCE)


def warn_if_samples(series: Iterable[Array]) -> None:
    """Warn if rows that are said to be times look like samples with features."""
    if (values := _standardised(series)) is not None:
        _warn_if_together(values)


def _standardised(series: Iterable[Array], rows: int = _ROWS) -> Array | None:
    """Return the varied columns as rows of deviation 1, with 0 in their gaps."""
    lines = []
    for line in islice(series, _COLUMNS):
        line = line.real[max(len(line) - rows, 0) // 2 :][:rows].astype(float)
        known = line[is_known := np.isfinite(line)]
        if len(known) >= _FEWEST_ROWS and known.min() < known.max():
            # One wild value must not hide the order of the rest.
            ends = np.partition(known, [1, -2])[[1, -2]]
            known = known.clip(*ends) if ends[0] < ends[1] else known
            known /= np.abs(known).max()
            line[is_known], line[~is_known] = (known - known.mean()) / known.std(), 0
            lines.append(line / line.std())
    return np.array(lines) if lines else None


def _likeness(values: Array) -> Array:
    """Return each line's correlation with its next value."""
    return np.mean(values[:, 1:] * values[:, :-1], axis=1)


def _chances(values: Array) -> Array:
    """Return how often shuffled lines have as much power at low frequencies, or one."""
    power = np.abs(np.fft.rfft(values)[:, 1:-1]) ** 2 / values.shape[1]
    counts = 1 << np.arange((power.shape[1] * 2 // 3).bit_length())
    slow = gammaincc(counts, power.cumsum(axis=1)[:, counts - 1]).min(axis=1)
    return 2 * np.minimum(
        slow * len(counts), np.exp(-power.max(axis=1)) * power.shape[1]
    )


def _warn_if_together(values: Array) -> None:
    """Warn if what would be removed from most columns is shared by another one."""
    is_noisy = _likeness(values) < _HARDLY_NOISE
    if len(values) < 3 or not is_noisy.any():
        return
    steps = np.diff(values[is_noisy])
    if np.median(_likeness(steps) / np.mean(steps**2, axis=1)) > _UNDONE:
        return  # They share a quick signal.
    detail = np.sign(np.diff(values, 2))  # Signs are not ruled by jumps.
    agreements = np.abs(np.sin(np.pi / 2 * detail @ detail.T / detail.shape[1]))
    np.fill_diagonal(agreements, 0)
    least = max(_TOGETHER[0], 5 / np.sqrt(detail.shape[1]))
    if least < np.median(agreements.max(axis=1)[is_noisy]) < _TOGETHER[1]:
        warn(
            "The columns change together from one row to the next, as the features of "
            "separate samples do, perhaps sorted by class. Those changes are taken for "
            f"noise and flattened. {_REMEDY}"
        )
