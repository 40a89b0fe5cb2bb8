"""TimeSeriesDenoiser's error and time, as ratios to an exponential average's.

Usage: python examples/benchmarks/time_series.py
"""

import numpy as np
import pywt
from measure import best_times
from scipy.signal import lfilter

from skshrink import TimeSeriesDenoiser

LENGTH = 4096
SEEDS = 8
FIXED_LENGTH = ("gabor", "sineoneoverx")


def exponential_average(series, rate):
    return series[0] + lfilter([rate], [1, rate - 1], series - series[0])


def demo_signals(rng):
    names = [n for n in pywt.data.demo_signal("list") if n.lower() not in FIXED_LENGTH]
    signals = {name: pywt.data.demo_signal(name, LENGTH)[:LENGTH] for name in names}
    return {**signals, "random walk": rng.normal(size=LENGTH).cumsum()}


def other_signals(rng):
    time, shocks = np.arange(LENGTH), rng.normal(size=LENGTH)
    return {
        "AR(1), 0.9": lfilter([1], [1, -0.9], shocks),
        "AR(2)": lfilter([1], [1, -1.5, 0.8], shocks),
        "seasons and trend": np.sin(2 * np.pi * time / 24) + 3 * time / LENGTH,
        "slow sine": np.sin(time / 100),
        "ECG": np.resize(pywt.data.ecg(), LENGTH).astype(float),
    }


def trial(clean, rng):
    """Return the squared errors, those expected, and the best average's mean one."""
    clean = 4 * clean / clean.std()
    noisy = clean + rng.normal(size=LENGTH)
    X = noisy[:, None]
    fitted = TimeSeriesDenoiser().fit(X)
    best = min(
        np.mean((exponential_average(noisy, rate) - clean) ** 2)
        for rate in np.geomspace(0.003, 1, 100)
    )
    errors = (fitted.transform(X)[:, 0] - clean) ** 2
    return errors, fitted.expected_std(X)[:, 0] ** 2, best


def report_quality(make_signals):
    """Print the MSE over that of the average whose rate the clean signal picked."""
    trials, ratios = {}, []
    for rng in map(np.random.default_rng, range(SEEDS)):
        for name, clean in make_signals(rng).items():
            trials.setdefault(name, []).append(trial(clean, rng))
    print(f"{'':18} MSE ratio  worst seed  true / expected RMS, by tenths")
    for name, results in trials.items():
        errors, expected, best = map(np.array, zip(*results, strict=True))
        ratio = errors.mean(axis=1) / best
        honesty = [
            (errors.flat[tenth].sum() / expected.flat[tenth].sum()) ** 0.5
            for tenth in np.array_split(np.argsort(expected, axis=None), 10)
        ]
        span = f"{min(honesty):.2f} to {max(honesty):.2f}"
        print(f"{name:18} {ratio.mean():9.2f} {ratio.max():11.2f}  {span}")
        ratios.append(ratio)
    for name, values in {"MSE": np.array(ratios), "RMS": np.sqrt(ratios)}.items():
        print(f"{name} ratio: mean {values.mean():.2f}, worst {values.max():.2f}")
    print()


def report_speed():
    rng = np.random.default_rng(0)
    X = rng.normal(0, 0.1, (10**6, 1)).cumsum(axis=0) + rng.normal(size=(10**6, 1))
    causal, two_sided, peer = best_times(
        lambda: TimeSeriesDenoiser().fit(X).transform(X),
        lambda: TimeSeriesDenoiser(causal=False).fit(X).transform(X),
        lambda: exponential_average(X[:, 0], 0.1),
    )
    print(f"A million rows; SciPy's exponential average takes {peer * 1e3:.1f} ms.")
    for name, seconds in {"causal": causal, "two-sided": two_sided}.items():
        print(f"{name}: {seconds:.2f} s, {seconds / peer:.0f} times as long")


if __name__ == "__main__":
    report_quality(demo_signals)
    report_quality(other_signals)
    report_speed()
