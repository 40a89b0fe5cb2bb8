"""
Denoising before a classifier
=============================

Each row is a noisy signal with a bump, a ramp up or a ramp down, of random place and
length. Nearest neighbours suffer from noise in the distances, so denoising helps.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from skshrink import WaveletMMSEDenoiser

rng = np.random.default_rng(0)
y = rng.integers(0, 3, 600)
start, length = rng.uniform(0.1, 0.3, (600, 1)), rng.uniform(0.3, 0.6, (600, 1))
phase = (np.linspace(0, 1, 512) - start) / length
shapes = np.choose(y[:, None], [np.sin(np.pi * phase), phase, 1 - phase])
X = np.where((phase > 0) & (phase < 1), shapes, 0) + rng.normal(0, 1.2, phase.shape)

models = {
    "alone": KNeighborsClassifier(),
    "after denoising": make_pipeline(WaveletMMSEDenoiser(), KNeighborsClassifier()),
}
accuracy = {name: cross_val_score(model, X, y).mean() for name, model in models.items()}

_, (signal, bars) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
signal.plot(X[0], color="0.8", label="a row of X")
signal.plot(WaveletMMSEDenoiser().fit_transform(X)[0], label="denoised")
signal.legend()
bars.bar_label(bars.bar(list(accuracy), list(accuracy.values())), fmt="%.2f")
bars.set(ylabel="cross-validated accuracy", ylim=(0, 1))
plt.show()
