"""Learning the spectrum of correlated noise from the quiet parts of a picture.

Such noise is white noise that a camera, a codec or a scanner has blurred. So its
spectrum is flat at low frequencies (the *plateau*), and falls ever faster past a
*knee*. A texture's spectrum keeps rising towards low frequencies instead.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._runtime.finding import quantile
from .._runtime.jit import Array, frozen, kernel
from .spectrum import cosine_atoms
from .survey import Survey

# The constants were chosen on photographs, microscope frames and CT slices with
# references, and on clean pictures. Each lies on a broad optimum.

#: The side of a tile. Frequencies below are in steps of its cosine basis.
EDGE = 16
_TILES_AT_ONCE = 128  # So many stay in the cache.
# The share of tiles that the spectrum is read from, and the fewer, surely free of
# signal, that tell noise from texture.
QUIET_SHARE, QUIETEST_SHARE = 0.3, 0.12
# Tiles are chosen by the energy of their detail below this frequency.
_CHOSEN_BELOW = 12
# The plateau is read at this fraction of the knee's frequency, where little signal is.
_PLATEAU_AT = 0.6
# As the bend falls from the second of these to the first, it moves out to the knee.
_PLATEAU_UNDER_TEXTURE = (0.2, 1.0), (0.95, _PLATEAU_AT)
# Below it, noise may still rise with this power of the period. The rest is signal.
_STEEPEST_RISE = 0.3
_BELL_SPAN = 0.3  # Past the plateau, over which a blur's width is read.
# Fewer tiles than this are weak evidence.
_MANY_TILES = 100
# Blur favours no direction so strongly; stripes do.
_MOST_PEAKINESS = 1.8
# Later components hold less signal, and may rise this much further.
_LATER_ALLOWANCE = 2.0
# Rings of frequencies: the coarse, the middle, the fine, and those that place the knee.
_COARSE_BELOW, _MIDDLE, _FINE_ABOVE, _KNEE_ABOVE = 3.2, (3, 10), 0.85 * EDGE, 2.4
# A ring's width in log frequency, and the three rings, over the knee, that give a bend.
_RING_WIDTH, _BEND_RINGS = 0.15, (0.35, 0.7, 1.4)
# A spectrum is read from at least this many tiles, unless that is over half of them.
_FEWEST_QUIET = 12

# A tile looks white if its guard is below this multiple of its probe. Noise may be
# correlated if a smaller share of the tiles do, or if the finest detail of two channels
# has the same sign this often.
_WHITE_GUARD, _FEWEST_WHITE, _SAME_SIGN = 1.3, 0.2, 0.62

# The limits of ``is_noise``. First, three grades of ``Loudness.unevenness``.
_STEADIEST, _STEADIER, _STEADY = 1.6, 1.9, 2.2
# Three grades of ``Loudness.claim``.
_SLIGHT_CLAIM, _MODEST_CLAIM, _SAFE_CLAIM = 0.1, 0.25, 0.3
# Noise that falls by less than the first is white, or nearly.
_LEAST_FALL, _STEEP_FALL = 1.6, 8
# The bend that proves noise: in the steadiest tiles, in steady ones, in uneven ones
# with a modest claim, in any, and in a later component.
_FAINT_BEND, _STEADY_BEND, _UNEVEN_BEND, _SHARP_BEND = 0.3, 1.1, 1.2, 1.5
_COLOUR_BEND = 1.6
# Chance bends a spectrum by this, over the root of the number of tiles.
_BEND_SCATTER = 6
# A later component's power over the plateau. At coarse scales, more is blotches of
# colour. At fine ones, it has been emptied, unless there never was any colour.
_BLOTCHES, _EMPTIED, _COLOURLESS = 0.03, 0.015, 1e-5
# With less than this share of the first component's fine power, it was filtered.
_FILTERED = 0.4


# Clean textures are more uneven than this, unless they are small crops.
_UNEVEN = 5.0
# Only enlarging empties the finest scales so far. Enlarged textures gave an unevenness
# from 5.2, and with noise up to 3.0.
_ENLARGED_FALL, _ENLARGED_STEADY = 300.0, 3.5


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


@lru_cache(64)
def spectrum_tile(shape: tuple[int, ...]) -> tuple[int, ...] | None:
    """Return the tile for samples of this shape, or None if they show no spectrum."""
    long = [axis for axis, length in enumerate(shape) if length >= 2 * EDGE]
    if len(long) < 2:
        return None  # In one signal, coloured noise is just like a coloured signal.
    return tuple(
        EDGE if axis in long[-2:] else 4 if length >= 4 else 1
        for axis, length in enumerate(shape)
    )


def may_be_correlated(surveys: list[Survey], tiles: list[Array]) -> bool:
    """Tell, at almost no cost, that the noise in some channels' tiles is not white.

    Either few tiles have as much fine detail as coarse, or the finest detail is the
    same in two channels, as where colour was kept at a lower resolution.
    """
    if any(_few_look_white(survey.guard, survey.probe) for survey in surveys):
        return True
    if len(tiles) < 2 or tiles[0].shape[-1] < 3:
        return False
    first, second = (np.diff(each[..., :3], 2) > 0 for each in tiles[:2])
    return bool(np.mean(first == second) > _SAME_SIGN)


@kernel
def _few_look_white(guards: Array, probes: Array) -> bool:
    """Tell if far fewer tiles pass than the three quarters that white noise gives."""
    white = varied = 0
    for t in range(len(guards)):
        white += guards[t] < _WHITE_GUARD * probes[t]
        varied += probes[t] != 0
    return white < _FEWEST_WHITE * varied


def cosine_waves(tiles: Array) -> Array:
    """Return the cosine coefficients of tiles (channels, count, *tile), flat.

    The tiles are used up.
    """
    flat = tiles.reshape(-1, math.prod(tiles.shape[2:]))
    bases = [cosine_atoms(edge).astype(tiles.dtype) for edge in tiles.shape[2:]]
    for start in range(0, len(flat), _TILES_AT_ONCE):
        waves = flat[start : start + _TILES_AT_ONCE]
        for axis, atoms in enumerate(bases[:-1], start=3):
            waves = atoms @ waves.reshape(-1, len(atoms), math.prod(tiles.shape[axis:]))
        waves = waves.reshape(-1, len(bases[-1])) @ bases[-1].T
        flat[start : start + _TILES_AT_ONCE] = waves.reshape(-1, flat.shape[1])
    return flat.reshape(*tiles.shape[:2], -1)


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
        """Return the mean energies of this share of the tiles, the least loud."""
        wanted = max(math.ceil(share * len(loudness)), _FEWEST_QUIET)
        count = min(wanted, -(-len(loudness) // 2))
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

    def claim(self, quiet: "QuietSpectrum") -> float:
        """Return the share of the detail that would be noise, by this spectrum."""
        return quiet.plateau() / self.detail

    def kurtosis(self, quiet: "QuietSpectrum") -> float:
        """Return the kurtosis of quiet tiles' middle frequencies: 3 if Gaussian."""
        loudness, radius = self._halves.sum(axis=0), self.grid.radius
        chosen = loudness <= quantile(loudness, QUIET_SHARE)
        middle = (radius > _MIDDLE[0]) & (radius < _MIDDLE[1]) & self.grid.is_detail
        energy = self._energy[0][chosen][:, middle] / quiet.power[0, middle] + 1e-20
        return np.mean((energy / energy.mean(axis=1, keepdims=True)) ** 2)

    @cached_property
    def unevenness(self) -> float:
        """The spread in loudness of the quieter tiles: 1 for steady noise alone."""
        among = np.clip([1 / self.count, 14 / self.count], [0.04, 0.3], 0.8)
        low, high = (quantile(self._halves.sum(axis=0), each) + 1e-30 for each in among)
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
    colours = (1, 2) if len(quietest.power) == 3 else ()
    return any(
        _is_colour_noise(loudness, quietest, component) for component in colours
    ) or _is_blurred_noise(loudness, quietest)


def _is_colour_noise(
    loudness: Loudness, quietest: "QuietSpectrum", component: int
) -> bool:
    """Tell whether a later component was blurred, as cameras and codecs blur colour."""
    plateau, fine = quietest.plateau(), quietest.fine(component)
    has_blotches = quietest.coarse(component) > _BLOTCHES * plateau
    is_emptied = _COLOURLESS < fine / plateau < _EMPTIED
    is_slight = loudness.claim(quietest) < _SLIGHT_CLAIM
    if is_slight and is_emptied and (has_blotches or quietest.fall > _STEEP_FALL):
        return True
    if not has_blotches:
        return False
    # A codec of high quality leaves the brightness its white noise, under any texture.
    if is_emptied and quietest.fall < _STEEP_FALL and loudness.unevenness < _UNEVEN:
        return True
    margin = 0 if loudness.unevenness < _STEADY else _chance_bend(loudness)
    is_filtered = fine < _FILTERED * quietest.fine(0)
    # Demosaicing alone leaves the brightness its fine noise, and colour none.
    is_demosaiced = is_filtered and quietest.fall < _STEEP_FALL
    if (
        quietest.bend(component)
        > (_STEADY_BEND if is_demosaiced else _COLOUR_BEND) + margin
    ):
        return True
    return is_filtered and loudness.unevenness < _STEADIER


def _is_blurred_noise(loudness: Loudness, quietest: "QuietSpectrum") -> bool:
    """Tell whether the first component has the plateau and knee of blurred noise."""
    if quietest.fall < _LEAST_FALL:
        return False
    claim, is_steady = loudness.claim(quietest), loudness.unevenness < _STEADY
    if not is_steady and claim > _SLIGHT_CLAIM and quietest.peakiness > _MOST_PEAKINESS:
        return False
    bend, margin = quietest.bend(0), _chance_bend(loudness)
    if quietest.fall > _ENLARGED_FALL and loudness.unevenness < _ENLARGED_STEADY:
        return bend > _FAINT_BEND + margin
    if is_steady:
        least = _FAINT_BEND if loudness.unevenness < _STEADIEST else _STEADY_BEND
        is_harmless = claim < _SAFE_CLAIM and loudness.count >= _MANY_TILES
        return is_harmless or bend > least + margin / 2
    return bend - margin > (_UNEVEN_BEND if claim < _MODEST_CLAIM else _SHARP_BEND)


def _chance_bend(loudness: Loudness) -> float:
    """Return how far a texture's spectrum may bend by chance, in a small picture."""
    is_small = loudness.count < _MANY_TILES
    return _BEND_SCATTER / math.sqrt(loudness.count) if is_small else 0


class QuietSpectrum:
    """The power (components, coefficients) in tiles that hold little signal."""

    def __init__(self, power: Array, grid: Frequencies) -> None:
        self.power, self._grid, self._plateau_at = power, grid, _PLATEAU_AT

    def _over_knee(self, component: int) -> Array:
        """Return each coefficient's frequency over the knee's, axis by axis."""
        along, radius, _, is_detail = self._grid
        weights = self.power[component] * radius * (radius > _KNEE_ABOVE) * is_detail
        knees = np.sqrt(along**2 @ weights / weights.sum())
        return np.sqrt(np.mean((along / knees[:, None]) ** 2, axis=0))

    def _ring(self, component: int, over_knee: Array, at: float) -> float:
        """Return the mean power around one frequency."""
        distance = np.log(np.maximum(over_knee, 1e-9) / at) / _RING_WIDTH
        weights = np.exp(-0.5 * np.minimum(distance**2, 200))
        weights *= self._grid.is_detail
        return weights @ self.power[component] / weights.sum()

    @cached_property
    def _leading(self) -> Array:
        """Each coefficient's frequency over the first component's knee."""
        return self._over_knee(0)

    def plateau(self, component: int = 0) -> float:
        """Return the power of the noise at low frequencies."""
        return self._ring(component, self._leading, self._plateau_at)

    def look_past_texture(self) -> None:
        """Read the plateau nearer the knee, if the spectrum bends as textures do."""
        self._plateau_at = float(np.interp(self.bend(0), *_PLATEAU_UNDER_TEXTURE))

    def bend(self, component: int) -> float:
        """Return log2 of the fall in the octave across the knee over that before it."""
        over_knee = self._over_knee(component)
        low, middle, high = (
            math.log2(self._ring(component, over_knee, at)) for at in _BEND_RINGS
        )
        return (middle - high) - (low - middle)

    @property
    def fall(self) -> float:
        """The plateau over the power at the highest frequencies: 1 if white."""
        return self.plateau() / self.fine(0)

    @property
    def peakiness(self) -> float:
        """The mean power near the knee over its median: high for woven stripes."""
        near = self.power[0, (self._leading > 0.5) & (self._leading < 1)]
        return float(near.mean() / quantile(near, 0.5)) if len(near) else 1.0

    def fine(self, component: int) -> float:
        """Return the power at the highest frequencies, which white noise would have."""
        return self.power[component, self._grid.radius > _FINE_ABOVE].mean()

    def coarse(self, component: int) -> float:
        """Return the power at the lowest frequencies but those of mere shading."""
        grid = self._grid
        return self.power[
            component, grid.is_detail & (grid.radius < _COARSE_BELOW)
        ].mean()

    def of_noise(self, is_bell: bool = False) -> Array:
        """Return the power, less what signal adds to it at low frequencies.

        With ``is_bell`` it may rise there as a Gaussian blur's would. That is nearer
        the truth on average, but riskier to shrink by.
        """
        periods = self._plateau_at / np.maximum(self._leading, 0.1)
        rise = periods**_STEEPEST_RISE
        if is_bell:
            at = self._plateau_at
            fall = self.plateau() / self._ring(0, self._leading, at + _BELL_SPAN)
            slope = np.clip(math.log(fall) / ((at + _BELL_SPAN) ** 2 - at**2), 0, 2)
            rise = np.maximum(rise, np.exp(slope * (at**2 - self._leading**2)))
        ceiling = np.tile(self.plateau() * rise, (len(self.power), 1))
        ceiling[1:] *= _LATER_ALLOWANCE
        power = np.where(periods > 1, np.minimum(self.power, ceiling), self.power)
        nearest = self._grid.radius <= self._grid.radius[1:].min()
        nearest[0] = False
        power[:, 0] = power[:, nearest].mean(axis=1)  # A tile's mean is all signal.
        return power
