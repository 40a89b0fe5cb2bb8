"""Noise of variance gain * mean + offset: learn that law, flatten it, and undo that."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._runtime.finding import quantile
from .._runtime.jit import Array, kernel
from .quiet import MOST_RATIO, quiet_limit
from .survey import Survey, survey_tiles

# Few photons tie a tile's guard to its probe, so choosing harder would bias the law.
_QUIET_QUANTILE = 0.8
_FEWEST_TILES = 12
# The line and its quiet tiles, at least this share, decide each other in rounds.
_ROUNDS, _LEAST_QUIET = 8, 0.2
# What a ``Law`` must show to be believed, and to be beyond doubt.
_REAL_CERTAINTY, _REAL_CONTRAST = 5, 1.4
_CLEAR_CERTAINTY, _CLEAR_CONTRAST = 8, 2.5
# Tiles with spots are admitted if they make the law this many times as certain.
_SPOTS_ADVANTAGE = 1.5
# The correlation of the tiles' deviation with their mean that earns a closer look.
_LEAST_CORRELATION = 0.3
_AT_ZERO = 2 * math.sqrt(3 / 8)  # What no photons are stabilised to.


@dataclass(frozen=True)
class PhotonCurve:
    """Photon noise and white read noise: the variance is a line in the mean."""

    gain: float
    offset: float
    shifts_mean = True

    @property
    def line(self) -> tuple[float, float]:
        """The gain and the offset."""
        return self.gain, self.offset

    def variance(self, mean: Array) -> Array:
        """Return the variance. Of noisy values it is unbiased, and may be below 0."""
        return self.gain * mean + self.offset

    def scaled(self, factor: float) -> "PhotonCurve":
        """Return the curve of noise with ``factor`` times the variance."""
        return PhotonCurve(self.gain * factor, self.offset * factor)

    def stabilise(self, values: Array) -> None:
        """Make the noise's variance 1, in place."""
        _stabilise(values.reshape(-1), float(self.gain), float(self.offset))

    def destabilise(self, values: Array) -> None:
        """Map means of stabilised values back to means of the data, in place."""
        _destabilise(values.reshape(-1), float(self.gain), float(self.offset))


class Law(NamedTuple):
    """A line through the tiles' noise variance against their mean."""

    gain: float = 0.0
    offset: float = 0.0
    certainty: float = 0.0  # The gain over its standard error.
    contrast: float = 1.0  # The variance of bright tiles over that of dark ones.

    @property
    def is_real(self) -> bool:
        """Whether the line rises by more than chance and texture would make it."""
        return self.certainty > _REAL_CERTAINTY and self.contrast > _REAL_CONTRAST


def survey_for_law(tiles: Array) -> tuple[Survey, Law]:
    """Survey tiles and fit the law, even if the only bright ones hold small spots."""
    strict, lenient = survey_tiles(tiles), survey_tiles(tiles, allow_blobs=True)
    law, with_spots = fit_law(strict), fit_law(lenient)
    if with_spots.certainty > _SPOTS_ADVANTAGE * max(law.certainty, _CLEAR_CERTAINTY):
        return lenient, with_spots
    return strict, law


def fit_law(survey: Survey) -> Law:
    """Fit the line to quiet tiles, by reweighted least squares."""
    if len(survey.mean) < _FEWEST_TILES:
        return Law()
    centre, spread = survey.mean.mean(), survey.mean.std()
    typical = quantile(survey.probe, 0.5)
    if not spread > 0 < typical:
        return Law()
    x, y = (survey.mean - centre) / spread, survey.probe / typical
    guard = survey.guard / typical / quiet_limit(survey.guard_size, _QUIET_QUANTILE)
    # Weights from the tiles' own variances are biased, and only serve to start.
    expected, quiet = (y + guard + 1) / 3, np.ones(len(x), bool)
    for rounds_left in reversed(range(_ROUNDS)):
        intercept, slope, information = _weighted_line(x, y, expected, quiet)
        if np.count_nonzero(quiet) < _FEWEST_TILES or not information > 0:
            return Law()
        if rounds_left:
            expected = np.maximum(intercept + slope * x, 0.05)
            texture = guard / expected
            quiet = texture <= 1
            if np.count_nonzero(quiet) <= _LEAST_QUIET * len(x) + 1:
                quiet = texture <= max(1, quantile(texture, _LEAST_QUIET))
    dark, bright = (
        max(intercept + slope * quantile(x[quiet], share), 1e-3)
        for share in (0.005, 0.995)
    )
    gain = slope * typical / spread
    certainty = slope * math.sqrt(information * survey.probe_size / 2)
    return Law(gain, intercept * typical - gain * centre, certainty, bright / dark)


@kernel
def _weighted_line(
    x: Array, y: Array, expected: Array, used: Array
) -> tuple[float, float, float]:
    """Return the intercept and slope through variances, and the slope's weight."""
    count = middle = level = 0.0
    weights = np.empty(len(x))
    for t in range(len(x)):
        weights[t] = used[t] / expected[t] ** 2
        count += weights[t]
        middle += weights[t] * x[t]
    middle /= count
    information = moment = 0.0
    for t in range(len(x)):
        capped = min(y[t], MOST_RATIO * expected[t])  # Hot pixels are not the law.
        level += weights[t] * capped
        moment += weights[t] * (x[t] - middle) * capped
        information += weights[t] * (x[t] - middle) ** 2
    slope = moment / information
    return level / count - slope * middle, slope, information


def may_depend_on_signal(survey: Survey) -> bool:
    """Tell, at almost no cost, whether brighter tiles tend to be noisier."""
    if survey.census.grainy < _FEWEST_TILES or survey.guard_size < 4:
        return False  # Signals this short have no room for noise apart from shape.
    return _correlation(survey.mean, survey.probe, survey.grainy) > _LEAST_CORRELATION


@kernel
def _correlation(means: Array, variances: Array, weights: Array) -> float:
    """Return the weighted correlation of the means with the deviations."""
    count = centre = typical = 0.0
    for t in range(len(means)):
        count += weights[t]
        centre += weights[t] * means[t]
        typical += weights[t] * math.sqrt(variances[t])
    xy = xx = yy = 0.0
    for t in range(len(means)):
        x, y = means[t] - centre / count, math.sqrt(variances[t]) - typical / count
        xy, xx, yy = (
            xy + weights[t] * x * y,
            xx + weights[t] * x * x,
            yy + weights[t] * y * y,
        )
    return xy / math.sqrt(xx) / math.sqrt(yy)


def clearly_depends_on_signal(tiles: Array) -> bool:
    """Tell if variance rises steeply, and all the way: a textured patch would not."""
    survey, law = survey_for_law(tiles)
    if law.certainty < _CLEAR_CERTAINTY or law.contrast < _CLEAR_CONTRAST:
        return False
    is_dark = survey.mean < survey.mean.mean()
    halves = (fit_law(survey.subset(half)) for half in (is_dark, ~is_dark))
    return all(half.certainty > 2 and half.gain > law.gain / 4 for half in halves)


@kernel
def _stabilise(values: Array, gain: float, offset: float) -> None:
    """Apply the generalised Anscombe transform, in place.

    Below zero photons it goes on as a line, so that no value is lost.
    """
    for i in range(len(values)):
        photons = (values[i] + offset / gain) * (1 / gain)
        values[i] = 2 * math.sqrt(max(photons, 0) + 3 / 8) + min(photons, 0) * (
            2 / _AT_ZERO
        )


@kernel
def _destabilise(values: Array, gain: float, offset: float) -> None:
    """Undo ``_stabilise`` for means, in place.

    The algebraic inverse is a quarter of a photon low. This is Makitalo and Foi's
    closed form of the unbiased one (IEEE Trans. Image Process. 20(9), 2011).
    """
    root = math.sqrt(3 / 2)
    for i in range(len(values)):
        above = max(values[i], _AT_ZERO)
        inverse = 1 / above
        series = inverse * (root / 4 + inverse * (inverse * (5 * root / 8) - 11 / 8))
        photons = (
            above * above / 4 - 1 / 8 + series + (values[i] - above) * (_AT_ZERO / 2)
        )
        values[i] = photons * gain - offset / gain
