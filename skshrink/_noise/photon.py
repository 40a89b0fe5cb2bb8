"""Noise of variance gain * mean + offset: flatten it, and undo that."""

import math
from dataclasses import dataclass

from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, maximum, minimum, sqrt, store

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


@kernel
def _stabilise(values: Array, gain: float, offset: float) -> None:
    """Apply the generalised Anscombe transform, in place.

    Below zero photons it goes on as a line, so that no value is lost.
    """
    for i in range(0, len(values), LANES):
        photons = (load(values, i, len(values) - i) + offset / gain) * (1 / gain)
        below = minimum(photons, 0) * (2 / _AT_ZERO)
        store(values, i, len(values) - i, 2 * sqrt(maximum(photons, 0) + 3 / 8) + below)


@kernel
def _destabilise(values: Array, gain: float, offset: float) -> None:
    """Undo ``_stabilise`` for means, in place.

    The algebraic inverse is a quarter of a photon low. This is Makitalo and Foi's
    closed form of the unbiased one (IEEE Trans. Image Process. 20(9), 2011).
    """
    root = math.sqrt(3 / 2)
    for i in range(0, len(values), LANES):
        value = load(values, i, len(values) - i)
        above = maximum(value, _AT_ZERO)
        inverse = 1 / above
        series = inverse * (root / 4 + inverse * (inverse * (5 * root / 8) - 11 / 8))
        photons = above * above / 4 - 1 / 8 + series + (value - above) * (_AT_ZERO / 2)
        store(values, i, len(values) - i, photons * gain - offset / gain)
