"""The components of correlated noise, and the spectrum to shrink each by."""

import math
from typing import NamedTuple

import numpy as np

from .._gaps.presence import Presence
from .._input.samples import Samples
from .._runtime.finding import quantile
from .._runtime.jit import Array, kernel
from .channels import SILENT, principal_axes
from .correlation import (
    QUIET_SHARE,
    QUIETEST_SHARE,
    Loudness,
    cosine_waves,
    is_noise,
    remove_shading,
    spectrum_tile,
)
from .curves import Curve
from .measure import TILES
from .planes import standardise
from .spectrum import cosine_atoms

# The constants were chosen on the same pictures as those of ``correlation``.

# Tiles of this many elements in all give each frequency's power to about 15%.
_ELEMENTS = 1 << 18
# While most tiles are saturated, more are drawn, until they hold this many elements.
_MOST_ELEMENTS = 1 << 23
# A hot pixel lies this many times the 96% range from the middle: about 8 sigma.
_HOT_PIXEL = 2.0
_FEWEST_TILES, _ROTATION_TILES = 12, 256
# A tile may have this share of its elements clipped. If few pass, this share of the
# tiles is kept, the least clipped.
_MOST_CLIPPED, _LEAST_KEPT = 0.45, 0.2
_EVERY = 3  # One element in so many is looked at for that.
# The plateau is at most this many times that of the very quietest tiles.
_MOST_EXCESS = 1.5
# Real noise has heavier tails than the Gaussian, varies from place to place, and is
# shared by the neighbours that the context prior reads. Blind, its deviation is taken
# as this many times the measured one: the best on photographs, microscopes and CT.
_CAUTION = 1.3
# It sets in as the spectrum falls by these factors; nearly white noise needs none,
# unless the quiet parts are so rare a part of the detail that they read low.
_SHARING_FALLS = 1.5, 4.0
# Nor is any frequency taken to hold less than this share of the plateau's power.
_LEAST_POWER = 0.1
# A codec rounds faint noise away in flat parts, and adds its own at edges. Its mark is
# a kurtosis above 3. There, no detail weaker than the plateau is to be trusted.
_MANGLED_KURTOSIS = 3.1, 3.5
# From this claim on, a codec's noise is taken as measured, without caution.
_LARGE_CLAIM = 0.4
# No frequency of a noise sample is taken to hold less than this share of the mean
# power: none is quite free of noise, and a zero would overflow the kernels.
_LEAST_SAMPLE_POWER = 1e-4


class Colour(NamedTuple):
    """The noise of some channels, as components with a spectrum each."""

    unit: Array  # What each channel is divided by.
    axes: Array
    measured: Array  # (components, *frequencies)
    assumed: Array  # What to shrink by.
    caution: float = 1.0  # A factor on the deviation, which ``assumed`` includes.


def draw_stabilised(
    samples: Samples,
    presence: Presence,
    curves: dict[int, Curve | None],
    tile: tuple[int, ...],
    elements: int,
) -> tuple[Array, Array]:
    """Return unsaturated tiles of the channels that have an entry in ``curves``.

    They are centred and scaled to suit float32. The scale is returned too.
    """
    while True:
        budget = max(elements // math.prod(tile), 1)
        tiles = presence.mend(samples.tiles(budget, tile))
        tiles = tiles if len(curves) == len(tiles) else tiles[list(curves)]
        usable = _unsaturated(tiles.reshape(*tiles.shape[:2], math.prod(tile)))
        if (
            tiles.shape[1] < budget
            or 4 * usable.sum() > budget
            or elements > _MOST_ELEMENTS
        ):
            break
        elements *= 8
    tiles = tiles if usable.all() else np.compress(usable, tiles, axis=1)
    scales, means = np.ones(len(tiles)), np.zeros((len(tiles), 1))
    for place, curve in enumerate(curves.values() if tiles.size else ()):
        if curve:
            curve.stabilise(tiles[place])
        some = tiles[place].reshape(-1)[::61].astype(float)
        scales[place], means[place] = some.std() or 1.0, some.mean()
    lines = tiles.reshape(len(tiles), 1, math.prod(tiles.shape[1:]))
    standardise(lines, means, scales, 1.0, False, lines)
    return tiles.astype(np.float32, copy=False), scales


def _unsaturated(tiles: Array) -> Array:
    """Return the mask of tiles (channels, count, elements) that are little clipped."""
    counts = np.zeros((2, tiles.shape[1]))
    _count_stuck_and_varied(tiles, counts)
    looked_at = len(range(0, tiles.shape[2], _EVERY))
    stuck, varied = counts[0] / (len(tiles) * looked_at), counts[1] > looked_at / 4
    if not varied.any():
        return varied
    return varied & (stuck <= max(_MOST_CLIPPED, quantile(stuck[varied], _LEAST_KEPT)))


@kernel
def _count_stuck_and_varied(tiles: Array, counts: Array) -> None:
    """Count in each tile the elements at an extreme, and those unlike its first."""
    channels, count, size = tiles.shape
    for c in range(channels):
        low, high = np.inf, -np.inf
        for t in range(count):
            for i in range(0, size, _EVERY):
                if not low <= tiles[c, t, np.uint64(i)] <= high:
                    low, high = min(low, tiles[c, t, i]), max(high, tiles[c, t, i])
        for t in range(count):
            stuck = varied = 0
            for i in range(0, size, _EVERY):
                value = tiles[c, t, np.uint64(i)]
                stuck += (value == low) + (value == high)
                varied += value != tiles[c, t, 0]
            counts[0, t] += stuck
            counts[1, t] += varied


def _rotation(tiles: Array) -> Array:
    """Return the axes that gather what the channels' pictures have in common."""
    # Brightness and two colour differences are the axes that cameras filter along.
    return cosine_atoms(len(tiles)) if len(tiles) in (1, 3) else principal_axes(tiles)


def _mixed(axes: Array, waves: Array) -> Array:
    """Return the components' coefficients, from those of the channels."""
    mixed = axes.astype(waves.dtype) @ waves.reshape(len(waves), -1)
    return mixed.reshape(waves.shape)


def colour_in_data(
    samples: Samples, presence: Presence, curves: dict[int, Curve | None]
) -> Colour | None:
    """Return the colour of the noise in the data's quiet parts; None if it has none."""
    tile = spectrum_tile(samples.largest)
    if tile is None:
        return None
    # Many channels get fewer tiles each, to bound the memory.
    elements = _ELEMENTS // min(-(-len(curves) // 4), 8)
    tiles, scales = draw_stabilised(samples, presence, curves, tile, elements)
    if tiles.shape[1] < _FEWEST_TILES:
        return None
    some = tiles[:, :: 1 + len(tiles[0]) // _ROTATION_TILES].copy()
    waves, tiles, unit, axes = cosine_waves(tiles), some, scales, np.eye(1)
    remove_shading(waves, tile)
    if len(tiles) > 1:
        unit = scales * [
            Loudness(each[None], tile).spectrum(QUIET_SHARE).plateau() ** 0.5
            for each in waves
        ]
        axes = _rotation((tiles.T * (scales / unit)).T if len(tiles) != 3 else tiles)
        waves = _mixed(axes * (scales / unit), waves)
    loudness = Loudness(waves, tile)
    if not is_noise(loudness):
        return None
    quiet = loudness.spectrum(QUIET_SHARE)
    mangled = np.interp(loudness.kurtosis(quiet), _MANGLED_KURTOSIS, [0, 1])
    if mangled < 0.5:  # Gaussian noise has no lulls, so fewer and quieter tiles tell.
        quiet = loudness.spectrum(2 / 3 * QUIET_SHARE)
    if mangled < 1:  # A codec bends the spectrum in ways of its own.
        quiet.look_past_texture()
    # If the very quietest tiles are far quieter still, these hold texture too.
    ceiling = _MOST_EXCESS * loudness.spectrum(QUIETEST_SHARE).plateau()
    quiet.power *= min(ceiling / quiet.plateau(), 1)
    measured, floor = quiet.of_noise(), _LEAST_POWER ** (1 - mangled) * quiet.plateau()
    # Where that would claim much of the detail, some of it is the scene's.
    claim = min(loudness.claim(quiet) / _LARGE_CLAIM, 1)
    shared = max(np.interp(quiet.fall, _SHARING_FALLS, [0, 1]), 1 - 2 * claim)
    caution = float(_CAUTION ** (shared * (1 - mangled * claim)))
    assumed = np.maximum(measured, floor) * caution**2
    is_silent = measured.max(axis=1) < SILENT**2 * quiet.plateau()
    assumed[is_silent] = 0
    measured = quiet.of_noise(is_bell=True)
    measured, assumed = (x.reshape(-1, *tile) for x in (measured, assumed))
    return Colour(unit, axes, measured, assumed, caution)


def _without_hot_pixels(sample: Samples) -> Presence:
    """Return the presence that leaves out values which noise would never reach."""
    tiles = sample.tiles(TILES).reshape(sample.channels, -1)
    low, high = np.array(
        [np.quantile(x[~np.isnan(x)].tolist() or 0, [0.02, 0.98]) for x in tiles]
    ).T
    reach = np.where(high > low, _HOT_PIXEL * (high - low), np.inf)
    return Presence.within((low + high) / 2, reach)


def colour_in_sample(sample: Samples, channels: list[int], data_tiles: Array) -> Colour:
    """Return the colour of noise that holds no signal, so that none need be avoided."""
    shape = sample.largest
    # Long tiles see stripes and hum, and short ones are many.
    edge = {1: 256, 2: 64}.get(sum(length >= 4 for length in shape), 16)
    while True:
        tile = tuple(min(edge, length) for length in shape)
        if edge <= 4 or sample.size // sample.channels >= _FEWEST_TILES * math.prod(
            tile
        ):
            break
        edge //= 2
    curves = dict.fromkeys(channels)
    tiles, scales = draw_stabilised(
        sample, _without_hot_pixels(sample), curves, tile, 8 * _ELEMENTS
    )
    if not tiles.size:
        raise ValueError(
            "noise_sample holds no noise: it is constant, or mostly gaps. To leave "
            "the data as it is, pass sigma=0."
        )
    axes_of_tiles = tuple(range(1, tiles.ndim))
    tiles -= tiles.mean(axis=axes_of_tiles, keepdims=True)
    deviations = tiles.std(axis=axes_of_tiles, dtype=float)
    unit = scales * deviations
    axes = np.eye(len(tiles))
    if len(tiles) > 1 and data_tiles.size:
        axes = principal_axes((data_tiles[channels].T / unit).T.astype(float))
    waves = _mixed(axes / deviations, cosine_waves(tiles))
    measured = np.square(waves).mean(axis=1, dtype=float)
    means = measured.mean(axis=1, keepdims=True)
    assumed = np.maximum(measured, _LEAST_SAMPLE_POWER * means) * (
        means > SILENT**2 * means.max()
    )
    return Colour(unit, axes, *(x.reshape(-1, *tile) for x in (measured, assumed)))
