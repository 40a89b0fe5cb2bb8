"""
Searching one lambda a level
============================

``score`` needs no clean data, so a search over :math:`\\lambda_i` runs on the one
noisy image. The clean image serves here only to check that the score ranks the
candidates as the true error does. On this photograph, no penalty is best.
"""

import matplotlib.pyplot as plt
import numpy as np
from skimage import data
from sklearn.model_selection import GridSearchCV

from skshrink import WaveletMMSEDenoiser
from skshrink.metrics import neg_mse_scorer

clean = data.camera()[None]
noisy = clean + np.random.default_rng(0).normal(0, 20, clean.shape)

# The approximation comes first, then the levels from coarse to fine.
penalties = [(0, 0, 0, 0), (0, 0, 0, 1), (0, 0, 1, 1), (0, 1, 1, 1), (0, 0, 0, 5)]
penalties += [(0, 0, 5, 5), (0, 5, 5, 5)]
search = GridSearchCV(
    WaveletMMSEDenoiser(level=3, solver="sweep", criterion="sure"),
    {"sparsity_penalty": penalties},
    scoring={"score": lambda fitted, X, y: fitted.score(X), "true": neg_mse_scorer},
    refit="score",
    cv=[([0], [0])],
).fit(noisy, clean)
print(search.best_params_)

expected, true = (-search.cv_results_[f"mean_test_{n}"] for n in ("score", "true"))
_, ax = plt.subplots(layout="constrained")
ax.plot(expected, true, "o", label="candidates")
for penalty, *place in zip(penalties, expected, true, strict=True):
    ax.annotate(str(penalty), place, xytext=(8, -4), textcoords="offset points")
best = search.best_index_
ax.plot(expected[best], true[best], "*", markersize=16, label="chosen")
ax.set(xlabel="expected_mse", ylabel="true MSE")
ax.margins(x=0.15)
ax.legend(title="lambda: approximation, then coarse to fine")
plt.show()
