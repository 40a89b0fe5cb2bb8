"""The model of noise whose spectrum is flat, and how its channels share it."""

from dataclasses import replace

import numpy as np

from ..._eigen import principal_axes
from ..._gaps.presence import Presence
from ..._runtime.finding import quantile
from ..._runtime.jit import Array
from ..evidence.measure import Measurement
from ..evidence.quiet import quiet_variance
from ..evidence.survey import survey_tiles
from ..model import NoiseModel
from .noise_level import NoiseLevel

# Channels are compared in the tiles usable in most of them: from this quantile.
_VOTE_QUANTILE = 0.8
# A component this much quieter than the rest holds rounding error, not noise.
SILENT = 1e-3
# Channels share noise if the tiles show this much of the known deviation, and yet one
# component has less than this share of the typical one.
_MOSTLY_SEEN, _SHARED = 0.7, 0.6
# No tile weighs more in the axes than one at this quantile of energy.
_CAP_QUANTILE = 0.95


def channel_rotation(tiles: Array) -> Array:
    """Return as rows the principal axes of whitened tiles (channels, count, *tile)."""
    detail = tiles.reshape(*tiles.shape[:2], -1)
    detail = detail - detail.mean(axis=2, keepdims=True)
    # Capping a tile's weight keeps a hot pixel from choosing the axes.
    energy = np.einsum("cti,cti->t", detail, detail)
    cap = np.quantile(energy, _CAP_QUANTILE) + 1e-300
    detail /= np.sqrt(np.maximum(energy, cap))[:, None]
    flat = detail.reshape(len(detail), -1)
    return principal_axes(flat @ flat.T)[1]


def _component_deviations(tiles: Array, rotation: Array, trust_channels: bool) -> Array:
    """Return the noise deviation along each axis: 1 unless channels share noise.

    With ``trust_channels`` each channel's own sigma is known, and the tiles only
    decide how it is shared out, and only where they clearly show that it is.
    """
    components = np.tensordot(rotation, tiles, 1)
    deviations = np.sqrt([quiet_variance(survey_tiles(part))[0] for part in components])
    typical = np.sqrt(np.mean(deviations**2))
    if typical == 0:
        return np.ones(len(rotation))
    deviations[deviations < SILENT * typical] = 0
    if not trust_channels:
        return deviations
    is_shared = deviations.min() == 0 or (
        typical > _MOSTLY_SEEN and deviations.min() < _SHARED * min(typical, 1)
    )
    return deviations / typical if is_shared else np.ones(len(rotation))


def _capped(deviations: Array) -> Array:
    """Return the deviations with the largest cut down, to a mean square of 1 at most.

    The excess is signal, and lies along the loudest axes. The others keep their noise.
    """
    variances = np.sort(deviations**2)
    left = len(variances) - np.r_[0, variances[:-1].cumsum()]
    cap = np.max(left / np.arange(len(variances), 0, -1))
    return np.minimum(deviations, np.sqrt(cap))


def white_model(
    presence: Presence,
    found: Measurement,
    levels: list[NoiseLevel],
    is_blind: bool,
    along: Array | None = None,
) -> NoiseModel:
    """Return white noise of these levels. ``along`` may give the axes to mix by."""
    sigma = np.array([each.sigma for each in levels])
    curves = tuple(each.curve if each.sigma else None for each in levels)
    unit = np.array([each.unit or 1.0 for each in levels])
    deviations = np.array([float(each.sigma > 0) for each in levels])
    rotation, mixed = np.eye(len(sigma)), deviations.nonzero()[0]
    if len(mixed) > 1:
        # A channel without noise stays out of the mixing, which would lend it some.
        ratios = found.sigma[mixed] / sigma[mixed]
        mixed = mixed[ratios > SILENT * ratios.max()]
    if len(mixed) > 1:
        votes = found.usable[mixed].sum(axis=0)
        chosen = votes >= quantile(votes[votes > 0].astype(float), _VOTE_QUANTILE)
        tiles = np.compress(chosen, found.tiles[mixed], axis=1)
        for place, channel in enumerate(mixed):
            if curve := curves[channel]:
                curve.stabilise(tiles[place])
        tiles, among = (tiles.T / unit[mixed]).T.copy(), np.ix_(mixed, mixed)
        rotation[among] = channel_rotation(tiles) if along is None else along[among]
        shown = _component_deviations(
            tiles, rotation[among], not is_blind or any(curves)
        )
        # Where the channels' levels were lowered, the tiles still show the detail.
        is_lowered = is_blind and np.any(sigma[mixed] < found.sigma[mixed])
        deviations[mixed] = _capped(shown) if is_lowered else shown
    evidence = np.array([each.evidence for each in levels], float)
    flat = np.ones((len(sigma), *[1] * (found.tiles.ndim - 2)))
    return NoiseModel(
        sigma, curves, unit, evidence, presence, rotation, deviations, flat, flat
    )


def pooled(earlier: NoiseModel, later: NoiseModel) -> NoiseModel:
    """Return the model after more data, which was measured along the same axes."""
    evidence = earlier.evidence + later.evidence * (earlier.evidence > 0)
    if np.array_equal(evidence, earlier.evidence):
        return earlier
    share = (evidence - earlier.evidence) / np.where(evidence > 0, evidence, 1)
    sigma = np.sqrt((1 - share) * earlier.sigma**2 + share * later.sigma**2)
    old, new, most = earlier.deviations, later.deviations, share.max()
    deviations = np.sqrt((1 - most) * old**2 + most * new**2)
    return replace(
        earlier,
        sigma=sigma,
        unit=np.where(share > 0, sigma, earlier.unit),
        deviations=np.where((old > 0) & (new > 0), deviations, old),
        evidence=evidence,
    )
