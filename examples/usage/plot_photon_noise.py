"""
Photon noise
============

A camera counts photons, so bright pixels are noisier than dark ones. One sigma
suits neither. By default, skshrink learns how the variance grows from the noisy frame
alone.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

from skshrink import denoise, make_denoiser

GAIN, PEDESTAL, READ_NOISE = 4, 100, 2
rng = np.random.default_rng(0)
photons = 30 * (data.cell()[200:520, 200:520] / 255) ** 2
clean = GAIN * photons + PEDESTAL
frame = GAIN * rng.poisson(photons) + rng.normal(PEDESTAL, READ_NOISE, photons.shape)

fitted = make_denoiser().fit(frame[None])
print(f"gain {fitted.gain_:.2f}, truly {GAIN}")
print(f"offset {fitted.offset_:.0f}, truly {READ_NOISE**2 - GAIN * PEDESTAL}")

# %%
# The Gaussian model warns that it does not fit, and leaves the bright cell noisy.

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    images = {"frame": frame, "gaussian": denoise(frame, noise="gaussian")}
print(caught[0].message)
images["auto"] = denoise(frame)

_, axes = plt.subplots(1, 3, figsize=(11, 4), layout="constrained")
for ax, (name, image) in zip(axes, images.items(), strict=True):
    ax.imshow(image, cmap="magma", vmin=clean.min(), vmax=clean.max())
    ax.set_title(f"{name}: RMS error {np.sqrt(np.mean((image - clean) ** 2)):.2f}")
    ax.set_axis_off()
plt.show()
