"""The spectrum of the noise in a picture, or in the slices of a volume."""

import math
from typing import NamedTuple

import numpy as np

from ..._eigen import principal_axes
from ..._gaps.presence import Presence
from ..._input.samples import Samples
from ..._runtime.finding import quantile
from ..._runtime.jit import Array
from ..evidence import glance
from ..evidence.bounds import rounding_step, some_values
from ..evidence.depth import power_along
from ..evidence.drawing import Drawn, draw, picture_tile, standardised
from ..evidence.frequencies import (
    CELL_OF,
    EDGE,
    IS_DETAIL,
    IS_FINE,
    TO_CELLS,
    TRANSPOSED,
    Cells,
    cells_of,
    to_waves,
    transposed,
)
from ..evidence.measure import Measurement
from ..planes import mix_in_place
from ..spectrum import cosine_atoms
from .correlated import Reading, Spectra, left_in
from .network import grade, ramp, weigh
from .noise_level import NoiseLevel, Room
from .white import SILENT, channel_rotation

# White noise seldom shows more than the first of each at a glance. The network's
# reading sets in from there, so it need not be asked below.
_SLANTS, _PEAKS = (0.14, 0.2), (1.6, 1.9)
_AGREEMENTS, _CALMS = (0.58, 0.62), (0.7, 0.55)
# The log odds between which a slope of the spectrum sets in.
_ODDS = -1.0, 1.0
_FEWEST_TILES, _TILES, _ROTATION_TILES = 12, 512, 256
# The log ratio of slow to fast changes across slices, between which a slope sets in,
# and how far the noise may exceed their mean power.
_DEPTH_SLOPES, _DEPTH_SLACK = (0.3, 0.5), 1.5
# The user's word is worth asking for between these multiples: of the noise that is
# assumed without it, and of the most that there may be.
_FAR_MORE, _OVER = 3, 1.5
# Real JPEGs hold more noise in their colour differences than simulated ones do. This
# factor on its variance was chosen on photographs with references.
_COLOUR_CAUTION = 1.6
# Choosing the quiet tiles lowers their power by up to this factor.
_STEADY_SLACK = 1.1
#: The share of the detail that, if it may well be noise and stays, earns a warning.
MUCH_UNSURE = 0.03
# How far the survey's variance is refuted, by the share of it that may be noise.
_FAR_OFF = 0.2, 0.08
_IN_DETAIL, _MEAN_OF_FINE = 1.0 * IS_DETAIL, IS_FINE / IS_FINE.sum()
# No frequency is taken to hold less than this share of the mean power.
_LEAST_POWER = 1e-3


class Waves(NamedTuple):
    """Tiles of some channels, as the waves of their components."""

    drawn: Drawn
    origin: Array
    unit: Array
    rotation: Array
    waves: Array  # (components, slices of tiles, coefficients)
    evidence: Cells


def spectrum_suspicion(
    found: Measurement, levels: list[NoiseLevel], rooms: dict[int, Room]
) -> float:
    """Return the most, from 0 to 1, that the network's reading can count for."""
    grades = []
    for c, room in rooms.items():
        slant = glance.slant(levels[c].evened(found.usable_surveys[c]))
        calm = room.calm / levels[c].unit ** 2
        by_peak = grade(found.surveys[c].peak, *_PEAKS)
        grades.append(max(grade(slant, *_SLANTS), grade(calm, *_CALMS), by_peak))
    # Among many channels, some are bound to stand out.
    suspicion = sorted(grades)[len(grades) * 4 // 5]
    if len(rooms) > 1 and suspicion < 1:
        pair = (found.tiles[c] for c in list(rooms)[:2])
        suspicion = max(suspicion, grade(glance.agreement(*pair), *_AGREEMENTS))
    return suspicion


def as_waves(tiles: Array, rotation: Array) -> Array:
    """Return the waves of standardised tiles' slices, mixed. It uses them up."""
    plane = [2 + axis for axis, edge in enumerate(tiles.shape[2:]) if edge == EDGE]
    others = [axis for axis in range(tiles.ndim) if axis not in plane]
    slices = np.ascontiguousarray(tiles.transpose(*others, *plane))
    to_waves(slices)
    waves = slices.reshape(len(tiles), -1, EDGE**2)
    if len(waves) > 1:
        mix_in_place(waves, rotation)
    return waves


def look_at(
    samples: Samples,
    presence: Presence,
    found: Measurement,
    levels: dict[int, NoiseLevel],
) -> Waves | None:
    """Return the evidence on these channels, or None if there is no picture to see."""
    if (tile := picture_tile(samples.largest)) is None:
        return None
    # Many channels get fewer tiles each, to bound the memory.
    elements = _TILES * EDGE**2 // min(-(-len(levels) // 8), 4)
    # Tiles that overlap tell little that is new.
    elements = min(elements, max(samples.size // samples.channels, elements // 2))
    drawn = draw(samples, presence, list(levels), tile, elements)
    count = drawn.tiles[0].size // EDGE**2
    if count < _FEWEST_TILES:
        return None
    surveys = (level.evened(found.usable_surveys[c]) for c, level in levels.items())
    unit = np.sqrt([quantile(each.guard + each.probe, 0.25) or 1.0 for each in surveys])
    origin = drawn.tiles.reshape(len(levels), -1)[:, 0].copy()
    curves = [each.curve for each in levels.values()]
    tiles = standardised(drawn.tiles, curves, unit, origin)
    # Brightness and two colour differences are the axes that cameras filter along.
    rotation, is_grey = cosine_atoms(len(tiles)), _is_grey(tiles)
    if len(tiles) > 1 and (is_grey or len(tiles) != 3):
        rotation = channel_rotation(tiles[:, :: 1 + tiles.shape[1] // _ROTATION_TILES])
    steps = [rounding_step(some_values(each)) for each in tiles]
    white = np.array([each.unit for each in levels.values()]) / unit
    marks = rotation**2 @ np.array([steps, white]).T ** 2
    waves = as_waves(tiles, rotation)
    independent = count * math.prod(drawn.steps) / math.prod(tile)
    shown = 1 if is_grey else len(waves)
    evidence = cells_of(waves[:shown], marks[:shown], independent, drawn.stuck)
    if shown < len(waves):  # The other components are silent.
        quiet, detail, *seen = (each.repeat(len(waves), 0) for each in evidence)
        quiet[1:] = detail[1:] = SILENT**4 * quiet[0]
        evidence = Cells(quiet, detail, *seen)
    return Waves(drawn, origin, unit, rotation, waves, evidence)


def _is_grey(tiles: Array) -> bool:
    """Tell whether standardised channels are one picture, perhaps tinted."""
    if len(tiles) == 1:
        return True
    some = tiles.reshape(len(tiles), -1)[:, :: tiles[0].size // 1000 | 1].astype(float)
    variances = principal_axes(some @ some.T)[0]
    return variances[1] < SILENT**2 * variances[0]


def read_picture(
    picture: Waves,
    levels: dict[int, NoiseLevel],
    rooms: dict[int, Room],
    suspicion: float,
    is_told: bool,
) -> Reading:
    """Weigh the evidence. ``is_told`` is the user's word that it is correlated."""
    quiet, detail, cells, overall = picture.evidence
    # Two views, of which one is transposed, err less together than either alone.
    views = zip((cells, overall), transposed(cells, overall), strict=True)
    outputs, odds = weigh("spectrum", *map(np.concatenate, views))
    outputs = (outputs[: len(cells)] + outputs[len(cells) :, TRANSPOSED]) / 2
    assumed, told, measured, most = spread(quiet, outputs.transpose(2, 0, 1))
    if len(quiet) == 3:
        assumed[1:] *= _COLOUR_CAUTION
    # The survey's white noise stands, unless the network all but rules it out.
    units, bounds = np.array([(levels[c].unit, rooms[c].white) for c in levels]).T
    finest = _finest(measured, most, picture.rotation**2 @ (units / picture.unit) ** 2)
    bounded = picture.rotation**2 @ (units * bounds / picture.unit) ** 2
    flat = np.minimum(bounded, finest)[:, None]
    # What is reported is the steady part: no more than the quiet tiles hold.
    measured = np.minimum(measured, _STEADY_SLACK * quiet)
    assumed, measured = np.maximum(assumed, flat), np.maximum(measured, flat)
    belief = suspicion * grade(odds.sum() / len(odds), *_ODDS)
    if is_told:
        assumed, belief = np.maximum(told, assumed), 1.0
    read = measured
    # Weak evidence gives a spectrum between the flat one and that which was read.
    assumed, measured = (flat * (each / flat) ** belief for each in (assumed, measured))
    profile, by_depth, room = _depth_profile(picture, measured)
    assumed, measured = np.minimum(assumed, room), np.minimum(measured, room)
    claims = detail, assumed, np.minimum(told, room), most
    unsure = belief * _unsure(*(np.array(claims).sum(axis=1) @ _IN_DETAIL).tolist())
    # What stays for doubt must still count in the error estimates.
    doubted = np.maximum(np.minimum(told, most) / measured, 1)
    measured = measured * doubted ** grade(unsure, 0, MUCH_UNSURE)
    spectra = _as_spectra(picture, list(levels), measured, assumed, profile)
    shares = np.minimum(spectra.variances(finest) / (units * bounds) ** 2, 1)
    factors = dict(zip(levels, bounds * shares ** (suspicion / 2), strict=True))
    left = left_in(belief, np.minimum(read, room), np.minimum(flat, room), measured)
    return Reading(spectra, max(belief, suspicion * by_depth), factors, unsure, left)


def _finest(measured: Array, most: Array, surveyed: Array) -> Array:
    """Return the most white noise by component; less if the survey is far off."""
    likely, most = measured @ _MEAN_OF_FINE, most @ _MEAN_OF_FINE
    return most * np.minimum(likely / most, 1) ** ramp(most / surveyed, *_FAR_OFF)


def _unsure(detail: float, assumed: float, told: float, most: float) -> float:
    """Return the share of the detail that stays, though the user's word would take it.

    It is 0 if much of that goes anyway, or if it is more than the noise may well be.
    """
    return max(told - _FAR_MORE * assumed, 0) / detail if told < _OVER * most else 0.0


def _depth_profile(picture: Waves, noise: Array) -> tuple[Array, float, Array]:
    """Return a factor on the power across slices, and the belief that it slopes.

    What changes from slice to slice bounds each coefficient's noise. That comes third.
    """
    tile, quiet = picture.drawn.tiles.shape[2:], picture.evidence.quiet
    depths = {axis: edge for axis, edge in enumerate(tile) if edge != EDGE}
    waves = picture.waves.reshape(len(quiet), -1, *depths.values(), EDGE**2)
    profile, belief, room = np.ones(()), 0.0, np.array(np.inf)
    for place, (axis, depth) in enumerate(depths.items()):
        if depth == 1 or not noise.any():
            continue
        # The frequencies that are mostly noise have the say.
        weights = np.minimum(noise / quiet, 1) ** 4 * IS_DETAIL / quiet + 1e-30
        power, unshared = power_along(waves, place, weights)
        power += 1e-30
        # What is the same in each slice is signal, but for what a blur would put there.
        power[0] = min(power[0], power[1] * max(power[1] / power[2], 1) ** (1 / 3))
        slopes = grade(math.log(power[1] / power[3]), *_DEPTH_SLOPES)
        shape = (power / power.mean()) ** slopes
        shape /= shape.mean()
        most = (unshared @ TO_CELLS)[:, CELL_OF] * _DEPTH_SLACK / shape[1:].mean()
        room = np.minimum(room, most + 1e-30)
        profile = profile * shape.reshape(-1, *[1] * (len(tile) - axis - 1))
        belief = max(belief, slopes)
    return profile, belief, room


def spread(quiet: Array, logs: Array) -> Array:
    """Return the noise's power in each coefficient, from its log share in each cell.

    As far as a cell is noise, the noise follows the cell's peaks and dips.
    """
    shares = np.exp(logs.clip(-30, 8)).take(CELL_OF, -1)
    means = (quiet @ TO_CELLS).take(CELL_OF, -1)
    power = shares * (means + np.minimum(shares, 0.9) * (quiet - means))
    # A tile's mean is all signal.
    power[..., 0] = (power[..., 1] + power[..., EDGE] + power[..., EDGE + 1]) / 3
    return power


def _as_spectra(
    picture: Waves,
    channels: list[int],
    measured: Array,
    assumed: Array,
    profile: Array,
) -> Spectra:
    """Return the spectra with these powers (components, coefficients) in each slice."""
    floors = _LEAST_POWER / EDGE**2 * assumed.sum(axis=1, keepdims=True)
    loudest = picture.evidence.quiet.max(axis=1, keepdims=True)
    assumed = np.maximum(assumed, floors) * (loudest > SILENT**2 * loudest.max())
    tile = picture.drawn.tiles.shape[2:]
    shape = [len(assumed), *(edge if edge == EDGE else 1 for edge in tile)]
    caution = math.sqrt(max(assumed.sum() / measured.sum(), 1))
    measured, assumed = (each.reshape(shape) * profile for each in (measured, assumed))
    return Spectra(channels, picture.unit, picture.rotation, measured, assumed, caution)
