"""How the noise follows the brightness."""

import math

import numpy as np

from ..._input.samples import Samples
from ..._runtime.finding import quantile
from ..._runtime.jit import Array
from ..curves import Curve
from ..evidence import glance
from ..evidence.bounds import rounding_step, some_values
from ..evidence.brightness import Bins, bins_of, count_law
from ..evidence.growth import foretold_by_flanks, growth_of
from ..evidence.measure import TILES, Measurement
from ..evidence.quiet import LENIENT_QUANTILE, quiet_variance
from ..evidence.series import signal_axis
from ..evidence.survey import survey_tiles
from ..photon import PhotonCurve
from ..tabulated import TabulatedCurve
from .network import grade, weigh
from .noise_level import NoiseLevel

# A curve's far end rests on few tiles, so more are drawn: up to the first of these in
# all, and up to the second in each channel if that costs little. With half as many,
# clipped noise passes for photons.
_TILES, _MOST_TILES = 2048, 16384
# Unless the user names it, it sets in between these numbers of tiles.
_COUNTS = 24, 48
# Constant noise seldom shows more than the first of each at a glance. A curve sets in
# from there, so none need be sought below.
_CONTRASTS, _RISES = (1.3, 1.4), (0.3, 0.36)
# The typical probe over the variance of rounding, and the slant that counts stay under.
_OVER_ROUNDING, _WHITE = (2.5, 4), 0.5
# The log odds between which it sets in, and what the user's word adds to them.
_ODDS, _WORD = (-1.0, 1.0), 2.0
# A curve whose log variance spans less than the first of these gains under 0.05 dB.
_NOTABLE = 0.25, 0.4
# The quiet tiles bound a bin's variance, but for this logarithm, as in clipped bins.
_MOST_ADDED = 0.3
# Bins that are mostly structure say little of a slope. It sets in between these means
# of the log of their noise's share.
_MOSTLY_STRUCTURE = -4.0, -1.7
# How far a bin counts as plain white noise, whose excess is about -0.15, and whose calm
# is -1, or -1.7 if it is speckle. The network may still rule that out.
_PLAIN_EXCESS = (-0.7, -0.4, 0.1, 0.4), (0, 1, 1, 0)
_PLAIN_CALM, _PLAIN_OUTPUT = ((-2.2, -1.7), (0, 1)), ((-1.8, -1.1), (0, 1))
# The relative error of the surest bin, and the root mean square of the bins' misfits,
# in their errors, up to which they lie on a line.
_LEAST_ERROR, _ON_A_LINE = 0.05, 2.8
# In a signal, a table fits better than a true line by up to this misfit, since it has
# more knots. A curve counts as at least this part of its mean.
_TABLE_LEAD, _DIMMEST = 40, 1e-3
# A signal's curve sets in as far as the flanks bear it out. Simulated lines one element
# wide stay under the first figure, and counted peaks of five pass the second.
_FORETOLD = 0.3, 0.45
# So many of the brightest bins give the trend.
_TREND = 5
# The most deviation that stabilised photon noise is taken to have, and the tiles that
# give it to 1%.
_MOST_UNIT, _UNIT_TILES = 1.2, 384
# Sparse counts light more elements than this, and are about as dispersed as photons,
# give or take chance.
_FEWEST_LIT, _DISPERSIONS = 30, (0.85, 1.5)


def curve_suspicion(found: Measurement, channel: int) -> float:
    """Return the most, from 0 to 1, that a curve can count for in this channel."""
    survey = found.surveys[channel]
    if survey.census.grainy < 12 or survey.sizes.guard < 4:
        return 0.0  # Signals this short have no room for noise apart from shape.
    by_contrast = grade(glance.contrast(survey), *_CONTRASTS)
    if not (suspicion := max(by_contrast, grade(glance.rise(survey), *_RISES))):
        return 0.0
    # Where a codec has left the probe little but rounding, it tells nothing.
    rounding = rounding_step(some_values(found.tiles[channel])) ** 2 / 12
    typical = quantile(found.usable_surveys[channel].probe, 0.5)
    if not typical < _OVER_ROUNDING[1] * rounding or _may_be_counts(found, channel):
        return suspicion
    return suspicion * grade(typical / rounding, *_OVER_ROUNDING)


def _may_be_counts(found: Measurement, channel: int) -> bool:
    """Tell whether most tiles touch the floor, and neighbours are independent."""
    survey = found.surveys[channel]
    is_dark = 2 * survey.census.on_floor > len(survey)
    if signal_axis(found.tiles.shape[2:]) is not None:
        return is_dark  # A signal has too few lit tiles to show a slant.
    return is_dark and glance.slant(found.usable_surveys[channel]) < _WHITE


def curve_budget(samples: Samples) -> int:
    """Return the number of tiles that curves are read from."""
    cheap = min(samples.size // (512 * samples.channels), _MOST_TILES)
    return max(_TILES // samples.channels, cheap, TILES)


def brightness_bins(closer: Measurement, channel: int) -> Bins | None:
    """Return the evidence on a channel's curve."""
    varied = closer.varied(channel)
    stuck = closer.stuck_shares(channel)[varied]
    return bins_of(closer.surveys[channel].subset(varied), stuck)


def read_curve(
    closer: Measurement, channel: int, suspicion: float, is_photons: bool = False
) -> NoiseLevel | None:
    """Return the channel's curve, or None if it is flat.

    ``is_photons`` is the user's word that it is a line.
    """
    if (bins := brightness_bins(closer, channel)) is None:
        return None
    outputs, odds = weigh("curve", bins.cells[None], bins.overall[None])
    belief = suspicion * grade(odds[0] + _WORD * is_photons, *_ODDS)
    belief *= is_photons or grade(bins.counts.sum(), *_COUNTS)
    added = _corrections(bins, outputs[0, bins.slots, 0])
    belief *= is_photons or grade(float(bins.weights @ added), *_MOSTLY_STRUCTURE)
    logs = np.log(bins.variances) + np.minimum(added, 0 if is_photons else _MOST_ADDED)
    lines = _signal_tiles(closer, channel)
    if belief and lines is not None and not is_photons:
        belief *= grade(foretold_by_flanks(lines, bins.means, logs), *_FORETOLD)
    belief *= grade(belief * (logs.max() - logs.min()), *_NOTABLE)
    if not belief:
        return None
    shape = np.exp(belief * (logs - bins.weights @ logs))
    survey = closer.usable_surveys[channel]
    line, misfit = _line(bins, shape, survey.sizes.probe)
    curve: Curve = _table(bins.means, shape)
    if line and (is_photons or misfit < _ON_A_LINE):
        curve = line
    if signal_line := _line_in_signal(lines, curve, is_photons):
        curve, shape = signal_line, np.maximum(signal_line.variance(bins.means), 0.1)
    elif is_photons and curve is not line:
        return None
    evened = survey.evened(np.maximum(curve.variance(survey.mean), shape.min() / 2))
    if not (variance := quiet_variance(evened, LENIENT_QUANTILE)[0]):
        return None
    curve = curve.scaled(variance)
    sigma = math.sqrt(
        max(curve.variance(survey.mean.sum() / len(survey)), variance * shape.min())
    )
    if isinstance(curve, TabulatedCurve):
        curve.learn_biases(closer.tiles[channel], closer.surveys[channel].mean)
        return NoiseLevel(sigma, 1.0, curve)
    return NoiseLevel(sigma, _photon_unit(curve, closer, channel), curve)


def _signal_tiles(closer: Measurement, channel: int) -> Array | None:
    """Return a channel's varied tiles as (count, length), if they are a signal's."""
    if signal_axis(closer.tiles.shape[2:]) is None:
        return None
    tiles = closer.tiles[channel][closer.varied(channel)]
    return tiles.reshape(len(tiles), -1)


def _line_in_signal(
    tiles: Array | None, rival: Curve, is_photons: bool
) -> PhotonCurve | None:
    """Return the line that a signal's elements follow, unless the rival fits better.

    It is 1 in the darker half.
    """
    if tiles is None or (growth := growth_of(tiles)) is None:
        return None
    gain, offset, variances = growth.line()
    others = rival.variance(growth.means)
    others = np.maximum(others, _DIMMEST * np.abs(others).mean())
    lead = growth.misfit(others) - growth.misfit(variances)
    if gain <= 0 or not (is_photons or lead > -_TABLE_LEAD):
        return None
    return PhotonCurve(gain, offset).scaled(1 / quantile(variances, 0.25))


def _corrections(bins: Bins, outputs: Array) -> Array:
    """Return the log of each bin's noise over its variance: 0 if it is plain noise."""
    plain = np.interp(bins.excess, *_PLAIN_EXCESS) * np.interp(bins.calm, *_PLAIN_CALM)
    plain *= np.interp(outputs, *_PLAIN_OUTPUT)
    weights = plain * bins.weights
    outputs = outputs - weights @ outputs / (weights.sum() + 0.1)
    return (1 - plain) * outputs


def _table(means: Array, variances: Array) -> TabulatedCurve:
    """Return the curve through these. If it rises, its last piece follows the trend.

    Speckle reaches far beyond the brightest mean, where that piece is carried on.
    """
    places, top = means[-_TREND:], variances[-_TREND:]
    places = places - places.sum() / len(places)
    trend = top.sum() / len(top) + places * (places @ top) / (places @ places)
    if 0 < trend[-2] < trend[-1]:
        variances = np.concatenate([variances[:-2], trend[-2:]])
    return TabulatedCurve(means, variances, np.zeros(len(means)))


def _line(bins: Bins, shape: Array, freedom: int) -> tuple[PhotonCurve | None, float]:
    """Return the line nearest to the bins' variances if it rises, and their misfit."""
    errors = np.sqrt(_LEAST_ERROR**2 + 4 / (freedom * bins.counts))
    span = bins.means[-1] - bins.means[0]
    places, fitted = (bins.means - bins.means[0]) / span, shape
    for _ in range(2):
        weights = (errors * fitted) ** -2
        weights /= weights.sum()
        centred = places - weights @ places
        slope = (weights * centred) @ shape / (weights @ centred**2)
        line = weights @ shape + slope * centred
        fitted = np.maximum(line, shape / 3)
    if slope <= 0 or line[0] <= 0:
        return None, math.inf
    misfit = math.sqrt(((np.log(shape / fitted) / errors) ** 2).sum() / len(shape))
    return PhotonCurve(slope / span, line[0] - slope / span * bins.means[0]), misfit


def _photon_unit(curve: Curve, closer: Measurement, channel: int) -> float:
    """Return the deviation that is left after stabilising.

    With few photons and read noise it is a little above 1. Where it is below, the data
    is dark, and the bright parts still need the full deviation.
    """
    usable = closer.usable[channel].nonzero()[0]
    tiles = closer.tiles[channel][usable[:: len(usable) // _UNIT_TILES + 1]]
    curve.stabilise(tiles)
    variance = quiet_variance(survey_tiles(tiles), LENIENT_QUANTILE)[0]
    return min(max(math.sqrt(variance), 1.0), _MOST_UNIT)


def sparse_counts(found: Measurement, channel: int) -> NoiseLevel | None:
    """Return the level of photon counts so few that most are 0, if these are such.

    They show no range of brightness to fit a line to, but one photon is the gain.
    """
    survey, tiles = found.surveys[channel], found.tiles[channel]
    if not _may_be_counts(found, channel) or not (law := count_law(tiles)):
        return None
    zero, gain, dispersion = law
    photons = (survey.mean.mean() - zero) / gain
    lit = np.count_nonzero(tiles > zero)
    least, most = _DISPERSIONS
    if lit <= _FEWEST_LIT or not least - lit**-0.5 < dispersion < most:
        return None
    curve = PhotonCurve(gain, -gain * zero)
    return NoiseLevel(
        gain * math.sqrt(photons), _photon_unit(curve, found, channel), curve
    )
