"""How a signal's finest detail grows with its value, element by element.

A peak is as narrow as a tile, so tiles blur what it shows of the noise up high.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._runtime.jit import Array

_ORDER = 6  # Such differences are all but blind to a peak two elements wide.
_GAIN = math.comb(2 * _ORDER, _ORDER)  # On the variance of white noise.
# Details count as Student's t with so many degrees, so a sharp edge weighs little.
_FREEDOM = 8
_ROUNDS = 8
_LEAST = 0.05  # A line may fall to this part of the variance of the darker half.
# The weights in a window of the bend at its middle, of its middle, and of its flanks.
_PARTS = np.array(
    [
        [0, 0, 0, 1, -2, 1, 0, 0, 0],
        [0, 0, *[0.2] * 5, 0, 0],
        [0.25] * 2 + [0] * 5 + [0.25] * 2,
    ]
)


class Growth(NamedTuple):
    """The local means of a signal, and the energy of its detail at each."""

    means: Array
    energies: Array

    def _weights(self, variances: Array) -> Array:
        """Return each detail's say under Student's t with these variances."""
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
    windows = sliding_window_view(tiles, _ORDER + 1, axis=1)
    means = windows.mean(axis=2).ravel()
    return Growth(means, energies) if energies.any() and np.ptp(means) else None


def foretold_by_flanks(tiles: Array, means: Array, logs: Array) -> float:
    """Return how well a bend's flanks foretell its size, over how its own place does.

    A curve has the log variances ``logs`` at ``means``. The result is near 1 if noise
    follows it, and near 0 if narrow lines make both the brightness and the detail.
    """
    if tiles.shape[1] < _PARTS.shape[1]:
        return 1.0
    windows = sliding_window_view(tiles, _PARTS.shape[1], axis=1)
    bends, *brightness = _PARTS @ windows.reshape(-1, _PARTS.shape[1]).T
    sizes = np.abs(bends)
    sizes = np.log(sizes + (np.median(sizes) or sizes.mean() or 1))
    told = np.interp(brightness, means, logs)
    told -= told.mean(axis=1, keepdims=True)
    own, flanks = told @ sizes / (np.linalg.norm(told, axis=1) + 1e-30)
    return float(flanks / own) if own > 0 else 0.0
