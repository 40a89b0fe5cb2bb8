"""Volumes beside bm4d: error, time and memory.

Usage: python examples/benchmarks/volumes.py [clean.npy] [--sigma 25]

The volume should hold grey levels from 0 to 255; by default it is a generated one.
bm4d is compared if it is installed. It is for non-commercial use, and takes minutes.
"""

import argparse
import os
import time
from functools import partial
from importlib.util import find_spec

import numpy as np
from measure import best_times, peak_memory
from scipy.ndimage import gaussian_filter

from skshrink import denoise


def folded_tissues(shape):
    """Return three tissues in winding layers, with a slow change of brightness."""
    rng = np.random.default_rng(1)
    folds, shading = (gaussian_filter(rng.normal(size=shape), s) for s in (4, 10))
    layers = np.digitize(folds / folds.std(), [-0.5, 0.5])
    tissues = gaussian_filter(np.array([40.0, 130, 200])[layers], 0.7)
    return tissues + 8 * shading / shading.std()


def with_noise(clean, sigma):
    noise = np.random.default_rng(0).normal(0, sigma, clean.shape)
    return (clean + noise).astype(np.float32)


def psnr(result, clean):
    return 10 * np.log10(255**2 / np.mean((result - clean) ** 2))


def compare(clean, sigma):
    """Print each method's PSNR and time, with every core at work."""
    noisy, rows = with_noise(clean, sigma), {}
    for quality in "fast", "balanced", "best":
        call = partial(denoise, noisy, sigma, quality=quality, n_jobs=-1)
        rows[quality] = psnr(call(), clean), *best_times(call)
    if find_spec("bm4d"):
        from bm4d import bm4d

        start = time.perf_counter()
        rows["bm4d"] = psnr(bm4d(noisy, sigma), clean), time.perf_counter() - start
    print(f"{clean.shape}, sigma {sigma:g}, {os.cpu_count()} cores")
    print(f"{'':9} PSNR  seconds  over best's")
    for name, (decibels, seconds) in rows.items():
        ratio = seconds / rows["best"][1]
        print(f"{name:8} {decibels:.2f} {seconds:8.2f} {ratio:12.2f}")


def report_growth(clean, sigma):
    """Print the memory of "best", and its time on ten times the volume."""
    small, large = (with_noise(np.tile(clean, (n, 1, 1)), sigma) for n in (1, 10))
    calls = [partial(denoise, x, sigma, quality="best") for x in (small, large)]
    short, long = best_times(*calls)
    print(f"Time for ten times the volume: {long / short:.1f} times")
    print(f"Peak memory over the input: {peak_memory(calls[0]) / small.nbytes:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clean", nargs="?", help="a .npy file with a clean volume")
    parser.add_argument("--sigma", type=float, default=25)
    options = parser.parse_args()
    volume = np.load(options.clean) if options.clean else folded_tissues((64, 64, 64))
    compare(volume.astype(float), options.sigma)
    report_growth(volume, options.sigma)
