"""Gaps in rows that are drawn from one Gaussian."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._runtime.jit import Array

_GAP_BATCH_ELEMENTS = 1 << 21


class Gaps(NamedTuple):
    """Some rows that each lack the same number of elements."""

    rows: Array  # (rows, 1)
    columns: Array  # (rows, gaps)
    links: Array  # (rows, gaps, elements): the precision's rows at the gaps.
    doubt: Array  # (rows, gaps, gaps): their covariance, given the rest of the row.


def fill_gaps(centred: Array, missing: Array, precision: Array) -> Iterator[Gaps]:
    """Set the gaps of Gaussian rows to their expectations, batch after batch."""
    centred[missing] = 0
    counts = missing.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        alike = np.flatnonzero(counts == count)
        step = max(_GAP_BATCH_ELEMENTS // (count * len(precision)), 1)
        for rows in np.split(alike, range(step, len(alike), step)):
            columns = np.nonzero(missing[rows])[1].reshape(len(rows), count)
            links = precision[columns]
            doubt = np.linalg.inv(precision[columns[:, :, None], columns[:, None]])
            expected = -doubt @ (links @ centred[rows, :, None])
            centred[rows[:, None], columns] = expected[..., 0]
            yield Gaps(rows[:, None], columns, links, doubt)


def reestimated(
    rows: Array, missing: Array, mean: Array, covariance: Array
) -> tuple[Array, Array]:
    """Return the mean and the covariance after one more round."""
    variances = covariance.diagonal()
    ridge = np.where(variances > 0, 1e-9 * variances, variances.max())
    precision = np.linalg.inv(covariance + np.diag(ridge))
    centred, doubt = rows - mean, np.zeros(covariance.size)
    for gaps in fill_gaps(centred, missing, precision):
        places = gaps.columns[:, :, None] * len(mean) + gaps.columns[:, None]
        doubt += np.bincount(places.ravel(), gaps.doubt.ravel(), doubt.size)
    shift = centred.mean(axis=0)
    centred -= shift
    scatter = centred.T @ centred + doubt.reshape(covariance.shape)
    return mean + shift, scatter / len(rows)
