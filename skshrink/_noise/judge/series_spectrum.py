"""What part of one series is noise: a white floor, or its steady spectrum.

A filtered random signal is just like filtered noise, so no estimator can tell them
apart. Reading too much noise erases the data, and too little only leaves it as it was.
So the noise is the white floor, and the steady spectrum counts in two cases only:

1. The signal pauses, so that the noise is seen alone.
2. The spectrum is broad, has no peak, and is small beside a slow signal. One that is
   nearly white may have any size.

It also counts on the user's word, and in what is left of a batch's rows once their
shared signal is gone.

Frequencies are in cycles a sample. The limits were chosen on recordings of patch
clamps, earthquakes and speech, which must gain, and on gaits, seasons, EEGs and
weather, which must not lose.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..._runtime.jit import Array
from ..evidence.series import bridged
from ..evidence.spectrogram import (
    FREQUENCIES,
    changes_of,
    line_spectrum,
    minimum_statistics,
    spectrogram,
)
from ..evidence.white_bounds import (
    Bound,
    difference_bound,
    eigenvalue_bound,
    quantile_bound,
    seasonal_lag,
)
from ..evidence.white_floor import floor_variance
from ..options import NoiseOptions

# From this length the other bounds see a season. Eigenvalues would only add harm: a
# notch or an anti-aliasing filter takes the least of them to 0.
_LONG = 1024
_HARDLY_ABSENT = 0.01  # Beyond this share, bridged gaps deepen a spectrum's valleys.

# The lengths of frames, and how many times each must fit into the series. Longer ones
# resolve a rumble, which is only noise on the user's word or in a batch.
_SHORTEST_FRAME, _FRAMES = 16, {32: 5, 64: 7, 128: 7, 256: 7}
_FRAMES_IF_TOLD = _FRAMES | {512: 7, 1024: 30}
_FEWEST_FRAMES = 8  # So that two lie below the quartile.
# Short frames fit between heartbeats, and follow a chirp. Hum is read in the second
# length, which does not resolve the harmonics of a pulse.
_SHORT_FRAME, _HUM_FRAME = 64, 128
# If long frames show so many times the power of short ones, events have filled them.
# That is judged in the lowest two octaves of the short ones.
_FILLED = 1.4
_OVERLAP = (FREQUENCIES > 2 / _SHORT_FRAME) & (FREQUENCIES < 8 / _SHORT_FRAME)

# The spectrum's fall is its greatest power over its least, above this frequency. A
# first-order process, such as the weather, falls by under 3, so a steep fall marks an
# instrument's filter.
_HIGH, _STEEP = FREQUENCIES > 0.2, 5.0
# The log of a flat floor's fall, plus so much over the root of the number of readings.
_FLAT = 0.2, 10.0
# Resonances may stand on a floor, as a bearing's do. Half of the spectrum is then
# within this factor of its least power.
_ON_FLOOR = 1.2
# A spectrum narrower than so many bins cannot be told from a trend or a random walk.
_RESOLVED_BINS = 12
# White noise shows this deviation of its log spectrum, and the second figure over the
# root of the number of readings.
_RIPPLE = 0.1, 6.0

# Case 1. A frame is quiet under the first multiple of the steady power, and loud over
# the second. These shares of the frames must be so, since one spike is no signal.
_QUIET, _LOUD = 1.5, 2.0
_QUIET_SHARE, _LOUD_SHARE = 0.4, 0.2
# Case 2. Equivalent bandwidths, of which 0.5 is white. An EEG is mostly under the
# first. Past the second, the spectrum takes little more than the floor would.
_BROAD, _NEARLY_WHITE = 0.13, 0.45
# The noise's largest share of the variance, beside the medians of so many readings.
# Warm and cold spells are a twentieth of a year's temperatures or more.
_SHARE, _SHARE_IF_STEEP, _BLOCK = 0.05, 0.25, 16
# A peak of this height over the spectrum beside it marks a rhythm. Noise that is seen
# alone may have higher ones, as a cockpit's has.
_PEAK, _PEAK_IF_ALONE = 7.0, 30.0

# Shrinkage assumes so much more than is read, since noise that is read too low in one
# band leaves more error than the same excess does.
_ALLOWANCE = 1.2
# The user is told of steady power that is so many times the floor, unless it is tones
# that make up this share of all else, as a held note does.
_NOTABLE, _ALL_TONES = 3.0, 0.9


class SeriesReading(NamedTuple):
    """The noise in one channel or component."""

    floor: float  # Its variance, if it is taken as white.
    coloured: Array | None = None  # Its power at ``FREQUENCIES``, if it is not white.
    has_hum: bool = False  # Whether most of that is tones.
    leaves_steady: bool = False  # Whether steady power stays, as it may be signal.
    in_doubt: float = 0.0  # The variance that stays, and could as well be noise.

    @property
    def measured(self) -> Array:
        """The power that was found, at ``FREQUENCIES``."""
        flat = np.full(len(FREQUENCIES), self.floor)
        return flat if self.coloured is None else self.coloured

    @property
    def assumed(self) -> Array:
        """The power to shrink by."""
        return self.measured * (1 if self.coloured is None else _ALLOWANCE)


def read_stretches(
    stretches: Array, most: float, is_slanted: bool, options: NoiseOptions
) -> SeriesReading:
    """Return the noise in stretches (count, length) of a series, with NaN for gaps.

    In their unit, quiet tiles show a variance of 1, and there is room for ``most``.
    ``is_slanted`` says that those tiles do not look white.
    """
    changes, absent = changes_of(stretches)
    live = stretches.copy()  # Without the runs in which the sensor is stuck.
    if absent is not None:
        live[:, 1:][absent & (changes == 0)] = np.nan
    season = difference_bound(live, seasonal_lag(live))
    floor = _white_floor(live, changes, absent, season, is_slanted, most)

    is_told = options.kind == "correlated"
    count = changes.size - (0 if absent is None else int(absent.sum()))
    frame = _frame_length(count, changes.shape[1], is_told or options.is_residual)
    if len(power := spectrogram(changes, absent, frame)) < _FEWEST_FRAMES:
        return SeriesReading(floor)
    steady, loudness = minimum_statistics(power)
    ripple = _RIPPLE[0] + _RIPPLE[1] / math.sqrt(count)
    if not is_told and np.log(steady).std() < ripple:
        return SeriesReading(floor)
    # Short frames smear a rhythm until it looks broad, so they never decide what counts
    # as noise. They only serve where events have raised the long frames' spectrum.
    brief = _between_events(steady, changes, absent)
    coloured = steady if brief is None else brief
    lines = line_spectrum(spectrogram(changes, absent, min(frame, _HUM_FRAME)))
    with_lines = np.maximum(coloured, lines)
    if is_told:
        has_hum = 2 * lines.sum() > with_lines.sum()
        return SeriesReading(floor, with_lines, has_hum)

    is_resolved = _bandwidth(steady) > _RESOLVED_BINS / min(frame, max(_FRAMES))
    may_be_noise = is_resolved and _is_like_noise(steady, count, season)
    pauses, peak = _pauses(loudness), _peak_height(power)
    if may_be_noise and (
        options.is_residual  # A batch's shared signal is gone from it.
        or (pauses and peak < _PEAK_IF_ALONE)
        or (peak < _PEAK and _is_broad_and_small(steady, stretches))
    ):
        return SeriesReading(floor, coloured)

    # The rest stays. The description tells of it, and the error bars allow for it.
    # An unresolved spectrum may be no more than a trend, or leak from the events. It is
    # only a rumble if it lasts through pauses that are longer than the frames.
    is_rumble = pauses and brief is None
    stays = with_lines if is_resolved or is_rumble else lines
    is_note = lines.mean() > _ALL_TONES * (np.nanvar(stretches) - floor)
    in_doubt = max(stays.mean() - floor, 0) if may_be_noise and peak < _PEAK else 0
    return SeriesReading(
        floor,
        leaves_steady=stays.mean() > _NOTABLE * floor and not is_note,
        in_doubt=in_doubt,
    )


def _white_floor(
    live: Array,
    changes: Array,
    absent: Array | None,
    season: Bound,
    is_slanted: bool,
    most: float,
) -> float:
    """Return the variance of the white noise: the tiles' 1, unless they mislead."""
    bounds = [season, difference_bound(live, 1)]
    if live.shape[1] < _LONG:
        bounds.append(eigenvalue_bound(live))
    if absent is None or absent.mean() < _HARDLY_ABSENT:
        lengths = _SHORT_FRAME, changes.shape[1]
        bounds += [quantile_bound(changes, absent, each) for each in lengths]
    refuting = [bound.estimate for bound in bounds if bound.limit < 1]
    variance = 1.0
    # The autoregression takes frequent jumps for a random walk, so it is only fitted
    # where the tiles are known to hold more than white noise.
    if is_slanted or refuting:
        fitted = floor_variance(changes, absent)
        variance = fitted if fitted < math.inf else 1.0
    return min(variance, most, *refuting)


def _frame_length(count: int, longest: int, is_told: bool) -> int:
    """Return the length of the frames for so many readings, in stretches so long."""
    fitting = _FRAMES_IF_TOLD if is_told else _FRAMES
    lengths = [n for n, fits in fitting.items() if n * fits <= count]
    return min(max(lengths, default=_SHORTEST_FRAME), longest)


def _between_events(
    steady: Array, changes: Array, absent: Array | None
) -> Array | None:
    """Return the spectrum of short frames, if events fill those of ``steady``."""
    if len(power := spectrogram(changes, absent, _SHORT_FRAME)) < _FEWEST_FRAMES:
        return None
    brief = minimum_statistics(power).power
    return brief if np.mean(steady[_OVERLAP] / brief[_OVERLAP]) > _FILLED else None


def _is_like_noise(steady: Array, count: int, season: Bound) -> bool:
    """Tell whether the steady spectrum of so many readings could be coloured noise.

    Over a flat floor it is not: the floor is the noise, and what rises from it is
    signal. Nor is it if it repeats, so that differences across a season cancel it.
    """
    # Half the variance of its first differences, as ``difference_bound`` would see it.
    in_differences = np.mean(steady * (1 - np.cos(2 * np.pi * FREQUENCIES)))
    flat = math.exp(_FLAT[0] + _FLAT[1] / math.sqrt(count))
    has_floor = _fall(steady) < flat or np.median(steady) < _ON_FLOOR * steady.min()
    return bool(not has_floor and in_differences <= season.limit)


def _pauses(loudness: Array) -> bool:
    """Tell whether a signal that holds most of the power comes and goes."""
    return bool(
        loudness.mean() > _LOUD
        and np.mean(loudness < _QUIET) > _QUIET_SHARE
        and np.mean(loudness > _LOUD) >= _LOUD_SHARE
    )


def _is_broad_and_small(steady: Array, stretches: Array) -> bool:
    """Tell whether a spectrum is nearly white, or broad and under a slow signal."""
    if not _BROAD < (bandwidth := _bandwidth(steady)) <= _NEARLY_WHITE:
        return bandwidth > _NEARLY_WHITE
    # Medians, so that neither a spike nor a tone passes for the slow signal. Nor must
    # the zeros with which a stretch that is all gaps would be bridged.
    seen = bridged(stretches[~np.isnan(stretches).all(axis=1)])
    blocks = seen[:, : seen.shape[1] // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    share = steady.mean() / (steady.mean() + np.median(blocks, axis=1).var())
    return bool(share < (_SHARE_IF_STEEP if _fall(steady) > _STEEP else _SHARE))


def _bandwidth(spectrum: Array) -> float:
    """Return the width of the flat spectrum with the same mean and mean square."""
    return float(spectrum.mean() ** 2 / np.mean(spectrum**2) / 2)


def _fall(spectrum: Array) -> float:
    """Return the greatest power over the least, among the high frequencies."""
    return float(spectrum[_HIGH].max() / spectrum[_HIGH].min())


def _peak_height(power: Array) -> float:
    """Return how far a strong peak stands out, in a spectrogram (frames, bins).

    It is measured from the higher of the lowest points on its two sides, so a spectrum
    that only falls or only rises has 1.
    """
    typical = uniform_filter1d(np.median(power, axis=0), 3, mode="nearest")
    left, right = (np.minimum.accumulate(x) for x in (typical, typical[::-1]))
    heights = typical / np.maximum(left, right[::-1]).clip(1e-30)
    return float(heights.max(where=typical >= typical.mean(), initial=1))
