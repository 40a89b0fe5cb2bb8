"""Signals that take few values: rounded readings, or true steps and counters."""

import math

import numpy as np

from ..._runtime.jit import Array
from ..evidence.series import steps_of
from .network import grade
from .noise_level import NoiseLevel

# Past this share of changes that repeat there may be flicker, and past the second, true
# steps. Noise of a step or more stays near the first.
_SOME_REPEATED, _MOSTLY_REPEATED = 0.1, 0.45
# A reading that flickers takes over half of its changes back at once. A rounded walk,
# which also crosses a level many times, reaches the first figure, and more by chance.
_UNDONE = 0.3, 0.35
_NOVEL = 0.25  # Flicker does not repeat itself, as a roster or a calendar does.
# Flicker is by one step or two in this share of its moves, and has so many at least.
_SMALL, _FEWEST_MOVES = 0.92, 16
# A value that holds this share of the readings is a rest between events.
_REST = 0.9
_GLANCED = 64  # So many tiles are enough to dismiss ordinary data.


def rounded_level(tiles: Array) -> NoiseLevel | None:
    """Return the level of a signal's flicker, 0 if its steps are true, or else None.

    ``tiles`` have NaN for gaps.
    """
    if not tiles.size:
        return None
    tiles = tiles.reshape(len(tiles), -1)
    changes = np.diff(tiles[:: len(tiles) // _GLANCED + 1])
    if np.mean(changes[:, 1:] == changes[:, :-1]) < _SOME_REPEATED:
        return None
    values, counts = np.unique(tiles[~np.isnan(tiles)], return_counts=True)
    if len(values) == 2:  # A switch.
        return NoiseLevel(0.0, 0.0)
    if (steps := steps_of(tiles)) is None:
        return None
    if steps.novel < _NOVEL:
        return NoiseLevel(0.0, 0.0)
    belief = grade(steps.undone - steps.moves**-0.5, *_UNDONE)
    if belief < 1 and steps.repeated <= _MOSTLY_REPEATED:
        return None
    if not belief:
        return NoiseLevel(0.0, 0.0)
    is_flicker = steps.small > _SMALL and steps.moves >= _FEWEST_MOVES
    if not is_flicker or counts.max() > _REST * counts.sum():
        return None
    # Between flickers, the error of rounding changes too slowly to show in the steps.
    sigma = belief * steps.size * math.sqrt(steps.variance + _hidden(steps.variance))
    return NoiseLevel(sigma, sigma)


def _hidden(variance: float) -> float:
    """Return the variance of rounding that flicker of this variance does not show."""
    return math.exp(-((variance / 0.11) ** 2)) / 12
