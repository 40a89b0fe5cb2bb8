"""Short-time power spectra of a series, and the part of them that is always there.

Stationary noise is in every frame, and a signal only adds to it. Frames are cut from
first differences, so that a trend does not leak into the high frequencies. Powers are
then scaled back: white noise has its variance at every frequency.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft
from scipy.ndimage import binary_opening, grey_opening
from scipy.special import gammainc, gammaincinv

from ..._runtime.jit import Array, frozen, planned
from .series import bridged

#: The frequencies at which a spectrum is given, in cycles a sample.
FREQUENCIES = frozen((np.arange(256) + 0.5) / 512)
# The lowest bins of a frame hold its mean and its slope, and are left out.
_FIRST_BIN = 2
# So many zero differences in a row are a stuck or thresholded sensor, with no noise.
_STUCK_RUN = 6
# A frame is dropped if it misses this share more than the best quarter of them do.
# Bridged gaps hold no noise, so the power reads low, and past the second share too low.
_MORE_ABSENT, _MOST_ABSENT = 0.1, 0.7
# Bins are pooled in so many bands, which narrow towards 0 as wavelet bands do.
_BANDS = 16
# Under a Hann window, the mean of n bins is as steady as that of n / 1.94 + 0.25
# independent ones: 35 / 18 is the sum of the squared correlations between bins.
_BINS_PER_FREEDOM, _FREEDOM_AT_EDGES = 35 / 18, 0.25
# The search for quiet frames starts at the first quantile of a band's power, so signal
# may fill the rest. It then averages what noise would reach at the second.
_START, _KEPT, _ROUNDS = 0.25, 0.95, 3
# A line is so many times the spectrum around it, and under so many bins wide. A Hann
# window spreads a tone over four.
_LINE_HEIGHT, _LINE_WIDTH = 4.0, 7
_TINY = 1e-30


class SteadySpectrum(NamedTuple):
    """What ``minimum_statistics`` finds."""

    power: Array  # At ``FREQUENCIES``. Its mean is a variance.
    loudness: Array  # (frames,): each frame's power, over the steady power.


def changes_of(stretches: Array) -> tuple[Array, Array | None]:
    """Return the first differences of stretches (count, length), and which are absent.

    Those are beside a gap, which a line bridges, or in a run of equal readings.
    """
    changes = np.diff(stretches)
    is_gap, is_zero = np.isnan(changes), changes == 0
    if not (is_gap.any() or is_zero.any()):
        return changes, None
    is_stuck = binary_opening(is_zero, np.ones((1, _STUCK_RUN)))
    return np.diff(bridged(stretches)), is_gap | is_stuck


@planned
def _plan(length: int) -> tuple[Array, Array]:
    """Return a Hann window, and the weight of each bin that undoes the differencing."""
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    frequencies = np.arange(_FIRST_BIN, (length + 1) // 2) / length
    lagged = np.cos(2 * np.pi * frequencies) * (window[1:] @ window[:-1])
    return frozen(window), frozen(1 / (2 * (window @ window - lagged)))


def frame_powers(frames: Array) -> Array:
    """Return the periodograms (..., bins) of frames (..., length) of differences."""
    window, weights = _plan(frames.shape[-1])
    waves = rfft(frames * window)[..., _FIRST_BIN : _FIRST_BIN + len(weights)]
    return (waves.real**2 + waves.imag**2) * weights


def spectrogram(changes: Array, absent: Array | None, length: int) -> Array:
    """Return the periodograms (frames, bins) of half-overlapping frames of a length.

    ``changes`` and ``absent`` are as ``changes_of`` returns them.
    """
    window, weights = _plan(length)
    if length > changes.shape[1]:
        return np.zeros((0, len(weights)))
    frames = sliding_window_view(changes, length, axis=1)[:, :: length // 2]
    if absent is not None:
        shares = sliding_window_view(absent, length, axis=1)[:, :: length // 2] @ window
        shares /= window.sum()
        usual = np.quantile(shares, 0.25)
        frames = frames[shares <= min(usual + _MORE_ABSENT, _MOST_ABSENT)]
    return frame_powers(frames).reshape(-1, len(weights))


def _frequencies(bins: Array, count: int) -> Array:
    """Return the frequencies of some bins, in a periodogram that has ``count``."""
    return (bins + _FIRST_BIN) / (2 * (count + _FIRST_BIN))


def minimum_statistics(power: Array) -> SteadySpectrum:
    """Return each band's power in its quiet frames, from a spectrogram (frames, bins).

    This is minimum statistics (Martin 2001, IEEE Trans. Speech and Audio Processing 9,
    504), over the whole recording and not over a sliding span. It starts from a
    quantile in place of the minimum (Stahl, Fischer and Bippus 2000, ICASSP, 1875),
    and then takes a truncated mean. In Gaussian noise a band's power follows a gamma
    distribution, which gives the correction for the bias of both.
    """
    bins = power.shape[1]
    edges = np.unique(np.r_[0, np.geomspace(2, bins, _BANDS + 1).round().astype(int)])
    widths = np.diff(edges)
    bands = np.add.reduceat(power, edges[:-1], axis=1) / widths
    shape = np.where(widths > 1, widths / _BINS_PER_FREEDOM + _FREEDOM_AT_EDGES, 1)
    quiet = np.quantile(bands, _START, axis=0) * shape / gammaincinv(shape, _START)
    cut = gammaincinv(shape, _KEPT)
    for _ in range(_ROUNDS):
        truncated = bands.mean(axis=0, where=bands <= quiet * cut / shape)
        quiet = truncated * _KEPT / gammainc(shape + 1, cut)
    centres = _frequencies(edges[:-1] + (widths - 1) / 2, bins)
    return SteadySpectrum(
        np.exp(np.interp(FREQUENCIES, centres, np.log(quiet + _TINY))),
        bands @ widths / (quiet @ widths + _TINY),
    )


def line_spectrum(power: Array) -> Array:
    """Return at ``FREQUENCIES`` the tones that last through a spectrogram, as hum does.

    They are the peaks of the median periodogram that a morphological opening removes.
    """
    median = np.median(power, axis=0)
    padded = np.pad(median, _LINE_WIDTH, "edge")  # So that a mere slope is no peak.
    ground = grey_opening(padded, _LINE_WIDTH)[_LINE_WIDTH:-_LINE_WIDTH]
    lines = median * (median > _LINE_HEIGHT * ground)
    frequencies = _frequencies(np.arange(len(lines)), len(lines))
    return np.interp(FREQUENCIES, frequencies, lines, 0, 0)


def band_span(frames: Array, sigma: float) -> float:
    """Return the log by which four high bands and ``sigma`` squared differ at most.

    ``frames`` are (count, length) readings. It is near 0 for white noise.
    """
    changes = np.zeros(frames.shape)
    changes[:, 1:] = frames[:, 1:] - frames[:, :-1]
    power = frame_powers(changes / sigma)
    width = power.shape[1] // 5
    bands = power[:, -4 * width :].reshape(-1, 4, width).swapaxes(0, 1).reshape(4, -1)
    middle = bands.shape[1] // 2
    medians = [*np.partition(bands, middle)[:, middle].tolist(), math.log(2)]
    return math.log(max(medians) / (min(medians) + _TINY))
