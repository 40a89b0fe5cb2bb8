"""
Theory against simulation
=========================

Images of 128x128 are drawn from the model, over three levels of db5, with
:math:`P = 0.1` and :math:`\\sigma_x = 1`. The errors that the formulas expect (lines)
are those that the estimators make (marks). ``--trials 1000`` is the paper's setting.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import pywt

from skshrink import theory

parser = argparse.ArgumentParser(description="Redraw the synthetic experiment.")
parser.add_argument("--trials", type=int, default=60, help="images for each sigma")
trials = parser.parse_args().trials

SHAPE, WAVELET = (128, 128), {"wavelet": "db5", "mode": "periodization"}
rng = np.random.default_rng(0)


def analyse(image):
    return pywt.ravel_coeffs(pywt.wavedecn(image, level=3, **WAVELET))


def synthesise(coefficients):
    return pywt.waverecn(pywt.unravel_coeffs(coefficients, *layout), **WAVELET)


def run_trial(sigma):
    """Return empirical and theoretical errors: the oracle's, MMSE's and MAP's."""
    model = 0.1, 1, sigma
    draw = theory.draw_signals(SHAPE[0] * SHAPE[1], 0.1, 1, 0, random_state=rng)
    x, support = draw.coefficients[0], draw.support[0]
    beta = analyse(synthesise(x) + rng.normal(0, sigma, SHAPE))[0]
    estimates = [
        theory.oracle_estimate(beta, support, 1, sigma),
        theory.mmse_estimate(beta, *model),
        theory.map_estimate(beta, *model),
    ]
    expected = [
        theory.oracle_error(beta, support, 1, sigma),
        theory.mmse_error(beta, *model),
        theory.map_error(beta, *model),
    ]
    # The transform is unitary, so the coefficients' error is the image's.
    return np.mean([(estimates - x) ** 2, expected], axis=-1) / sigma**2


layout = analyse(np.zeros(SHAPE))[1:]
sigmas = np.linspace(0.1, 1, 10)
errors = np.array([np.mean([run_trial(s) for _ in range(trials)], 0) for s in sigmas])

_, ax = plt.subplots(layout="constrained")
for i, name in enumerate(["oracle", "MMSE", "MAP"]):
    ax.plot(sigmas, errors[:, 0, i], f"C{i}o", label=f"{name}, empirical")
    ax.plot(sigmas, errors[:, 1, i], f"C{i}", label=f"{name}, theoretical")
ax.set(xlabel=r"$\sigma$", ylabel=r"MSE / $\sigma^2$", ylim=(0, None))
ax.legend(ncols=3, fontsize="small", loc="lower center")
plt.show()
