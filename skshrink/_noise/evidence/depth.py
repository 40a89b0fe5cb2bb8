"""What the slices of a volume, or the frames of a film, have in common."""

import numpy as np

from ..._runtime.finding import quantile
from ..._runtime.jit import Array
from ..spectrum import cosine_atoms

_QUIET_SHARE = 0.35


def power_along(waves: Array, axis: int, weights: Array) -> tuple[Array, Array]:
    """Return the quiet tiles' power at each frequency along an axis across slices.

    ``waves`` is (components, tiles, *slices, coefficients). It is averaged with
    ``weights`` (components, coefficients). Each coefficient's power in all tiles, less
    what the slices share, comes with it.
    """
    waves = np.moveaxis(waves, 2 + axis, -2)
    depth, size = waves.shape[-2:]
    power = cosine_atoms(depth).astype(waves.dtype) @ waves
    power *= power
    unshared = power.reshape(len(waves), -1, depth, size).mean(axis=1)[:, 1:].mean(1)
    power = power.reshape(len(waves), -1, size) @ weights.astype(waves.dtype)[..., None]
    lines = power.sum(axis=0).reshape(-1, depth).T.copy()
    return np.array([quantile(each, _QUIET_SHARE) for each in lines]), unshared
