"""What uneven noise and outliers cost, over the same call on even noise."""

import argparse
import warnings
from functools import partial

import numpy as np
import pywt
from measure import best_times, noisy_camera, peak_memory

from skshrink import denoise

SHAPES = {"signal": (1 << 20,), "picture": (1024, 1024), "volume": (64, 128, 128)}


def calls(shape, quality):
    """Return each case's call, after those on even noise: with sigma, and without."""
    rng, clean = np.random.default_rng(0), noisy_camera(shape, 0)
    if len(shape) == 1:
        clean = 20 * pywt.data.demo_signal("HeaviSine", shape[0])
    axes = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape[-2:]), indexing="ij")
    smooth = 8 + 9 * sum(each**2 for each in axes) + np.zeros(shape)
    scattered = 15 * np.exp(rng.normal(0, 0.7, shape))

    def call(sigma, is_given, **options):
        noisy = (clean + sigma * rng.normal(size=shape)).astype("f4")
        sigma = np.asarray(sigma, "f4") if is_given else None
        return partial(denoise, noisy, sigma, quality=quality, **options)

    given, blind = call(15, True), call(15, False)
    return {
        "smooth map": (given, call(smooth, True)),
        "scattered errors": (given, call(scattered, True)),
        "smooth, blind": (blind, call(smooth, False)),
        "outliers": (blind, call(15, False, outliers="remove")),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quality", nargs="+", default=["fast", "balanced"])
    warnings.simplefilter("ignore")
    for quality in parser.parse_args().quality:
        for kind, shape in SHAPES.items():
            for name, pair in calls(shape, quality).items():
                even, uneven = best_times(*pair)
                before, after = map(peak_memory, pair)
                print(
                    f"{quality:9}{kind:8}{name:17}{uneven / even:5.2f} times as long, "
                    f"{(after - before) / pair[0].args[0].nbytes:+.1f} copies of memory"
                )


if __name__ == "__main__":
    main()
