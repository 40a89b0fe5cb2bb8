"""The noise of magnitude images: the length of a complex value with Gaussian noise."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import i0e, i1e

from .._runtime.jit import Array
from .broken_line import map_through
from .evidence.quiet import LENIENT_QUANTILE, quiet_variance
from .evidence.survey import Survey

# True magnitudes, in sigmas, at which the curves have their corners.
_MAGNITUDES = np.array(
    [0, 0.2, 0.35, 0.5, 0.7, 0.9, 1.15, 1.4, 1.7, 2, 2.5, 3, 4, 6, 10, 30, 60]
)
# A tile whose mean is below this many sigmas is background, where 1.25 is expected.
_DARK = 1.55
# A background that would raise sigma by this factor holds some signal.
_MOST_RAISE = 1.06


def _mean_and_variance(magnitude: Array) -> tuple[Array, Array]:
    """Return the mean and variance of the noisy magnitude, for a sigma of 1."""
    quarter = magnitude**2 / 4
    bessels = (1 + 2 * quarter) * i0e(quarter) + 2 * quarter * i1e(quarter)
    mean = np.sqrt(np.pi / 2) * bessels
    return mean, 2 + magnitude**2 - mean**2


@cache
def _corners() -> tuple[Array, Array, Array]:
    """Return noisy values, those stabilised, and each magnitude's stabilised mean."""
    means, variances = _mean_and_variance(_MAGNITUDES)
    before = np.array([0, 1.5, 2, 2.5, 3.5, 5, 100])
    middles = (before[1:] + before[:-1]) / 2
    rises = np.diff(before) / np.sqrt(np.interp(middles, means, variances))
    after = np.append(0, np.cumsum(rises))
    values = np.arange(0.005, 70, 0.01)[:, None]
    density = values * np.exp(-((values - _MAGNITUDES) ** 2) / 2)
    density *= i0e(values * _MAGNITUDES)
    return (
        before,
        after,
        np.interp(values[:, 0], before, after) @ density / density.sum(0),
    )


@dataclass(frozen=True)
class RicianCurve:
    """Rician noise. Destabilising gives the true magnitude, below the noisy mean."""

    sigma: float  # Of the real and of the imaginary part.
    shifts_mean = False  # It does, but that is its purpose, and must not be mended.

    @property
    def line(self) -> tuple[float, float]:
        """The gain and the offset of the variance, where the signal is strong."""
        return 0.0, self.sigma**2

    def variance(self, mean: Array) -> Array:
        """Return sigma squared: what an error of one stabilised unit typically is."""
        return np.full(np.shape(mean), self.sigma**2)

    def scaled(self, factor: float) -> "RicianCurve":
        """Return the curve of noise with ``factor`` times the variance."""
        return RicianCurve(self.sigma * factor**0.5)

    def stabilise(self, values: Array) -> None:
        """Make the noise's variance about 1, in place."""
        before, after, _ = _corners()
        map_through(values, self.sigma * before, after)

    def destabilise(self, values: Array) -> None:
        """Map means of stabilised values to true magnitudes, in place."""
        map_through(values, _corners()[2], self.sigma * _MAGNITUDES)
        np.maximum(values, 0, out=values)


def mean_of(magnitudes: Array) -> Array:
    """Return the mean of the noisy values of true magnitudes, both in sigmas."""
    biases = _mean_and_variance(_MAGNITUDES)[0] - _MAGNITUDES
    return magnitudes + np.interp(magnitudes, _MAGNITUDES, biases)


def variance_at(values: Array) -> Array:
    """Return about the variance of noisy values, for a sigma of 1."""
    return np.interp(values, *_mean_and_variance(_MAGNITUDES))


def rician_sigma(survey: Survey) -> float:
    """Return sigma, from tiles whose variance is less than its square where dark."""
    means, variances = _mean_and_variance(_MAGNITUDES)
    variance = quiet_variance(survey)[0]
    for _ in range(6 if variance else 0):
        share = np.interp(survey.mean / np.sqrt(variance), means, variances)
        variance = quiet_variance(survey.evened(share), LENIENT_QUANTILE)[0]
    # An empty background's mean tells sigma far better, and must map to 0.
    sigma = float(np.sqrt(variance))
    dark = survey.mean[survey.mean < _DARK * sigma]
    if len(dark) > max(len(survey.mean) / 10, 16):
        from_mean = float(np.median(dark) / means[0])
        return from_mean if from_mean < _MOST_RAISE * sigma else sigma
    return sigma
