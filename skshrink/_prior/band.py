"""The paper's prior: one P and one sigma_x for each band."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._basis.levels import Basis
from .._basis.pyramid import Slab
from .._formulas import prior_log_odds, wiener_gain
from .._runtime.jit import Array
from .exact import solve_exact
from .guarded import solve_guarded
from .sweep import solve_sweep
from .tally import Histogram, Ranking

SOLVERS: dict[str, Callable[[Any, Array], Array]] = {
    "exact": solve_exact,
    "sweep": solve_sweep,
    "guarded": solve_guarded,
}

#: What a prior learnt for one component, as plain arrays with bands on axis 0.
Parameters = dict[str, Array]


@dataclass(frozen=True)
class BandPrior:
    """How to learn a prior and look it up; what is learnt is passed around.

    A coefficient's parameters are a table's entry for its band and its *cell*.
    Here every band is one cell.
    """

    solver: str

    @staticmethod
    def radius(ndim: int) -> int:
        """Return how many neighbours on each side decide a coefficient's cell."""
        return 0

    @cached_property
    def tally(self) -> Histogram | Ranking:
        """The kind of statistics that the fit needs."""
        return Ranking() if self.solver == "sweep" else Histogram(bits=4)

    def cells(self, slab: Slab) -> Iterable[Array | None]:
        """Return the flat cells of each of ``slab.bands``; None means cell 0."""
        return [None] * len(slab.bands)

    def fit(
        self,
        tables: Sequence[Array],
        penalties: Array,
        basis: Basis,
    ) -> Parameters:
        """Fit each band to its table."""
        pooled = list(map(pool_groups, tables))
        fitted = SOLVERS[self.solver](pooled, penalties)
        return {"probability": fitted[:, 0], "variance": fitted[:, 1]}

    def curves(self, parameters: Parameters) -> Array:
        """Return log G and c^2, shape (bands, 2, cells)."""
        return to_curves(parameters["probability"], parameters["variance"])[..., None]


def pool_groups(table: Array) -> Array:
    """Return the table of a whole band, shape (bins, 2)."""
    return table[0] if len(table) == 1 else table.sum(axis=0)


def to_curves(probability: Array, variance: Array) -> Array:
    """Stack log G and c^2 on a new axis 1."""
    return np.stack(
        [prior_log_odds(probability, variance), wiener_gain(variance)], axis=1
    )
