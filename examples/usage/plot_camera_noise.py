"""
Camera noise
============

A camera's noise is not white. It follows the brightness, and demosaicing, smoothing of
the colours and JPEG spread it over neighbouring pixels. Here such noise is simulated.
A model of white noise sees almost none of it, and the default, ``noise="auto"``,
learns it from the picture.
"""

import io
import warnings

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter
from skimage import data

from skshrink import denoise, make_denoiser
from skshrink.plotting import NoiseDisplay

clean = data.astronaut().astype(float)
light = (clean / 255) ** 2.2
grain = np.random.default_rng(0).normal(0, np.sqrt(0.02 * light + 2e-5))
exposed = np.clip(light + gaussian_filter(grain, (0.8, 0.8, 0)) * 1.8, 0, 1)
file = io.BytesIO()
developed = np.rint(255 * exposed ** (1 / 2.2)).astype(np.uint8)
Image.fromarray(developed).save(file, "JPEG", quality=90)
photo = np.asarray(Image.open(file))

denoiser = make_denoiser(channel_axis=-1)
images = {"photo": photo}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    images['noise="gaussian"'] = denoise(photo, noise="gaussian", channel_axis=-1)
images["the default"] = denoiser.fit_transform(photo[None])[0]
print(caught[0].message)
print(denoiser.noise_)

_, axes = plt.subplots(1, 3, figsize=(10, 3.7), layout="constrained")
for ax, (name, image) in zip(axes, images.items(), strict=True):
    psnr = 10 * np.log10(255**2 / np.mean((image - clean) ** 2))
    ax.imshow(image[30:230, 125:325].clip(0, 255) / 255)
    ax.set_title(f"{name}, {psnr:.1f} dB")
    ax.set_axis_off()

# %%
# The spectrum falls steeply, so the finest detail says little about this noise.

NoiseDisplay.from_estimator(denoiser)
plt.show()
