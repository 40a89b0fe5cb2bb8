"""Which elements are data: not gaps, not absurdly far off, and not outliers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter

from .._input.arrays import extremes
from .._input.samples import Samples
from .._runtime.jit import Array, kernel
from .._runtime.messages import warn
from .filling import mend_tiles
from .outliers import outliers_in_tiles
from .quiet import has_grain
from .survey import Survey

# Past this many times the data's spread, a value would swamp the prior, and in
# float32 the rounding errors of its coefficients would swamp the noise.
_FAR_OFF = 1000.0
# A block of one value this many spreads away is probably a code for "no data".
_SUSPICIOUS = 5.0
_RANGE_TILES = 128
# With this share of the elements, the gaps between them do not change the noise.
_DENSE = 0.85
# Where this share of the tiles is blank, they would mislead the prior.
_BLANK_SHARE = 0.25
# They are a background if this share of them hold the same value.
_ONE_VALUE_SHARE = 0.9
# An element is on it if this share of the 3x3 window around it holds that value too.
_RUN_SHARE = 0.35


@dataclass(frozen=True, eq=False)
class Presence:
    """The range that each channel's data lies in, and what to do with the rest."""

    centre: Array
    spread: Array  # Infinite where no value counts as far off.
    fills_gaps: bool = False
    density: float = 1.0  # The share of elements that are valid, away from holes.
    # The values that each channel's outliers stick at, or None to keep outliers.
    rails: list[Array] | None = None
    # The exact value around each channel's object, or NaN. It holds no noise.
    background: Array | None = None

    @property
    def removes_outliers(self) -> bool:
        return self.rails is not None

    @classmethod
    def within(cls, centre: Array, reach: Array) -> "Presence":
        """Return the presence in which values beyond this reach are far off."""
        return cls(centre, reach / _FAR_OFF)

    @classmethod
    def everywhere(cls, channels: int) -> "Presence":
        """Return the presence in which only NaN is left out."""
        return cls(np.zeros(channels), np.full(channels, np.inf))

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        """The range in which no channel's value is far off."""
        reach = _FAR_OFF * self.spread
        return float((self.centre - reach).max()), float((self.centre + reach).min())

    def covers(self, extremes: tuple[float, float]) -> bool:
        """Tell that data between these extremes has no gap; NaN says that it has."""
        low, high = self._bounds
        return self.background is None and bool(
            low <= extremes[0] and extremes[1] <= high
        )

    def gaps(self, data: Array) -> Array:
        """Return the mask of NaN, far-off and background elements of a block's data."""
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
        return gaps if self.background is None else gaps | self.on_background(data)

    def on_background(self, data: Array) -> Array:
        """Return the mask of elements in runs of the background's value."""
        found = np.zeros(data.shape, bool)
        for channel, value in enumerate(
            () if self.background is None else self.background
        ):
            equal = data[:, channel] == value
            if equal.any():
                window = [1] + [3] * (equal.ndim - 1)
                share = uniform_filter(equal.astype(np.float32), window)
                found[:, channel] = equal & (share > _RUN_SHARE)
        return found

    def mend(self, tiles: Array) -> Array:
        """Return tiles (channels, count, *tile) with stand-ins for what is absent."""
        if tiles.size and not self.covers(extremes(tiles)):
            missing = self.gaps(tiles[None])[0]
            tiles = mend_tiles(tiles, missing) if missing.any() else tiles
        if self.rails is not None and tiles.size:
            missing = np.array(list(map(outliers_in_tiles, tiles, self.rails)))
            tiles = mend_tiles(tiles, missing)
        return tiles


def learn_range(tiles: Array) -> tuple[Array, Array]:
    """Return each channel's centre and spread, from tiles (channels, count, *tile).

    Lone values do not count, nor do flat tiles: either may be what lies far off.
    """
    centre, spread = np.zeros(len(tiles)), np.full(len(tiles), np.inf)
    _learn_range(
        tiles.reshape(*tiles.shape[:2], math.prod(tiles.shape[2:])), centre, spread
    )
    return centre, spread


@kernel
def _learn_range(tiles: Array, centre: Array, spread: Array) -> None:
    """Do as ``learn_range`` on flat tiles, into ``centre`` and ``spread``."""
    channels, count, size = tiles.shape
    step = max(count // _RANGE_TILES, 1)
    for c in range(channels):
        lows, highs, found = np.empty(count), np.empty(count), 0
        for t in range(0, count, step):
            low, high = np.inf, -np.inf
            for i in range(size):  # NaN fails both tests.
                value = tiles[c, t, i]
                low, high = (
                    value if value < low else low,
                    value if value > high else high,
                )
            if low < high:
                lows[found], highs[found], found = low, high, found + 1
        if found >= 8:
            lows, highs = lows[:found], highs[:found]
            # Of a tile's two ends, that nearer 0 is not the one that is far off.
            centre[c] = _ranked(
                np.where(np.abs(lows) < np.abs(highs), lows, highs), found // 2
            )
            nearer = np.minimum(np.abs(lows - centre[c]), np.abs(highs - centre[c]))
            spread[c] = _ranked(nearer, found - 1 - found // 100) + _ranked(
                highs - lows, found // 10
            )


@kernel
def _ranked(values: Array, rank: int) -> float:
    """Return the value with so many below it. Numba's sort takes seconds to compile."""
    for value in values:
        below = equal = 0
        for other in values:
            below, equal = below + (other < value), equal + (other == value)
        if below <= rank < below + equal:
            return value
    return np.nan


def learn_density(tiles: Array) -> float:
    """Return the typical share of valid elements in tiles; 1 unless it is much less."""
    gaps = np.isnan(tiles.reshape(-1, math.prod(tiles.shape[2:]))[::4])
    if not gaps.any() or gaps.all():
        return 1.0
    shares = 1 - gaps.mean(axis=1)
    typical = float(np.median(shares[shares > 0]))
    return typical if typical < _DENSE else 1.0


def find_background(
    surveys: list[Survey], is_noisy: Array, curves: Sequence[object]
) -> Array | None:
    """Return the one value that fills much of each channel, as around a masked object.

    Where noise follows the signal, a run of zeros may be counts, so it is left in.
    """
    values = np.full(len(surveys), np.nan)
    for channel, survey in enumerate(surveys):
        blank = survey.low[survey.low == survey.high]
        if len(blank) < _BLANK_SHARE * len(survey.low) or curves[channel]:
            continue
        value = np.sort(blank)[len(blank) // 2]
        if (
            is_noisy[channel]
            and has_grain(survey)
            and np.mean(blank == value) > _ONE_VALUE_SHARE
        ):
            values[channel] = value
    return None if np.isnan(values).all() else values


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
    """Return the mask of values beyond ``reach`` of the centre, or NaN."""
    low, high = np.array([centre - reach, centre + reach])[:, None]  # As float64.
    return ~((values >= low) & (values <= high))
