"""Speed and memory, each as a ratio to a peer or a baseline in the same run.

Usage: python examples/benchmarks/speed.py [SECTION ...]
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from importlib.util import find_spec

from measure import SERIAL_SPIN, best_times, noisy_camera, peak_memory
from skimage.restoration import cycle_spin, denoise_wavelet
from threadpoolctl import threadpool_limits

from skshrink import WaveletMMSEDenoiser, denoise

SIGMA = 25
SHAPES = [(256, 256), (512, 512), (2048, 2048), (64, 64, 64), (16, 512, 512)]
SHAPES += [(1 << 21,), (1 << 19, 2)]


def compare(name, first, second):
    one, other = best_times(first, second)
    print(f"{name}: {one / other:.2f} ({one * 1e3:.1f} ms / {other * 1e3:.1f} ms)")


def report_growth(quality, side):
    """Print how time and memory follow the number of pixels."""
    run = partial(denoise, sigma=SIGMA, quality=quality)
    small, large = (noisy_camera((n, n)) for n in (side, round(side * 10**0.5)))
    compare(
        f"{quality}, time for 10x the pixels", partial(run, large), partial(run, small)
    )
    for shape in SHAPES:
        image = noisy_camera(shape)
        ratio = peak_memory(partial(run, image)) / image.nbytes
        print(f"{quality}, peak memory / input, {shape}: {ratio:.1f}")


def fast():
    """Both sides get the same wavelet, depth and sigma."""
    ours = WaveletMMSEDenoiser("db5", level=4, sigma=SIGMA).fit_transform
    peer = partial(denoise_wavelet, sigma=SIGMA, wavelet="db5", wavelet_levels=4)
    for side in 512, 2048:
        image = noisy_camera((side, side))
        name = f"denoise_wavelet / fast, {side}x{side}"
        compare(name, partial(peer, image), partial(ours, image[None]))
    rows = noisy_camera((10_000, 256))
    batch = WaveletMMSEDenoiser("db5", level=4, sigma=SIGMA, signal_shape=(256,))
    compare(
        "a loop of denoise_wavelet / fast, 10,000 signals of 256",
        lambda: list(map(peer, rows)),
        partial(batch.fit_transform, rows),
    )
    for side in 512, 2048:
        blind = partial(denoise, noisy_camera((side, side)), quality="fast")
        compare(
            f"fast, blind / given sigma, {side}x{side}", blind, partial(blind, SIGMA)
        )
    report_growth("fast", 648)


def balanced():
    """The peer averages 16 shifts of scikit-image's default wavelet denoiser."""
    image, ours = noisy_camera((512, 512)), partial(denoise, sigma=SIGMA)
    peer = partial(
        cycle_spin,
        image,
        denoise_wavelet,
        max_shifts=3,
        **SERIAL_SPIN,
        func_kw={"sigma": SIGMA},
    )
    compare("cycle_spin / balanced, 512x512", peer, partial(ours, image))
    large = partial(ours, noisy_camera((2048, 2048)))
    compare(
        "balanced, 1 thread / 2 threads, 2048x2048", large, partial(large, n_jobs=2)
    )
    report_growth("balanced", 648)


def best():
    """Both sides use every core."""
    image = noisy_camera((512, 512))
    ours = partial(denoise, image, SIGMA, quality="best", n_jobs=-1)
    if find_spec("bm3d"):
        from bm3d import bm3d

        with threadpool_limits(os.cpu_count()):
            compare(
                "bm3d / best, 512x512", partial(bm3d, image / 255, SIGMA / 255), ours
            )
    report_growth("best", 324)


FIRST_CALL = """
import time, numpy
from skshrink import denoise
image = numpy.random.default_rng(0).random((512, 512), "float32")
start = time.perf_counter()
denoise(image, quality={!r})
print(round(time.perf_counter() - start, 2))
"""


def startup():
    for quality in "fast", "balanced", "best":
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", FIRST_CALL.format(quality)]
            env = os.environ | {"NUMBA_CACHE_DIR": cache}
            for state in "compiling", "from the cache":
                seconds = float(subprocess.check_output(command, env=env))
                print(f"{quality}, first call, {state}: {seconds} s")


if __name__ == "__main__":
    sections = {
        section.__name__: section for section in (fast, balanced, best, startup)
    }
    with threadpool_limits(1):
        for name in sys.argv[1:] or sections:
            sections[name]()
