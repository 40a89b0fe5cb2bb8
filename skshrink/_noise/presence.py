"""Which elements are data: not gaps, not absurdly far off, and not outliers."""

from dataclasses import dataclass

import numpy as np

from .._input.samples import Samples
from .._runtime.jit import Array
from .._runtime.messages import warn
from .filling import mend_tiles
from .outliers import find_outliers

# Past this many times the data's spread, a value would swamp the prior, and in
# float32 the rounding errors of its coefficients would swamp the noise.
_FAR_OFF = 1000.0
# A block of one value this many spreads away is probably a code for "no data".
_SUSPICIOUS = 5.0


@dataclass(frozen=True, eq=False)
class Presence:
    """The range that each channel's data lies in, and what to do with the rest."""

    centre: Array
    spread: Array  # Infinite where no value counts as far off.
    removes_outliers: bool = False
    fills_gaps: bool = False

    @classmethod
    def everywhere(cls, channels: int) -> "Presence":
        """Return the presence in which only NaN is left out."""
        return cls(np.zeros(channels), np.full(channels, np.inf))

    def covers(self, extremes: tuple[float, float]) -> bool:
        """Tell that data between these extremes has no gap; NaN says that it has."""
        reach = _FAR_OFF * self.spread
        low, high = (self.centre - reach).max(), (self.centre + reach).min()
        return bool(low <= extremes[0] and extremes[1] <= high)

    def gaps(self, data: Array) -> Array:
        """Return the mask of NaN and far-off values of (samples, channels, *space)."""
        gaps = np.empty(data.shape, bool)
        for channel, reach in enumerate(_FAR_OFF * self.spread):
            values, found = data[:, channel], gaps[:, channel]
            found[...] = _is_outside(values, self.centre[channel], reach)
            # A whole sample may lie elsewhere than those that were learnt from.
            for sample in np.flatnonzero(found.reshape(len(found), -1).all(axis=1)):
                distinct = np.unique(values[sample][~np.isnan(values[sample])])
                if len(distinct) > 1:
                    centre = float(distinct[len(distinct) // 2])
                    own = np.abs(distinct.astype(float) - centre)
                    own_reach = max(reach, _FAR_OFF * np.median(own))
                    found[sample] = _is_outside(values[sample], centre, own_reach)
        return gaps

    def mend(self, tiles: Array) -> Array:
        """Return tiles (channels, count, *tile) with stand-ins for what is absent."""
        missing = None
        if tiles.size and not self.covers((tiles.min(), tiles.max())):
            missing = self.gaps(tiles[None])[0]
            tiles = mend_tiles(tiles, missing) if missing.any() else tiles
        if self.removes_outliers and tiles.size:
            missing = np.array([find_outliers(each, _step(each)) for each in tiles])
            tiles = mend_tiles(tiles, missing)
        return tiles


def learn_range(tiles: Array) -> tuple[Array, Array]:
    """Return each channel's centre and spread, from tiles (channels, count, *tile).

    Lone values do not count, nor do flat tiles: either may be what lies far off.
    """
    centre, spread = np.zeros(len(tiles)), np.full(len(tiles), np.inf)
    for channel, each in enumerate(tiles.reshape(*tiles.shape[:2], -1)):
        # An even choice of tiles is enough, and the others are not worth sorting.
        each = np.sort(each[:: max(len(each) // 256, 1)], axis=1)
        low, high = each[:, 0].astype(float), np.fmax.reduce(each, axis=1).astype(float)
        varied = low < high
        if np.count_nonzero(varied) < 8:
            continue
        low, high = low[varied], high[varied]
        distinct = np.unique(np.append(low, high))
        centre[channel] = distinct[len(distinct) // 2]
        nearer = np.minimum(
            np.abs(low - centre[channel]), np.abs(high - centre[channel])
        )
        spread[channel] = (
            np.sort(nearer)[-1 - len(low) // 100] + np.sort(high - low)[len(low) // 10]
        )
    return centre, spread


def warn_of_no_data_code(samples: Samples, presence: Presence) -> None:
    """Warn of a block of one value far outside the data, which should be a gap."""
    reach = _SUSPICIOUS * presence.spread
    value = samples.repeated_beyond(
        (presence.centre - reach).min(), (presence.centre + reach).max()
    )
    if value:  # A background of exactly 0 is ordinary.
        warn(
            f"A block of elements holds the one extreme value {value:g}. If that means "
            f"no data, mask it, as with numpy.ma.masked_equal(data, {value!r}), or set "
            "it to NaN, so that it is left out."
        )


def _is_outside(values: Array, centre: float, reach: float) -> Array:
    low, high = np.array([centre - reach, centre + reach])[:, None]  # As float64.
    return ~((values >= low) & (values <= high))


def _step(tiles: Array) -> float:
    """Return the least difference between values: one count, if they are counts."""
    steps = np.diff(np.unique(tiles))
    return float(steps.min()) if len(steps) else 1.0
