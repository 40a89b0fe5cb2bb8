"""What the command gains on real noise, given no option but the quality.

Each folder holds noisy/ and clean/, with pictures of the same names. A gain is the
PSNR of the result less that of the noisy picture, both against the clean one.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from skimage.io import imread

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


if __name__ == "__main__":
    main()
