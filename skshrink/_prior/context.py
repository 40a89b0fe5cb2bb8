"""A prior whose P and sigma_x follow the energy around each coefficient."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._basis.levels import Basis
from .._basis.pyramid import Slab
from .._runtime.jit import Array
from .band import SOLVERS, BandPrior, Parameters, to_curves
from .neighbourhood import CELL_BITS, CELLS, cell_energies, context_cells
from .tally import Histogram

_MOST_KNOTS = 12
# A band gets the root of its number of independent coefficients, over this, as knots.
_ROOT_PER_KNOT = 10
# Fitted power is extended to this many times the last knot's energy, or to this energy.
_NEAR_FACTOR, _LEAST_NEAR = 4, 16
# A variance at which nothing is shrunk.
_HUGE_VARIANCE = 1e12
_GROUP_SHIFT = CELL_BITS - 2  # Cells are tallied in four groups an octave.
_LOG_ENERGIES = np.log(cell_energies(np.arange(CELLS)))


@dataclass(frozen=True)
class ContextPrior(BandPrior):
    """Each band is fitted at a few energies (*knots*), and interpolated between."""

    @staticmethod
    def radius(ndim: int) -> int:
        return 3 if ndim == 1 else 1

    @cached_property
    def tally(self) -> Histogram:
        return Histogram(2, CELLS >> _GROUP_SHIFT, _GROUP_SHIFT)

    def cells(self, slab: Slab) -> Array | None:
        return context_cells(slab, slab.level) if slab.level else None

    def fit(
        self,
        tables: Sequence[Array],
        penalties: Array,
        basis: Basis,
    ) -> Parameters:
        """Add to the whole bands' fit their knots, and the penalties between them.

        Knots are (bands, 3, knots): a log energy, P and the variance, padded with NaN.
        """
        parameters = super().fit(tables, penalties, basis)
        knots = np.full((len(tables), 3, _MOST_KNOTS), np.nan)
        for band, repeats in enumerate(basis.redundancies[1:], start=1):
            counts = tables[band][..., 0].sum(axis=1)
            if not counts.any():
                continue
            membership = _membership(counts, counts.sum() / repeats)
            pooled = (membership @ tables[band].reshape(len(counts), -1)).reshape(
                len(membership), -1, 2
            )
            fitted = SOLVERS[self.solver](pooled, np.full(len(pooled), penalties[band]))
            weights = membership * counts
            energies = weights @ _LOG_ENERGIES[self.tally.typical_cells]
            knots[band, :, : len(fitted)] = energies / weights.sum(axis=1), *fitted.T
        return parameters | {"knots": knots, "penalties": penalties}

    def curves(self, parameters: Parameters) -> Array:
        """Return log G and c^2 in every cell, interpolated between the knots."""
        if "knots" not in parameters:  # Format 1 holds every cell.
            return to_curves(
                parameters["cell_probability"], parameters["cell_variance"]
            )
        probability, variance = (
            np.repeat(parameters[name][:, None], CELLS, 1)
            for name in ("probability", "variance")
        )
        for band, knots in enumerate(parameters["knots"]):
            if count := np.count_nonzero(~np.isnan(knots[0])):
                energies, p, v = knots[:, :count]
                probability[band], variance[band] = _interpolate(
                    energies, p, v, parameters["penalties"][band]
                )
        return to_curves(probability, variance)


def _membership(counts: Array, independent: float) -> Array:
    """Share groups of cells out among quantiles, one a knot: (knots, groups).

    Shares are fractions, so that the fit does not jump as a coefficient changes cell.
    """
    knots = int(np.clip(independent**0.5 / _ROOT_PER_KNOT, 1, _MOST_KNOTS))
    edges = np.append(0, np.cumsum(counts)) * (knots / counts.sum())
    overlaps = np.diff(np.clip(edges - np.arange(knots)[:, None], 0, 1))
    return overlaps / np.maximum(overlaps.sum(axis=0), 1e-300)


def _interpolate(
    knots: Array, probability: Array, variance: Array, penalty: float
) -> tuple[Array, Array]:
    """Return P and the variance in every cell, from their values at log energies.

    The power P * variance is interpolated, since data fixes it even where P is loose.
    """
    power = probability * variance
    # Past the data, power first grows with the energy. Far past it, there is signal
    # even if fit saw none.
    near = max(knots[-1] + np.log(_NEAR_FACTOR), np.log(_LEAST_NEAR))
    far, allowed = max(_LOG_ENERGIES[-1], near + 1), np.exp(-penalty)
    grown = power[-1] * np.exp(np.array([near, far]) - knots[-1])
    knots = np.append(knots, [near, far])
    probability = np.append(
        probability, [probability[-1], max(probability[-1], allowed)]
    )
    power = np.append(power, np.maximum(grown, [0, allowed * np.exp(far)]))
    # Next to a knot, rounding can overshoot its value.
    probability = np.interp(_LOG_ENERGIES, knots, probability).clip(0, 1)
    power = np.expm1(np.interp(_LOG_ENERGIES, knots, np.log1p(power))).clip(0)
    variance = np.minimum(power / np.maximum(probability, 1e-12), _HUGE_VARIANCE)
    variance[-1] = _HUGE_VARIANCE  # The last cell has no upper limit.
    return probability, variance
