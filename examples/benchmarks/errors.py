"""How true the expected error is: as a figure, as a map, and as a score.

All runs are blind, on the grey pictures of a folder with simulated noise.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from compare import load_images
from measure import noisy_camera, times_in_turn
from scipy.ndimage import gaussian_filter
from sklearn.model_selection import ParameterGrid
from sklearn.utils.parallel import Parallel, delayed

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser, denoise, make_denoiser

QUALITIES = "fast", "balanced", "best"
CLASSES = WaveletMMSEDenoiser, WaveletMAPDenoiser
ALONE = {
    "strength": [0.25, 0.5, 0.75, 1, 1.25, 1.5, 2],
    "refine": [False, True],
    "shift_invariant": [False, True],
    "prior": ["band", "context"],
    "sparsity_penalty": [0, 0.01, 0.03, 0.1, 0.3, 1],
    "wavelet": ["haar", "db2", "db5", "sym8", "coif2"],
    "level": [1, 2, 3, 4, 5],
    "boundary": ["symmetric", "periodic"],
    "solver": ["exact", "sweep", "guarded"],
}
TOGETHER = {name: ALONE[name] for name in ("refine", "shift_invariant", "prior")} | {
    "strength": [0.5, 0.75, 1, 1.5],
    "sparsity_penalty": [0, 0.3],
    "wavelet": ["haar", "sym8"],
    "level": [2, 4],
}
# Of so many settings, those that are truly best are scored. The rest are far behind.
RIVALS = 20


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
        for quality in QUALITIES:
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


def loss(candidates, noisy, clean):
    """Return the dB by which the candidate that scores highest trails the best."""
    X = noisy[None]
    errors = np.array(
        [np.nanmean((x.fit_transform(X) - clean) ** 2) for x in candidates]
    )
    chosen = max(np.argsort(errors)[:RIVALS], key=lambda n: candidates[n].score(X))
    return 10 * np.log10(errors[chosen] / errors.min())


def worst_loss(candidates, pairs):
    return max(Parallel(-1)(delayed(loss)(candidates, *pair) for pair in pairs))


def settings(estimator, grid, **fixed):
    return [estimator(**fixed, **options) for options in ParameterGrid(grid)]


def alone(pictures, rng):
    """Search one parameter at a time, from the classes' defaults."""
    pairs = [(spoil(clean, "white", rng), clean) for clean in pictures]
    for name, values in ALONE.items():
        losses = [
            worst_loss(settings(estimator, {name: values}, criterion=criterion), pairs)
            for criterion in ("posterior", "sure")
            for estimator in CLASSES
        ]
        print(f"{name:17} posterior, sure; MMSE, MAP:", *(f"{x:.2f}" for x in losses))


def together(pictures, rng):
    """Search all the parameters at once, and the qualities."""
    qualities = [make_denoiser(quality) for quality in QUALITIES]
    for kind in "white", "photon", "correlated", "gaps":
        pairs = [(spoil(clean, kind, rng), clean) for clean in pictures]
        searches = [
            settings(x, TOGETHER, noise="auto", criterion="sure") for x in CLASSES
        ]
        losses = [worst_loss(each, pairs) for each in (*searches, qualities)]
        print(
            f"{kind:10} MMSE, MAP, qualities:",
            *(f"{x:.2f}" for x in losses),
            flush=True,
        )


def gaps(pictures, rng):
    """Time the score of a picture with 5% gaps, over that of the whole picture."""
    whole = noisy_camera((512, 512))[None]
    gappy = np.where(rng.random(whole.shape) < 0.05, np.nan, whole)
    makers = {quality: partial(make_denoiser, quality) for quality in QUALITIES}
    for criterion in "posterior", "sure":
        makers[criterion] = partial(WaveletMMSEDenoiser, criterion=criterion)
    for name, make in makers.items():
        times = times_in_turn(
            *(partial(make().fit(X).score, X) for X in (whole, gappy))
        )
        ratio, time = np.median(times[:, 1] / times[:, 0]), np.median(times[:, 0])
        print(f"{name:10} {ratio:.2f} times {1000 * time:.0f} ms")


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
    sections = {each.__name__: each for each in (figures, alone, together, gaps, stars)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="default: bundled images")
    parser.add_argument("--only", choices=sections)
    options = parser.parse_args()
    pictures = [255 * each for each in load_images(options.folder) if each.ndim == 2]
    for name in [options.only] if options.only else sections:
        sections[name](pictures, np.random.default_rng(0))


if __name__ == "__main__":
    main()
