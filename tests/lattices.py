"""Patches of every dimension, for the tests of matching and of groups."""

import numpy as np

from skshrink._basis.matching import GROUP, find_group, search_space
from skshrink._basis.stencil import OUTSIDE, Lattice

# Shapes with the batch first, each with a patch and a search.
LATTICES = [
    Lattice((2, 700), (32,), (480,)),
    Lattice((1, 70, 90), (7, 7), (48, 64)),
    Lattice((1, 14, 13, 30), (4, 4, 4), (21, 9, 16)),
    Lattice((2, 5, 20, 20), (1, 8, 8), (21, 9, 16)),
]


def flattened(lattice, images):
    flat = lattice.blank(len(images), OUTSIDE)
    lattice.inner(flat)[...] = images
    return flat


def flat_index(lattice, corner):
    return lattice.start + int(np.dot(corner, lattice.strides))


def group_of(lattice, images, corner):
    """Return the group's corners, as an index into (batch, *space)."""
    group, stencil = np.empty(GROUP, np.int64), lattice.stencil
    flat, reference = flattened(lattice, images), flat_index(lattice, corner)
    find_group(flat, stencil, reference, *search_space(stencil), group)
    places = np.ndindex(lattice.shape)
    corners = {flat_index(lattice, place): place for place in places}
    return tuple(np.transpose([corners[index] for index in group]))
