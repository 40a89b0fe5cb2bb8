"""How low a signal's power falls at each frequency, in frames of several lengths.

Steady Gaussian noise is in every frame and at every frequency, and signal only adds to
it. Short frames show it between events, and long ones between tones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from ..._runtime.jit import Array, frozen, planned
from .series import bridged

#: The edges of the *cells*, in cycles an element. They narrow towards 0, as bands do.
EDGES = np.r_[0, 2, 4, 8, 16, 24, 32, 48, 64, 96, 128:513:64] / 1024
CELLS = len(EDGES) - 1
_FRAMES = 16, 64, 256  # And the whole stretch.
_SHARES = np.array([[0.1], [0.3], [0.6], [0.9]])
# The power of noise is exponential, so these make its quantiles equal its mean.
_LOG_QUANTILES = np.log(-np.log1p(-_SHARES))
#: A tone does not scatter, so ``steady_power`` gives it so many times its power.
TONE_EXCESS = math.exp(-_LOG_QUANTILES[1, 0])
# Log powers are kept within this of 0, and so are told apart by cell in one sort.
_REACH = 40
# A long frame may be absent by this share more than the usual one.
_MORE_ABSENT = 0.1
_STUCK_RUN = 6  # So many equal readings in a row hold no noise.
_HUM_FRAME, _FEWEST_FRAMES = 128, 8
_MIDDLE = slice(6, 12)  # The cells from 0.03 to 0.25 cycles, which most noise reaches.
_SPANS = 1, 4, 12
# Events are sought in the means of runs of these lengths, if there are so many.
_RUNS, _FEWEST_RUNS = (4, 16, 48), 60


class Spectrogram(NamedTuple):
    """The evidence of some stretches, whose unit is about that of their noise."""

    quiet: Array  # The log power in each cell, in the frames where it is least.
    least: float  # The same in the quietest of the high cells.
    power: Array  # The mean power in each cell.
    variance: float
    cells: Array  # (``CELLS``, features), with no units.
    overall: Array


def changes_of(stretches: Array) -> tuple[Array, Array | None]:
    """Return the steps of stretches (count, length), and the mask of the absent ones.

    Those are beside a gap, which a line bridges, or in a run of equal readings.
    """
    changes = np.diff(stretches)
    is_gap, is_zero = np.isnan(changes), changes == 0
    if not (is_gap.any() or is_zero.any()):
        return changes, None
    padded = np.pad(is_zero, [(0, 0), (_STUCK_RUN // 2 - 1, _STUCK_RUN // 2)])
    runs = sliding_window_view(padded, changes.shape[1], axis=1).all(axis=1)
    return np.diff(bridged(stretches)), is_gap | runs


@planned
def _plan(length: int) -> tuple[Array, Array, Array]:
    """Return a frame's window, and the weight and the cell of each frequency.

    The weights undo the differencing, so that white noise has its variance in each.
    """
    window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    frequencies = np.arange(2, (length + 1) // 2) / length
    lagged = np.cos(2 * np.pi * frequencies) * (window[1:] @ window[:-1])
    weights = 1 / (2 * (window @ window - lagged))
    cells = np.searchsorted(EDGES, frequencies, "right") - 1
    return frozen(window), frozen(weights), frozen(cells)


def _powers(changes: Array, absent: Array | None, length: int) -> Array:
    """Return the power (frames, frequencies) of half-overlapping frames.

    Differences keep a trend or a walk from leaking into the high frequencies.
    """
    window, weights, _ = _plan(length)
    if length > changes.shape[1]:
        return np.zeros((0, len(weights)))
    frames = sliding_window_view(changes, length, axis=1)[:, :: length // 2]
    if absent is not None:
        shares = sliding_window_view(absent, length, axis=1)[:, :: length // 2] @ window
        shares /= window.sum()
        usual = np.quantile(shares, 0.25) + _MORE_ABSENT
        frames = frames[shares <= (min(usual, 0.7) if length > _FRAMES[0] else 0.01)]
    return frame_powers(frames).reshape(-1, len(weights))


def frame_powers(frames: Array) -> Array:
    """Return the power in frames of steps, but at the two lowest frequencies."""
    window, weights, _ = _plan(frames.shape[-1])
    waves = rfft(frames * window)[..., 2 : 2 + len(weights)]
    return (waves.real**2 + waves.imag**2) * weights


def spectrogram(changes: Array, absent: Array | None) -> Spectrogram | None:
    """Return the evidence in the steps of some stretches, if enough are present."""
    spare = max(changes.shape[1].bit_length() - 5, 0)  # So that the FFT is quick.
    lengths = *_FRAMES, changes.shape[1] >> spare << spare
    logs, courses, (counts, sums) = [], [], np.zeros((2, len(lengths), CELLS))
    for place, length in enumerate(lengths):
        power, cells = _powers(changes, absent, length), _plan(length)[2]
        counts[place] = len(power) * np.bincount(cells, minlength=CELLS)
        sums[place] = np.bincount(cells, power.sum(axis=0), CELLS)
        power = power.clip(math.exp(-_REACH), math.exp(_REACH)).astype(np.float32)
        if 0 < place < len(_FRAMES):
            courses.append(_course(power, cells))
        offsets = (3 * _REACH * cells).astype(np.float32)
        logs.append(np.sort(np.log(power) + offsets, axis=None))
    is_seen = counts > 0
    if not is_seen[0].any():  # All other frames hold bridges.
        return None
    starts = (counts.cumsum() - counts.ravel()).reshape(len(lengths), 1, CELLS)
    ranks = (starts + _SHARES * counts[:, None]).astype(int)
    quantiles = np.concatenate(logs).take(ranks, mode="clip") - _LOG_QUANTILES
    quantiles -= 3 * _REACH * np.arange(CELLS)
    # A quantile of few powers is often low by chance.
    cautious = quantiles[:, 1] + 2 / np.sqrt(np.maximum(counts, 1))
    quiet = np.where(is_seen, cautious, np.inf).min(axis=0)
    known = np.flatnonzero(is_seen.any(axis=0))
    quiet = np.interp(np.arange(CELLS), known, quiet[known])
    least, means = quiet[CELLS // 2 :].min(), sums / np.maximum(counts, 1)
    power, slopes = means.max(axis=0), np.diff(quiet).clip(-5, 5)
    features = (
        *((quantiles - quiet).clip(-6, 8) * is_seen[:, None]).reshape(-1, CELLS),
        *np.log1p(counts),
        (np.log(power + 1e-30) - quiet).clip(-3, 12),
        np.arcsinh(quiet - least),
        (quiet - least).clip(-5, 20),
        np.append(0, slopes),
        np.append(slopes, 0),
        (quiet - quiet[_MIDDLE].mean()).clip(-12, 12),
        *(row for each in courses for row in each[:2]),
        *(((each[2] - quiet) * (each[2] != 0)).clip(-6, 8) for each in courses),
    )
    total = changes.cumsum(axis=1).var(axis=1).mean() + 1e-30
    overall = (
        math.log(changes.shape[1]),
        math.log(changes.size),
        0 if absent is None else absent.mean() ** 0.5,
        math.asinh(least),
        np.clip(math.log(total / (2 * np.diff(EDGES) @ np.exp(quiet))), -2, 12),
        *_skews(changes),
    )
    seen = np.array(features, np.float32).T, np.array(overall, np.float32)
    power = np.where(is_seen[-1], means[-1], power)  # Short frames smear a tone.
    return Spectrogram(quiet, least, power, total, *seen)


def _course(power: Array, cells: Array) -> Array:
    """Return how each cell's power runs through the frames, or 0 if it is not seen.

    The rows are its likeness to its own next frame, and to the other cells, and its log
    where those are in a lull. Events are brief and broad, and noise fades slowly.
    """
    found = np.zeros((3, CELLS))
    if len(power) < _FEWEST_FRAMES:
        return found
    own, starts, sizes = np.unique(cells, return_index=True, return_counts=True)
    energies = np.add.reduceat(power, starts, axis=1) / sizes
    logs = np.log(energies)
    logs -= logs.mean(axis=0)
    others = logs.sum(axis=1, keepdims=True) - logs
    spreads = np.sum(logs**2, axis=0) + 1e-9
    found[0, own] = np.sum(logs[2:] * logs[:-2], axis=0) / spreads
    together = np.sum(logs * others, axis=0)
    found[1, own] = together / np.sqrt(spreads * (np.sum(others**2, axis=0) + 1e-9))
    lulls = others.argsort(axis=0)[: len(logs) // 4]
    found[2, own] = np.log(np.take_along_axis(energies, lulls, 0).mean(axis=0))
    return found


def _skews(changes: Array) -> list[float]:
    """Return how lopsided the small bends are, over a few spans. Noise is not so."""
    values, skews = changes.cumsum(axis=1), []
    for span in _SPANS:
        bends = (
            values[:, 2 * span :] - 2 * values[:, span:-span] + values[:, : -2 * span]
        )
        sizes = np.abs(bends).sum() + 1e-30
        skews.append(abs(np.sign(bends).sum()) / max(bends.size, 1) * 10)
        skews.append(math.log1p(np.sum(bends**2) * bends.size / sizes**2))
    return skews


def eventfulness(changes: Array) -> float:
    """Return the kurtosis of the steps between the means of runs, where it is most.

    It is 3 in a walk and less in tones. Beats, peaks and syllables raise it.
    """
    values, most = changes.cumsum(axis=1), 0.0
    for run in _RUNS:
        count = values.shape[1] // run
        if len(values) * (count - 1) >= _FEWEST_RUNS:
            means = values[:, : count * run].reshape(-1, count, run).mean(axis=2)
            energies = np.diff(means) ** 2
            most = max(most, np.mean((energies / (energies.mean() or 1)) ** 2))
    return float(most)


def steady_power(changes: Array, absent: Array | None) -> tuple[Array, Array] | None:
    """Return frequencies, and the power that most frames hold at each, as hum is."""
    power = _powers(changes, absent, _HUM_FRAME)
    if len(power) < _FEWEST_FRAMES:
        return None
    rank = int(_SHARES[1, 0] * len(power))
    steady = np.partition(power, rank, axis=0)[rank] * TONE_EXCESS
    return (2 + np.arange(len(steady))) / _HUM_FRAME, steady


def band_span(frames: Array, sigma: float) -> float:
    """Return the log by which four high bands and ``sigma`` squared differ at most."""
    changes = np.zeros(frames.shape)
    changes[:, 1:] = frames[:, 1:] - frames[:, :-1]
    power = frame_powers(changes / sigma)
    width = power.shape[1] // 5
    bands = power[:, -4 * width :].reshape(-1, 4, width).swapaxes(0, 1).reshape(4, -1)
    middle = bands.shape[1] // 2
    medians = [*np.partition(bands, middle)[:, middle].tolist(), math.log(2)]
    return math.log(max(medians) / (min(medians) + 1e-30))
