"""A prior whose P and sigma_x follow the energy around each coefficient."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._basis.levels import Basis
from .._basis.pyramid import Slab
from .._runtime.jit import Array
from .band import SOLVERS, BandPrior, Parameters, to_rules
from .neighbourhood import CELL_BITS, CELLS, cell_energies, context_cells
from .tally import BandTallies, Histogram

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
    def counter(self) -> Histogram:
        return Histogram(2, CELLS >> _GROUP_SHIFT, _GROUP_SHIFT)

    def cells(self, slab: Slab) -> Array:
        return context_cells(slab)

    def fit(self, tallies: BandTallies, penalties: Array, basis: Basis) -> Parameters:
        """Add to the whole bands' fit their knots, and the penalties between them.

        Knots are (bands, 3, knots): a log energy, P and the variance, padded with NaN.
        """
        parameters = super().fit(tallies, penalties, basis)
        tallies = np.asarray(tallies)
        counts = tallies[..., 0].sum(axis=2)
        counts[0] = 0  # The approximation has no neighbourhood.
        membership = _membership(counts, np.array(basis.redundancies))
        weights = membership * counts[:, None]
        bands, places = np.nonzero(weights.any(axis=2))
        pooled = (membership @ tallies.reshape(*counts.shape, -1))[bands, places]
        weights = weights[bands, places]
        energies = (
            weights @ _LOG_ENERGIES[self.counter.typical_cells] / weights.sum(axis=1)
        )
        knots = np.full((len(tallies), 3, _MOST_KNOTS), np.nan)
        if len(bands):
            pooled = pooled.reshape(len(bands), -1, 2)
            fitted = SOLVERS[self.solver](pooled, penalties[bands])
            knots[bands, :, places] = np.column_stack([energies, fitted])
        return parameters | {"knots": knots, "penalties": penalties}

    def rules(self, parameters: Parameters) -> Array:
        """Return log G and c^2 in every cell, interpolated between the knots."""
        if "knots" not in parameters:  # Format 1 holds every cell.
            return to_rules(parameters["cell_probability"], parameters["cell_variance"])
        probability, variance = (
            np.repeat(parameters[name][:, None], CELLS, 1)
            for name in ("probability", "variance")
        )
        knots, penalties = parameters["knots"], parameters["penalties"]
        bands = np.flatnonzero(~np.isnan(knots[:, 0, 0]))
        if len(bands):
            probability[bands], variance[bands] = _interpolate(
                knots[bands], penalties[bands]
            )
        return to_rules(probability, variance)


def _membership(counts: Array, redundancies: Array) -> Array:
    """Share each band's groups of cells out among quantiles: (bands, knots, groups).

    Shares are fractions, so that the fit does not jump as a coefficient changes cell.
    """
    edges = np.zeros((len(counts), 1, counts.shape[1] + 1))
    np.cumsum(counts, axis=1, out=edges[:, 0, 1:])
    totals = np.maximum(edges[..., -1:], 1)
    independent = totals / redundancies[:, None, None]
    knots = np.floor(np.sqrt(independent) / _ROOT_PER_KNOT).clip(1, _MOST_KNOTS)
    quantiles = edges * knots / totals - np.arange(_MOST_KNOTS)[:, None]
    overlaps = np.diff(quantiles.clip(0, 1))
    return overlaps / np.maximum(overlaps.sum(axis=1, keepdims=True), 1e-300)


def _interpolate(knots: Array, penalties: Array) -> tuple[Array, Array]:
    """Return P and the variance in every cell of each band, from those at its knots.

    The power P * variance is interpolated, since data fixes it even where P is loose.
    """
    probability, power = np.empty((2, len(knots), CELLS))
    for band, penalty in enumerate(penalties.tolist()):
        energies, probabilities, powers = _extended(knots[band], penalty)
        probability[band] = np.interp(_LOG_ENERGIES, energies, probabilities)
        power[band] = np.interp(_LOG_ENERGIES, energies, np.log1p(powers))
    # Next to a knot, rounding can overshoot its value.
    probability, power = probability.clip(0, 1), np.expm1(power).clip(0)
    variance = np.minimum(power / np.maximum(probability, 1e-12), _HUGE_VARIANCE)
    variance[:, -1] = _HUGE_VARIANCE  # The last cell has no upper limit.
    return probability, variance


def _extended(knots: Array, penalty: float) -> Array:
    """Return a band's log energies, P and powers, with two more past the data.

    There, power first grows with the energy. Far off, there is signal even if fit saw
    none.
    """
    fitted = [(x, p, p * v) for x, p, v in knots.T.tolist() if not math.isnan(x)]
    (last, p, power), allowed = fitted[-1], math.exp(-penalty)
    near = max(last + math.log(_NEAR_FACTOR), math.log(_LEAST_NEAR))
    far = max(_LOG_ENERGIES[-1], near + 1)
    far_power = max(power * math.exp(far - last), allowed * math.exp(far))
    beyond = (near, p, power * math.exp(near - last)), (far, max(p, allowed), far_power)
    return np.array([*fitted, *beyond]).T
