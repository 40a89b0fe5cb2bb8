"""What the values of one plane or column say of themselves.

Noise moves a reading to the next levels, here and there. Codes leap between levels, or
do not move at all. The limits were set on the kinds in
``tests/not_measured.py``, and on real pictures and signals.
"""

from functools import cached_property

import numpy as np

from ..._runtime.jit import Array, kernel
from ..order import FEWEST_ROWS, is_ordered

CONSTANT, COUNTER = "constant", "a time, an index or a counter"
TWO_LEVELS, REGIONS = "two levels", "regions of one exact value"
FEW_CODES, NO_ORDER = "a few codes", "no order"
# The share of a counter's steps that go one way.
_ONE_WAY = 0.95
# Under so many values, or so many for each level, a histogram tells nothing.
_FEWEST_VALUES, _REPEATS = 16, 4
# Codes have at most so many common levels; if only their number tells, the second.
_MANY_LEVELS, _FEW_LEVELS = 32, 16
# A level lies in regions if this share of its neighbours is the same. Among many levels
# that are unrelated, the second is enough.
_IN_REGIONS, _IN_SPECKS = 0.7, 0.4
# Readings change to next levels: their leaps are under this share of shuffled ones.
_NEAR = 0.75
# Noise flickers: this share of the changes is taken back at once.
_FLICKER = 0.1
# A level is a hole if it is this much rarer than some level on each side of it.
_RARER = 0.2
# Codes leap over holes in this share of their changes.
_LEAPS = 0.25
# Noise would have reached one more level, if that were expected so many times.
_MISSED = 5
_SIGNIFICANT = 3.0  # In standard errors.
_ROUNDING = 1e-5  # Levels are one if they differ by this share of a usual step.
_GLANCED = 512  # Values.


def is_counter(look: Array) -> bool:
    """Tell a clock or a counter, which steps backwards only to start over."""
    steps = np.concatenate([np.diff(window[~np.isnan(window)]) for window in look])
    steps = steps[steps != 0]
    if not steps.size:
        return False
    rising = np.mean(steps > 0)
    sizes, counts = np.unique(steps.astype(np.float32), return_counts=True)
    is_even = counts.max() >= 0.8 * len(steps) and len(sizes) <= 4
    return bool(max(rising, 1 - rising) >= _ONE_WAY or is_even)


def is_plainly_varied(look: Array) -> bool:
    """Tell, far sooner than ``Values`` does, most data that can be no codes."""
    lines = look.reshape(-1, look.shape[-1])
    lines = lines[:: max(lines.size // _GLANCED, 1), :_GLANCED].astype(float, order="C")
    ordered = lines.flatten()
    ordered.sort()
    return _are_varied(lines, ordered)


@kernel
def _are_varied(lines: Array, ordered: Array) -> bool:
    """Judge lines by the gaps between their ``ordered`` values, and by repeats."""
    gaps, even, same, least = 0, 0, 0, np.inf
    for i in range(1, len(ordered)):
        gap = ordered[i] - ordered[i - 1]
        gaps += gap > 0
        least = gap if 0 < gap < least else least
    for i in range(1, len(ordered)):
        even += 0 < ordered[i] - ordered[i - 1] < 1.5 * least
    for n in range(len(lines)):
        for i in range(1, lines.shape[1]):
            same += lines[n, i] == lines[n, i - 1]
    quarter = len(ordered) // 4
    return (
        gaps > _MANY_LEVELS
        and (gaps > quarter or 2 * even > gaps)
        and 2 * same < len(ordered)
        and ordered[0] < ordered[quarter]  # Most bit flags are 0.
    )


def _rims(counts: Array) -> Array:
    """Return, for each level, the lower of the greatest counts on its two sides."""
    left, right = (np.maximum.accumulate(counts[::way])[::way] for way in (1, -1))
    return np.minimum(left, right)


class Values:
    """The levels in a look, and how neighbours move among them."""

    def __init__(self, look: Array) -> None:
        self.look = look
        self.known = look[~np.isnan(look)]

    @cached_property
    @np.errstate(all="ignore")  # Values near the largest float overflow.
    def reason(self) -> str:
        """Why these are no measurements, or nothing if they may be."""
        if len(self._levels) < 2:
            return CONSTANT
        if len(self._levels) == 2:
            return "" if self._are_rare_events() else TWO_LEVELS
        repeats = self.known.size / len(self._levels)
        if self.known.size < _FEWEST_VALUES or repeats < 2:
            return ""
        if self._lie_in_regions():
            return REGIONS
        if repeats < _REPEATS:
            return ""
        if self._are_bits():
            return "bit flags"
        if self._leap_over_holes():
            return "codes with holes between them"
        if self.are_many or self._move_to_near_levels or self.is_coarse_noise:
            return ""
        is_few = len(self._levels) <= _FEW_LEVELS
        # Noise in so few levels would have had its histogram, or else an order.
        is_flag = len(self._levels) <= 4 and not self.has_order
        is_cut_off = is_few and not any(self.tapers)
        return FEW_CODES * (is_cut_off or is_flag or self._is_jagged)

    @cached_property
    def has_order(self) -> bool:
        """Whether values resemble their neighbours, or there are too few to tell."""
        return self.known.size < FEWEST_ROWS or is_ordered(self.look.reshape(-1))

    @cached_property
    def is_whole(self) -> bool:
        """Whether all values are integers."""
        return bool(np.all(self.known == np.rint(self.known)))

    @cached_property
    def is_coarse_noise(self) -> bool:
        """Whether the histogram is that of faint counts, or of rounded noise."""
        counts, (below, above) = self._counts, self.tapers
        if not above or len(counts) > _MANY_LEVELS or self._is_jagged:
            return False
        mean, variance = self._moments
        # Among the faintest counts, a single 2 moves the variance by the last term.
        chance = _SIGNIFICANT * np.sqrt(2 / counts.sum()) + 2 / (mean * counts.sum())
        is_poisson = abs(variance / mean - 1) < chance
        return bool(is_poisson or (below and len(counts) <= _FEW_LEVELS))

    def are_counts(self) -> bool:
        """Tell whole numbers whose variance is their mean."""
        mean, variance = self.known.mean(), self.known.var()
        chance = _SIGNIFICANT * np.sqrt(2 / self.known.size)
        return self.is_whole and bool(abs(variance - mean) < chance * mean)

    @cached_property
    def _histogram(self) -> tuple[Array, Array]:
        """Return the levels and their counts. Rounding in floats makes no new level."""
        levels, counts = np.unique(self.known, return_counts=True)
        steps = np.abs(np.diff(self.look))
        if len(levels) < 3 or self.is_whole or not (steps := steps[steps > 0]).size:
            return levels, counts
        is_new = np.diff(levels) > _ROUNDING * np.median(steps)
        starts = np.flatnonzero(np.r_[True, is_new])
        return levels[starts], np.add.reduceat(counts, starts)

    @property
    def _levels(self) -> Array:
        return self._histogram[0]

    @property
    def _counts(self) -> Array:
        return self._histogram[1]

    @property
    def are_many(self) -> bool:
        """Whether it takes many levels to hold 95% of what is not the commonest."""
        if not len(others := np.sort(self._counts)[-2::-1].cumsum()):
            return False
        return bool(np.searchsorted(others, 0.95 * others[-1]) + 2 > _MANY_LEVELS)

    @cached_property
    def _lines(self) -> list[Array]:
        """The rank of each element, or -1 for a gap, with each axis last in turn."""
        ranks = np.searchsorted(self._levels, self.look, "right") - 1
        ranks[np.isnan(self.look)] = -1
        return [np.moveaxis(ranks, axis, -1) for axis in range(1, ranks.ndim)]

    @cached_property
    def _pairs(self) -> tuple[Array, Array]:
        """The ranks of neighbours."""
        first = np.concatenate([line[..., :-1].ravel() for line in self._lines])
        second = np.concatenate([line[..., 1:].ravel() for line in self._lines])
        is_known = (first >= 0) & (second >= 0)
        return first[is_known], second[is_known]

    @cached_property
    def _changes(self) -> tuple[Array, Array]:
        """The lower and the higher rank of neighbours that differ."""
        differ = np.not_equal(*self._pairs)
        first, second = (each[differ] for each in self._pairs)
        return np.minimum(first, second), np.maximum(first, second)

    def _tally(self, *ranks: Array) -> Array:
        """Return how often each level's rank occurs in these arrays."""
        return np.bincount(np.concatenate(ranks), minlength=len(self._levels))

    def _are_rare_events(self) -> bool:
        """Tell counts that are too faint to reach 2 from a mask."""
        first, second = self._pairs
        # Counts hold half as many 2s as pairs of 1s.
        twice = np.sum((first == 1) & (second == 1)) / len(self._lines) / 2
        return twice < min(_MISSED, self._counts[1] / 8) and self.has_order

    def _are_bits(self) -> bool:
        """Tell whether 4, 8, 16 and so on are far commoner than 3, 7 and 15."""
        steps = (self._levels - self._levels[0]) / np.diff(self._levels).min()
        if not 8 <= steps[-1] < 2**63 or np.abs(steps - np.rint(steps)).max() > 1e-3:
            return False
        powers = 2.0 ** np.arange(int(steps[-1]).bit_length())[:, None]
        at, below = ((np.rint(steps) == powers - n) @ self._counts for n in (0, 1))
        peaks = (at > 3 * below + _MISSED)[2:].sum()
        is_most = peaks >= max(2, 0.75 * np.count_nonzero(at[2:]))
        none, some = self._counts[0], self._counts[1:].sum()
        return bool(is_most and at.sum() >= 0.1 * some and 2 * none >= at.max())

    def _lie_in_regions(self) -> bool:
        """Tell labels from readings that are rounded, and so repeat too."""
        seen, changed = self._tally(*self._pairs), self._tally(*self._changes)
        # Each level counts alike, so that a flat background does not decide.
        sameness = np.median(1 - changed / np.maximum(seen, 1) - (seen == 0))
        needed = _IN_SPECKS if len(self._levels) > _FEW_LEVELS // 2 else _IN_REGIONS
        if sameness <= needed:
            return False
        if not self._move_to_near_levels:
            return True
        # Segments that are numbered in turn lie near their like too, but leap.
        low, high = self._changes
        is_gradual = sameness <= _IN_REGIONS and 2 * np.sum(high - low == 1) > len(low)
        return not (is_gradual or self._flicker() >= _FLICKER)

    def _flicker(self) -> float:
        """Return the share of the changes that go to a next level and back at once."""
        count = 0
        for line in self._lines:
            before, here, after = line[..., :-2], line[..., 1:-1], line[..., 2:]
            count += np.sum((before == after) & (abs(here - before) == 1) & (here >= 0))
        return 2 * count / max(len(self._changes[0]), 1)

    @cached_property
    def _move_to_near_levels(self) -> bool:
        """Whether changes pass over far fewer levels than shuffled ones would."""
        low, high = self._changes
        shares = self._tally(low, high) / max(2 * len(low), 1)
        under, differing = shares.cumsum(), 1 - shares @ shares
        # A level is passed over if one value is drawn below it, and the other above.
        passed = 2 * (under - shares) @ (1 - under) / max(differing, 1e-9)
        expected = passed * len(low)
        return bool(
            np.sum(high - low - 1) < _NEAR * expected and expected > _MISSED / 2
        )

    def _leap_over_holes(self) -> bool:
        """Tell whether many changes cross a gap that is wider than one beside it."""
        is_code = self._counts >= np.maximum(_RARER * _rims(self._counts), 2)
        gaps = np.diff(self._levels[is_code])
        # Rounding makes gaps of 1 and 2, and a root or a gamma a wide first one.
        widest = np.minimum(np.r_[np.inf, 2.2 * gaps][:-1], np.r_[3 * gaps, np.inf][1:])
        if self.are_many:  # Noise would then cross the few holes that chance leaves.
            is_ragged = np.count_nonzero(gaps > widest) > _LEAPS * len(gaps)
            return bool(is_ragged and not self._move_to_near_levels)
        group = np.full(len(is_code), np.nan)
        group[is_code] = np.r_[0, np.cumsum(gaps > widest)][: is_code.sum()]
        low, high = self._changes
        return bool(np.sum(group[low] < group[high]) > _LEAPS * len(low))

    @cached_property
    def _is_jagged(self) -> bool:
        """Whether the histogram has valleys, which noise would have filled."""
        counts = self._counts[1:-1]  # A blank or clipping heaps values at the ends.
        lacking = (rims := _rims(counts)) - counts
        # Among many levels, a camera's tone curve makes some twice as common.
        depth = 0.5 if len(counts) <= _FEW_LEVELS else 1 - _RARER
        is_deep = lacking > np.maximum(depth * rims, _SIGNIFICANT * np.sqrt(2 * rims))
        return bool(lacking[is_deep].sum() > 0.05 * counts.sum())

    @cached_property
    def tapers(self) -> tuple[bool, bool]:
        """Whether the histogram runs out, as noise does, at each of its two ends."""

        def runs_out(counts: Array) -> bool:
            """Carry the last three counts on, as a bell or an exponential falls."""
            last, before, third = np.r_[counts[:3], 1, 1][:3].astype(float)
            fall = last / before
            beyond = last * fall * min(fall * third / before, 1)
            return bool(beyond < _MISSED * max(fall, 1))

        # An even spread fits better than a Gaussian, and no blank makes it seem so.
        is_wide = 2 * np.pi * np.e * self._moments[1] > len(self._levels) ** 2
        if is_wide and self._counts.max() < 3 * self._counts.mean():
            return False, False
        return runs_out(self._counts), runs_out(self._counts[::-1])

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The mean and the variance of the ranks."""
        ranks, shares = np.arange(len(self._levels)), self._counts / self.known.size
        mean = float(shares @ ranks)
        return mean, float(shares @ (ranks - mean) ** 2)
