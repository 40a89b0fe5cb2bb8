"""A coefficient's context, against plain NumPy."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skshrink._basis.boxes import whole
from skshrink._basis.levels import Basis
from skshrink._basis.pyramid import decompose
from skshrink._prior.neighbourhood import cell_energies, context_cells
from tests.helpers import (
    add_noise,
)


@pytest.mark.parametrize("undecimated", [False, True])
def test_context_is_the_weighted_energy_of_neighbours_and_siblings(undecimated):
    basis = Basis("db2", (2, 2), True, undecimated, radius=1)
    pyramid = decompose(add_noise(np.zeros((2, 24, 32)), 1), basis)
    level = pyramid.levels[1]
    slab = pyramid.slab(level, whole(level.output_shape))
    energy = slab.stack[1:, *slab.inner] ** 2
    moves = [move for move in itertools.product([-1, 0, 1], repeat=2) if any(move)]
    around = [
        np.roll(energy, np.multiply(move, level.spacing), (2, 3)) for move in moves
    ]
    expected = 0.9 * np.average(around, 0, 1 / np.hypot(*np.transpose(moves)))
    expected += 0.05 * (energy.sum(axis=0) - energy)
    cells = np.array(list(map(slab.wanted_of, context_cells(slab))))
    assert_allclose(cell_energies(cells), expected.clip(0.125), rtol=0.02)
