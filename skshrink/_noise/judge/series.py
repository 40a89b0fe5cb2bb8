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
from ..evidence.survey import survey_tiles
from ..options import NoiseOptions
from .correlated import Reading, Spectra
from .network import grade
from .noise_level import NoiseLevel, Room
from .series_spectrum import LONG_ENOUGH, SeriesReading, Suspicion, read_stretches
from .white import SILENT, channel_rotation

# A signal up to the first length is read whole, and a longer one in stretches of the
# second. So many elements are read.
_WHOLE, _STRETCH, _ELEMENTS = 8192, 4096, 3 << 14
_SHORTEST = 32
# Stabilising leaves less noise in the dark. So the floor can only refute a curve, from
# this part of its variance down, and only if this share of the tiles is bright.
_REFUTING, _BRIGHT = 0.64, 0.8
# White noise seldom shows more than this slant at a glance, plus so much by chance in
# one tile. The same goes for the log by which its high bands differ, by the element.
_SLANTS, _SPANS = (0.1, 2.2), (0.1, 19.0)
_CLEARLY = 1.25  # A reading sets in from there, up to this factor.
_FRAMES, _FRAME = 16, 256  # The number and length of the frames that are glanced at.
# On a steep signal few tiles are quiet, and they may show this much too little.
_ABOVE_TILES = 1.25
# No frequency is taken to hold less than this share of the mean power.
_LEAST_POWER = 1e-4


def is_readable(samples: Samples) -> bool:
    """Tell whether the samples are signals. Many short ones have a covariance."""
    least = _SHORTEST if samples.count == 1 else LONG_ENOUGH
    return signal_axis(samples.largest) is not None and max(samples.largest) >= least


def stretches_of(samples: Samples, presence: Presence) -> Array:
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


def series_suspicion(
    samples: Samples,
    presence: Presence,
    found: Measurement,
    levels: dict[int, NoiseLevel],
) -> Suspicion:
    """Return the most that a closer reading can count for."""
    surveys = (level.evened(found.usable_surveys[c]) for c, level in levels.items())
    grades = [_beyond_chance(glance.slant(x), len(x), *_SLANTS) for x in surveys]
    # Among many channels, some are bound to stand out.
    suspicion = by_slant = sorted(grades)[len(grades) * 4 // 5]
    if by_slant == 1:
        return Suspicion(1.0, 1.0)
    # A tone, a chirp or a converter's sharp filter need not slant the tiles.
    frames = presence.mend(_lines(samples, _FRAMES, min(_FRAME, max(samples.largest))))
    for c in levels:
        span = band_span(frames[c], found.sigma[c] or 1)
        suspicion = max(suspicion, _beyond_chance(span, frames[c].size, *_SPANS))
    return Suspicion(suspicion, by_slant)


def _beyond_chance(value: float, count: int, usual: float, by_chance: float) -> float:
    """Grade how far a value passes what white noise shows in so much data."""
    most = usual + by_chance / math.sqrt(count or 1)
    return grade(value, most, _CLEARLY * most)


def read_series(
    samples: Samples,
    presence: Presence,
    found: Measurement,
    levels: dict[int, NoiseLevel],
    rooms: dict[int, Room],
    suspicion: Suspicion,
    options: NoiseOptions,
) -> Reading:
    """Weigh the evidence on the channels that have ``levels``."""
    channels = list(levels)
    stretches, tiles = stretches_of(samples, presence)[channels], found.tiles[channels]
    unit = np.array([found.sigma[c] or 1.0 for c in channels])
    for place, level in enumerate(levels.values()):
        if level.curve:
            level.curve.stabilise(stretches[place])
            level.curve.stabilise(tiles[place])
            unit[place] = level.unit
    own = [
        read_stretches(each / size, _most(rooms[c]), suspicion, options)
        for each, size, c in zip(stretches, unit, channels, strict=True)
    ]
    belief, rotation, components = max(x.belief for x in own), np.eye(len(own)), own
    if belief and len(own) > 1:  # Rotating gathers the signal that they share.
        unit *= [each.measured.mean() ** 0.5 or 1.0 for each in own]
        tiles, stretches = (tiles.T / unit).T, (stretches.T / unit).T
        rotation = channel_rotation(tiles)
        components = [
            _component(x, tiles, stretches, suspicion, options) for x in rotation
        ]
    assumed, measured = np.array([each[:2] for each in components]).swapaxes(0, 1)
    means = assumed.mean(axis=1, keepdims=True)
    is_heard = means > SILENT**4 * means.max()
    assumed = np.maximum(assumed, _LEAST_POWER * means) * is_heard
    shape = len(own), *_along(samples, -1)
    return Reading(
        Spectra(
            channels, unit, rotation, measured.reshape(shape), assumed.reshape(shape)
        ),
        belief,
        {
            c: _factor(each.floor, levels[c], rooms[c], found.surveys[c].mean)
            for c, each in zip(channels, own, strict=True)
        },
        max(each.doubt for each in own),
        sum(each.left_in for each in own) / len(own),
        any(each.has_hum for each in own),
    )


def _most(room: Room) -> float:
    """Return the most white noise, over the variance that the tiles show."""
    return room.white**2 if room.white < 1 else _ABOVE_TILES


def _factor(floor: float, level: NoiseLevel, room: Room, means: Array) -> float:
    """Return the factor on a channel's deviation, if its noise is taken as white."""
    if level.curve and (floor > _REFUTING or level.is_bright(means).mean() < _BRIGHT):
        return room.white
    return floor**0.5


def _component(
    axis: Array,
    tiles: Array,
    stretches: Array,
    suspicion: Suspicion,
    options: NoiseOptions,
) -> SeriesReading:
    """Read one mixture of the channels, and return its spectra in their units."""
    variance = quiet_variance(survey_tiles(np.tensordot(axis, tiles, 1)))[0]
    mixed = np.tensordot(axis, stretches, 1) / (variance**0.5 or 1)
    found = read_stretches(mixed, 1.0, suspicion, options)
    return SeriesReading(variance * found.assumed, variance * found.measured, 0.0)
