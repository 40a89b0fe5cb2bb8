"""The orthonormal mixing that gathers what channels have in common."""

import numpy as np

from .._runtime.jit import Array
from .quiet import quiet_variance
from .survey import survey_tiles

# A component this much quieter than the rest holds rounding error, not noise.
SILENT = 1e-3
# Channels share noise if the tiles show this much of the known deviation, and yet one
# component has less than this share of the typical one.
_MOSTLY_SEEN, _SHARED = 0.7, 0.6
# No tile weighs more in the axes than one at this quantile of energy.
_CAP_QUANTILE = 0.95
_MIXED_AT_ONCE = 1 << 13


def principal_axes(tiles: Array) -> Array:
    """Return as rows the principal axes of whitened tiles (channels, count, *tile)."""
    detail = tiles.reshape(*tiles.shape[:2], -1)
    detail = detail - detail.mean(axis=2, keepdims=True)
    # Capping a tile's weight keeps a hot pixel from choosing the axes.
    energy = np.einsum("cti,cti->t", detail, detail)
    detail /= np.sqrt(np.maximum(energy, np.quantile(energy, _CAP_QUANTILE) + 1e-300))[
        :, None
    ]
    flat = detail.reshape(len(detail), -1)
    axes = np.linalg.eigh(flat @ flat.T)[1].T[::-1]
    return axes * np.where(axes.sum(axis=1, keepdims=True) < 0, -1, 1)


def component_deviations(tiles: Array, axes: Array, trust_channels: bool) -> Array:
    """Return the noise deviation along each axis: 1 unless channels share noise.

    With ``trust_channels`` each channel's own sigma is known, and the tiles only
    decide how it is shared out, and only where they clearly show that it is.
    """
    components = np.tensordot(axes, tiles, 1)
    deviations = np.sqrt([quiet_variance(survey_tiles(part))[0] for part in components])
    typical = np.sqrt(np.mean(deviations**2))
    if typical == 0:
        return np.ones(len(axes))
    deviations[deviations < SILENT * typical] = 0
    if not trust_channels:
        return deviations
    is_shared = deviations.min() == 0 or (
        typical > _MOSTLY_SEEN and deviations.min() < _SHARED * min(typical, 1)
    )
    return deviations / typical if is_shared else np.ones(len(axes))


def mix_in_place(planes: Array, matrix: Array) -> None:
    """Multiply planes (channels, ...) by ``matrix``, a cache-sized run at a time."""
    flat, matrix = planes.reshape(len(planes), -1), matrix.astype(planes.dtype)
    if len(flat) == 1:
        flat *= matrix[0, 0]
        return
    for start in range(0, flat.shape[1], _MIXED_AT_ONCE):
        run = flat[:, start : start + _MIXED_AT_ONCE]
        run[...] = matrix @ run
