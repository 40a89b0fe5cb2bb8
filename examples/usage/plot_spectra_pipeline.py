"""
From noisy spectra to a concentration
=====================================

Each row is the spectrum of a mixture of three compounds. A PLS regression is to find
the amount of the one with faint, narrow peaks, from 40 training spectra. Savitzky-Golay
smooths each row alone, and its window must be chosen. ``make_denoiser`` also learns the
shapes that the training rows share, and applies them to the rows that were held out.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import savgol_filter
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skshrink import make_denoiser

rng = np.random.default_rng(0)
axis = np.arange(2000)


def compound(height, narrowest, widest):
    places, widths = (
        rng.uniform(50, 1950, (8, 1)),
        rng.uniform(narrowest, widest, (8, 1)),
    )
    return height * np.sum(1 / (1 + ((axis - places) / widths) ** 2), axis=0)


pure = np.array([compound(3, 2, 8), compound(8, 3, 30), compound(6, 40, 200)])
amounts = rng.uniform(0, 1, (50, 3))
clean = amounts @ pure
X, y = clean + rng.normal(size=clean.shape), amounts[:, 0]

steps = {"none": "passthrough"}
for window in 11, 31, 91:
    options = {"window_length": window, "polyorder": 2}
    steps[f"Savitzky-Golay, {window}"] = FunctionTransformer(
        savgol_filter, kw_args=options
    )
steps["skshrink"] = make_denoiser()

errors = {
    name: -cross_val_score(
        make_pipeline(step, PLSRegression(3)),
        X,
        y,
        scoring="neg_root_mean_squared_error",
    ).mean()
    for name, step in steps.items()
}

_, (row, bars) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
row.plot(X[0], color="0.8", label="a row that fit has not seen")
row.plot(savgol_filter(X[0], 31, 2), linewidth=0.8, label="Savitzky-Golay, 31")
row.plot(make_denoiser().fit(X[1:]).transform(X[:1])[0], "k", lw=0.8, label="skshrink")
row.legend()
bars.bar_label(bars.barh(list(errors), list(errors.values())), fmt="%.3f")
bars.set(xlabel="cross-validated error of the amount")
bars.margins(x=0.15)
plt.show()
