"""How true the expected error is: as a figure, as a map, and as a score.

All runs are blind, on the grey pictures of a folder with simulated noise.
"""

import argparse
from pathlib import Path

import numpy as np
from compare import load_images
from scipy.ndimage import gaussian_filter
from sklearn.model_selection import ParameterGrid

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser, denoise

GRID = {
    "wavelet": ["haar", "db5", "sym8"],
    "level": [2, 4],
    "sparsity_penalty": [0, 0.3],
}


def spoil(clean, kind, rng):
    """Return the picture with noise of deviation about 20, of 255."""
    noise = rng.normal(0, 20, clean.shape)
    if kind == "photon":
        return (4 * rng.poisson(clean / 4)).astype(np.float32)
    if kind == "correlated":
        noise = gaussian_filter(noise, 0.8)
        noise *= 20 / noise.std()
    if kind == "gaps":
        noise[rng.random(clean.shape) < 0.05] = np.nan
    return (clean + noise).astype(np.float32)


def figures(pictures, rng):
    for kind in "white", "photon", "correlated":
        pairs = [(spoil(clean, kind, rng), clean) for clean in pictures]
        for quality in "fast", "balanced", "best":
            expected, true = [], []
            for noisy, clean in pairs:
                result, std = denoise(
                    noisy, quality=quality, return_std=True, n_jobs=-1
                )
                expected.append(std.ravel() ** 2)
                true.append((result - clean).ravel() ** 2)
            ratios = np.divide([*map(np.mean, expected)], [*map(np.mean, true)])
            expected, true = np.concatenate(expected), np.concatenate(true)
            parts = np.array_split(np.argsort(expected), 10)
            bars, errors = np.sqrt(
                [[x[p].mean() for p in parts] for x in (expected, true)]
            )
            print(
                f"{kind:10} {quality:9} expected / true MSE: mean {ratios.mean():.2f}, "
                f"mean miss {np.abs(ratios - 1).mean():.1%}, {ratios.min():.2f} to "
                f"{ratios.max():.2f}; tenths, true / bar: {min(errors / bars):.2f} to "
                f"{max(errors / bars):.2f}; last / first: {errors[-1] / errors[0]:.1f}"
            )


def searches(pictures, rng):
    for kind in "white", "photon", "correlated", "gaps":
        for estimator in WaveletMMSEDenoiser, WaveletMAPDenoiser:
            losses = []
            for clean in pictures:
                X, scores, errors = spoil(clean, kind, rng)[None], [], []
                for options in ParameterGrid(GRID):
                    fitted = estimator(noise="auto", criterion="sure", **options).fit(X)
                    scores.append(fitted.score(X))
                    errors.append(np.nanmean((fitted.transform(X) - clean) ** 2))
                losses.append(10 * np.log10(errors[np.argmax(scores)] / min(errors)))
            print(f"{kind:10} {estimator.__name__:20} worst loss {max(losses):.2f} dB")


def stars(pictures, rng):
    """Stars of deviation 1.5 pixels on a sky of 100, in an aperture of radius 4.5."""
    for flux in 300, 1000, 3000:
        points = np.zeros((512, 512))
        points[16::32, 16::32] = flux
        light = gaussian_filter(points, 1.5)
        result, std = denoise(rng.poisson(100 + light), return_std=True)
        aperture = light > 0.011 * light.max()
        lost = (100 + light - result)[aperture].sum()
        print(
            f"stars of {flux}: {1 - lost / light[aperture].sum():.0%} kept; the loss "
            f"is {lost / std[aperture].sum():.2f} times the summed error bars"
        )


def main():
    sections = {each.__name__: each for each in (figures, searches, stars)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="default: bundled images")
    parser.add_argument("--only", choices=sections)
    options = parser.parse_args()
    pictures = [255 * each for each in load_images(options.folder) if each.ndim == 2]
    for name in [options.only] if options.only else sections:
        sections[name](pictures, np.random.default_rng(0))


if __name__ == "__main__":
    main()
