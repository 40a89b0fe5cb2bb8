"""Whether the level of white noise varies with position.

The constants were chosen on pictures, test signals, speech and spectra, under even and
uneven noise, and with patches of texture, print and stars.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._input.samples import Samples
from ..._input.tiles import tile_shape
from ..._runtime.finding import nonzero, quantile
from ..._runtime.jit import Array, frozen
from ..evidence import glance
from ..evidence.measure import Measurement
from ..evidence.places import (
    Surroundings,
    can_measure,
    measure_tiles,
    surroundings,
)
from ..evidence.quiet import spectral_variance
from ..model import NoiseModel
from ..position import Position
from .network import grade, ramp
from .noise_level import NoiseLevel
from .places import COUNTS, KURTOSES, QUIETEST, TILTS, Places, read_places
from .slices import find_slices

# Even noise seldom shows more than the first of each at a glance, so no level need be
# sought below.
_OTHERS, _LOUDER = (0.08, 0.11), (0.003, 0.006)
# The elements that are looked at, and the places of a given level that are kept.
_ELEMENTS, _SHOWN = 1 << 18, 1 << 12
# A place is quiet at this quantile of its group, which has so many places at least.
_QUIET, _FEWEST_IN_GROUP = 0.15, 24
# Noise is far louder between these log variances above the quiet places. It is believed
# if it is this share of the places, and this share of all that is far louder.
_FAR_LOUDER, _SOME, _PURITIES = (1.2, 1.7), (0.002, 0.005), (0.2, 0.35)
# In a signal, the low band of all the louder places is level with their highest.
_TILTS_OF_ALL = 0.6, 0.4
# This part of the least proof leaves a doubt.
_CLOSE = 0.8
# So do so many tiles of a signal, at this log variance above the median.
_FEWEST_BURSTS, _BURST = 8, 2.0
# So many frames of this length are searched for tones. Noise sets in between these
# ratios of their spectrum's floor to its mean at high frequencies.
_FRAMES, _FRAME, _FLOORS = 64, 64, (0.4, 0.6)


class _Proof(NamedTuple):
    """How many places must hold louder noise, if the level is to vary."""

    groups: int  # Places are compared within so many groups of like brightness.
    louder: tuple[float, float]  # In log variances above the group's quiet places.
    shares: tuple[float, float]


# Foliage, grass and cloth can be as white as noise. But they belong to an object, which
# has a brightness of its own. A signal's level may well move with its value.
_IN_PICTURE = (_Proof(12, (0.7, 1.4), (0.022, 0.034)),)
_IN_SIGNAL = _Proof(1, (0.35, 0.7), (0.08, 0.14)), _Proof(1, _FAR_LOUDER, (0.04, 0.07))


class Placed(NamedTuple):
    """The noise, and whether places that could be louder noise were kept as texture."""

    noise: NoiseModel
    is_unsure: bool


def position_suspicion(found: Measurement, levels: list[NoiseLevel]) -> float:
    """Return the most, from 0 to 1, that a level which varies can count for."""
    shares = [
        glance.unevenness(level.evened(found.usable_surveys[c]), level.unit**2)
        for c, level in enumerate(levels)
        if level.sigma
    ]
    others, louder = (
        sum(each) / len(each) for each in zip(*shares or [(0, 0)], strict=True)
    )
    return max(grade(others, *_OTHERS), grade(louder, *_LOUDER))


def faintest_levels(found: Measurement) -> Array:
    """Return the least deviation from which each channel's loud places can be read."""
    loud = [quantile(np.minimum(x.guard, x.probe), 0.99) for x in found.usable_surveys]
    return np.sqrt(np.nan_to_num(loud) * QUIETEST)


def read_position(samples: Samples, noise: NoiseModel, suspicion: float) -> Placed:
    """Return white noise with a level that varies, if it does; else as it came."""
    noisy = nonzero(noise.sigma)
    if not (suspicion and noisy and can_measure(tile := tile_shape(samples.largest))):
        return Placed(noise, False)
    budget = max(_ELEMENTS // math.prod(tile) // -(-len(noisy) // 4), 256)
    corners, grid, steps = samples.lattice(budget, tile)
    tiles = noise.presence.mend(samples.tiles_at(corners, tile))
    for channel, curve in noise.stabilised.items():
        curve.stabilise(tiles[channel])
    units = (noise.unit * np.sqrt(noise.shares))[noisy].tolist()
    means = np.mean([tiles[c].reshape(*grid, -1).mean(axis=-1) for c in noisy], axis=0)
    rows = measure_tiles((tiles[c] for c in noisy), units).reshape(6, *grid)
    around = surroundings(rows, np.ones(grid, bool), tile, is_choosy=True)
    reading, is_signal = read_places(around, 1.0), math.prod(tile) == max(tile)
    slices = find_slices(tiles[noisy[0]].reshape(*grid, *tile))  # Now in its units.
    if slices.belief:  # They make their tiles loud, which then prove nothing more.
        reading.flatness[...] *= ~slices.in_tiles(grid)
    belief, is_close = _belief(reading, around, means, is_signal)
    if belief and is_signal:
        belief *= _without_tones(samples, corners, reading, noise)
    belief, sliced = suspicion * belief, suspicion * slices.belief
    if is_signal:
        is_close = _has_brief_bursts(rows.reshape(len(rows), -1), around.width.ravel())
    is_unsure = is_close and max(belief, sliced) < 0.5
    if not (belief or sliced):
        return Placed(noise, is_unsure)
    variances = reading.variances.astype(float) ** belief
    typical = float(np.median(variances))
    if sliced:
        variances, steps = slices.drawn_on(variances, steps)
    logs, weights = np.log(reading.variances).ravel(), reading.sureness.ravel() + 1e-9
    position = Position(
        seen=np.sqrt(variances[0] / typical).astype(np.float32),
        steps=steps,
        belief=belief,
        across=slices.axis if sliced else 0,
        sliced=sliced,
        fallback=min(1 / typical, 1.0),
        unevenness=float(np.cov(logs, aweights=weights, ddof=0)),
    )
    factors = np.full(len(noise.sigma), math.sqrt(typical))
    return Placed(replace(noise.scaled(factors), position=position), is_unsure)


def _belief(
    reading: Places, around: Surroundings, means: Array, is_signal: bool
) -> tuple[float, bool]:
    """Return how surely the level varies, from 0 to 1, and if a proof came close."""
    # The quiet level is taken at its most, and each place's at its least.
    errors = np.sqrt(2 / around.freedom[1:].sum() / around.tiles.clip(0.1))
    most, logs = np.log(around.high) + errors, np.log(reading.variances)
    proofs, beliefs, is_close = _IN_SIGNAL if is_signal else _IN_PICTURE, [], False
    # A busy picture has few places without texture, so its high bands must speak.
    levels = logs if is_signal else np.log(around.high)
    witnesses = reading.sureness if is_signal else reading.flatness
    for groups, louder, shares in proofs:
        above = levels - _quiet(most, means, groups)
        share = float(np.mean(witnesses * ramp(above, *louder)))
        beliefs.append(grade(share, *shares))
        is_close |= share > _CLOSE * shares[0]
    # A few places will do if little else is as loud, which speech and scenes fail.
    quiet = _quiet(most, means, 1)
    noisy = np.mean(reading.sureness * ramp(logs - quiet, *_FAR_LOUDER))
    loud = np.mean(ramp(np.log(around.bands.max(axis=0)) - quiet, *_FAR_LOUDER))
    purity = noisy / max(loud, 1e-9)
    beliefs.append(grade(float(noisy), *_SOME) * grade(float(purity), *_PURITIES))
    if not is_signal:
        return max(beliefs), is_close
    # One place of a signal has too few coefficients to show a slight tilt.
    weights = ramp(logs - quiet, proofs[0].louder[0], _FAR_LOUDER[0])
    tilts = np.log(around.bands[0] / around.bands[3])
    tilt = float(np.average(tilts, weights=weights + 1e-9))
    return max(beliefs) * grade(tilt, *_TILTS_OF_ALL), False


def _quiet(levels: Array, means: Array, groups: int) -> Array:
    """Return for each place the quiet level among its sample's of like brightness."""
    shape, levels = levels.shape, levels.reshape(len(levels), -1)
    quiet, order = np.empty_like(levels), means.reshape(levels.shape).argsort()
    groups = max(min(groups, levels.shape[1] // _FEWEST_IN_GROUP), 1)
    for group in np.array_split(order, groups, axis=1):
        rank = int(_QUIET * group.shape[1])
        members = np.partition(np.take_along_axis(levels, group, 1), rank)
        np.put_along_axis(quiet, group, members[:, rank, None], 1)
    return quiet.reshape(shape)


def _has_brief_bursts(rows: Array, widths: Array) -> bool:
    """Tell whether a signal's loud tiles are like noise together, though none shows it.

    A brief pulse of a code or a chirp is so too, so this proves nothing.
    """
    high = rows[1:4].mean(axis=0)
    loud = np.log(high + 1e-9) > np.log(np.median(high) + 1e-9) + _BURST
    if np.count_nonzero(loud) < _FEWEST_BURSTS or high[loud].sum() < len(high) / 4:
        return False
    if np.median(widths[loud]) > COUNTS[1]:  # These had their hearing.
        return False
    bands = np.mean(rows[:4, loud] / rows[:4, loud].mean(axis=0), axis=1)
    is_white = np.log(bands.max() / bands.min()) < TILTS[0]
    return bool(is_white and np.median(rows[4, loud]) < KURTOSES[0])


def _without_tones(
    samples: Samples, corners: tuple[Array, ...], reading: Places, noise: NoiseModel
) -> float:
    """Return how surely a signal's loudest noise is no chord, which tiles blur."""
    tile = tuple(
        _FRAME if length == max(samples.largest) else 1 for length in samples.largest
    )
    if max(samples.largest) < _FRAME:
        return 1.0
    loudness = (reading.variances * reading.sureness).ravel()
    chosen = np.flatnonzero(loudness >= np.quantile(loudness, 0.99) / 2)
    chosen = chosen[:: len(chosen) // _FRAMES + 1]
    room = np.array([np.inf, *np.subtract(samples.largest, tile)])[:, None]
    back = np.array([0, *(edge * 3 // 8 for edge in tile)])[:, None]
    corners = tuple(
        frozen((at[:, chosen] - back).clip(0, room).astype(int)) if at.size else at
        for at in corners
    )
    channel = nonzero(noise.sigma)[0]
    frames = noise.presence.mend(samples.tiles_at(corners, tile))[channel]
    frames = frames.reshape(-1, _FRAME).astype(float)
    floor, detail = spectral_variance(frames), np.median(np.diff(frames, 2).var(1)) / 6
    return grade(floor / detail, *_FLOORS) if detail else 0.0


def given_position(samples: Samples) -> Position:
    """Return the level that the samples' ``sigma`` gives, to be shown."""
    tile = (1,) * len(samples.largest)
    corners, grid, steps = samples.lattice(_SHOWN, tile)
    sigma, typical = samples.sigma_at(corners, tile), samples.typical_sigma
    channel = int(np.argmax(typical > 0))
    seen = sigma[channel].reshape(grid)[0] / (typical[channel] or 1)
    return Position(seen.astype(np.float32), steps)
