"""The spectrum of noise that the user has vouched for."""

import math

import numpy as np
from scipy.fft import dctn

from ..._gaps.presence import Presence
from ..._input.samples import Samples
from ..._runtime.jit import Array
from ..evidence.drawing import draw, standardised
from ..evidence.measure import TILES
from ..planes import mix_in_place
from .correlated import Spectra
from .white import SILENT, channel_rotation

_FEWEST_TILES, _ELEMENTS = 12, 1 << 21
# A sample's tile edge by the number of its axes. Long tiles see stripes and hum. In the
# data itself they stay short, to fit between its events.
_SAMPLE_EDGES = {1: 256, 2: 64}
# A hot pixel lies this many times the 96% range from the middle: about 8 sigma.
_HOT_PIXEL = 2.0
# No frequency is taken to hold less than this share of the mean power: none is quite
# free of noise, and a zero would overflow the kernels.
_LEAST_POWER = 1e-4
# What is steady is there in all but this share of the tiles.
_LULLS = 0.3


def spectra_of_sample(
    sample: Samples, channels: list[int], data_tiles: Array
) -> Spectra:
    """Return the spectra of noise that holds no signal."""
    presence = _without_hot_pixels(sample)
    found = _energies(sample, presence, channels, _SAMPLE_EDGES, data_tiles)
    if found is None:
        raise ValueError(
            "noise_sample holds no noise: it is constant, or mostly gaps. To leave "
            "the data as it is, pass sigma=0."
        )
    unit, rotation, energies = found
    return _spectra(channels, unit, rotation, energies.mean(axis=1, dtype=float))


def steady_spectra(
    samples: Samples, presence: Presence, channels: list[int], data_tiles: Array
) -> Spectra | None:
    """Return the spectra of whatever is steady in data that is no picture or series."""
    found = _energies(samples, presence, channels, {}, data_tiles)
    if found is None or found[2].shape[1] < _FEWEST_TILES:
        return None
    unit, rotation, energies = found
    # A tone moves between neighbouring atoms with its phase, so they are paired.
    lines = np.moveaxis(energies, 2 + np.argmax(energies.shape[2:]), 0)
    lines[1:-1] = (lines[1:-1] + lines[2:]) / 2
    power = np.quantile(energies, _LULLS, axis=1) / -math.log(1 - _LULLS)
    # Means and slopes are the signal's.
    slowest = np.indices(power.shape[1:]).sum(axis=0)
    beside = power[:, slowest == min(2, slowest.max())].mean(axis=1, keepdims=True)
    power[:, slowest < 2] = np.minimum(power[:, slowest < 2], beside)
    return (
        _spectra(channels, unit, rotation, power.astype(float)) if power.any() else None
    )


def _without_hot_pixels(sample: Samples) -> Presence:
    """Return the presence that leaves out values which noise would never reach."""
    tiles = sample.tiles(TILES).reshape(sample.channels, -1)
    low, high = np.array(
        [np.quantile(x[~np.isnan(x)].tolist() or 0, [0.02, 0.98]) for x in tiles]
    ).T
    reach = np.where(high > low, _HOT_PIXEL * (high - low), np.inf)
    return Presence.within((low + high) / 2, reach)


def _energies(
    samples: Samples,
    presence: Presence,
    channels: list[int],
    edges: dict[int, int],
    data_tiles: Array,
) -> tuple[Array, Array, Array] | None:
    """Return the channels' units and axes, and energies (components, tiles, *tile)."""
    shape, size = samples.largest, samples.size // samples.channels
    edge = edges.get(sum(length >= 4 for length in shape), 16)
    while True:
        tile = tuple(min(edge, length) for length in shape)
        if edge <= 4 or size >= _FEWEST_TILES * math.prod(tile):
            break
        edge //= 2
    tiles = draw(samples, presence, channels, tile, _ELEMENTS).tiles
    if not tiles.size:
        return None
    lines = tiles.reshape(len(tiles), -1)
    unit = np.array([each.astype(float).std() or 1.0 for each in lines])
    tiles = standardised(tiles, [None] * len(tiles), unit, lines[:, 0])
    tiles -= tiles.mean(axis=tuple(range(1, tiles.ndim)), keepdims=True)
    rotation = np.eye(len(tiles))
    if len(tiles) > 1 and data_tiles.size:
        rotation = channel_rotation((data_tiles[channels].T / unit).T.astype(float))
    waves = dctn(tiles, axes=range(2, tiles.ndim), norm="ortho", overwrite_x=True)
    mix_in_place(waves, rotation)
    return unit, rotation, np.square(waves)


def _spectra(
    channels: list[int], unit: Array, rotation: Array, power: Array
) -> Spectra:
    """Return the spectra with this measured power, and a floor under it."""
    means = power.mean(axis=tuple(range(1, power.ndim)), keepdims=True)
    is_heard = means > SILENT**2 * means.max()
    assumed = np.maximum(power, _LEAST_POWER * means) * is_heard
    return Spectra(channels, unit, rotation, power, assumed)
