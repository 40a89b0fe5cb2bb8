"""
Searching one lambda a level
============================

With the paper's solver, ``solver="sweep"``, the penalty :math:`\\lambda_i` matters.
``score`` needs no clean data, so a search over it runs on the one noisy image. The
clean image serves here only to set the true error beside the score.

On this wall a small penalty helps at the middle level, and any hurts at the finest. The
default solver does better still, with no penalty at all.
"""

import itertools

import matplotlib.pyplot as plt
import numpy as np
from skimage import data
from sklearn.model_selection import GridSearchCV

from skshrink import WaveletMMSEDenoiser
from skshrink.metrics import neg_mse_scorer

clean = data.brick()[None]
noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape)

# The approximation comes first, then the levels from coarse to fine.
values = 0, 0.1, 1, 10
penalties = [(0, *each) for each in itertools.product(values, repeat=3)]
search = GridSearchCV(
    WaveletMMSEDenoiser(level=3, solver="sweep", criterion="sure"),
    {"sparsity_penalty": penalties},
    scoring={"score": lambda fitted, X, y: fitted.score(X), "true": neg_mse_scorer},
    refit="score",
    cv=[([0], [0])],
).fit(noisy, clean)
print(search.best_params_)
exact = WaveletMMSEDenoiser(level=3).fit(noisy)
print(f"True MSE with the exact solver: {-neg_mse_scorer(exact, noisy, clean):.1f}")

# Each panel varies one level's penalty, and keeps the others as they were chosen.
shape = (len(values),) * 3
chosen = np.unravel_index(search.best_index_, shape)
_, axes = plt.subplots(1, 3, figsize=(9, 3.2), sharey=True, layout="constrained")
for axis, (ax, name) in enumerate(zip(axes, ["Coarse", "Middle", "Fine"], strict=True)):
    line = (*chosen[:axis], slice(None), *chosen[axis + 1 :])
    for measure, label in ("score", "minus the score"), ("true", "true MSE"):
        errors = -search.cv_results_[f"mean_test_{measure}"].reshape(shape)
        ax.plot(list(map(str, values)), errors[line], "o-", label=label)
    ax.axvline(chosen[axis], color="grey", linestyle=":", label="chosen")
    ax.set(title=f"{name} level", xlabel="lambda")
axes[0].set(ylabel="mean squared error")
axes[0].legend()
plt.show()
