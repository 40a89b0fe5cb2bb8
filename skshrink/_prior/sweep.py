"""The paper's Appendix A: the likelihood of the single best support."""

from collections.abc import Sequence

import numpy as np
from scipy.special import xlogy

from .._formulas import null_evidence
from .._runtime.jit import Array


def solve_sweep(tallies: Sequence[Array], penalties: Array) -> Array:
    """Return rows (P, variance) for tallies, each with its lambda."""
    return np.array(list(map(_sweep, tallies, penalties)))


def _sweep(tally: Array, penalty: float) -> tuple[float, float]:
    """Return (P, variance) of the likeliest support of largest coefficients."""
    tally = tally[tally[:, 0] > 0]
    if not len(tally):
        return 0.0, 0.0
    sizes, energies = np.cumsum(tally[::-1], axis=0).T
    probabilities = sizes / sizes[-1]
    # The paper's sigma_x^2 goes negative for a support quieter than the noise.
    variances = np.maximum(energies / sizes - 1, 0)
    # The paper adds the support's energy times c^2 / 2. Taking the band's whole
    # energy off every candidate keeps one huge coefficient from drowning the rest.
    outside = np.append(np.cumsum(tally[:-1, 1])[::-1], 0)
    objective = (
        sizes * (null_evidence(variances) - penalty)
        + xlogy(sizes, probabilities)
        + xlogy(sizes[-1] - sizes, 1 - probabilities)
        - 0.5 * (outside + energies / (1 + variances))
    )
    best = np.argmax(objective)
    if objective[best] <= -0.5 * energies[-1]:  # The empty support does as well.
        return 0.0, 0.0
    return probabilities[best], variances[best]
