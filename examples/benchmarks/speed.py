"""Speed and memory, each as a ratio to a peer or a baseline in the same run.

Usage: python examples/benchmarks/speed.py [SECTION ...]

Every call is blind and at its defaults, on float32 and one thread, unless it says so.
"""

import os
import subprocess
import sys
import tempfile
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
    """Run ``peers`` with the kernels compiled for older processors too."""
    for name, settings in TARGETS.items():
        print(f"Compiled for {name}:", flush=True)
        command = [sys.executable, __file__, "peers"]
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


FIRST_CALL = """
import time, numpy
from skshrink import denoise
image = numpy.random.default_rng(0).random((512, 512), "float32")
start = time.perf_counter()
denoise(image, quality={!r})
print(round(time.perf_counter() - start, 2))
"""


def startup():
    for quality in QUALITIES:
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", FIRST_CALL.format(quality)]
            env = os.environ | {"NUMBA_CACHE_DIR": cache}
            for state in "compiling", "from the cache":
                seconds = float(subprocess.check_output(command, env=env))
                print(f"{quality}, first call, {state}: {seconds} s")


if __name__ == "__main__":
    sections = {
        each.__name__: each
        for each in (targets, harder, batches, options, growth, startup)
    }
    warnings.simplefilter("ignore", UserWarning)  # Some calls misname the noise.
    with threadpool_limits(1):
        for name in sys.argv[1:] or sections:
            (sections | {"peers": peers})[name]()
