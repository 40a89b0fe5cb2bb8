"""Single rows, columns or frames that are noisier than those beside them.

They are thinner than a tile, so each *slice* is read along its own length. The
constants were chosen on pictures and films with such slices, and on print and bricks.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_opening

from ..._gaps.neighbours import local_mean, long_axes
from ..._runtime.jit import Array
from .network import grade

# Up to one fewer than so many slices in a row may be loud.
_RUN = 9
# The scene gives a slice at most this many times the variance of its quiet neighbours.
_OF_SCENE = 2.0
# By a slice's long axes, the steps that its level is averaged over.
_STEPS = {1: (1, 3, 9, 27, 81), 2: (1, 3, 9)}
# Noise has at most this many times the variance along its slice, and at least this one.
_SLACK, _QUIETEST = 1.2, 0.02
#: How far ``read_slices`` reads.
SLICE_REACH = sum(_STEPS[1]) + 2
# In white noise of variance 1: the mean size of second differences, and the median over
# tiles of their mean square.
_MEAN_SIZE, _MEDIAN_ENERGY = (12 / np.pi) ** 0.5, 5.1
# A slice is loud from this ratio to its quiet neighbours, if it has so many tiles.
# Those of its tiles that are louder again by that ratio show the scene.
_LOUD, _FEWEST_TILES = 4.0, 8
# Loud slices count between these mean variances that they add.
_ADDED = 0.05, 0.1
# They are noise as far as they are white, in logarithms; their signs are unrelated to
# the next slice's; and their mean size over their rms is a Gaussian's.
_TILTS, _LIKENESS, _SHAPES = (0.3, 0.2), (0.2, 0.1), (0.08, 0.05)


class Slices(NamedTuple):
    """What was found along one axis of (samples, *space)."""

    belief: float
    axis: int
    variances: Array  # (samples, slices): what each holds beyond its neighbours.

    def in_tiles(self, grid: tuple[int, ...]) -> Array:
        """Return a mask, which broadcasts to the grid, of tiles with a loud slice."""
        shape = [n if axis in (0, self.axis) else 1 for axis, n in enumerate(grid)]
        return self.variances.reshape(*shape, -1).max(axis=-1) > 0

    def drawn_on(
        self, grid: Array, steps: tuple[int, ...]
    ) -> tuple[Array, tuple[int, ...]]:
        """Return a grid of the tiles' variances with the slices', and its steps."""
        step, tiles = steps[self.axis - 1], grid.shape[self.axis]
        own = self.variances.reshape(len(grid), tiles, -1)
        own = np.pad(own, [(0, 0), (0, 0), (0, step - own.shape[2])])
        own = own.reshape(len(grid), tiles * step, *[1] * (grid.ndim - 2))
        grid = np.maximum(grid.repeat(step, self.axis), np.moveaxis(own, 1, self.axis))
        return grid, (*steps[: self.axis - 1], 1, *steps[self.axis :])


class Limits(NamedTuple):
    """Planes (samples, *space), between which the noise's variance lies."""

    least: Array
    most: Array  # Loud slices raise the level of every tile, but not this.


def _opened(variances: Array, axis: int) -> Array:
    """Return the variance of each slice's quiet neighbours."""
    size = [_RUN if each == axis else 1 for each in range(variances.ndim)]
    return grey_opening(variances, size, mode="mirror")


def find_slices(tiles: Array) -> Slices:
    """Return the likeliest axis in tiles (*grid, *tile), whose noise is about 1."""
    inner, found = tiles.ndim // 2, [Slices(0.0, 0, np.zeros(0))]
    axes = [axis for axis in range(1, inner + 1) if tiles.shape[axis + inner] > 2]
    for axis in axes if len(axes) > 1 else ():
        other = max(set(axes) - {axis})
        lines = np.moveaxis(tiles, (axis, axis + inner, other + inner), (1, 2, -1))
        slices = math.prod(lines.shape[1:3])
        count = math.prod(lines.shape[3 : inner + 2])
        if count >= _FEWEST_TILES:
            lines = lines.reshape(len(lines), slices, count, -1, lines.shape[-1])
            found.append(_weigh(lines, axis))
    return max(found, key=lambda each: each.belief)


def _weigh(lines: Array, axis: int) -> Slices:
    """Judge an array (samples, slices, tiles, lines in a tile, elements)."""
    second = np.diff(lines, 2)
    energies = np.einsum("...ij,...ij->...", second, second) / second[0, 0, 0].size
    typical = np.sort(energies)[..., energies.shape[2] // 2]
    variances = typical / _MEDIAN_ENERGY
    quiet = _opened(variances, 1)
    is_loud = variances > _LOUD * np.maximum(quiet, 0.5)
    added = np.where(is_loud, variances - _OF_SCENE * quiet, 0)
    if not (belief := grade(float(added.mean()), *_ADDED)):
        return Slices(0.0, axis, added)
    at = np.nonzero(is_loud[..., None] & (energies < _LOUD * typical[..., None]))
    units = typical[at[:2]][:, None, None] ** -0.5
    own, first = second[at] * units, np.diff(lines[at]) * units
    energy = np.mean(own**2)
    tilt = np.log(3 * np.mean(first**2) / energy)
    beside = (second[at[0], (at[1] + n) % second.shape[1], at[2]] for n in (-1, 1))
    likeness = max(abs(np.mean(np.sign(own) * np.sign(each))) for each in beside)
    likeness -= own.size**-0.5  # So much is chance.
    shape = np.mean(np.abs(own)) / np.sqrt(energy * 2 / np.pi) - 1
    belief *= grade(abs(tilt), *_TILTS) * grade(likeness, *_LIKENESS)
    return Slices(float(belief * grade(abs(shape), *_SHAPES)), axis, added)


def read_slices(planes: list[Array], axis: int, unit: float) -> Limits | None:
    """Return what each element's own slice says of its variance, over ``unit**2``."""
    shape = planes[0].shape
    others = [each for each in long_axes(shape) if each != axis]
    if not others or shape[others[-1]] < 3:
        return None
    ends = [(1, 1) if each == others[-1] else (0, 0) for each in range(len(shape))]
    sizes = sum(np.abs(np.diff(each, 2, others[-1])).clip(max=1e6) for each in planes)
    sizes = np.moveaxis(np.pad(np.float32(sizes), ends, "edge"), axis, 1)
    apart = sizes.reshape(-1, *sizes.shape[2:])
    sizes = local_mean(apart, _STEPS[min(len(others), 2)]).reshape(sizes.shape)
    sizes /= len(planes) * unit * _MEAN_SIZE
    variances = np.square(np.moveaxis(sizes, 1, axis))
    beyond = variances - _OF_SCENE * _opened(variances, axis)
    return Limits(beyond.clip(0), (variances * _SLACK).clip(_QUIETEST))
