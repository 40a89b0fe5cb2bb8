"""The variance of the white noise under a rough or a quick signal.

Tiles take a fast oscillation, or the steps of a random walk, for noise. Here the
spectrum is explained as a flat floor, which is the noise, plus the spectrum of a short
autoregression, plus peaks that are ignored.
"""

import numpy as np
from scipy.linalg import helmert

from ..._eigen import noise_edges
from ..._runtime.jit import Array, frozen, planned
from .spectrogram import frame_powers

# Longest first. A long frame resolves peaks, and a short one fits between gaps.
_FRAME_LENGTHS = (64, 32, 16)
_SCRAP = 6  # A run too short for a spectrum, which still tells two tones from noise.
# The median of this many frames is good to a half at each frequency.
_ENOUGH_FRAMES = 12
# Even so few of the shortest tell a random walk from white noise more often than not.
_FEWEST_FRAMES = 3
# These give sigma to 1%, and more would only show that no model is exact.
_MOST_FRAMES = 512
# In median steps from both neighbours. Gaussian noise does that very seldom.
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


def floor_variance(changes: Array, absent: Array | None) -> float:
    """Return the variance, from the longest frames that are plenty; else infinity.

    The arguments are those that ``changes_of`` returns.
    """
    is_absent = np.zeros(changes.shape, bool) if absent is None else absent
    moves = changes[~is_absent & (changes != 0)]  # Rounded readings mostly stand still.
    if not len(moves):
        return np.inf
    is_absent = is_absent | _beside_spikes(changes, np.median(np.abs(moves)))
    # One line, in which no frame reaches from a stretch into the next.
    changes, is_absent = (
        np.pad(each, [(0, 0), (0, 1)], constant_values=1).ravel()
        for each in (changes, is_absent)
    )
    for length in _FRAME_LENGTHS:
        frames = _cut_frames(changes, is_absent, length)
        if len(frames) >= _ENOUGH_FRAMES:
            return _floor(frames)
    ceiling = _scrap_ceiling(_cut_frames(changes, is_absent, _SCRAP - 1))
    return min(ceiling, _floor(frames)) if len(frames) >= _FEWEST_FRAMES else ceiling


def _beside_spikes(changes: Array, typical: float) -> Array:
    """Return the steps to and from lone spikes, which would raise the floor."""
    signs = np.sign(changes) * (np.abs(changes) > _SPIKE * typical)
    is_spike = signs[:, 1:] * signs[:, :-1] < 0
    found = np.zeros(changes.shape, bool)
    found[:, 1:] = is_spike
    found[:, :-1] |= is_spike
    return found


def _cut_frames(changes: Array, is_absent: Array, length: int) -> Array:
    """Return half-overlapping runs in which no step is absent."""
    edges = np.flatnonzero(np.diff(np.r_[True, is_absent, True])).reshape(-1, 2)
    hop = -(-length // 2)
    counts = np.maximum((edges[:, 1] - edges[:, 0] - length) // hop + 1, 0)
    within = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    starts = np.repeat(edges[:, 0], counts) + hop * within
    chosen = np.linspace(0, len(starts) - 1, min(len(starts), _MOST_FRAMES))
    return changes[starts[chosen.round().astype(int), None] + np.arange(length)]


def _scrap_ceiling(frames: Array) -> float:
    """Return the variance in the frames' quietest direction; white noise is in all."""
    if len(frames) < _ENOUGH_FRAMES:
        return np.inf
    varying = frames.cumsum(axis=1) @ helmert(_SCRAP)[:, 1:].T  # Less their means.
    size = np.linalg.norm(varying, axis=1)
    varying = varying[size <= 100 * np.median(size)]  # Rounding would drown the rest.
    least = np.linalg.svd(varying, compute_uv=False)[-1]
    return least**2 / len(varying) / noise_edges(varying.shape[1], len(varying))[0]


def _steady_spectrum(frames: Array) -> Array:
    """Return the power at each frequency, without what only some frames show."""
    power = frame_powers(frames)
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
    excess = (np.log(spectrum) + error**2 / 2).astype(np.float32)
    excess = excess[:, None] - _log_models(len(spectrum))
    floors = np.sort(excess.T)[:, (len(excess) - 1) // 4]
    for _ in range(3):
        is_flat = (excess <= floors + _PEAK * error).astype(np.float32)
        floors = np.einsum("fm,fm->m", excess, is_flat) / is_flat.sum(axis=0)
    misfit = np.square(np.minimum((excess - floors) / error, _PEAK)).sum(axis=0)
    order = np.argsort(floors)
    belief = np.exp(
        (misfit.min() - misfit[order]) / (2 * _TIED_FREQUENCIES), dtype=float
    ).cumsum()
    return float(np.exp(floors[order[belief.searchsorted(_CAUTION * belief[-1])]]))


@planned
def _log_models(frequencies: int) -> Array:
    """Return columns of log spectra: unit noise plus a short autoregression."""
    delay = np.exp(-1j * np.pi * np.arange(2, frequencies + 2) / (frequencies + 2))
    single = np.r_[-0.9, -0.7, -0.5, np.linspace(0.3, 1, 15)][:, None]
    turns = np.exp(1j * np.linspace(0, np.pi, 17))
    paired = np.r_[np.outer([0.6, 0.75, 0.9], turns).ravel(), 1][:, None]
    responses = [1 - single * delay, (1 - paired * delay) * (1 - paired.conj() * delay)]
    inverse = np.abs(np.concatenate(responses)) ** 2
    shapes = inverse.max(axis=1, keepdims=True) / inverse
    # The signal's power over the noise's, at the frequency where it is weakest.
    ratios = np.geomspace(1e-4, 15, 52)[:, None, None]
    logs = np.log1p(ratios * shapes).reshape(-1, frequencies)
    return frozen(logs.T.astype(np.float32, order="C"))
