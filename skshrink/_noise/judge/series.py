"""The noise in a signal: its spectrum, or the white floor under a rough signal."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_opening

from ..._gaps.presence import Presence
from ..._input.samples import Samples
from ..._runtime.jit import Array
from ..evidence import glance
from ..evidence.measure import Measurement
from ..evidence.quiet import quiet_variance
from ..evidence.series import scrap_variance, signal_axis
from ..evidence.spectrogram import EDGES, Spectrogram, changes_of, lowest_band, spectrogram, steady_power
from ..evidence.survey import survey_tiles
from ..options import NoiseOptions
from .colour import Colour, Reading
from .level import Level, Room
from .network import grade, weigh
from .white import SILENT, principal_axes

# A signal up to the first length is read whole, and a longer one in stretches of the
# second. So many elements are read.
_WHOLE, _STRETCH, _ELEMENTS = 8192, 4096, 3 << 14
# A signal is read from the first length. The second is needed to show how far the
# noise's memory reaches, and shorter samples, if they are many, have a covariance.
_SHORTEST, _LONG_ENOUGH = 32, 128
# White noise seldom shows more than this slant at a glance, plus so much by chance in
# one tile. The same goes for the log by which a band dips below the tiles' variance,
# in so many frames of this length.
_SLANT, _CHANCE = 0.1, 3.0
_DIP, _DIP_BY_CHANCE, _FRAMES, _FRAME = 0.1, 1.0, 16, 256
# The log odds between which colour sets in, and between which it is all there is.
_ODDS, _ALONE = (-1.0, 1.0), (-0.5, 1.5)
# So it is between these shares of the variance. Its mean power may then be so many
# times the quiet one.
_ALL, _SLACK = (0.7, 0.85), 1.5
# The tiles read white noise more exactly, so they stand down to this part of their
# variance.
_BELOW_TILES = 0.92, 0.77
# The runs between gaps, which are few, count only from this part of it.
_BELOW_SCRAPS = 0.7, 0.5
# Hum stands so many times above the ground of this width around it.
_HUM, _GROUND = 4.0, 7
# The user's word is worth asking for if it takes so many times the noise, and yet
# leaves this share of the power.
_FAR_MORE, _LEFT = 3.0, 0.3
_MOSTLY = 0.5  # Rumble is at least this share of the power at its frequencies.
_SLOW = 0.04  # Cycles an element.
_GRID = (np.arange(256) + 0.5) / 512
_CENTRES = (EDGES[1:] + EDGES[:-1]) / 2
_LEAST_POWER = 1e-4  # Of the mean, at any frequency.


class _Line(NamedTuple):
    """What is read in one channel or component. Spectra are on the ``_GRID``."""

    assumed: Array
    measured: Array
    floor: float  # The variance of the white noise, as far as it has no colour.
    belief: float
    doubt: float  # How surely there is nothing but what could be coloured noise.
    has_hum: bool


def stretches_of(samples: Samples, presence: Presence) -> Array:
    """Return stretches (channels, count, length) of a signal, with NaN for gaps."""
    longest = max(samples.largest)
    length = longest if longest <= _WHOLE else longest // round(longest / _STRETCH)
    budget = max(_ELEMENTS // -(-samples.channels // 4) // length, 1)
    tiles = _lines(samples, budget, length).astype(float)
    return np.where(presence.gaps(tiles[None])[0], np.nan, tiles)


def _lines(samples: Samples, budget: int, length: int) -> Array:
    axis = signal_axis(samples.largest)
    tile = tuple(length if a == axis else 1 for a in range(len(samples.largest)))
    return samples.tiles(budget, tile).reshape(samples.channels, -1, length)


def series_suspicion(
    samples: Samples, presence: Presence, found: Measurement, levels: dict[int, Level]
) -> float:
    """Return the most, from 0 to 1, that the network's reading can count for."""
    grades = []
    for c, level in levels.items():
        survey = level.evened(found.usable_surveys[c])
        usual = _SLANT + _CHANCE / math.sqrt(len(survey) or 1)
        grades.append(grade(glance.slant(survey), usual, 1.25 * usual))
    # Among many channels, some are bound to stand out.
    suspicion = sorted(grades)[len(grades) * 4 // 5]
    if suspicion == 1 or max(samples.largest) < _FRAME or presence.density < 1:
        return 1.0
    # A tone, a chirp or a converter's sharp filter need not slant the tiles.
    frames = presence.mend(_lines(samples, _FRAMES, _FRAME))
    for c in levels:
        if (floor := lowest_band(frames[c])) and found.sigma[c]:
            usual = _DIP + _DIP_BY_CHANCE / math.sqrt(len(frames[c]))
            dip = 2 * math.log(found.sigma[c]) - math.log(floor)
            suspicion = max(suspicion, grade(dip, usual, 1.25 * usual))
    return suspicion


def is_readable(samples: Samples) -> bool:
    """Tell whether the samples are signals, long enough for a spectrum."""
    least = _SHORTEST if samples.count == 1 else _LONG_ENOUGH
    return signal_axis(samples.largest) is not None and max(samples.largest) >= least


def read_series(
    samples: Samples,
    presence: Presence,
    found: Measurement,
    levels: dict[int, Level],
    rooms: dict[int, Room],
    suspicion: float,
    options: NoiseOptions,
) -> Reading:
    """Weigh the evidence on the channels that have ``levels``."""
    channels = list(levels)
    stretches, tiles = stretches_of(samples, presence)[channels], found.tiles[channels]
    unit = np.array([levels[c].unit if levels[c].curve else found.sigma[c] for c in levels])
    for place, level in enumerate(levels.values()):
        if level.curve:
            level.curve.stabilise(stretches[place])
            level.curve.stabilise(tiles[place])
    unit[unit == 0] = 1
    lines = [
        _read(each / own, rooms[c].white**2, suspicion, options)
        for each, own, c in zip(stretches, unit, channels, strict=True)
    ]
    factors = {c: x.floor**0.5 for c, x in zip(channels, lines, strict=True)}
    belief, doubt = max(x.belief for x in lines), max(x.doubt for x in lines)
    has_hum, axes = any(x.has_hum for x in lines), np.eye(len(lines))
    if belief and len(lines) > 1:  # What the channels share is gathered, as ever.
        unit *= [x.measured.mean() ** 0.5 or 1.0 for x in lines]
        tiles = (tiles.T / unit).T.astype(float)
        axes, lines = principal_axes(tiles), []
        for axis in axes:
            own = quiet_variance(survey_tiles(np.tensordot(axis, tiles, 1)))[0]
            mixed = np.tensordot(axis / unit, stretches, 1) / (own**0.5 or 1)
            line = _read(mixed, 1.0, suspicion, options)
            lines.append(line._replace(assumed=own * line[0], measured=own * line[1]))
    assumed, measured = np.array([x[:2] for x in lines]).swapaxes(0, 1)
    means = assumed.mean(axis=1, keepdims=True)
    assumed = np.maximum(assumed, _LEAST_POWER * means) * (means > SILENT**4 * means.max())
    axis = signal_axis(samples.largest)
    shape = [-1 if a == axis else 1 for a in range(len(samples.largest))]
    spectra = (each.reshape(len(lines), *shape) for each in (measured, assumed))
    return Reading(Colour(channels, unit, axes, *spectra), belief, factors, doubt, has_hum)


def _read(
    stretches: Array, most: float, suspicion: float, options: NoiseOptions
) -> _Line:
    """Read stretches in which tiles show a variance of 1, with room for ``most``."""
    changes, absent = changes_of(stretches)
    # Stand-ins make a tone look noisy, so the runs between gaps must speak.
    scraps = 1.0 if absent is None else min(scrap_variance(stretches), 1)
    by_scraps = grade(scraps, *_BELOW_SCRAPS)
    if (seen := spectrogram(changes, absent)) is None:
        flat = np.full(len(_GRID), floor := min(scraps**by_scraps, most))
        return _Line(flat, flat, floor, 0.0, 0.0, False)
    (outputs,), (odds,) = weigh("series", seen.cells[None], seen.overall[None])
    logs = seen.quiet + outputs[:, :3].T.clip(-30, 3)
    assumed, told, measured = (np.exp(np.interp(_GRID, _CENTRES, x)) for x in logs)
    floor, alone = outputs[:, 3:].mean(axis=0).tolist()
    colour = grade(odds, *_ODDS) * (changes.shape[1] + 1 >= _LONG_ENOUGH)
    is_all = max(grade(alone, *_ALONE), grade(measured.mean() / seen.variance, *_ALL))
    if options.is_residual:
        assumed, measured = _in_residual(seen, assumed, measured, is_all)
    # What would claim nearly all the data is signal.
    doubt = 0.0 if options.is_residual else colour * is_all
    belief = suspicion * (colour - doubt)
    # Under colour, the tiles' level is the best that one number can do.
    floor = math.exp(min(seen.least + floor, 0))
    floor **= suspicion * (1 - colour + doubt) * grade(floor, *_BELOW_TILES)
    floor = min(floor ** (1 - by_scraps) * scraps**by_scraps, most)
    hum = _hum(changes, absent)
    if options.kind == "correlated":
        told = np.maximum(np.maximum(told, hum), floor * (1 - colour))
        return _Line(told, told, floor, 1.0, 0.0, False)
    doubt *= suspicion * (measured.mean() > _FAR_MORE * floor)
    assumed, measured = (x**belief * floor ** (1 - belief) for x in (assumed, measured))
    has_hum = _leaves_hum(seen, logs[1], hum.mean(), assumed.mean())
    return _Line(assumed, measured, floor, belief, doubt, has_hum)


def _in_residual(
    seen: Spectrogram, assumed: Array, measured: Array, is_all: float
) -> tuple[Array, Array]:
    """Return both spectra where the signal is gone, and so all can simply be measured."""
    whole = np.minimum(seen.power, _SLACK * np.exp(seen.quiet))
    whole = np.interp(_GRID, _CENTRES, whole)
    measured = measured * np.maximum(whole / measured, 1) ** is_all
    assumed = np.maximum(assumed, measured)
    # What was taken out was slow, and took some slow noise with it.
    least = np.interp(_SLOW, _GRID, assumed) * (_GRID < _SLOW)
    return np.maximum(assumed, least), measured


def _leaves_hum(seen: Spectrogram, told: Array, hum: float, assumed: float) -> bool:
    """Tell whether the user's word would take far more, and yet leave a signal.

    ``told`` is the log of what it takes in each cell. The slowest holds only trends.
    """
    widths, power, told = 2 * np.diff(EDGES)[1:], seen.power[1:], np.exp(told[1:])
    steady = max(widths @ (told * (told > _MOSTLY * power)), hum)
    return bool(_FAR_MORE * assumed < steady < (1 - _LEFT) * (widths @ power))


def _hum(changes: Array, absent: Array | None) -> Array:
    """Return the power of the tones that are held throughout."""
    if (found := steady_power(changes, absent)) is None:
        return np.zeros(len(_GRID))
    frequencies, power = found
    is_hum = power > _HUM * grey_opening(power, _GROUND, mode="nearest")
    return np.interp(_GRID, frequencies, power * is_hum, 0, 0)
