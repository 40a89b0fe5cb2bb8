"""
A leak in forecasting, and its cure
===================================

A random walk is measured with noise, and a model forecasts the next change from the
denoised series. If the whole series is denoised by looking both ways, each row holds
a little of the next, and the backtest looks splendid. In use there is no next row, and
that skill vanishes. With ``causal=True`` the backtest is what you get.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score

from skshrink import TimeSeriesDenoiser

rng = np.random.default_rng(0)
X = rng.normal(size=(1600, 1)).cumsum(axis=0) + rng.normal(size=(1600, 1))
change = np.diff(X[:, 0])
train, test = np.arange(1000), np.arange(1000, len(change))

scores = {}
for name, causal in {"looking both ways": False, "causal": True}.items():
    denoiser = TimeSeriesDenoiser(causal=causal).fit(X[train])
    # The feature is how far the denoised value lies from the reading.
    pull = denoiser.transform(X) - X
    model = LinearRegression().fit(pull[train], change[train])
    # In use, each forecast is made when its row is the last that exists.
    live_pull = [denoiser.transform(X[: now + 1])[-1] - X[now] for now in test]
    scores[name] = [
        r2_score(change[test], model.predict(feature))
        for feature in (pull[test], live_pull)
    ]

_, axes = plt.subplots(1, 2, figsize=(7, 3.2), sharey=True, layout="constrained")
for ax, (name, values) in zip(axes, scores.items(), strict=True):
    bars = ax.bar(["backtest", "in use"], values, color=["C0", "C1"])
    ax.bar_label(bars, fmt="%.2f")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.margins(y=0.15)
    ax.set_title(name)
axes[0].set_ylabel("$R^2$ of the next change")
plt.show()
