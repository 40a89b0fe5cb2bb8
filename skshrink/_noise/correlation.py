"""Learning the spectrum of correlated noise from the quiet parts of a picture.

Such noise is white noise that a camera, a codec or a scanner has blurred. So its
spectrum is level at low frequencies (the *plateau*), and falls ever faster past a
*knee*. A texture's spectrum keeps rising towards low frequencies instead.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._runtime.jit import Array, frozen
from .spectrum import cosine_atoms
from .survey import Survey

# The constants were chosen on photographs, microscope frames and CT slices with
# references, and on clean pictures. Each lies on a broad optimum.

#: The side of a tile. Frequencies below are in steps of its cosine basis.
EDGE = 16
# The share of tiles that the spectrum is read from, and the fewer, surely free of
# signal, that tell noise from texture.
QUIET_SHARE, QUIETEST_SHARE = 0.3, 0.12
# Tiles are chosen by the energy of their detail below this frequency.
_CHOSEN_BELOW = 12
# The plateau is read at this fraction of the knee's frequency, where little signal is.
_PLATEAU_AT = 0.6
# Below it, noise may still rise with this power of the period. The rest is signal.
_STEEPEST_RISE = 0.3
# Fewer tiles than this are weak evidence.
_MANY_TILES = 100
# Blur favours no direction so strongly; stripes do.
_MOST_PEAKINESS = 1.8
# Later components hold less signal, and may rise this much further.
_LATER_ALLOWANCE = 2.0


class Frequencies(NamedTuple):
    """What each flat cosine coefficient of a tile stands for."""

    along: Array  # (axes, coefficients), for the axes that the tile spans.
    radius: Array
    is_even: Array  # Whether its atom is symmetric about the tile's centre.
    is_detail: Array  # False for the mean, and for a ramp along any axis.


@lru_cache(16)
def _frequencies(tile: tuple[int, ...]) -> Frequencies:
    indices = np.indices(tile).reshape(len(tile), -1)
    along = (indices * (EDGE / np.array(tile))[:, None])[np.array(tile) > 1]
    order = indices.sum(axis=0)
    parts = along, np.linalg.norm(along, axis=0), order % 2 == 0, order > 1
    return Frequencies(*map(frozen, parts))


def spectrum_tile(shape: tuple[int, ...]) -> tuple[int, ...] | None:
    """Return the tile for samples of this shape, or None if they show no spectrum."""
    long = [axis for axis, length in enumerate(shape) if length >= 2 * EDGE]
    if len(long) < 2:
        return None  # In one signal, coloured noise is just like a coloured signal.
    return tuple(
        EDGE if axis in long[-2:] else 4 if length >= 4 else 1
        for axis, length in enumerate(shape)
    )


def may_be_correlated(surveys: list[Survey], tiles: Array) -> bool:
    """Tell, at almost no cost, that the noise in some channels' tiles is not white.

    Either few tiles have as much fine detail as coarse, or the finest detail is the
    same in two channels, as where colour was kept at a lower resolution.
    """
    for survey in surveys:  # For white noise, three quarters of the flat tiles pass.
        looks_white = np.count_nonzero(survey.guard < 1.3 * survey.probe)
        if looks_white < 0.2 * np.count_nonzero(survey.probe):
            return True
    if len(tiles) < 2 or tiles.shape[-1] < 3:
        return False
    first, second = np.diff(tiles[:2, ..., :3].reshape(2, -1, 3), 2)[..., 0] > 0
    return bool(np.mean(first == second) > 0.62)


def cosine_waves(tiles: Array) -> Array:
    """Return the cosine coefficients of tiles (channels, count, *tile), flat."""
    waves = tiles
    for axis, edge in enumerate(tiles.shape[2:], start=2):
        atoms, inner = cosine_atoms(edge).astype(tiles.dtype), tiles.shape[axis + 1 :]
        if inner:
            waves = atoms @ waves.reshape(-1, edge, math.prod(inner))
        else:
            waves = waves.reshape(-1, edge) @ atoms.T
    return waves.reshape(*tiles.shape[:2], -1)


def remove_shading(waves: Array, tile: tuple[int, ...]) -> None:
    """Take out of ``cosine_waves`` what slopes leak into fine detail, in place."""
    ramp = cosine_atoms(EDGE) @ np.arange(EDGE)
    for axis in np.flatnonzero(np.equal(tile, EDGE)):
        step = math.prod(tile[axis + 1 :])
        odd = waves[..., step : EDGE * step : 2 * step]
        odd[..., 1:] -= odd[..., :1] * (ramp[3::2] / ramp[1]).astype(waves.dtype)


class Loudness:
    """The tiles' energies (components, tiles, coefficients), and how loud each tile is.

    Even and odd atoms hold independent noise. Choosing quiet tiles by the one half
    leaves the other unbiased, where choosing by both would read low.
    """

    def __init__(self, waves: Array, tile: tuple[int, ...]) -> None:
        self.grid, self._energy = _frequencies(tile), np.square(waves)
        self.count = waves.shape[1]
        radius, even = self.grid.radius, self.grid.is_even
        self._telling = self.grid.is_detail & (radius < _CHOSEN_BELOW)
        self._detail = self._energy[0] @ (self._telling / self._telling.sum()).astype(
            waves.dtype
        )
        rough = self._mean_of_quietest(self._detail, QUIET_SHARE)
        floor = 0.1 * rough[0, self._telling].mean() + 1e-20
        self._weights = self._telling / (rough + floor)
        # Coarse atoms are few, and show signal first.
        self._weights /= np.maximum(radius, 3)
        halves = self._weights[..., None] * np.transpose([even, ~even])
        self._halves = (self._energy @ halves.astype(waves.dtype)).sum(axis=0).T

    def _mean_of_quietest(self, loudness: Array, share: float) -> Array:
        count = min(max(math.ceil(share * len(loudness)), 12), -(-len(loudness) // 2))
        chosen = np.zeros(len(loudness), self._energy.dtype)
        chosen[np.argpartition(loudness, count - 1)[:count]] = 1 / count
        return (chosen @ self._energy).astype(float)

    def spectrum(self, share: float) -> "QuietSpectrum":
        """Return the spectrum of this share of the tiles, the quietest."""
        by_even, by_odd = (self._mean_of_quietest(h, share) for h in self._halves)
        power = np.where(self.grid.is_even, by_odd, by_even) + 1e-30
        return QuietSpectrum(power, self.grid)

    @property
    def detail(self) -> float:
        """The mean power of all tiles, signal included."""
        return float(self._detail.mean())

    def kurtosis(self, quiet: "QuietSpectrum") -> float:
        """Return that of the quiet tiles' middle frequencies: 3 if Gaussian."""
        loudness, radius = self._halves.sum(axis=0), self.grid.radius
        chosen = loudness <= np.quantile(loudness, QUIET_SHARE)
        middle = (radius > 3) & (radius < 10) & self.grid.is_detail
        energy = self._energy[0][chosen][:, middle] / quiet.power[0, middle] + 1e-20
        return np.mean((energy / energy.mean(axis=1, keepdims=True)) ** 2)

    @cached_property
    def unevenness(self) -> float:
        """The spread in loudness of the quieter tiles: 1 for steady noise alone."""
        among = np.clip([1 / self.count, 14 / self.count], [0.04, 0.3], 0.8)
        low, high = np.quantile(self._halves.sum(axis=0), among) + 1e-30
        shares = 1 / np.maximum(self.grid.radius[self._telling], 3)
        by_chance = (
            np.ptp(ndtri(among)) * math.sqrt(2 * (shares @ shares)) / shares.sum()
        )
        return math.log(high / low) / by_chance


def is_noise(loudness: Loudness) -> bool:
    """Tell whether the quiet tiles hold correlated noise, and not texture.

    A wrong yes would wipe out a texture. So the more of the detail the noise would
    claim, the clearer the evidence must be.
    """
    quietest = loudness.spectrum(QUIETEST_SHARE)
    plateau, later = quietest.plateau(), range(1, len(quietest.power))
    claim, is_steady = plateau / loudness.detail, loudness.unevenness < 2.2
    fall = plateau / quietest.fine(0)
    # In a small picture a texture may well have any shape of spectrum, by chance.
    is_small = loudness.count < _MANY_TILES
    doubt = 6 / math.sqrt(loudness.count) if is_small else 0
    # Cameras and codecs keep less detail in colour than in brightness.
    for component in later:
        has_blotches = quietest.coarse(component) > 0.03 * plateau
        is_emptied = 1e-5 < quietest.fine(component) / plateau < 0.015
        if claim < 0.1 and is_emptied and (has_blotches or fall > 8):
            return True
        if has_blotches and quietest.bend(component) > 1.6 + doubt * (not is_steady):
            return True
        is_filtered = quietest.fine(component) < 0.4 * quietest.fine(0)
        if has_blotches and is_filtered and loudness.unevenness < 1.9:
            return True
    if fall < 1.6:
        return False  # It is white, or nearly.
    if not is_steady and claim > 0.1 and quietest.peakiness > _MOST_PEAKINESS:
        return False
    bend = quietest.bend(0)
    if is_steady:
        least = 0.3 if loudness.unevenness < 1.6 else 1.1
        return (claim < 0.3 and not is_small) or bend > least + doubt / 2
    return bend - doubt > (1.2 if claim < 0.25 else 1.5)


class QuietSpectrum:
    """The power (components, coefficients) in tiles that hold little signal."""

    def __init__(self, power: Array, grid: Frequencies) -> None:
        self.power, self._grid = power, grid

    def _over_knee(self, component: int) -> Array:
        """Return each coefficient's frequency over the knee's, axis by axis."""
        along, radius, _, is_detail = self._grid
        weights = self.power[component] * radius * (radius > 2.4) * is_detail
        knees = np.sqrt(along**2 @ weights / weights.sum())
        return np.sqrt(np.mean((along / knees[:, None]) ** 2, axis=0))

    def _ring(self, component: int, over_knee: Array, at: float) -> float:
        """Return the mean power around one frequency."""
        distance = np.log(np.maximum(over_knee, 1e-9) / at) / 0.15
        weights = np.exp(-0.5 * np.minimum(distance**2, 200))
        weights *= self._grid.is_detail
        return weights @ self.power[component] / weights.sum()

    @cached_property
    def _leading(self) -> Array:
        return self._over_knee(0)

    def plateau(self, component: int = 0) -> float:
        """Return the power of the noise at low frequencies."""
        return self._ring(component, self._leading, _PLATEAU_AT)

    def bend(self, component: int) -> float:
        """Return log2 of the fall in the octave across the knee over that before it."""
        over_knee = self._over_knee(component)
        low, middle, high = (
            math.log2(self._ring(component, over_knee, at)) for at in (0.35, 0.7, 1.4)
        )
        return (middle - high) - (low - middle)

    @property
    def peakiness(self) -> float:
        """The mean power near the knee over its median: high for woven stripes."""
        near = self.power[0, (self._leading > 0.5) & (self._leading < 1)]
        return float(near.mean() / np.median(near)) if len(near) else 1.0

    def fine(self, component: int) -> float:
        """Return the power at the highest frequencies, which white noise would have."""
        return self.power[component, self._grid.radius > 0.85 * EDGE].mean()

    def coarse(self, component: int) -> float:
        """Return the power at the lowest frequencies but those of mere shading."""
        grid = self._grid
        return self.power[component, grid.is_detail & (grid.radius < 3.2)].mean()

    def of_noise(self) -> Array:
        """Return the power, less what signal adds to it at low frequencies."""
        periods = _PLATEAU_AT / np.maximum(self._leading, 0.1)
        ceiling = np.tile(
            self.plateau() * periods**_STEEPEST_RISE, (len(self.power), 1)
        )
        ceiling[1:] *= _LATER_ALLOWANCE
        power = np.where(periods > 1, np.minimum(self.power, ceiling), self.power)
        nearest = self._grid.radius <= self._grid.radius[1:].min()
        nearest[0] = False
        power[:, 0] = power[:, nearest].mean(axis=1)  # A tile's mean is all signal.
        return power
