"""Blind denoising of signals and batches, beside peers that are tuned with the truth.

FOLDER may hold .npz files with arrays ``noisy`` and ``reference``, a signal in each
row. They may also hold ``floor``, each reference's own noise variance, and ``valid``, a
mask of the elements that count.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pywt
from measure import best_times
from scipy.interpolate import make_smoothing_spline
from scipy.signal import bessel, lfilter, savgol_filter

from skshrink import TimeSeriesDenoiser, denoise, make_denoiser

MOST_ROWS = 12
FEWEST_IN_BATCH = 20
LONGEST_SPLINE = 5000  # Choosing its smoothness takes seconds beyond that.


def spectra(rng, rows, length):
    """Return mixtures of four spectra, each of twelve peaks."""
    places, widths = rng.uniform(0, length, (4, 12, 1)), rng.uniform(2, 20, (4, 12, 1))
    peaks = 1 / (1 + ((np.arange(length) - places) / widths) ** 2)
    return rng.uniform(0, 10, (rows, 4)) @ peaks.sum(axis=1)


def simulated():
    """Yield names, and rows with and without noise."""
    rng = np.random.default_rng(0)
    for name in "Blocks", "Bumps", "HeaviSine", "Doppler":
        clean = np.tile(pywt.data.demo_signal(name, 4096), (4, 1))
        noise = lfilter(*bessel(4, 0.3), rng.normal(size=clean.shape))
        yield (
            f"{name}, filtered",
            clean + noise * clean.std() / noise.std() / 4,
            clean,
            0,
        )
    clean = spectra(rng, 100, 1000)
    yield "Spectra, white", clean + rng.normal(size=clean.shape), clean, 0
    yield "Spectra, counted", rng.poisson(20 * clean) / 20, clean, 0


def recorded(folder):
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            noisy, clean = file["noisy"].astype(float), file["reference"]
            clean = np.where(file.get("valid", True), clean, np.nan)
            yield path.stem, noisy, clean, file.get("floor", 0)


def gain(result, noisy, clean, floor):
    """Return the gain in dB, with the reference's own noise taken off each error."""
    before, after = (np.nanmean((x - clean) ** 2) - floor for x in (noisy, result))
    return 10 * np.log10(before / max(after, 1e-3 * before))


def savitzky_golay(noisy):
    """Yield the results at every window, and at orders 2 and 4."""
    for window in np.unique(np.geomspace(2, min(250, noisy.shape[-1] // 4), 24) // 1):
        for order in 2, 4:
            yield savgol_filter(noisy, 2 * int(window) + 1, order)


def truncated_pca(noisy):
    """Yield the results at every rank."""
    mean = noisy.mean(axis=0)
    left, sizes, right = np.linalg.svd(noisy - mean, full_matrices=False)
    for rank in range(min(len(sizes), 40)):
        yield mean + left[:, :rank] * sizes[:rank] @ right[:rank]


def gains_of_a_row(noisy, clean, floor):
    own = partial(gain, noisy=noisy, clean=clean, floor=floor)
    times, spline = np.arange(len(noisy), dtype=float), np.nan
    if len(noisy) <= LONGEST_SPLINE:
        spline = own(make_smoothing_spline(times, noisy)(times))
    return own(denoise(noisy)), max(map(own, savitzky_golay(noisy))), spline


def report_quality(sets):
    print(f"{'Gain in dB':22}  skshrink  Sav.-Golay    spline | batch: skshrink   PCA")
    for name, noisy, clean, floors in sets:
        floors = np.broadcast_to(floors, len(noisy))
        rows = np.unique(np.linspace(0, len(noisy) - 1, MOST_ROWS).astype(int))
        each = [gains_of_a_row(noisy[n], clean[n], floors[n]) for n in rows]
        line = "{:22}{:10.1f}{:12.1f}{:10.1f}".format(name, *np.mean(each, axis=0))
        if len(noisy) >= FEWEST_IN_BATCH:
            own = partial(gain, noisy=noisy, clean=clean, floor=floors.mean())
            ours = own(make_denoiser().fit_transform(noisy))
            line += f" |{ours:16.1f}{max(map(own, truncated_pca(noisy))):6.1f}"
        print(line, flush=True)


def timed_calls():
    """Return each case's input, and what denoises it."""
    rng, calls = np.random.default_rng(0), {}
    for length in 1024, 16384, 1 << 20:
        clean = 10 * pywt.data.demo_signal("Doppler", length)
        calls[f"White noise, {length:,}"] = clean + rng.normal(size=length), denoise
    walk = rng.normal(0, 0.1, (10**6, 1)).cumsum(axis=0)
    calls["Causal, a million rows"] = (
        walk + rng.normal(size=walk.shape),
        lambda X: TimeSeriesDenoiser().fit_transform(X),
    )
    calls["A batch of 200x3000"] = (
        spectra(rng, 200, 3000) + rng.normal(size=(200, 3000)),
        lambda X: make_denoiser().fit_transform(X),
    )
    return calls


def times_in(clone):
    """Return the cases' times with the package in a folder, from a fresh process."""
    command = [sys.executable, __file__, "--times"]
    path = os.pathsep.join([str(clone), os.environ.get("PYTHONPATH", "")])
    output = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": path})
    return json.loads(output)


def report_speed(other):
    for name, (X, call) in timed_calls().items():
        peer = partial(savgol_filter, X.squeeze(), 21, 2)
        ours, theirs = best_times(partial(call, X), peer)
        print(
            f"{name:24}{ours * 1e3:8.1f} ms, {ours / theirs:.1f} times Savitzky-Golay"
        )
    if other:
        clones = Path(__file__).parents[2], other
        ours, theirs = np.min([list(map(times_in, clones)) for _ in range(3)], axis=0)
        for name, ratio in zip(timed_calls(), ours / theirs, strict=True):
            print(f"{name:24}{ratio:8.2f} times as long as in {other}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--against", type=Path, help="a clone of another version")
    parser.add_argument("--times", action="store_true", help="print only the seconds")
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    if asked.times:
        calls = (partial(call, X) for X, call in timed_calls().values())
        print(json.dumps([best_times(each, seconds=1)[0] for each in calls]))
    else:
        report_quality(recorded(asked.folder) if asked.folder else simulated())
        report_speed(asked.against)


if __name__ == "__main__":
    main()
