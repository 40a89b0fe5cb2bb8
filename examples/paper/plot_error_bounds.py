"""
Worst-case errors
=================

An estimator that does not know the support errs :math:`1 + r` times as much as the
oracle. A coefficient of strength :math:`s` has :math:`r = f(s)`, so the peak
:math:`r^*` of :math:`f` bounds every signal. It depends only on the prior odds
:math:`G`.
"""

import matplotlib.pyplot as plt
import numpy as np

from skshrink import theory

_, axes = plt.subplots(2, 2, figsize=(10, 7.5), layout="constrained")
(mmse_curve, mmse_peak), (map_curve, map_peak) = axes
s, odds = np.linspace(0, 10, 1001), np.geomspace(0.003, 3, 300)
piece = {"linestyle": ":", "color": "0.3", "linewidth": 1}

for colour, G in ("C0", 0.01), ("C1", 0.1):
    mmse_curve.plot(s, theory.ratio_curve(s, G), colour, label=f"G = {G}")
    envelope = theory.mmse_ratio_envelope(s, G)
    mmse_curve.plot(s, envelope, f"{colour}--", label="its envelope")
mmse_curve.set(title="MMSE: one coefficient", xlabel="s", ylabel="f(s)")

mmse_peak.plot(odds, theory.worst_ratio(odds), label="$r^*$")
mmse_peak.plot(odds, theory.explicit_bound(odds), label="explicit bound")
mmse_peak.plot(odds, 2 * np.log(1 / (4 * odds)), label="its two pieces", **piece)
mmse_peak.plot(odds, 2 / (np.e * np.sqrt(odds)), **piece)
mmse_peak.axvline(1 / (4 * np.e**2), color="0.8", label="$G = 1 / 4e^2$")
mmse_peak.set(title="MMSE: the worst case")

for G in 0.2, 0.8:
    map_curve.plot(s, theory.ratio_curve(s, G, "map"), label=f"G = {G}")
map_curve.set(title="MAP: one coefficient", xlabel="s", ylabel="f(s)")

map_peak.plot(odds, theory.worst_ratio(odds), label="$r^*$ of MMSE")
map_peak.plot(odds, theory.worst_ratio(odds, "map"), label="$r^*$ of MAP")
map_peak.plot(odds, 2 * np.log(1 / odds), label="its two pieces", **piece)
map_peak.plot(odds, 2 / (np.e * odds), **piece)
map_peak.axvline(1 / np.e, color="0.8", label="$G = 1 / e$")
map_peak.set(title="MAP: the worst case")

for ax in mmse_peak, map_peak:
    ax.set(xlabel="G", ylabel="$r^*$", xscale="log", ylim=(0, 12))
for ax in axes.flat:
    ax.legend()
plt.show()
