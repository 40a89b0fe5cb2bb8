"""Quality, time and memory of skshrink beside its peers, on a folder of images.

Every method is told sigma and gets the same float32 image. Each peer's strength is
the best of a small grid for each image, judged against the clean image, which no
user could do; skshrink has no such setting. Only the chosen run is timed.
"""

import argparse
import os
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measure import SERIAL_SPIN, best_times, peak_memory
from skimage import data, io, metrics, restoration
from threadpoolctl import threadpool_limits

from skshrink import denoise

SUFFIXES = ".png", ".jpg", ".jpeg", ".tif", ".tiff"


def load_images(folder):
    """Return images in 0..1, grey or RGB."""
    if folder is None:
        images = [data.camera(), data.coins(), data.brick(), data.chelsea()]
    else:
        images = [
            io.imread(p)
            for p in sorted(folder.iterdir())
            if p.suffix.lower() in SUFFIXES
        ]
    for image in images:
        if image.ndim == 3:
            image = image[..., :3] if image.shape[2] > 2 else image[..., 0]
        yield image / (
            np.iinfo(image.dtype).max if image.dtype.kind in "iu" else image.max()
        )


def candidates(sigma, axis, threads):
    """Return for each method the calls to choose from."""
    common = {"channel_axis": axis}
    wavelets = [
        partial(
            restoration.denoise_wavelet,
            sigma=sigma,
            wavelet=name,
            convert2ycbcr=bool(axis),
            **common,
        )
        for name in ("db1", "db5", "sym8")
    ]
    methods = {
        f"skshrink {quality}": [
            partial(denoise, sigma=sigma, quality=quality, n_jobs=threads, **common)
        ]
        for quality in ("fast", "balanced", "best")
    }
    methods["wavelet"] = wavelets
    methods["cycle-spun wavelet"] = [
        partial(
            restoration.cycle_spin, func=each, max_shifts=3, **SERIAL_SPIN, **common
        )
        for each in wavelets
    ]
    methods["total variation"] = [
        partial(restoration.denoise_tv_chambolle, weight=k * sigma, **common)
        for k in (0.4, 0.55, 0.7, 0.9, 1.1)
    ]
    methods["non-local means"] = [
        partial(
            restoration.denoise_nl_means,
            patch_size=size,
            patch_distance=6,
            h=k * sigma,
            sigma=sigma,
            **common,
        )
        for size, k in ((5, 0.4), (5, 0.6), (5, 0.8), (7, 0.5))
    ]
    if find_spec("bm3d"):
        import bm3d

        methods["bm3d"] = [
            partial(bm3d.bm3d_rgb if axis else bm3d.bm3d, sigma_psd=sigma)
        ]
    return methods


def measure(calls, noisy, clean, axis):
    """Return PSNR, SSIM, seconds a megapixel, and peak memory over the input's."""
    start = time.perf_counter()
    results = [call(noisy).astype(float) for call in calls]
    seconds = time.perf_counter() - start
    psnrs = [-10 * np.log10(np.mean((result - clean) ** 2)) for result in results]
    chosen = np.argmax(psnrs)
    ssim = metrics.structural_similarity(
        clean, results[chosen], data_range=1, channel_axis=axis
    )
    run = partial(calls[chosen], noisy)
    if calls[0].func.__module__.startswith("bm3d"):
        memory = np.nan  # It allocates outside Python's sight, and one run is long.
    else:
        seconds, memory = (
            best_times(run, seconds=0.1)[0],
            peak_memory(run) / noisy.nbytes,
        )
    return psnrs[chosen], ssim, seconds * 1e6 / np.prod(clean.shape[:2]), memory


def draw(table, title, path):
    figure = Figure((7, 4.5), layout="constrained")
    ax = figure.subplots()
    for name, (psnr, _, seconds, _) in table.items():
        ax.plot(seconds, psnr, "C0o" if name.startswith("skshrink") else "C1s")
        ax.annotate(
            name,
            (seconds, psnr),
            xytext=(0, 7),
            textcoords="offset points",
            ha="center",
        )
    ax.set(xscale="log", xlabel="seconds a megapixel", ylabel="PSNR (dB)", title=title)
    ax.margins(0.12)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="default: bundled images")
    parser.add_argument("--sigma", type=float, default=25, help="of 255 (default: 25)")
    parser.add_argument("--plot", default="quality_against_time.png")
    parser.add_argument(
        "--threads", type=int, default=1, help="skshrink's; bm3d takes every core"
    )
    options = parser.parse_args()
    sigma, rows = options.sigma / 255, {}
    for seed, clean in enumerate(load_images(options.folder)):
        noisy = np.random.default_rng(seed).normal(clean, sigma).astype(np.float32)
        axis = -1 if clean.ndim == 3 else None
        for name, calls in candidates(sigma, axis, options.threads).items():
            with threadpool_limits(
                os.cpu_count() if name == "bm3d" else options.threads
            ):
                rows.setdefault(name, []).append(measure(calls, noisy, clean, axis))
    if not rows:
        parser.error(f"{options.folder} holds no image.")
    table = {name: np.mean(found, axis=0) for name, found in rows.items()}
    print(f"{'':20} {'PSNR':>6} {'SSIM':>6} {'s/Mpx':>8} {'memory':>7}")
    for name, row in table.items():
        print("{:20} {:6.2f} {:6.3f} {:8.3f} {:7.1f}".format(name, *row))
    draw(table, f"sigma {options.sigma:g}", options.plot)


if __name__ == "__main__":
    main()
