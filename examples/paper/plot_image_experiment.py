"""
MAP and MMSE on a photograph
============================

Three levels of db5, with each band's prior learnt from the noisy image. Give the
path of an 8-bit image to use your own, and ``--solver sweep`` for the paper's fit.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pywt
from skimage import data, io

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser
from skshrink.plotting import BandDisplay

parser = argparse.ArgumentParser(description="Redraw the image experiment.")
parser.add_argument("image", nargs="?", help="by default, scikit-image's camera")
parser.add_argument("--solver", choices=["exact", "sweep"], default="exact")
arguments = parser.parse_args()

clean = io.imread(arguments.image) if arguments.image else data.camera()
if clean.ndim == 3:
    clean = (
        clean[..., :3] @ [0.299, 0.587, 0.114] if clean.shape[2] > 2 else clean[..., 0]
    )
rng = np.random.default_rng(0)


def run(sigma):
    """Return the noisy image, and each estimator fitted to it, with its result."""
    noisy = clean + rng.normal(0, sigma, clean.shape)
    options = {
        "level": 3,
        "sigma": sigma,
        "boundary": "periodic",
        "solver": arguments.solver,
    }
    fitted = {
        "MAP": WaveletMAPDenoiser(**options),
        "MMSE": WaveletMMSEDenoiser(**options),
    }
    results = {
        name: each.fit_transform(noisy[None])[0] for name, each in fitted.items()
    }
    return noisy, fitted, results


def mse(image):
    return np.mean((image - clean) ** 2)


# %%
# The error, relative to the noise. MMSE is the better at every level.

sigmas = np.arange(5, 71, 5)
errors = [[mse(result) / s**2 for result in run(s)[2].values()] for s in sigmas]
_, ax = plt.subplots(layout="constrained")
ax.plot(sigmas, errors, "o-", label=["MAP", "MMSE"])
ax.set(xlabel=r"$\sigma$", ylabel=r"MSE / $\sigma^2$", ylim=(0, None))
ax.legend()

# %%
# What is learnt at :math:`\sigma = 10`: fine bands are sparse, and coarse ones large.

noisy, fitted, results = run(10)
BandDisplay.from_estimator(fitted["MMSE"])

# %%
# The errors really made in each band. The estimators differ only where the support
# is in doubt.

_, ax = plt.subplots(layout="constrained")
places = np.arange(10)
for shift, (name, result) in zip([-0.2, 0.2], results.items(), strict=True):
    top, *details = pywt.wavedecn(result - clean, "db5", "periodization", level=3)
    bands = [top] + [level[key] for level in details for key in sorted(level)]
    ax.bar(places + shift, [np.mean(band**2) for band in bands], 0.4, label=name)
ax.set_xticks(places, fitted["MMSE"].band_names_)
ax.set(xlabel="band", ylabel="squared error per coefficient")
ax.legend()

# %%
# The images.

_, axes = plt.subplots(2, 2, figsize=(9, 9.4), layout="constrained")
images = {"clean": clean, "noisy": noisy} | results
for ax, (name, image) in zip(axes.flat, images.items(), strict=True):
    psnr = "" if image is clean else f", {10 * np.log10(255**2 / mse(image)):.2f} dB"
    ax.imshow(image, cmap="gray", vmin=0, vmax=255)
    ax.set_title(name + psnr)
    ax.set_axis_off()
plt.show()
