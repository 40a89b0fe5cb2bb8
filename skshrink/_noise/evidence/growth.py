"""How a signal's finest detail grows with its value, element by element.

A peak is as narrow as a tile, so tiles blur what it shows of the noise up high.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._runtime.jit import Array

_ORDER = 6  # Such differences are all but blind to a peak two elements wide.
_GAIN = math.comb(2 * _ORDER, _ORDER)  # On the variance of white noise.
# Details count as Student's t with so many degrees, so a sharp edge weighs little.
_FREEDOM = 8
_ROUNDS = 8
_LEAST = 0.05  # A line may fall to this part of the variance of the darker half.


class Growth(NamedTuple):
    """The local means of a signal, and the energy of its detail at each."""

    means: Array
    energies: Array

    def _weights(self, variances: Array) -> Array:
        return (_FREEDOM + 1) / (_FREEDOM + self.energies / variances)

    def misfit(self, shape: Array) -> float:
        """Return minus twice the log-likelihood of such variances, at their best."""
        variances = shape * np.mean(self.energies / shape)
        for _ in range(_ROUNDS):
            variances *= np.mean(self._weights(variances) * self.energies / variances)
        ratios = self.energies / (_FREEDOM * variances)
        return float(np.sum(np.log(variances) + (_FREEDOM + 1) * np.log1p(ratios)))

    def line(self) -> tuple[float, float, Array]:
        """Return the likeliest gain and offset, and the variances that they give."""
        means, energies = self
        least = (
            _LEAST * energies[means <= np.median(means)].mean()
            + 1e-12 * energies.mean()
        )
        variances = np.full(len(means), energies.mean())
        for _ in range(_ROUNDS):
            targets, weights = (
                self._weights(variances) * energies,
                (least / variances) ** 2,
            )
            weights /= weights.sum()
            centred = means - weights @ means
            gain = (weights * centred) @ targets / (weights @ centred**2)
            offset = weights @ targets - gain * (weights @ means)
            variances = np.maximum(gain * means + offset, least)
        return float(gain), float(offset), variances


def growth_of(tiles: Array) -> Growth | None:
    """Return the evidence in the tiles (count, length) of a signal, if any."""
    if tiles.shape[1] <= _ORDER:
        return None
    tiles = tiles.astype(float)
    energies = np.diff(tiles, _ORDER).ravel() ** 2 / _GAIN
    windows = np.lib.stride_tricks.sliding_window_view(tiles, _ORDER + 1, axis=1)
    means = windows.mean(axis=2).ravel()
    return Growth(means, energies) if energies.any() and np.ptp(means) else None
