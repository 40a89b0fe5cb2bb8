"""Tallies equal what NumPy counts, and add up."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skshrink._prior.tally import Histogram, Ranking
from tests.helpers import add_noise, as_slab, draw_sparse


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_histogram_equals_numpy(dtype):
    values = add_noise(draw_sparse(1003, 0.3, 200), 1).astype(dtype)
    edges = np.outer(2.0 ** np.arange(16), 1 + np.arange(8) / 8).ravel() - 1
    edges, energy = [*edges, 2**16 - 1, np.inf], values.astype(float) ** 2
    table = Histogram(bits=3).collect(as_slab(values), None)[0][0]
    assert_allclose(table[:, 0], np.histogram(energy, edges)[0])
    sums = np.bincount(np.digitize(energy, edges) - 1, energy, len(table))
    assert_allclose(table[:, 1], sums, rtol=1e-6)


@pytest.mark.parametrize("value", [0, 0.3, 255.99, 256, 1e9])
def test_histogram_holds_any_number_in_one_bin_of_each_group(value):
    values = np.full(200_003, float(value))
    cells = (np.arange(len(values)) % 7).astype(np.int16)
    table = Histogram(2, 2, 2).collect(as_slab(values), cells[None])[0]
    counts = np.bincount(cells >> 2)
    assert np.count_nonzero(table[..., 0]) == 2
    assert_allclose(table.sum(axis=1), np.outer(counts, [1, value**2]), rtol=1e-7)


@pytest.mark.parametrize("tally", [Histogram(5), Ranking(), Ranking(limit=100)])
def test_statistics_add_up(tally):
    values = add_noise(draw_sparse(900, 0.3, 5), 1)
    whole_table, first, second = (
        tally.collect(as_slab(part), None) for part in (values, *np.split(values, [70]))
    )
    assert_allclose(tally.merge(first, second), whole_table)
