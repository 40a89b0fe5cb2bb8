"""The level of a channel's finest noise, and the bounds on it."""

import math
from dataclasses import dataclass

import numpy as np

from ..._runtime.jit import Array
from ..curves import Curve
from ..evidence.bounds import (
    calm_variance,
    histogram_deviation,
    rounding_step,
    some_values,
)
from ..evidence.measure import Measurement
from ..evidence.survey import Survey
from ..rician import RicianCurve
from .network import grade

# Noise this far below the data's magnitude is rounding error.
_NEGLIGIBLE = 1e-15
# The quantile of the tiles' calm that bounds white noise, and other noise. Where that
# is clipped, it is flat in whole patches.
_CALM_SHARES = {True: 0.25, False: 0.5}
# Heavy tails leave calm patches. Student's t with 3 degrees needs this factor.
_TAILS = 1.6
_FEW_PHOTONS = 3
# Stabilised Rician noise is this calm where there is no signal.
_DARK_RICIAN = 0.7
# Rounding hides noise up to this part of its step, so no bound is lower.
_HIDDEN_IN_CALM, _HIDDEN_IN_HISTOGRAM = 0.5, 1.0
# Under detail, such noise is out of reach: where the step is this part of the claim.
_FINE_STEPS = 0.12, 0.24


@dataclass(frozen=True)
class NoiseLevel:
    """One channel's noise, but for its spectrum."""

    sigma: float  # In the data's units, at the mean intensity.
    unit: float  # The same once the channel is stabilised.
    curve: Curve | None = None
    evidence: float = 0.0  # The number of tiles behind it, if more may be added.

    def times(self, factor: float) -> "NoiseLevel":
        """Return the level of noise with so many times the deviation."""
        if factor == 1 or not factor:
            return self if factor else NoiseLevel(0.0, 0.0)
        if self.curve:
            return NoiseLevel(
                self.sigma * factor, self.unit, self.curve.scaled(factor**2)
            )
        return NoiseLevel(self.sigma * factor, self.unit * factor, None, self.evidence)

    def is_bright(self, means: Array) -> Array:
        """Tell where the noise is that of many photons, or of many looks of speckle.

        That of a few is mostly darkness, which is as calm and as sharp as a drawing.
        """
        assert self.curve
        variances = np.maximum(self.curve.variance(means), 0)
        gained = self.curve.variance(means + 3 * np.sqrt(variances)) - variances
        return math.sqrt(_FEW_PHOTONS) * np.abs(gained) < 3 * variances

    def evened(self, survey: Survey) -> Survey:
        """Return the survey as it would be once the channel is stabilised."""
        if not self.curve:
            return survey
        least = 1e-2 * self.sigma**2
        return survey.evened(np.maximum(self.curve.variance(survey.mean), least))


def constant_levels(
    found: Measurement, sigma: Array, evidence: Array | None = None
) -> list[NoiseLevel]:
    """Return these deviations as levels, with 0 for those that are rounding error."""
    levels = []
    for c, (each, survey) in enumerate(zip(sigma.tolist(), found.surveys, strict=True)):
        peak = max(survey.census.ceiling, -survey.census.floor)
        level = NoiseLevel(each, each, None, 0.0 if evidence is None else evidence[c])
        levels.append(level.times(each > _NEGLIGIBLE * peak))
    return levels


class Room:
    """The most noise that one channel has room for, once it is stabilised."""

    def __init__(self, found: Measurement, channel: int, level: NoiseLevel) -> None:
        survey, fair = found.surveys[channel], found.fair(channel)
        usable = None if fair is None else found.usable[channel]
        if level.curve:
            is_bright = level.is_bright(survey.mean)
            usable = found.usable[channel] & is_bright
            fair = is_bright if fair is None else fair & is_bright
        survey = level.evened(survey if fair is None else survey.subset(fair))
        self._survey, self._values = survey, some_values(found.tiles[channel], usable)
        if level.curve and len(self._values):
            level.curve.stabilise(self._values)
        #: The variance of white noise that would be as calm as the data.
        self.calm = calm_variance(self._survey, _CALM_SHARES[True], True)
        #: The factor that makes the level fit, as white noise.
        least = _DARK_RICIAN if isinstance(level.curve, RicianCurve) else 1
        self.white = self.factor(least * level.unit**2)

    @property
    def patch(self) -> tuple[int, ...]:
        """The shape of the patches that are found calm."""
        return self._survey.sizes.patch

    def factor(self, variance: float, in_patch: float | None = None) -> float:
        """Return the factor, up to 1, that makes the deviation of some noise fit.

        If it is not white, ``in_patch`` is its variance about a patch's mean.
        """
        if not variance or not len(self._values):
            return 1.0
        calm, deviation = self.calm, math.sqrt(variance)
        if in_patch is not None:
            calm = calm_variance(self._survey, _CALM_SHARES[False], False)
        by_chance = 1 + 4 / math.sqrt(len(self._survey) or 1)
        by_calm = math.sqrt(calm * _TAILS * by_chance / (in_patch or variance))
        by_histogram = histogram_deviation(self._values, deviation) / deviation
        if min(by_calm, by_histogram) >= 1:
            return 1.0
        step = rounding_step(self._values) / deviation
        step *= grade(step, *_FINE_STEPS)
        by_calm = max(by_calm, _HIDDEN_IN_CALM * step)
        factor = min(by_calm, max(by_histogram, _HIDDEN_IN_HISTOGRAM * step), 1.0)
        return factor if factor > 1e-4 else 0.0
