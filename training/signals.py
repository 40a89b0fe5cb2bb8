"""Simulated signals, and the noise that instruments add to them.

They hold the line between the two. What is steady and Gaussian is noise if its memory
is short, and signal if it is long, unless the user says otherwise.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pywt
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, fftconvolve, lfilter, sosfilt

from . import scenes
from .chance import standard

_DEMOS = [
    name
    for name in pywt.data.demo_signal("list")
    if name.lower() not in ("gabor", "sineoneoverx")
]


class Recording(NamedTuple):
    """The parts of a series, which add up to it."""

    shapes: np.ndarray  # Events, trends and tones.
    wander: np.ndarray  # Gaussian, and of long memory. It is rumble if ``is_told``.
    correlated: np.ndarray  # Noise of short memory.
    white: np.ndarray


def _gaussian(rng, n, amplitude):
    """Return noise with this amplitude at each frequency, whose ends are unrelated."""
    return standard(rng.field((2 * n,), amplitude)[:n].astype(float))


def _pole(radius, centre=0.0):
    """Return the amplitude of an autoregression: of order 2 if it has a centre."""

    def amplitude(f):
        one = np.abs(1 - radius * np.exp(2j * np.pi * (f - centre)))
        other = np.abs(1 - radius * np.exp(2j * np.pi * (f + centre)))
        return 1 / (one * other if centre else one)

    return amplitude


def _bumps(rng, depth):
    """Return an amplitude with random humps, as a room or a sensor gives."""
    knots = np.linspace(0, 0.5**0.5, int(rng.between(4, 60)))
    logs = depth * rng.normal(size=len(knots))
    return lambda f: np.exp(np.interp(np.sqrt(f), knots, logs))


def _impulses(rng, n, spacing, spread):
    """Return spikes at random places, about so far apart."""
    train, count = np.zeros(n), max(round(n / spacing), 1)
    signs = rng.choice([1, rng.one_of(1, -1)], count)
    train[rng.integers(n, size=count)] = signs * rng.lognormal(0, spread, count)
    return train


def peaks(rng, n):
    """A spectrum, a chromatogram, or transients that decay."""
    values = np.zeros(n)
    width, crowding = rng.between(0.7, 20), rng.between(3, 300)
    for _ in range(rng.integers(1, 4)):
        own = width * rng.between(0.7, 2.5)
        t = np.arange(-int(40 * own), int(40 * own) + 1) / own
        decay = np.exp(-np.abs(t)) * (t >= 0)
        shape = rng.one_of(np.exp(-(t**2) / 2), 1 / (1 + t**2), decay)
        train = _impulses(rng, n, own * crowding, rng.uniform(0.2, 1.5))
        values += fftconvolve(train, shape, "same")
    return values


def steps(rng, n):
    """Levels and ramps, which may settle slowly or overshoot."""
    if rng.happens(0.15):  # A code, or a switch that is thrown often.
        symbols = rng.integers(rng.one_of(2, 2, 4), size=n)
        width = rng.between(3, 30)
        values = 1.0 * symbols[(np.arange(n) / width).astype(int)]
        return gaussian_filter1d(values, width * rng.between(0.03, 0.3))
    spacing = rng.between(min(25, n / 3), n)
    jumps = _impulses(rng, n, spacing, 0.6) * rng.choice([-1, 1], n)
    values = jumps.cumsum()
    if rng.happens(0.4):
        values += (jumps * rng.normal(size=n) / spacing).cumsum().cumsum()
    if rng.happens(0.3):
        values += rng.between(1, 30) * lfilter([1], [1, -rng.uniform(0.6, 0.98)], jumps)
    return gaussian_filter1d(values, rng.between(0.1, 6))


def beats(rng, n, period=None):
    """A pulse that recurs, though not exactly."""
    period = period or rng.between(30, 900)
    rate = 1 + rng.between(0.005, 0.12) * rng.smooth((n,), int(n / period) + 2)
    phase, values = (rate / period).cumsum() % 1, np.zeros(n)
    for height, width in (4, 0.012), (-1, 0.012), (1, 0.05), (0.5, 0.03), (0.3, 0.15):
        near = (phase - rng.uniform(0.3, 0.7) + 0.5) % 1 - 0.5
        own = width * rng.between(0.6, 2)
        values += height * rng.between(0.3, 2) * np.exp(-((near / own) ** 2) / 2)
    return values * (1 + 0.1 * rng.smooth((n,), int(n / period) + 2))


def _harmonics(rng, phase, pitch):
    count, fall = min(rng.one_of(1, 1, 3, 7, 25), int(0.5 / pitch)), rng.uniform(0, 2)
    return sum(
        np.sin(2 * np.pi * (k * phase + rng.random())) * rng.lognormal(0, 0.5) / k**fall
        for k in range(1, max(count, 1) + 1)
    )


def bursts(rng, n, is_speech=False):
    """Syllables, notes or earthquakes."""
    values, usual, pause = np.zeros(n), rng.between(60, 3000), rng.between(0.05, 4)
    usual, pitch = min(usual, n / 3), rng.between(0.009, 0.08)
    start = int(rng.uniform(0, n / 3))
    is_voiced, spread = rng.happens(0.6), rng.uniform(0.3, 1.2)
    if is_speech:
        usual, pause, is_voiced = rng.between(500, 4000), rng.between(0.02, 1), True
    grain = _gaussian(rng, n, _pole(rng.uniform(0.6, 0.97), pitch))
    while start < n - 8 and (length := max(int(usual * rng.between(0.4, 2)), 8)):
        t = np.arange(min(length, n - start))
        wave = grain[start : start + length]
        if is_voiced and usual > 200 and rng.happens(0.8):
            own = pitch * rng.between(0.7, 1.4)
            phase = own * t * (1 + rng.normal(0, 0.06) * t / length)
            wave = standard(_harmonics(rng, phase, own))
        if is_voiced and rng.happens(0.6):  # A mouth, which also hisses.
            hiss = rng.between(0.01, 1) * rng.white(len(t))
            mouth = _bumps(rng, 0.9)(np.fft.rfftfreq(len(t)))
            wave = np.fft.irfft(np.fft.rfft(wave + hiss) * mouth, len(t))
            wave = standard(wave)
        u = t / length
        shape = np.sin(np.pi * u) ** 2 if is_voiced else 2 * np.exp(-5 * u)
        values[start : start + length] += rng.lognormal(0, spread) * shape * wave
        start += int(length * (0.6 + pause * rng.exponential()))
    return values


def tones(rng, n):
    """Held notes, seasons, sawteeth or chirps."""
    t, values = np.arange(n), np.zeros(n)
    for _ in range(rng.one_of(1, 1, 2, 3, 6)):
        pitch = rng.one_of(rng.between(0.002, 0.45), rng.uniform(0.01, 0.48))
        phase = pitch * t
        if rng.happens(0.25):
            phase *= (t / n) ** rng.one_of(1, 2) / rng.one_of(2, 3)
        elif rng.happens(0.3):
            phase += rng.between(0.05, 2) * rng.smooth((n,), int(rng.between(3, 40)))
        wave = phase % 1 if rng.happens(0.12) else _harmonics(rng, phase, pitch)
        values += rng.between(0.3, 1) * standard(wave)
    return values


def cycles(rng, n):
    """A nonlinear oscillator, whose swings change in size, length and side."""
    pitch = rng.between(0.008, 0.08)
    rate, size, side = [
        rng.smooth((n,), int(n * pitch / rng.between(1, 6)) + 2) for _ in range(3)
    ]
    phase = np.cumsum(pitch * np.exp(rng.between(0.05, 0.3) * rate))
    wave = np.exp(rng.between(0.2, 2) * np.sin(2 * np.pi * phase))
    wave *= np.exp(rng.between(0.1, 0.5) * size)
    return wave * (np.tanh(3 * side) if rng.happens(0.4) else 1)


def trend(rng, n):
    t = np.linspace(0, 1, n)
    return sum(
        rng.normal() * np.sin(rng.between(1, 40) * t + 7 * rng.random())
        for _ in range(rng.integers(1, 4))
    )


@cache
def _demo(name, n):
    return pywt.data.demo_signal(name, n)[:n]


def demo(rng, n):
    values = _demo(rng.one_of(*_DEMOS), 4 ** max((int(n - 1).bit_length() + 1) // 2, 4))
    return values[rng.integers(len(values) - n + 1) :][:n]


def scan(rng, n):
    """The rows of a photograph, end to end."""
    rows = scenes.photograph(rng, 200)[:: rng.integers(1, 6)]
    return np.resize(rows, n).astype(float) if rows.size >= n else steps(rng, n)


def _wander(rng, n):
    """Return a walk, prices, weather, a slow swell or a rhythm."""
    kind = rng.weighted({"walk": 4, "spells": 4, "power": 2, "swell": 3.5, "rhythm": 2})
    if kind == "walk":
        kicks = rng.standard_t(rng.one_of(3, 5, 100, 100), n)
        kicks *= np.exp(rng.one_of(0, 0, 0.4) * rng.smooth((n,), 20))
        return lfilter([1], [1, -rng.one_of(0, 0, rng.uniform(0, 0.7))], kicks).cumsum()
    if kind == "spells":
        return _gaussian(rng, n, _pole(1 - rng.between(0.005, 0.16)))
    if kind == "power":
        slope = rng.uniform(0.5, 1.8)
        return _gaussian(rng, n, lambda f: (f + 1 / n) ** -slope)
    if kind == "swell":
        cut, order = rng.uniform(0.002, 0.028), rng.one_of(1.5, 2, 3, 8)
        if rng.happens(0.4):
            return _gaussian(rng, n, lambda f: np.exp(-((f / cut) ** 2) / 3))
        return _gaussian(rng, n, lambda f: 1 / np.hypot(1, (f / cut) ** order))
    radius, centre = 1 - rng.between(0.005, 0.06), rng.between(0.01, 0.3)
    return _gaussian(rng, n, _pole(radius, centre))


def _rumble(rng, n):
    """Return steady noise of long memory, as of an engine or the wind."""
    cut, order = rng.between(0.003, 0.04), rng.one_of(1, 1, 1.5, 2, 3)
    low, lean = cut * rng.between(0.1, 1), rng.one_of(0, 0, 1, 2, 4)
    humps = _bumps(rng, rng.one_of(0, rng.between(0.1, 0.7)))
    return _gaussian(
        rng,
        n,
        lambda f: (
            (f / np.hypot(f, low)) ** lean / np.hypot(1, f / cut) ** order * humps(f)
        ),
    )


def _short_memory(rng, n, is_eventful):
    """Return filtered noise. Only between events can a broad rumble be told."""
    cut, order = rng.between(0.04, 0.47), rng.one_of(1, 2, 2, 3, 4, 4, 6, 10)
    width, taps = rng.between(0.35, 3), rng.integers(2, 9)
    knee, slope = rng.between(0.012, 0.08), rng.uniform(0.2, 1.6)
    centre = rng.between(0.04, 0.2)  # A band, as muscles and amplifiers give.
    half = centre * rng.uniform(0.4, 0.9)
    filters = {
        _pole(rng.uniform(0.15, 0.75)): 3,
        _pole(-rng.uniform(0.2, 0.6)): 0.3,
        _pole(rng.uniform(0.4, 0.92), rng.uniform(0.05, 0.3)): 1,
        (lambda f: 1 / np.hypot(1, (f / cut) ** order)): 4,
        (lambda f: np.exp(-2 * (np.pi * width * f) ** 2)): 1.5,
        (lambda f: np.sinc(taps * f) / np.sinc(f)): 1,
        (lambda f: np.hypot(1, f / knee) ** -slope): 3 * is_eventful,
        (lambda f: 1 / np.hypot(1, ((f - centre) / half) ** order)): 1
        + 3 * is_eventful,
    }
    factors = [rng.weighted(filters)]
    if rng.happens(0.3):  # A converter's own filter.
        edge = rng.uniform(0.1, 0.47)
        factors.append(lambda f: 1 / np.hypot(1, (f / edge) ** 12))
    if rng.happens(0.45 if is_eventful else 0.25):  # A coupling that passes no drift.
        low, lean = rng.between(0.003, 0.1), rng.uniform(0.2, 1.5)
        factors.append(lambda f: (f / np.hypot(f, low)) ** lean)
    if rng.happens(0.65 if is_eventful else 0.25):
        factors.append(_bumps(rng, rng.uniform(0.05, 0.8 if is_eventful else 0.4)))
    return _gaussian(rng, n, lambda f: np.prod([each(f) for each in factors], axis=0))


def _level(rng, n, signal):
    """Return how the noise's deviation changes: slowly, in bursts, or with a signal."""
    if rng.happens(0.3):
        return np.sqrt(rng.between(0.03, 1) + (signal - signal.min()) / np.ptp(signal))
    level = rng.smooth((n,), int(rng.between(2, max(n / 80, 40)))).astype(float)
    level = np.exp(rng.uniform(0.1, 0.7) * level)
    return level if rng.happens(0.7) else 1 + rng.between(1, 8) * (level > 1.2)


def _with_interference(rng, n):
    """Return pulses under noise that swells and fades, as that of muscles does."""
    shapes = standard(beats(rng, n, rng.between(100, min(n / 4, 900))))
    shapes += rng.between(0.01, 0.3) * standard(trend(rng, n))
    centre, order = rng.between(0.04, 0.2), rng.one_of(1, 2, 3, 4, 6)
    half, humps = centre * rng.uniform(0.4, 1), _bumps(rng, rng.between(0.1, 0.5))
    noise = _gaussian(
        rng, n, lambda f: humps(f) / np.hypot(1, ((f - centre) / half) ** order)
    )
    knots = int(n / rng.between(80, 800)) + 2
    noise *= np.exp(rng.uniform(0.2, 0.9) * rng.smooth((n,), knots))
    noise = rng.between(0.08, 0.8) * standard(noise)
    white = rng.between(0.01, 0.3) * noise.std() * rng.normal(size=n)
    return Recording(shapes, 0 * shapes, noise, white)


def _with_a_voice(rng, n, is_told):
    """Return speech, with few pauses, in a room or a vehicle or in silence."""
    shapes = standard(bursts(rng, n, is_speech=True))
    wander, correlated = np.zeros((2, n))
    level = rng.between(rng.one_of(0.003, 0.2), 1.5)
    white = level * rng.normal(size=n)
    if is_told:
        wander = rng.between(0.1, 2) * _rumble(rng, n)
        white *= rng.between(1e-3, 0.1) * wander.std() / level
    elif rng.happens(0.7):
        correlated = level * _short_memory(rng, n, True)
        white *= rng.between(1e-3, 0.5)
        shapes += (
            rng.one_of(0, rng.between(0.05, 0.7)) * level * standard(tones(rng, n))
        )
    return _coupled(rng, 0.7, shapes, wander, correlated, white)


def _coupled(rng, chance, *parts):
    """Return the parts, perhaps as a microphone gives them, which passes no drift."""
    if not rng.happens(chance):
        return Recording(*parts)
    order, cut = rng.one_of(1, 2, 4, 6), rng.between(1e-3, 8e-3)
    centred = parts - np.mean(parts, axis=1, keepdims=True)
    return Recording(*sosfilt(butter(order, cut, "high", output="sos"), centred))


def recording(rng, n, is_told):
    """Return the parts of a series. ``is_told`` is a complaint of rumble."""
    if not is_told and n > 500 and rng.happens(0.07):
        return _with_interference(rng, n)
    if n > 5000 and rng.happens(0.55 if n > 15000 else 0.1):
        return _with_a_voice(rng, n, is_told)
    events = {peaks: 4, steps: 4, beats: 4, bursts: 5}
    kinds = events | {tones: 4, cycles: 1.2, trend: 4, demo: 2, scan: 0.7}
    count = rng.weighted({0: 0.7 if is_told else 2.3, 1: 6, 2: 2, 3: 0.3})
    makers = [rng.weighted(kinds) for _ in range(count)]
    makers = [each for each in makers if each is not bursts or beats not in makers]
    shapes, wander, correlated = np.zeros((3, n))
    for maker in makers:
        shapes += rng.between(0.15, 1) * standard(maker(rng, n))
    if makers and rng.happens(0.04):  # A loop repeats its own grain, which is signal.
        shapes += rng.between(0.01, 0.3) * _short_memory(rng, n, True)
        shapes = np.resize(shapes[: max(int(n / rng.between(6, 60)), 5)], n)
    is_eventful = bool(makers) and all(each in events for each in makers)
    if is_told:
        wander = rng.between(0.1, 1.5) * (shapes.std() or 1) * _rumble(rng, n)
    elif bursts not in makers and rng.happens(
        (0.08 if is_eventful else 0.3) if makers else 0.6
    ):
        wander = rng.between(0.05, 2) * standard(_wander(rng, n))
    signal = shapes + wander
    level = rng.between(rng.one_of(0.003, 0.03, 0.15), 1.5) * (signal.std() or 1)
    if is_told or (wander.any() and rng.happens(0.5)):
        level = rng.between(0.01 if is_told else 0.1, 3) * np.diff(wander).std()
    white = level * rng.standard_t(rng.weighted({200: 9, 5: 1, 3: 0.5}), n)
    if rng.happens(0.25 if wander.any() else 0.55 if makers else 0.8):
        correlated = level * _short_memory(rng, n, is_eventful)
        white *= rng.between(rng.one_of(1e-5, 0.003, 0.03), 0.7 if makers else 1)
    elif signal.any() and rng.happens(0.22):
        white *= rng.between(1e-7, 1e-2)
    if np.ptp(signal) and rng.happens(0.35 if is_eventful else 0.15):
        level = _level(rng, n, signal)
        correlated *= level / level.mean()
        white *= level / level.mean() if rng.happens(0.7) else 1
    return _coupled(rng, 0.25 * is_eventful, shapes, wander, correlated, white)
