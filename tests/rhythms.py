"""Clean series that look like noise, and must not be taken for it."""

import numpy as np
from scipy.signal import lfilter

from tests.helpers import blurred_noise


def gait(length, period, seed=0):
    """Return eight harmonics of a pace that wanders by a tenth."""
    pace = 1 + 0.1 * blurred_noise(length, seed, period)
    phase = np.cumsum(2 * np.pi * pace / period)
    shifts = np.random.default_rng(seed).uniform(0, 2 * np.pi, 9)
    return sum(np.sin(k * phase + shifts[k]) / k for k in range(1, 9))


def weekly_sales(days):
    """Return slowly growing daily sales from a Monday on, with quiet weekends."""
    return np.resize([95, 120, 105, 125, 140, 60, 15], days) + np.arange(days) / 10


def weather(days, amplitude, spread, memory, seed=0):
    """Return daily temperatures: a season, and warm and cold spells."""
    spells = lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=days))
    season = amplitude * np.cos(2 * np.pi * np.arange(days) / 365.25)
    return 11 - season + spread * spells / spells.std()
