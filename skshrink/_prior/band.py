"""The paper's prior: one P and one sigma_x for each band."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._basis.levels import Basis
from .._basis.pyramid import Slab
from .._formulas import prior_log_odds, wiener_gain
from .._runtime.jit import Array, kernel
from .exact import solve_exact
from .guarded import solve_guarded
from .sweep import solve_sweep
from .tally import BandTallies, Histogram, Ranking, pool_groups

SOLVERS: dict[str, Callable[[Any, Array], Array]] = {
    "exact": solve_exact,
    "sweep": solve_sweep,
    "guarded": solve_guarded,
}

#: The log G and c^2 that leave a coefficient as it is.
NO_SHRINKAGE = [[40.0], [1 - 1e-12]]

#: What a prior learnt for one component, as plain arrays with bands on axis 0.
Parameters = dict[str, Array]


@dataclass(frozen=True)
class BandPrior:
    """How to learn a prior and look it up; what is learnt is passed around.

    A coefficient's parameters are those of its band and its *cell*.
    Here every band is one cell.
    """

    solver: str

    @staticmethod
    def radius(ndim: int) -> int:
        """Return how many neighbours on each side decide a coefficient's cell."""
        return 0

    @cached_property
    def counter(self) -> Histogram | Ranking:
        """The kind of statistics that the fit needs."""
        return Ranking() if self.solver == "sweep" else Histogram(bits=4)

    def cells(self, slab: Slab) -> Array | None:
        """Return the cell of each of ``slab.values``, or None if all are in cell 0."""
        return None

    def fit(self, tallies: BandTallies, penalties: Array, basis: Basis) -> Parameters:
        """Fit each band to its tally."""
        fitted = SOLVERS[self.solver](pool_groups(tallies), penalties)
        return {"probability": fitted[:, 0], "variance": fitted[:, 1]}

    def rules(self, parameters: Parameters) -> Array:
        """Return log G and c^2, shape (bands, 2, cells)."""
        return to_rules(parameters["probability"], parameters["variance"])[..., None]


def to_rules(probability: Array, variance: Array) -> Array:
    """Stack log G and c^2 on a new axis 1."""
    rules = np.empty((len(probability), 2, *probability.shape[1:]))
    _fill_rules(
        probability.flatten(), variance.flatten(), rules.reshape(len(rules), 2, -1)
    )
    return rules


@kernel
def _fill_rules(probability: Array, variance: Array, rules: Array) -> None:
    """Do as ``to_rules``, from flat arrays."""
    for row in range(len(rules)):
        for column in range(rules.shape[2]):
            at = row * rules.shape[2] + column
            rules[row, 0, column] = prior_log_odds(probability[at], variance[at])
            rules[row, 1, column] = wiener_gain(variance[at])
