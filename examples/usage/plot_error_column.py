"""
A spectrum with an error column
===============================

A spectrograph is noisier at the ends of its range, and under the bright lines of the
sky. Given the errors, skshrink leans on the precise elements. So does a Gaussian filter
that is weighted by them, but it must choose between the narrow lines and the continuum.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.ndimage import gaussian_filter1d

from skshrink import denoise

rng = np.random.default_rng(0)
nanometres = np.linspace(380, 720, 3000)


def line(centre, width):
    return np.exp(-0.5 * ((nanometres - centre) / width) ** 2)


clean = 6 * (nanometres / 500) ** -1.5 + 7 * line(440, 5) + 3 * line(620, 8)
clean += 9 * line(500.7, 0.4) + 3 * line(495.9, 0.4) - 3 * line(589, 0.6)
error = 0.6 + 3 * line(380, 20) + line(720, 30)
error += 15 * line(557.7, 0.3) + 6 * line(630, 0.3)
flux = rng.normal(clean, error)

# %%
# The filter gets its best width, picked with the clean spectrum in hand.

weights = error**-2
filtered = min(
    (
        gaussian_filter1d(flux * weights, width) / gaussian_filter1d(weights, width)
        for width in np.geomspace(1, 50, 30)
    ),
    key=lambda result: np.mean((result - clean) ** 2),
)
results = {"weighted Gaussian": filtered, "skshrink": denoise(flux, sigma=error)}

_, axes = plt.subplots(3, figsize=(10, 7), sharex=True, layout="constrained")
axes[0].fill_between(nanometres, clean - error, clean + error, color="C1", alpha=0.4)
axes[0].plot(nanometres, flux, color="0.3", linewidth=0.3)
axes[0].set(title="flux, and its error", ylim=(-5, 20))
for ax, (name, result) in zip(axes[1:], results.items(), strict=True):
    ax.plot(nanometres, clean, color="0.7", linewidth=2.5)
    ax.plot(nanometres, result, linewidth=1)
    ax.set_title(f"{name}: RMS error {np.sqrt(np.mean((result - clean) ** 2)):.2f}")
axes[2].set_xlabel("wavelength (nm)")
plt.show()
