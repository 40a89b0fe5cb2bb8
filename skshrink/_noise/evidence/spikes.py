"""How much of the finest detail is lone spikes."""

from typing import NamedTuple

import numpy as np

from ..._gaps.neighbours import long_axes, running_median
from ..._runtime.jit import Array, kernel
from .survey import Survey

# A spike is so many deviations high: of the noise, and of the rest of its tile.
_HEIGHT = 4.0
_MOST_TILES = 256


class Spikes(NamedTuple):
    """Energies are per element of all the tiles, over the noise's variance."""

    tiles: Array  # The mask of those that may hold one.
    energy: float  # Their finest detail's, beyond the noise.
    other: float  # The same for the other tiles.


def glance_at_spikes(survey: Survey, variances: Array, at_peaks: Array) -> Spikes:
    """Find the tiles with a high, white peak. Variances are one, or one a tile."""
    found = np.empty(len(survey), bool)
    ends = survey.mean, survey.low, survey.high
    energies = _sort(*ends, survey.guard, survey.probe, variances, at_peaks, found)
    return Spikes(found, *energies)


@kernel
def _sort(
    means: Array,
    lows: Array,
    highs: Array,
    guards: Array,
    probes: Array,
    variances: Array,
    at_peaks: Array,
    found: Array,
) -> tuple[float, float]:
    """Mark the tiles with a spike in ``found``, and return both energies."""
    lone = other = 0.0
    for t in range(len(means)):
        own = min(t, len(variances) - 1)
        height = max(highs[t] - means[t], means[t] - lows[t]) ** 2
        least = max(_HEIGHT**2 * at_peaks[own], 6 * guards[t], 6 * probes[t])
        found[t] = height > least and guards[t] < 3 * probes[t]
        excess = (probes[t] / variances[own] - 1) / len(means)
        lone, other = lone + excess * found[t], other + excess * (not found[t])
    return lone, other


def lone_energy(tiles: Array, variances: Array) -> float:
    """Return that of isolated elements: per element of a tile, summed over tiles.

    The noise's variances broadcast to the tiles.
    """
    step = len(tiles) // _MOST_TILES + 1
    tiles = tiles[::step].astype(float)
    detail = tiles - running_median(tiles, long_axes(tiles.shape))
    energies = np.nan_to_num(detail**2 / variances[::step]).reshape(len(tiles), -1)
    # Of Gaussian noise, this quantile is 1.3 variances.
    typical = np.maximum(np.quantile(energies, 0.75, axis=1, keepdims=True) / 1.3, 1)
    lone = energies.sum(where=energies > _HEIGHT**2 * typical)
    return float(lone * step / energies.shape[1])
