"""Which elements are data: not gaps, not absurdly far off, and not outliers."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter, uniform_filter

from .._input.arrays import extremes
from .._input.samples import UNKNOWN_ENDS, Block
from .._input.sigma import compact
from .._runtime.finding import ends, ranked
from .._runtime.jit import Array, kernel
from .._runtime.workspace import flatten, zeros
from .filling import inpaint, mend_tiles
from .gross import outliers_in_tiles
from .outliers import outlier_reach
from .stand_ins import FILL_REACH
from .suspects import suspect_reach

# Past this many times the data's spread, a value would swamp the prior, and in
# float32 the rounding errors of its coefficients would swamp the noise.
_FAR_OFF = 1000.0
# A far-off value within so many of its own sigmas is only noise.
_EXPLAINED = 8.0
# Far-off values that fill a box of this edge are part of the scene: in a signal, and in
# all else. Elements that tell nothing, and fill the last, are beyond their neighbours.
_SOLID, _HOLE = (5, 3), 9
_RANGE_TILES = 128
# With this share of the elements, the gaps between them do not change the noise.
_DENSE = 0.85
# An element is on a background if this share of its 3x3 window holds that value too.
_RUN_SHARE = 0.35
#: So many equal values are no chance: a run of 9 in a signal, or 3x3 in a picture.
REPEATS = 9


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
    limits: Array | None = None  # See ``learn_limits``.
    judges_by_median: bool = False  # As fits stored before format 4 found outliers.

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

    def bounds(self, spreads: float) -> tuple[list[float], list[float]]:
        """Return each channel's least and greatest value within so many spreads."""
        pairs = list(zip(self.centre.tolist(), self.spread.tolist(), strict=True))
        return [c - spreads * s for c, s in pairs], [c + spreads * s for c, s in pairs]

    @cached_property
    def _common_bounds(self) -> tuple[float, float]:
        """The range in which no channel's value is far off."""
        lows, highs = self.bounds(_FAR_OFF)
        return max(lows), min(highs)

    def covers(self, extremes: tuple[float, float]) -> bool:
        """Tell that data between these extremes has no gap; NaN says that it has."""
        low, high = self._common_bounds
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

    def gaps_in(self, block: Block) -> Array | None:
        """Return the mask of the block's elements that are not data, if it has any."""
        gaps = None
        if not self.covers(block.extremes):
            gaps = block.remembered(self, partial(self.gaps, block.data))
        if block.sigma is not None and not compact(block.sigma).max() < np.inf:
            gaps = ~(block.sigma < np.inf) | (False if gaps is None else gaps)
        return gaps if gaps is not None and gaps.any() else None

    def without_gaps(self, block: Block) -> Array:
        """Return the block's data, with each channel's centre in its gaps."""
        if (gaps := self.gaps_in(block)) is None:
            return block.data
        centres = self.centre.reshape(-1, *[1] * (gaps.ndim - 2))
        return np.where(gaps, centres, block.data)

    def reach(self, ndim: int) -> int:
        """Return how far the making of stand-ins reads."""
        if not self.removes_outliers:
            return FILL_REACH + 1
        if self.judges_by_median:
            return 2 * FILL_REACH + 1 + suspect_reach(ndim)
        return FILL_REACH + 1 + outlier_reach(ndim)

    def put_back(self, result: Array, block: Block, stand_ins: Array) -> None:
        """Restore the gaps in a result, but for those that are to be estimated."""
        data, is_nan = block.data, np.isnan(block.data)
        stays, painted = stand_ins, is_nan & self.fills_gaps
        if self.removes_outliers:  # Far-off values are outliers too, unless solid.
            stays = is_nan | self.on_background(data)
            if self.judges_by_median:
                painted = painted | (stand_ins & ~stays)
            elif not self.covers(block.extremes):
                stays |= _solid(self.gaps(data) & ~is_nan, _SOLID[data.ndim > 3])
        if block.sigma is not None:
            distances = np.abs(data.swapaxes(1, -1) - self.centre).swapaxes(1, -1)
            is_untold = ~(block.sigma < np.inf) & ~is_nan
            is_noise = (distances < _EXPLAINED * block.sigma) & ~self.on_background(
                data
            )
            stays = stays & ~is_untold & ~is_noise
            space = tuple(range(2, data.ndim))
            painted = painted | is_untold.all(axis=space, keepdims=True)
            if self.fills_gaps or len(space) == 1:  # In a picture, it takes seconds.
                painted |= _solid(is_untold, _HOLE)
        for channel, wanted in enumerate(painted.swapaxes(0, 1)):
            if wanted.any():
                inpaint(result[:, channel], wanted)
        np.copyto(result, data, where=stays & ~painted)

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

    def mend(self, tiles: Array, ends: tuple[float, float] = UNKNOWN_ENDS) -> Array:
        """Return tiles (channels, count, *tile) with stand-ins for what is absent.

        ``ends`` may be bounds on them, which spares a look.
        """
        if tiles.size and not (self.covers(ends) or self.covers(extremes(tiles))):
            missing = self.gaps(tiles[None])[0]
            tiles = mend_tiles(tiles, missing) if missing.any() else tiles
        if self.rails is not None and tiles.size:
            missing = np.array(list(map(outliers_in_tiles, tiles, self.rails)))
            tiles = mend_tiles(tiles, missing) if missing.any() else tiles
        return tiles


def learn_range(tiles: Array) -> tuple[Array, Array]:
    """Return each channel's centre and spread, from tiles (channels, count, *tile).

    Lone values do not count, nor do flat tiles: either may be what lies far off.
    """
    centre, spread = np.zeros(len(tiles)), np.full(len(tiles), np.inf)
    some = tiles[:, :: max(tiles.shape[1] // _RANGE_TILES, 1)].astype(float, order="C")
    flat = some.reshape(*some.shape[:2], math.prod(some.shape[2:]))
    _learn_range(flat, centre, spread)
    return centre, spread


@kernel
def _learn_range(tiles: Array, centre: Array, spread: Array) -> None:
    """Do as ``learn_range`` on flat tiles, into ``centre`` and ``spread``."""
    channels, count, size = tiles.shape
    flat = flatten(tiles)
    lows, highs = zeros(count, spread.dtype), zeros(count, spread.dtype)
    for c in range(channels):
        found = 0
        for t in range(count):
            low, high = ends(flat, (c * count + t) * size, size)
            if low < high:
                lows[found], highs[found], found = low, high, found + 1
        if found >= 8:
            measures = zeros(found, spread.dtype)
            # Of a tile's two ends, that nearer 0 is not the one that is far off.
            for t in range(found):
                measures[t] = lows[t] if abs(lows[t]) < abs(highs[t]) else highs[t]
            centre[c] = ranked(measures, found // 2, None)
            for t in range(found):
                measures[t] = min(abs(lows[t] - centre[c]), abs(highs[t] - centre[c]))
            spread[c] = ranked(measures, found - 1 - found // 100, None)
            for t in range(found):
                measures[t] = highs[t] - lows[t]
            spread[c] += ranked(measures, found // 10, None)


def learn_limits(tiles: Array) -> Array | None:
    """Return the floor and the ceiling (2, channels) of tiles (channels, ...), if any.

    Values heap up where an instrument stops, and counts and powers stop at 0.
    """
    limits = np.tile([[-np.inf], [np.inf]], len(tiles))
    for channel, values in enumerate(tiles if tiles.size else ()):
        ends = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
        if ends[0] >= 0:
            limits[0, channel] = 0
        for side, end in enumerate(ends):
            if ends[0] < ends[1] and np.count_nonzero(values == end) >= REPEATS:
                limits[side, channel] = end
    return limits if np.isfinite(limits).any() else None


def learn_density(tiles: Array) -> float:
    """Return the typical share of valid elements in tiles; 1 unless it is much less."""
    if not (tiles.size and math.isnan(extremes(tiles)[0])):
        return 1.0
    gaps = np.isnan(tiles.reshape(-1, math.prod(tiles.shape[2:]))[::4])
    if not gaps.any() or gaps.all():
        return 1.0
    shares = 1 - gaps.mean(axis=1)
    typical = float(np.median(shares[shares > 0]))
    return typical if typical < _DENSE else 1.0


def _solid(mask: Array, edge: int) -> Array:
    """Return what of a mask (samples, channels, *space) is in or beside such boxes."""
    if not mask.any():
        return mask
    box, wider = ([1, 1, *[n] * (mask.ndim - 2)] for n in (edge, edge + 2))
    return mask & maximum_filter(minimum_filter(mask, box), wider)


def _is_outside(values: Array, centre: float, reach: float) -> Array:
    """Return the mask of values beyond ``reach`` of the centre, or NaN."""
    low, high = np.array([centre - reach, centre + reach])[:, None]  # As float64.
    return ~((values >= low) & (values <= high))
