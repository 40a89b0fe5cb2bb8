"""The deviation of white noise in one time series, read from its spectrum.

Differences of neighbours will not do: they take a fast oscillation, or the steps of a
random walk, for noise. Here the spectrum is explained as a flat floor, which is the
noise, plus the spectrum of a short autoregression, plus peaks that are ignored.
Where a signal can pass for a floor, a ceiling from other evidence corrects it.
"""

import numpy as np
from scipy.linalg import helmert
from scipy.signal import detrend, get_window
from scipy.special import gammaincinv

from ..._runtime.jit import Array, frozen, planned

#: Longest first. A long frame resolves peaks, and a short one fits between gaps.
_FRAME_LENGTHS = (64, 32, 16)
#: Fewer readings than one frame say nothing about the noise.
FEWEST_READINGS = _FRAME_LENGTHS[-1]
_SCRAP = 6  # A run too short for a spectrum, which still tells two tones from noise.
# The median of this many frames is good to a half at each frequency.
_ENOUGH_FRAMES = 12
# These give sigma to 1%, and more would only show that no model is exact.
_MOST_FRAMES = 512
_LONG_FRAME = 1024
_VALLEY_SHARE = 0.1  # The quantile of a long frame's spectrum that counts as valleys.
_VALLEY_SLACK = 1.1  # Their scatter, so that they seldom undercut a true floor.
_LONGEST_PERIOD = 366  # A year of days.
# Noise that spans a few steps of the converter never repeats a value so often.
_STUCK_RUN = 8
# In typical steps from both neighbours. Gaussian noise does that very seldom.
_SPIKE = 5.0
# Powers above this multiple of their frequency's mean belong to jumps and bursts.
_TRIM = 3.0
# The relative error of a trimmed mean of one frame's worth, found by simulation.
_SCATTER = 1.45
# A frequency so many standard errors above a model is a peak, at a fixed cost.
_PEAK = 3.0
# A Hann window ties each frequency to its neighbours; so many count as one.
_TIED_FREQUENCIES = 2.0
# Too much noise assumed does harm, and too little only does less good. So where the
# spectrum leaves room for doubt, this low quantile of the posterior is taken.
_CAUTION = 0.25
# Filters for the highest and the middle frequencies, both blind to lines.
_HIGH_BANDS = (1.0, -3.0, 3.0, -1.0), (1.0, 0.0, -2.0, 0.0, 1.0)
# Spans of rows, each with the factor that makes up for taking the least of four.
_SPANS = (12, 2.5), (48, 1.3)


def typical_step(series: Array) -> float:
    """Return the median change between readings that differ, or 0 if none do."""
    with np.errstate(over="ignore"):
        steps = np.abs(np.diff(series[~np.isnan(series)]))
    steps = steps[(steps > 0) & (steps < np.inf)]
    return float(np.median(steps)) if len(steps) else 0.0


def measure_noise(series: Array, step: float) -> float:
    """Return the noise deviation of a series with NaN for gaps, or 0 if none shows."""
    series = _without_spikes(_noisy_part(series), step)
    if step == 0 or np.count_nonzero(~np.isnan(series)) < FEWEST_READINGS:
        return 0.0
    long_frames = _cut_frames(series, _LONG_FRAME, step)
    variance = min(_white_variance(series, step), _valley_ceiling(long_frames))
    return float(min(step * variance**0.5, _seasonal_ceiling(series)))


def _white_variance(series: Array, step: float) -> float:
    """Return the noise variance in steps, from the longest frames that are plenty."""
    for length in _FRAME_LENGTHS:
        frames = _cut_frames(series, length, step)
        if len(frames) >= _ENOUGH_FRAMES:
            return _floor(frames)
    # Closing the gaps up makes an oscillation look noisy, so scraps set a ceiling.
    closed_up = _cut_frames(series[~np.isnan(series)], FEWEST_READINGS, step)
    return min(_floor(closed_up), _scrap_ceiling(_cut_frames(series, _SCRAP, step)))


def _valley_ceiling(frames: Array) -> float:
    """Bound the variance by the valleys between peaks that short frames would blur."""
    if len(frames) < 3:
        return np.inf
    valleys = np.quantile(_power(frames).mean(axis=0), _VALLEY_SHARE)
    # The mean power of noise has a gamma distribution.
    return (
        _VALLEY_SLACK * valleys * len(frames) / gammaincinv(len(frames), _VALLEY_SHARE)
    )


def _seasonal_ceiling(series: Array) -> float:
    """Bound the deviation by how well the series repeats itself, at its best period.

    It finds a calendar column, such as the day of the month, to have no noise at all.
    """
    periods = np.arange(1, min(_LONGEST_PERIOD, len(series) // 2) + 1)
    places = periods[-1] + np.flatnonzero(~np.isnan(series[periods[-1] :]))
    places = places[:: len(places) // _MOST_FRAMES + 1]
    with np.errstate(over="ignore"):
        changes = np.abs(series[places] - series[places - periods[:, None]])
    counts = np.count_nonzero(~np.isnan(changes), axis=1)
    usable = np.flatnonzero(counts >= FEWEST_READINGS)
    # NaN sorts last. In pure noise this quartile is 1.6 deviations, so it has slack.
    return np.sort(changes)[usable, 3 * counts[usable] // 4].min(initial=np.inf)


def _noisy_part(series: Array) -> Array:
    """Turn stuck stretches into gaps; return nothing if the series moves in steps."""
    places = np.flatnonzero(~np.isnan(series))
    readings = series[places]
    starts = np.flatnonzero(np.r_[True, readings[1:] != readings[:-1]])
    runs = np.diff(np.r_[starts, len(readings)])
    is_stuck = np.repeat(runs >= _STUCK_RUN, runs)
    moving, repeats = readings[~is_stuck], runs[runs < _STUCK_RUN]
    if (
        len(moving) <= len(readings) / 10  # Mere transitions between flat stretches.
        or np.mean(repeats) >= 1.9  # About every other reading repeats the last.
        or np.all((moving == moving.min()) | (moving == moving.max()))  # A switch.
    ):
        return series[:0]
    series = series.copy()
    series[places[is_stuck]] = np.nan
    return series


def _without_spikes(series: Array, step: float) -> Array:
    """Turn lone spikes into gaps: a few in every frame would raise the floor."""
    with np.errstate(over="ignore"):
        changes = np.diff(series, prepend=np.nan, append=np.nan)
    rises, falls = changes > _SPIKE * step, changes < -_SPIKE * step
    return np.where(rises[:-1] & falls[1:] | falls[:-1] & rises[1:], np.nan, series)


def _cut_frames(series: Array, length: int, step: float) -> Array:
    """Return half-overlapping runs without gaps, in steps from their first reading."""
    edges = np.flatnonzero(np.diff(np.r_[True, np.isnan(series), True])).reshape(-1, 2)
    hop = length // 2
    counts = np.maximum((edges[:, 1] - edges[:, 0]) // hop - 1, 0)
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    starts = np.repeat(edges[:, 0], counts) + hop * within
    chosen = np.linspace(0, len(starts) - 1, min(len(starts), _MOST_FRAMES))
    frames = series[starts[chosen.round().astype(int), None] + np.arange(length)]
    with np.errstate(over="ignore"):  # Clipped so that a far-off value can be squared.
        return np.clip((frames - frames[:, :1]) / step, -1e50, 1e50)


def _scrap_ceiling(frames: Array) -> float:
    """Return the variance in the frames' quietest direction; white noise is in all."""
    if len(frames) < _ENOUGH_FRAMES:
        return np.inf
    varying = (
        frames @ helmert(frames.shape[1]).T
    )  # An orthonormal basis, less the mean.
    size = np.linalg.norm(varying, axis=1)
    varying = varying[size <= 100 * np.median(size)]  # Rounding would drown the rest.
    least = np.linalg.svd(varying, compute_uv=False)[-1]
    # The smallest singular value of unit noise is about this divisor.
    return (least / (len(varying) ** 0.5 - varying.shape[1] ** 0.5)) ** 2


def _power(frames: Array) -> Array:
    """Return each frame's power by frequency, which for white noise is its variance."""
    window = get_window("hann", frames.shape[1])
    # Removing each frame's line disturbs the first two frequencies; the last is real.
    waves = np.fft.rfft(detrend(frames) * window)[:, 2:-1]
    return np.abs(waves) ** 2 / np.sum(window**2)


def _steady_spectrum(frames: Array) -> Array:
    """Return the power at each frequency, without what only some frames show."""
    power = _power(frames)
    # The power of noise is exponential, which gives both corrections.
    spectrum = np.median(power, axis=0) / np.log(2)
    for _ in range(3):
        is_steady = power <= _TRIM * spectrum
        spectrum = power.mean(axis=0, where=is_steady) / (1 - _TRIM / np.expm1(_TRIM))
    return spectrum


def _floor(frames: Array) -> float:
    """Return the variance of the white part of the frames."""
    spectrum, error = _steady_spectrum(frames), _SCATTER / len(frames) ** 0.5
    if not spectrum.min() > 0:
        return 0.0
    # In logarithms, where the error is the same at every frequency.
    excess = np.log(spectrum) + error**2 / 2 - _log_models(len(spectrum))
    floors = np.quantile(excess, 0.25, axis=1, keepdims=True, method="lower")
    for _ in range(3):
        is_flat = excess <= floors + _PEAK * error
        floors = excess.mean(axis=1, where=is_flat, keepdims=True)
    misfit = np.sum(np.minimum((excess - floors) / error, _PEAK) ** 2, axis=1)
    order = np.argsort(floors[:, 0])
    belief = np.exp((misfit.min() - misfit[order]) / (2 * _TIED_FREQUENCIES)).cumsum()
    return float(np.exp(floors[order[belief.searchsorted(_CAUTION * belief[-1])], 0]))


@planned
def _log_models(frequencies: int) -> Array:
    """Return rows of log spectra: unit noise plus an autoregression of order 1 or 2."""
    delay = np.exp(-1j * np.pi * np.arange(2, frequencies + 2) / (frequencies + 2))
    single = np.r_[-0.9, -0.7, -0.5, np.linspace(0.3, 1, 15)][:, None]
    turns = np.exp(1j * np.linspace(0, np.pi, 17))
    paired = np.r_[np.outer([0.6, 0.75, 0.9], turns).ravel(), 1][:, None]
    responses = [1 - single * delay, (1 - paired * delay) * (1 - paired.conj() * delay)]
    inverse = np.abs(np.concatenate(responses)) ** 2
    shapes = inverse.max(axis=1, keepdims=True) / inverse
    # The signal's power over the noise's, at the frequency where it is weakest.
    ratios = np.geomspace(1e-4, 15, 52)[:, None, None]
    return frozen(np.log1p(ratios * shapes).reshape(-1, frequencies))


def recent_variances(series: Array) -> Array:
    """Return the variance of white noise at each row, from that row and its past.

    It is bounded by the quieter of two high bands, and by the quieter of two spans, so
    a tone does not raise it, and it falls as soon as the noise does. It starts as NaN.
    """
    bounds = []
    for taps in _HIGH_BANDS:
        detail = np.convolve(series, taps)[: len(series)] ** 2 / np.dot(taps, taps)
        detail[: len(taps) - 1] = np.nan
        is_known = detail < np.inf
        for span, slack in _SPANS:
            sums, counts = (
                np.convolve(each, np.ones(span))[: len(series)]
                for each in (np.where(is_known, detail, 0), is_known)
            )
            bounds.append(slack * sums / np.where(counts > 2, counts, np.nan))
    return np.fmin.reduce(bounds)
