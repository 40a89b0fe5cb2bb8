"""Data and measures that the tests share."""

import os
from functools import cache

import numpy as np
import pytest
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter
from skimage import data

from skshrink import (
    PatchMMSEDenoiser,
    WaveletMAPDenoiser,
    WaveletMMSEDenoiser,
    denoise,
)
from skshrink._basis.boxes import whole
from skshrink._basis.pyramid import Slab

posix_only = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX.")

WAVELET_CLASSES = [WaveletMMSEDenoiser, WaveletMAPDenoiser]
QUALITIES = ["fast", "balanced", "best"]
MODES = {
    "mmse": (WaveletMMSEDenoiser, {}),
    "map": (WaveletMAPDenoiser, {}),
    "sweep": (WaveletMMSEDenoiser, {"solver": "sweep", "sparsity_penalty": 0.5}),
    "photon": (WaveletMMSEDenoiser, {"noise": "poisson-gaussian"}),
    "patch": (PatchMMSEDenoiser, {}),
    "auto": (WaveletMMSEDenoiser, {"noise": "auto", "solver": "guarded"}),
    "context": (WaveletMAPDenoiser, {"prior": "context"}),
    "shifts": (WaveletMAPDenoiser, {"shift_invariant": True}),
    "balanced": (
        WaveletMMSEDenoiser,
        {
            "wavelet": "db2",
            "prior": "context",
            "shift_invariant": True,
            "refine": True,
            "criterion": "sure",
        },
    ),
}


def add_noise(clean, sigma, seed=0):
    return clean + sigma * np.random.default_rng(seed).normal(size=np.shape(clean))


def mse(first, second):
    return float(np.mean((np.asarray(first, float) - second) ** 2))


def decibels(worse, better):
    return 10 * np.log10(worse / better)


@cache
def photo(size=128, colour=False):
    """Return a square of a photograph, in 0..255."""
    image = data.astronaut() if colour else data.camera()
    top, left = min(60, 512 - size), min(170, 512 - size)
    image = image[top : top + size, left : left + size].astype(float)
    image.flags.writeable = False
    return image


def smooth(shape):
    """Return slow waves of amplitude 50, about 100."""
    axes = np.meshgrid(*map(np.arange, shape), indexing="ij", sparse=True)
    return 100 + 50 * np.sin(sum(axis / (9 + 4 * i) for i, axis in enumerate(axes)))


def classic_signals(length=2048):
    """Return Donoho and Johnstone's four signals and an ECG, at unit deviation."""
    names = "Blocks", "Bumps", "HeaviSine", "Doppler"
    signals = {name: pywt.data.demo_signal(name, length) for name in names}
    signals["ECG"] = pywt.data.ecg()
    return {name: signal / signal.std() for name, signal in signals.items()}


def draw_sparse(shape, probability, scale, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.random(shape) < probability) * rng.normal(0, scale, shape)


def draw_image(size, probability, scale, seed=0):
    """Draw from the paper's model, over periodic db5 with 3 levels."""
    options = {"wavelet": "db5", "mode": "periodization"}
    blank = pywt.wavedecn(np.zeros((size, size)), level=3, **options)
    slices = pywt.coeffs_to_array(blank)[1]
    coefficients = draw_sparse((size, size), probability, scale, seed)
    return pywt.waverecn(pywt.array_to_coeffs(coefficients, slices), **options)


def left(result, noisy, clean):
    """Return the RMS error after denoising, over that before."""
    return (mse(result, clean) / mse(noisy, clean)) ** 0.5


def blurred_noise(shape, sigma, width, seed=0):
    """Return white noise blurred by a Gaussian of this width, of deviation sigma."""
    noise = gaussian_filter(add_noise(np.zeros(shape), 1, seed), width)
    return noise * (sigma / noise.std())


def tiles_of(picture, edge):
    windows = sliding_window_view(picture, (edge, edge))[::edge, ::edge]
    return windows.reshape(-1, edge, edge).copy()


def scattered(shape, seed=1):
    return 10 * np.exp(add_noise(np.zeros(shape), 0.8, seed))


def as_slab(values):
    box = whole(values.shape)
    return Slab(None, values[None, None], box, box, np.ones(1))


def notes():
    """Return four decaying notes at 44.1 kHz, each with five overtones."""
    time = np.arange(16000) / 44100
    overtones = np.arange(1, 7)[:, None]
    return np.concatenate(
        [
            np.sum(np.sin(2 * np.pi * pitch * overtones * time) / overtones, axis=0)
            * np.exp(-3 * time)
            for pitch in (220, 277, 330, 440)
        ]
    )


def cube(bands=32):
    """Return a mixture of three spectra."""
    spectra = np.cos(np.arange(1, 4)[:, None] * np.linspace(0, 3, bands)) ** 2
    return photo(64, colour=True) @ spectra


def gain(clean, noisy, *sigma, **options):
    """Return how many decibels "best" is ahead of "balanced"."""
    results = (
        denoise(noisy, *sigma, quality=q, **options) for q in ("balanced", "best")
    )
    known = ~np.isnan(noisy)
    return decibels(*(mse(result[known], clean[known]) for result in results))
