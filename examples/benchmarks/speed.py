"""Speed and memory, each as a ratio to a peer or a baseline in the same run.

Usage: python examples/benchmarks/speed.py [SECTION ...] [--against CLONE]

Every call is blind and at its defaults, on float32 and one thread, unless it says so.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from importlib.util import find_spec

import numpy as np
from measure import SERIAL_SPIN, noisy_camera, peak_memory, times_in_turn
from scipy.ndimage import gaussian_filter
from skimage.data import gravel
from skimage.restoration import cycle_spin, denoise_wavelet
from threadpoolctl import threadpool_limits

from skshrink import denoise, make_denoiser

QUALITIES = "fast", "balanced", "best"
SHAPES = [(256, 256), (512, 512), (2048, 2048), (64, 64, 64), (16, 512, 512)]
SHAPES += [(1 << 21,), (1 << 19, 2)]
AVX2 = "+avx,+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt,+sse4.2"
TARGETS = {
    "this processor": {},
    "AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": AVX2},
    "generic": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
}


def compare(name, first, second):
    """Print the median ratio of the calls' times, when they take turns."""
    times = times_in_turn(first, second)
    one, other = np.median(times, axis=0) * 1e3
    ratio = np.median(times[:, 0] / times[:, 1])
    print(f"{name}: {ratio:.2f} ({one:.1f} ms / {other:.1f} ms)", flush=True)


def peers():
    for side in 512, 2048:
        image = noisy_camera((side, side))
        compare(
            f"denoise_wavelet / fast, {side}x{side}",
            partial(denoise_wavelet, image),
            partial(denoise, image, quality="fast"),
        )
    image = noisy_camera((512, 512))
    spin = partial(cycle_spin, image, denoise_wavelet, max_shifts=3, **SERIAL_SPIN)
    compare("cycle_spin, 16 shifts / balanced, 512x512", spin, partial(denoise, image))
    if find_spec("bm3d"):
        from bm3d import bm3d

        with threadpool_limits(os.cpu_count()):
            compare(
                "bm3d, told sigma / best, 512x512, all cores",
                partial(bm3d, image / 255, 25 / 255),
                partial(denoise, image, quality="best", n_jobs=-1),
            )


def targets():
    """Run ``peers`` and ``harder`` with kernels for older processors too."""
    for name, settings in TARGETS.items():
        print(f"Compiled for {name}:", flush=True)
        command = [sys.executable, __file__, "peers", "harder"]
        subprocess.run(command, env=os.environ | settings, check=True)


def batches():
    rows = noisy_camera((10_000, 256))
    batch = make_denoiser("fast", signal_shape=(256,))
    compare(
        "a loop of denoise_wavelet / fast, 10,000 signals of 256",
        lambda: list(map(denoise_wavelet, rows)),
        partial(batch.fit_transform, rows),
    )
    large = partial(denoise, noisy_camera((2048, 2048)))
    compare("balanced, 1 thread / 2, 2048x2048", large, partial(large, n_jobs=2))


def noisy_pictures():
    """Return pictures of 512x512 by the kind of their noise."""
    white, clean = noisy_camera((512, 512)), noisy_camera((512, 512), sigma=0)
    return {
        "white": white,
        "blurred": clean + 2 * gaussian_filter(white - clean, 1),
        "photon": np.random.default_rng(0).poisson(clean / 4).astype(np.float32),
    }


def harder():
    """Set "fast" against its peer where it has more to do."""
    images = noisy_pictures()
    white = images.pop("white")
    images["float64"] = white.astype(float)
    images["clipped"] = white.clip(0, 255)
    images["texture"] = gravel() + white - noisy_camera((512, 512), sigma=0)
    for kind, image in images.items():
        compare(
            f"denoise_wavelet / fast, 512x512, {kind}",
            partial(denoise_wavelet, image),
            partial(denoise, image, quality="fast"),
        )


def options():
    """Print what noise="auto" and error bars cost."""
    images = noisy_pictures()
    for quality in QUALITIES:
        for kind, image in images.items():
            auto = partial(denoise, image, quality=quality)
            plain = partial(auto, noise="gaussian")
            compare(f"{quality}, auto / gaussian, {kind} noise", auto, plain)
            print(f"    in memory: {peak_memory(auto) / peak_memory(plain):.2f}")
        run = partial(denoise, images["white"], quality=quality)
        compare(
            f"{quality}, with / without error bars", partial(run, return_std=True), run
        )


def growth():
    """Print how time and memory follow the number of pixels."""
    for quality, side in zip(QUALITIES, (648, 648, 324), strict=True):
        run = partial(denoise, quality=quality)
        small, large = (noisy_camera((n, n)) for n in (side, round(side * 10**0.5)))
        compare(f"{quality}, 10x the pixels", partial(run, large), partial(run, small))
        for shape in SHAPES:
            image = noisy_camera(shape)
            run(image[tuple(slice(64) for _ in shape)])  # Compiling is not counted.
            ratio = peak_memory(partial(run, image)) / image.nbytes
            print(f"{quality}, peak memory / input, {shape}: {ratio:.1f}", flush=True)


FIRST_CALLS = """
import time, numpy, skimage.data
from skshrink import denoise
noise = numpy.random.default_rng(0).normal(0, 20, (128, 128))
image = skimage.data.camera()[::4, ::4] + noise
start = time.perf_counter()
denoise(image), denoise(image.astype("float32"))
print(time.perf_counter() - start)
"""


def in_new_process(cache, *arguments, folder=None):
    """Run Python with this cache of kernels, on the package in ``folder`` if given."""
    env = os.environ | {"NUMBA_CACHE_DIR": cache}
    return subprocess.check_output([sys.executable, *arguments], cwd=folder, env=env)


def startup(against=None):
    """Print how long the first calls wait for the compiler, also in another clone."""
    times = []
    for folder in [None, against][: 1 + bool(against)] * 3:
        with tempfile.TemporaryDirectory() as cache:
            run = partial(in_new_process, cache, "-c", FIRST_CALLS, folder=folder)
            times.append([float(run()), float(run())])
    own = np.array(times[:: 1 + bool(against)])
    cold, cached = np.median(own, axis=0)
    print(f"float64, then float32: {cold:.1f} s compiling, {cached:.2f} s if cached")
    if against:
        ratio = np.median(own[:, 0] / np.array(times)[1::2, 0])
        print(f"Compiling, over the time in {against}: {ratio:.2f}")
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        in_new_process(cache, "-m", "skshrink", "--compile")
        print(f"skshrink --compile: {time.perf_counter() - start:.0f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--against", metavar="CLONE", help="for startup")
    asked = parser.parse_args()
    sections = {each.__name__: each for each in (targets, batches, options, growth)}
    sections["startup"] = partial(startup, asked.against)
    warnings.simplefilter("ignore", UserWarning)  # Some calls misname the noise.
    with threadpool_limits(1):
        for name in asked.sections or sections:
            (sections | {"peers": peers, "harder": harder})[name]()


if __name__ == "__main__":
    main()
