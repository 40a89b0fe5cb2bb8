"""The few components that hold the signal of many channels.

Once each channel is scaled to noise of variance 1, noise alone gives the channels'
covariance eigenvalues between the two Marchenko-Pastur edges. Those above are signal.
"""

import math
from dataclasses import replace

import numpy as np

from ..._eigen import count_above_noise, noise_edges, principal_axes
from ..._input.samples import Block, Samples
from ..._runtime.jit import Array
from ..model import NoiseModel
from ..options import NoiseOptions

#: With fewer channels, too few components are noise alone to tell its level.
MANY_CHANNELS = 8
# The edge of a tile by the number of its axes, so that it has about 16 elements. Its
# mean shows weaker components than single elements do: worth 0.1 dB on a real cube.
_TILE_EDGES = {1: 16, 2: 4, 3: 3}
# The values to look at. It bounds time and memory.
_BUDGET, _MOST_TILES = 1 << 22, 1 << 13
# An eigenvalue must pass the edge by this factor, which covers its scatter.
_MARGIN = 1.03
# Noise that channels share leaves eigenvalues under this part of the lower edge.
_INDEPENDENT = 0.6
# If more of the components than this hold signal, the rest do not show the noise.
_MOST_SIGNAL = 0.75
# Each refinement of the channels' deviations about halves their error.
_REFINEMENTS = 8


def find_subspace(
    samples: Samples, noise: NoiseModel, options: NoiseOptions
) -> tuple[NoiseModel, int | None]:
    """Return the noise with the signal's components first, and their number.

    If it is not given, each channel's level is read anew from what those leave of it.
    Where there is no such subspace, the noise comes back as it came, with None.
    """
    noisy = np.flatnonzero(noise.sigma)
    if len(noisy) < MANY_CHANNELS or (noise.is_correlated and not options.is_blind):
        return noise, None
    tiles = _scaled_tiles(samples, noise)[noisy]
    count, size = tiles.shape[1:]
    if count * size < 4 * len(noisy):
        return noise, None
    fine = _covariance(tiles.reshape(len(noisy), -1))
    coarse = _covariance(tiles.mean(axis=2)) * size
    detail = (
        _covariance((tiles - tiles.mean(axis=2, keepdims=True)).reshape(len(noisy), -1))
        * size
        / (size - 1)
    )
    factors = np.ones(len(noisy))
    if options.is_blind:
        ceilings = _MARGIN * noise.sigma[noisy] / noise.scale[noisy]
        factors = _channel_deviations(fine, count * size, ceilings)
    fine, coarse, detail = (
        each / np.outer(factors, factors) for each in (fine, coarse, detail)
    )
    # Detail comes first, since that is where shrinkage must tell signal from noise.
    axes, rank = _signal_first(detail, count * (size - 1), np.eye(len(noisy)))
    axes[rank:], more = _signal_first(coarse, count, axes[rank:])
    lower_edge = noise_edges(len(noisy), count * size)[0]
    if (
        rank + more > _MOST_SIGNAL * len(noisy)
        or principal_axes(fine)[0][-1] < _INDEPENDENT * lower_edge
    ):
        return noise, None
    if options.is_blind:
        by_channel = np.ones(len(noise.sigma))
        by_channel[noisy] = factors
        noise = noise.scaled(by_channel)
    mixing = np.eye(len(noise.sigma))
    mixing[np.ix_(noisy, noisy)] = axes
    deviations = 1.0 * (noise.sigma > 0)
    flat = np.ones((len(deviations), *[1] * len(samples.largest)))
    white = replace(
        noise, rotation=mixing, deviations=deviations, power=flat, measured=flat
    )
    return white, max(rank + more, 1)


def _scaled_tiles(samples: Samples, noise: NoiseModel) -> Array:
    """Return tiles (channels, count, elements) without gaps, in the noise's units."""
    shape, channels = samples.largest, samples.channels
    edge = _TILE_EDGES.get(sum(length >= 4 for length in shape), 2)
    tile = tuple(min(edge, length) for length in shape)
    budget = min(_BUDGET // (channels * math.prod(tile)), _MOST_TILES)
    data = samples.tiles(max(budget, 1), tile).swapaxes(0, 1)
    if (gaps := noise.presence.gaps_in(Block.of(data))) is not None:
        data = data[~gaps[:, noise.sigma > 0].reshape(len(data), -1).any(axis=1)]
    planes = data.reshape(len(data), channels, math.prod(tile)).swapaxes(0, 1)
    planes = planes.astype(np.float64, order="C")
    for channel, curve in noise.stabilised.items():
        curve.stabilise(planes[channel])
    planes /= noise.unit[:, None, None]
    return planes


def _covariance(points: Array) -> Array:
    """Return that of (channels, count). Capping keeps a spike from choosing an axis."""
    points = points - np.median(points[:, :: len(points[0]) // 256 + 1], 1)[:, None]
    energy = np.einsum("ci,ci->i", points, points)
    cap = 4 * np.quantile(energy, 0.99) + 1e-300
    points *= np.sqrt(cap / np.maximum(energy, cap))
    points -= points.mean(axis=1, keepdims=True)
    return points @ points.T / max(len(energy) - 1, 1)


def _signal_first(covariance: Array, count: int, among: Array) -> tuple[Array, int]:
    """Rotate the rows ``among`` to principal axes, and count those above the edge."""
    if not len(among):
        return among, 0
    values, axes = principal_axes(among @ covariance @ among.T)
    return axes @ among, count_above_noise(values, len(among), count, _MARGIN)


def _channel_deviations(covariance: Array, count: int, ceilings: Array) -> Array:
    """Return each channel's noise deviation, by factor analysis.

    Texture, which a single channel cannot tell from noise, is shared among channels.
    So it starts from what the other channels cannot predict of each. That includes
    what one channel alone shows, so its own estimate stays a ceiling.
    """
    channels = len(covariance)
    ridge = 1e-12 * np.trace(covariance) * np.eye(channels) + 1e-300
    variances = count / (count - channels) / np.diag(np.linalg.inv(covariance + ridge))
    for _ in range(_REFINEMENTS):
        variances = np.minimum(variances, ceilings**2)
        scaled = covariance / np.sqrt(np.outer(variances, variances))
        axes, rank = _signal_first(scaled, count, np.eye(channels))
        rest = axes[min(rank, channels - 1) :]
        left = np.einsum("kc,k->c", rest**2, np.sum(rest @ scaled * rest, axis=1))
        ratios = left / np.maximum(np.sum(rest**2, axis=0), 1e-12)
        variances *= ratios.clip(0.5, 2) * count / (count - rank)
    return np.minimum(np.sqrt(variances), ceilings)
