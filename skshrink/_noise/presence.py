"""Which elements are data: not gaps, not absurdly far off, and not outliers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from .._input.samples import Samples
from .._runtime.jit import Array
from .._runtime.messages import warn
from .filling import mend_tiles
from .level import has_grain
from .outliers import outliers_in_tiles
from .survey import Survey

# Past this many times the data's spread, a value would swamp the prior, and in
# float32 the rounding errors of its coefficients would swamp the noise.
_FAR_OFF = 1000.0
# A block of one value this many spreads away is probably a code for "no data".
_SUSPICIOUS = 5.0
# With this share of the elements, the gaps between them do not change the noise.
_DENSE = 0.85
# Where this share of the tiles is blank, they would mislead the prior.
_BLANK_SHARE = 0.25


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
    def everywhere(cls, channels: int) -> "Presence":
        """Return the presence in which only NaN is left out."""
        return cls(np.zeros(channels), np.full(channels, np.inf))

    def covers(self, extremes: tuple[float, float]) -> bool:
        """Tell that data between these extremes has no gap; NaN says that it has."""
        reach = _FAR_OFF * self.spread
        low, high = (self.centre - reach).max(), (self.centre + reach).min()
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
                found[:, channel] = equal & (share > 0.35)
        return found

    def mend(self, tiles: Array) -> Array:
        """Return tiles (channels, count, *tile) with stand-ins for what is absent."""
        if tiles.size and not self.covers((tiles.min(), tiles.max())):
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
        if is_noisy[channel] and has_grain(survey) and np.mean(blank == value) > 0.9:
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
    low, high = np.array([centre - reach, centre + reach])[:, None]  # As float64.
    return ~((values >= low) & (values <= high))
