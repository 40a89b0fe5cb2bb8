"""
Shrinkage curves
================

With a unitary dictionary both estimators treat each coefficient alone. MAP switches
on at a threshold, and MMSE fades in around it. Far out, both follow the line of
slope :math:`c^2`, which flattens as the noise grows. Here :math:`P = 0.1` and
:math:`\\sigma_x = 1`.
"""

import matplotlib.pyplot as plt

from skshrink.plotting import ShrinkageDisplay

_, axes = plt.subplots(1, 3, figsize=(11, 3.7), layout="constrained")
for ax, sigma in zip(axes, [0.1, 0.5, 1], strict=True):
    ShrinkageDisplay.from_parameters(0.1, 1, sigma, ax=ax)
    ax.set_title(rf"$\sigma = {sigma}$")
plt.show()
