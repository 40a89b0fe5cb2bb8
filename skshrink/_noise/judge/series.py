"""The noise in the channels of a signal."""

import math

import numpy as np

from ..._gaps.presence import Presence
from ..._input.samples import Samples
from ..._runtime.jit import Array
from ..evidence import glance
from ..evidence.measure import Measurement
from ..evidence.quiet import quiet_variance
from ..evidence.series import signal_axis
from ..evidence.spectrogram import band_span
from ..evidence.survey import Survey, survey_tiles
from ..options import NoiseOptions
from .correlated import Reading, Spectra, left_in
from .noise_level import NoiseLevel, Room
from .series_spectrum import SeriesReading, read_stretches
from .white import SILENT, channel_rotation

# A signal up to the first length is read whole, and a longer one in stretches of the
# second. So many elements are read.
_WHOLE, _STRETCH, _ELEMENTS = 8192, 4096, 3 << 14
_SHORTEST = 16  # One tile.
# A floor under this part of a curve's variance refutes the curve.
_REFUTING = 0.64
# Stabilising leaves less noise in the dark, so the limit is lower unless this share of
# the tiles is bright. Any lower, and a spiky rhythm would pass for photons.
_REFUTING_IN_DARK, _BRIGHT = 0.5, 0.8
# White noise mostly shows less than this slant, plus so much over the root of the
# number of tiles. The margin is narrow: a random walk that passes loses its steps.
_SLANT = 0.2, 0.7
# It seldom shows more than this ``band_span``, plus so much over the root of the count.
_SPAN = 0.1, 19.0
_SCREENED = 4096  # The screening looks at so many elements.
_RUN, _FRAME = 2048, 256  # The lengths in which it sees a season, and a chirp.
_FEWEST_SCREENED = 1024  # In fewer it would miss too much, so they are always read.
# On a steep signal few tiles are quiet, and they may show this much too little.
_ABOVE_TILES = 1.25
# No frequency is taken to hold less than this share of the mean power.
_LEAST_POWER = 1e-4
# Error bars take what could as well be noise as signal for noise by this chance.
_CHANCE_OF_NOISE = 0.5


def is_readable(samples: Samples) -> bool:
    """Tell whether the samples are signals, and long enough to show their noise."""
    is_signal = signal_axis(samples.largest) is not None
    return is_signal and max(samples.largest) >= _SHORTEST


def _stretches(samples: Samples, presence: Presence) -> Array:
    """Return stretches (channels, count, length) of a signal, with NaN for gaps."""
    longest = max(samples.largest)
    length = longest if longest <= _WHOLE else longest // round(longest / _STRETCH)
    budget = max(_ELEMENTS // -(-samples.channels // 4) // length, 1)
    tiles = _lines(samples, budget, length).astype(float)
    return np.where(presence.gaps(tiles[None])[0], np.nan, tiles)


def _lines(samples: Samples, budget: int, length: int) -> Array:
    """Return at most ``budget`` runs of the signal: (channels, count, length)."""
    tiles = samples.tiles(budget, _along(samples, length))
    return tiles.reshape(samples.channels, -1, length)


def _along(samples: Samples, length: int) -> tuple[int, ...]:
    """Return the shape with this length along the signal, and 1 across it."""
    axis = signal_axis(samples.largest)
    return tuple(length if each == axis else 1 for each in range(len(samples.largest)))


def _suspects(
    samples: Samples,
    presence: Presence,
    found: Measurement,
    levels: dict[int, NoiseLevel],
) -> list[int]:
    """Return quickly the channels whose tiles may show other than white noise.

    A tone, a chirp or a sharp filter need not slant the tiles, so the spectrum is
    looked at too: in short frames for a chirp, and in long runs for a season.
    """
    length = min(max(samples.largest), _RUN) // _FRAME * _FRAME
    if not length or samples.size < _FEWEST_SCREENED * samples.channels:
        return list(levels)
    runs = presence.mend(_lines(samples, _SCREENED // length, length))
    most = _SPAN[0] + _SPAN[1] / math.sqrt(runs[0].size)
    return [
        c
        for c, level in levels.items()
        if _is_slanted(level.evened(found.usable_surveys[c]))
        or band_span(runs[c].reshape(-1, _FRAME), found.sigma[c] or 1) > most
        or band_span(runs[c], found.sigma[c] or 1) > most
    ]


def _is_slanted(survey: Survey) -> bool:
    """Tell whether the quiet tiles' energy lies less evenly than white noise's."""
    return glance.slant(survey) > _SLANT[0] + _SLANT[1] / math.sqrt(len(survey) or 1)


def read_series(
    samples: Samples,
    presence: Presence,
    found: Measurement,
    levels: dict[int, NoiseLevel],
    rooms: dict[int, Room],
    options: NoiseOptions,
) -> Reading | None:
    """Read the channels that have ``levels``, unless all plainly have white noise."""
    channels = suspects = list(levels)
    is_told = options.kind == "correlated"
    if not (is_told or (suspects := _suspects(samples, presence, found, levels))):
        return None
    stretches, tiles = _stretches(samples, presence)[channels], found.tiles[channels]
    unit = np.array([found.sigma[c] or 1.0 for c in channels])
    own, factors = [], {}
    for place, (c, level) in enumerate(levels.items()):
        if level.curve:
            level.curve.stabilise(stretches[place])
            level.curve.stabilise(tiles[place])
            unit[place] = level.unit
        reading = SeriesReading(rooms[c].white ** 2)
        if c in suspects:
            is_slanted = _is_slanted(level.evened(found.usable_surveys[c]))
            each = stretches[place] / unit[place]
            reading = read_stretches(each, _most(rooms[c]), is_slanted, options)
        own.append(reading)
        factors[c] = _factor(reading.floor, level, rooms[c], found.surveys[c].mean)
    # Channels count by their variance, as in the expected error. None has a sigma of 0.
    sigma = np.array([level.sigma for level in levels.values()])
    variances = (sigma / sigma.max()) ** 2
    white = variances * np.square(list(factors.values()))
    if_noise = white + variances * [each.in_doubt for each in own]
    is_coloured = any(each.coloured is not None for each in own)
    rotation, components = np.eye(len(own)), own
    if is_coloured and len(own) > 1:  # Rotating gathers the signal that they share.
        unit *= [each.measured.mean() ** 0.5 or 1.0 for each in own]
        tiles, stretches = (tiles.T / unit).T, (stretches.T / unit).T
        rotation = channel_rotation(tiles)
        components = [_component(x, tiles, stretches, options) for x in rotation]
    assumed = np.array([each.assumed for each in components])
    measured = np.array([each.measured for each in components])
    means = assumed.mean(axis=1, keepdims=True)
    is_heard = means > SILENT**4 * means.max()  # The rest hold rounding error alone.
    assumed = np.maximum(assumed, _LEAST_POWER * means) * is_heard
    shape = len(own), *_along(samples, -1)
    return Reading(
        Spectra(
            channels, unit, rotation, measured.reshape(shape), assumed.reshape(shape)
        ),
        belief=float(is_coloured),
        white_factors=factors,
        unsure=0.0,
        left_in=0.0
        if is_coloured
        else left_in(_CHANCE_OF_NOISE, if_noise, white, white),
        has_hum=any(each.has_hum for each in own),
        leaves_steady=any(each.leaves_steady for each in components),
    )


def _most(room: Room) -> float:
    """Return the most white noise, over the variance that the tiles show."""
    return room.white**2 if room.white < 1 else _ABOVE_TILES


def _factor(floor: float, level: NoiseLevel, room: Room, means: Array) -> float:
    """Return the factor on a channel's deviation, if its noise is taken as white."""
    if level.curve:
        is_bright = level.is_bright(means).mean() >= _BRIGHT
        if floor > (_REFUTING if is_bright else _REFUTING_IN_DARK):
            return room.white
    return floor**0.5


def _component(
    axis: Array, tiles: Array, stretches: Array, options: NoiseOptions
) -> SeriesReading:
    """Read one mixture of the channels, and return its noise in their units."""
    survey = survey_tiles(np.tensordot(axis, tiles, 1))
    variance = quiet_variance(survey)[0]
    mixed = np.tensordot(axis, stretches, 1) / (variance**0.5 or 1)
    found = read_stretches(mixed, 1.0, _is_slanted(survey), options)
    coloured = None if found.coloured is None else variance * found.coloured
    return found._replace(floor=variance * found.floor, coloured=coloured)
