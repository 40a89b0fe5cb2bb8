"""
A volume
========

Neighbouring slices of a scan show nearly the same thing, with different noise. Given
the whole volume, ``denoise`` uses that, and does far better than slice by slice.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter

from skshrink import denoise

rng = np.random.default_rng(0)
folds = gaussian_filter(rng.normal(size=(40, 96, 96)), 4)
layers = np.digitize(folds / folds.std(), [-0.5, 0.5])
clean = gaussian_filter(np.array([40.0, 130, 200])[layers], 0.7)
noisy = clean + rng.normal(0, 40, clean.shape)

volumes = {
    "noisy": noisy,
    "slice by slice": np.array([denoise(x, 40, quality="best") for x in noisy]),
    "balanced": denoise(noisy, 40),
    "best": denoise(noisy, 40, quality="best"),
}

# %%
# The upper row shows one slice. The lower row cuts across the slices, where denoising
# each alone leaves streaks.

_, axes = plt.subplots(
    2, 4, figsize=(11, 4.3), height_ratios=[96, 40], layout="constrained"
)
for column, (name, volume) in zip(axes.T, volumes.items(), strict=True):
    error = np.sqrt(np.mean((volume - clean) ** 2))
    column[0].set_title(f"{name}: RMS error {error:.1f}", fontsize="medium")
    for ax, cut in zip(column, (volume[20], volume[:, 48]), strict=True):
        ax.imshow(cut, cmap="gray", vmin=0, vmax=255)
        ax.set_axis_off()
plt.show()
