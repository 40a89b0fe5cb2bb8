"""The model of noise whose spectrum is not flat."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._gaps.presence import Presence
from ..._runtime.jit import Array
from ..curves import Curve
from ..model import NoiseModel
from ..spectrum import Spectrum
from .level import Level, Room


class Colour(NamedTuple):
    """The noise of some channels, as components with a spectrum each."""

    channels: list[int]
    unit: Array  # What each of them is divided by, once stabilised.
    axes: Array
    measured: Array  # (components, *frequencies)
    assumed: Array  # What to shrink by.
    caution: float = 1.0  # A factor on the deviation, which ``assumed`` includes.

    def variances(self, by_component: Array) -> Array:
        """Return each channel's variance, once stabilised, from the components'."""
        return self.unit**2 * (self.axes.T**2 @ by_component)

    def bounded(self, rooms: dict[int, Room]) -> "Colour":
        """Return no more of this noise than the channels have room for."""
        patch = rooms[self.channels[0]].patch
        spectra = map(Spectrum, self.measured)
        in_patch = [each.cosine_variances(patch).ravel()[1:].mean() for each in spectra]
        totals = self.measured.reshape(len(self.unit), -1).mean(axis=1)
        claims = self.variances(totals), self.variances(np.array(in_patch))
        factors = [
            rooms[c].factor(*claim)
            for c, *claim in zip(self.channels, *claims, strict=True)
        ]
        return self._replace(unit=self.unit * np.maximum(factors, 1e-4))


class Reading(NamedTuple):
    """What a network makes of a picture or a signal."""

    colour: Colour
    belief: float  # From 0, where the spectrum is flat, to 1.
    white_factors: dict[int, float]  # On each channel's deviation, if taken as white.
    unsure: float  # The share of the detail that may well be noise, and yet stays.
    left_in: float  # The noise to expect beyond what is reported, over that.
    has_hum: bool = False  # Whether there is hum, which only the user's word takes.


def left_in(chance: float, read: Any, flat: Any, reported: Array) -> float:
    """Return ``Reading.left_in``, if the noise is as read by this chance, or else flat.

    Shrinkage must be cautious, as too much noise erases the data. Error bars must not.
    """
    expected = np.mean(chance * read + (1 - chance) * flat)
    return float(max(expected / reported.mean() - 1, 0)) if reported.any() else 0.0


def coloured_model(
    presence: Presence, levels: list[Level], colour: Colour
) -> NoiseModel:
    """Return the noise of ``colour`` along the curves of ``levels``."""
    count, grid = len(levels), colour.assumed.shape[1:]
    deviations, (unit, scale) = np.zeros(count), np.ones((2, count))
    axes, (power, measured) = np.eye(count), np.ones((2, count, *grid))
    axes[np.ix_(colour.channels, colour.channels)] = colour.axes
    curves: list[Curve | None] = [None] * count
    for place, c in enumerate(colour.channels):
        unit[c] = scale[c] = colour.unit[place]
        if levels[c].curve:
            level = levels[c].times(unit[c])
            curves[c], unit[c], scale[c] = level.curve, 1, level.sigma
        if variance := colour.assumed[place].mean():
            deviations[c] = np.sqrt(variance)
            power[c] = colour.assumed[place] / variance
            measured[c] = colour.measured[place] / variance
    by_channel = scale, tuple(curves), unit, np.zeros(count), presence
    model = NoiseModel(*by_channel, axes, deviations, power, measured)
    return replace(model, sigma=scale * np.sqrt(model.shares), caution=colour.caution)
