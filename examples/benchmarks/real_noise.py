"""What the command gains on real noise, given no option but the quality; and how soon.

Each folder holds noisy/ and clean/, with pictures of the same names. A gain is the
PSNR of the result less that of the noisy picture, both against the clean one.
"""

import argparse
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from measure import times_in_turn
from skimage.io import imread
from skimage.restoration import denoise_wavelet
from threadpoolctl import threadpool_limits

from skshrink import denoise
from skshrink._command.main import main as command


def read(path):
    return (np.load(path) if path.suffix == ".npy" else imread(path)).astype(float)


def gain(source, quality, scratch):
    """Return the gain in dB. The result is stored in the input's depth, losslessly."""
    target = (
        scratch / f"result{source.suffix.replace('jpeg', 'png').replace('jpg', 'png')}"
    )
    if command([str(source), "-o", str(target), "--quality", quality, "--overwrite"]):
        raise SystemExit(1)
    clean = read(source.parents[1] / "clean" / source.name)
    before, after = (np.mean((read(path) - clean) ** 2) for path in (source, target))
    return 10 * np.log10(before / after)


def lead(source):
    """Return how many times as fast as ``denoise_wavelet`` "fast" is, on one thread."""
    image = read(source).astype(np.float32)
    axis = -1 if image.ndim == 3 else None
    peer = partial(denoise_wavelet, image, channel_axis=axis)
    own = partial(denoise, image, quality="fast", channel_axis=axis)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        times = times_in_turn(peer, own, seconds=0.3)
    return np.median(times[:, 0] / times[:, 1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--quality", nargs="+", default=["fast", "balanced", "best"])
    options = parser.parse_args()
    for folder in options.folders:
        if not (sources := sorted(folder.glob("noisy/*"))):
            parser.error(f"{folder / 'noisy'} holds no picture.")
        for quality in options.quality:
            with tempfile.TemporaryDirectory() as scratch:
                gains = [gain(source, quality, Path(scratch)) for source in sources]
            print(
                f"{folder.name:12} {quality:9} mean {np.mean(gains):5.2f} dB, least "
                f"{min(gains):5.2f} dB, of {len(gains)} pictures"
            )
        times = np.median(list(map(lead, sources)))
        print(f"{folder.name:12} denoise_wavelet / fast: {times:.1f}")


if __name__ == "__main__":
    main()
