"""
An error bar on every pixel
===========================

``return_std=True`` tells how wrong each pixel of the result is likely to be, without
the clean picture. The error is small in the sky, and large at edges and in the grass,
where faint detail went with the noise.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter
from skimage import data

from skshrink import denoise

clean = data.camera()
noisy = clean + np.random.default_rng(0).normal(0, 20, clean.shape)
result, std = denoise(noisy, return_std=True)
squared_error = (result - clean) ** 2
print(f"RMS error: predicted {np.mean(std**2) ** 0.5:.1f}")
print(f"           true {squared_error.mean() ** 0.5:.1f}")

grey = {"cmap": "gray", "vmin": 0, "vmax": 255}
hot = {"cmap": "magma", "vmin": 0, "vmax": 18}
panels = {
    "noisy": (noisy, grey),
    "result": (result, grey),
    "predicted error": (std, hot),
    "true error, locally averaged": (np.sqrt(gaussian_filter(squared_error, 1.5)), hot),
}
figure, axes = plt.subplots(2, 2, figsize=(8.5, 8), layout="constrained")
for ax, (title, (image, style)) in zip(axes.flat, panels.items(), strict=True):
    shown = ax.imshow(image, **style)
    ax.set_title(title)
    ax.set_axis_off()
figure.colorbar(shown, ax=axes[1], label="grey levels")
plt.show()
