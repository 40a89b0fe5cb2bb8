"""The model of noise whose spectrum is not flat."""

from typing import Any, NamedTuple

import numpy as np

from ..._gaps.presence import Presence
from ..._runtime.jit import Array
from ..curves import Curve
from ..model import NoiseModel
from ..spectrum import Spectrum, mean_power
from .noise_level import NoiseLevel, Room


class Spectra(NamedTuple):
    """The noise of some channels, as components with a spectrum each."""

    channels: list[int]
    unit: Array  # What each of them is divided by, once stabilised.
    rotation: Array
    measured: Array  # (components, *frequencies)
    assumed: Array  # What to shrink by.
    caution: float = 1.0  # A factor on the deviation, which ``assumed`` includes.

    def variances(self, by_component: Array) -> Array:
        """Return each channel's variance, once stabilised, from the components'."""
        return self.unit**2 * (self.rotation.T**2 @ by_component)

    def bounded(self, rooms: dict[int, Room]) -> "Spectra":
        """Return no more of this noise than the channels have room for."""
        patch = rooms[self.channels[0]].patch
        spectra = map(Spectrum, self.measured)
        in_patch = np.array([each.about_mean(patch) for each in spectra])
        claims = self.variances(mean_power(self.measured)), self.variances(in_patch)
        factors = [
            rooms[c].factor(*claim)
            for c, *claim in zip(self.channels, *claims, strict=True)
        ]
        return self._replace(unit=self.unit * np.maximum(factors, 1e-4))


class Reading(NamedTuple):
    """What is read of the spectrum of a picture or a signal."""

    spectra: Spectra
    belief: float  # From 0, where the spectrum is flat, to 1.
    white_factors: dict[int, float]  # On each channel's deviation, if taken as white.
    unsure: float  # The share of the detail that may well be noise, and yet stays.
    left_in: float  # The noise to expect beyond what is reported, over that.
    has_hum: bool = False  # Whether the noise is mostly tones.
    leaves_steady: bool = False  # Whether steady power stays, as it may be signal.


def left_in(chance: float, read: Any, flat: Any, reported: Array) -> float:
    """Return ``Reading.left_in``, if the noise is as read by this chance, or else flat.

    Shrinkage must be cautious, as too much noise erases the data. Error bars must not.
    """
    expected, total = (chance * read + (1 - chance) * flat).sum(), reported.sum()
    return float(max(expected / total - 1, 0)) if total else 0.0


def correlated_model(
    presence: Presence, levels: list[NoiseLevel], spectra: Spectra
) -> NoiseModel:
    """Return the noise of ``spectra`` along the curves of ``levels``."""
    count, grid = len(levels), spectra.assumed.shape[1:]
    deviations, (unit, scale) = np.zeros(count), np.ones((2, count))
    rotation, (power, measured) = np.eye(count), np.ones((2, count, *grid))
    curves: list[Curve | None] = [None] * count
    variances = mean_power(spectra.assumed)
    for place, c in enumerate(spectra.channels):
        unit[c] = scale[c] = spectra.unit[place]
        rotation[c, spectra.channels] = spectra.rotation[place]
        if levels[c].curve:
            level = levels[c].times(unit[c])
            curves[c], unit[c], scale[c] = level.curve, 1, level.sigma
        if variance := variances[place]:
            deviations[c] = np.sqrt(variance)
            power[c] = spectra.assumed[place] / variance
            measured[c] = spectra.measured[place] / variance
    sigma = scale * np.sqrt(rotation.T**2 @ (deviations**2 * mean_power(measured)))
    by_channel = sigma, tuple(curves), unit, np.zeros(count), presence
    by_component = rotation, deviations, power, measured
    return NoiseModel(*by_channel, *by_component, caution=spectra.caution)
