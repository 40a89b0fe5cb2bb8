"""
Three qualities
===============

One call denoises an image, and finds the noise level itself. ``quality`` trades time
for a cleaner result.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data

from skshrink import denoise

clean = data.astronaut()
noisy = clean + np.random.default_rng(0).normal(0, 30, clean.shape)
images = {"noisy": noisy}
for quality in "fast", "balanced", "best":
    images[quality] = denoise(noisy, quality=quality, channel_axis=-1, n_jobs=-1)

_, axes = plt.subplots(1, 4, figsize=(10, 2.8), layout="constrained")
for ax, (name, image) in zip(axes, images.items(), strict=True):
    psnr = 10 * np.log10(255**2 / np.mean((image - clean) ** 2))
    ax.imshow(image[20:250, 110:340].clip(0, 255) / 255)
    ax.set_title(f"{name}, {psnr:.1f} dB")
    ax.set_axis_off()
plt.show()
