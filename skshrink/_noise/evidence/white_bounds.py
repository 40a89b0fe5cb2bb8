"""Upper bounds on the variance of the white noise in a series.

White noise adds its variance to every difference, every eigenvalue and every frequency,
and a signal only adds more. So each estimator here errs upwards, but for chance, and
each is blind to another kind of signal. ``stretches`` are (count, length) runs of one
series, with NaN for gaps. The margins for chance were set by simulating white noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import gammainc, gammaincinv

from ..._runtime.jit import Array
from .spectrogram import spectrogram

# The smallest so many of the differences count. The rest may be steps or outliers.
_KEPT = 0.7
_FEWEST_DIFFERENCES = 6  # Of fewer, chance would decide.
# The variance may be this many times such an estimate, if the noise has heavy tails or
# is rounded; plus the second figure over the root of the count, by chance.
_DIFFERENCE_MARGIN = 1.5, 8.0
# In the search for a season, differences are clipped at this quantile of their size, so
# that two outliers do not set the lag.
_UNCLIPPED = 0.9

# A covariance over m lags sees between the lines of any period under m.
_MOST_LAGS, _FEWEST_LAGS = 64, 4
# With fewer windows for each lag, chance brings the least eigenvalue close to 0.
_WINDOWS_PER_LAG = 1.2
_MOST_WINDOWS = 1024  # More would cost time, and add little.
# With s = sqrt(lags / windows), the least eigenvalue of white noise is usually
# exp(-s sqrt(1.35 log(lags))) of its variance, and under exp(-4.5 s) once in a hundred.
_USUAL_DEFICIT, _RARE_DEFICIT = 1.35, 4.5

# Tones and sweeps may fill all but this share of a band's periodogram values.
_QUANTILE = 0.3
# Four bands span 0.05 to 0.45 cycles a sample. Below them lies the signal, and above
# them an anti-aliasing filter may have taken out the noise.
_BANDS = 4
_FEWEST_POWERS = 16  # In each band. Of fewer, chance would decide.
# In logs, and over the root of that count: how far the least of the four quantiles
# usually falls short, and how far it does once in a hundred.
_USUAL_SHORTFALL, _RARE_SHORTFALL = 2.0, 6.0
_TILT = 0.15  # In logs. So slight a slope of the spectrum still counts as white.


class Bound(NamedTuple):
    """An estimate of the variance of white noise. By default there is none."""

    estimate: float = math.inf
    limit: float = math.inf  # More noise than this would seldom give that estimate.


def difference_bound(stretches: Array, lag: int) -> Bound:
    """Bound the noise by the differences between readings that are ``lag`` apart.

    This is the estimator of Rice (1984, Annals of Statistics 12, 1215), with a trimmed
    mean, which a few steps or peaks do not move. At the lag of a season, the season
    cancels. Differencing once more cancels a trend too, and the lower result counts.
    """
    once, bounds = stretches[:, lag:] - stretches[:, :-lag], [Bound()]
    always, by_chance = _DIFFERENCE_MARGIN
    # Each filter multiplies the variance of white noise by the sum of its squared taps.
    for differences, gain in (once, 2), (np.diff(once), 6 if lag == 1 else 4):
        known = differences[~np.isnan(differences)]
        if len(known) >= _FEWEST_DIFFERENCES:
            variance = _trimmed_variance(known) / gain
            margin = always + by_chance / math.sqrt(len(known))
            bounds.append(Bound(variance, variance * margin))
    return min(bounds)


def _trimmed_variance(values: Array) -> float:
    """Return the variance of Gaussian values of mean 0, from the smallest of them."""
    kept = int(_KEPT * len(values)) + 1
    share = kept / (len(values) + 1)
    # The mean of a chi-squared variable with one degree of freedom, below that share.
    expected = gammainc(1.5, gammaincinv(0.5, share)) / share
    return float(np.partition(values**2, kept - 1)[:kept].mean() / expected)


def seasonal_lag(stretches: Array) -> int:
    """Return the lag, from 2 to half the length, at which the series repeats best.

    It is the most significant peak in the autocorrelation of the first differences.
    """
    changes = np.diff(stretches)
    is_known, length = ~np.isnan(changes), changes.shape[1]
    sizes = np.sort(np.abs(changes[is_known]))
    most = sizes[int(_UNCLIPPED * len(sizes))] if len(sizes) else 0
    clipped = np.where(is_known, changes, 0).clip(-most, most)
    padded = next_fast_len(length + length // 2 + 2, real=True)
    energy = np.sum(np.abs(rfft([clipped, is_known], padded)) ** 2, axis=1)
    products, pairs = irfft(energy, padded)[:, 2 : length // 2 + 2]
    return 2 + int(np.argmax(products / np.sqrt(np.maximum(pairs, 1))))


def eigenvalue_bound(stretches: Array) -> Bound:
    """Bound the noise by the least eigenvalue of the lagged covariance.

    White noise lifts every eigenvalue, and a sum of tones only two for each tone
    (Pisarenko 1973, Geophysical Journal of the Royal Astronomical Society 33, 347). The
    covariance is averaged forwards and backwards, over the windows that hold no gap.
    """
    windows = _whole_windows(stretches)
    count, lags = windows.shape
    if lags < _FEWEST_LAGS:
        return Bound()
    windows -= windows.mean(axis=1, keepdims=True)  # That makes one eigenvalue 0.
    covariance = windows.T @ windows / count
    values = np.linalg.eigvalsh(covariance + covariance[::-1, ::-1]) / 2
    # Beside a huge value, rounding error hides the least eigenvalue.
    least = max(values[1], lags * np.finfo(float).eps * values[-1])
    scatter = math.sqrt(lags / count)
    usual = math.sqrt(_USUAL_DEFICIT * math.log(lags))
    return Bound(
        least * math.exp(usual * scatter), least * math.exp(_RARE_DEFICIT * scatter)
    )


def _whole_windows(stretches: Array) -> Array:
    """Return gapless windows (count, lags), of the longest length that has enough."""
    places = np.arange(stretches.shape[1])
    last_gaps = np.maximum.accumulate(np.where(np.isnan(stretches), places, -1), axis=1)
    runs = (places - last_gaps).clip(max=_MOST_LAGS)  # The readings that end here.
    counts = np.bincount(runs.ravel())[::-1].cumsum()[::-1]  # Of windows, by length.
    lags = np.flatnonzero(counts >= _WINDOWS_PER_LAG * np.arange(len(counts)))[-1] or 1
    rows, starts = np.nonzero(runs[:, lags - 1 :] >= lags)
    step = len(rows) // _MOST_WINDOWS + 1
    return sliding_window_view(stretches, lags, axis=1)[rows[::step], starts[::step]]


def quantile_bound(changes: Array, absent: Array | None, length: int) -> Bound:
    """Bound the noise by a low quantile of the spectrogram, in its quietest band.

    This is the estimator of Stahl, Fischer and Bippus (2000, ICASSP, 1875), pooled
    over frequencies. Short frames see around a chirp, and long ones between tones. The
    arguments are those of ``spectrogram``.
    """
    power = spectrogram(changes, absent, length)
    width = power.shape[1] // (_BANDS + 1)
    if (count := len(power) * width) < _FEWEST_POWERS:
        return Bound()
    bands = power[:, width // 2 :][:, : _BANDS * width].reshape(-1, _BANDS, width)
    rank = int(_QUANTILE * count)
    least = np.partition(bands.swapaxes(0, 1).reshape(_BANDS, -1), rank)[:, rank].min()
    variance = least / -math.log1p(-_QUANTILE)  # The power of noise is exponential.
    return Bound(
        variance * math.exp(_USUAL_SHORTFALL / math.sqrt(count)),
        variance * math.exp(_TILT + _RARE_SHORTFALL / math.sqrt(count)),
    )
