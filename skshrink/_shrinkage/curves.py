"""The paper's two shrinkage curves, applied to slabs of coefficients."""

import numpy as np

from .._basis.levels import Basis
from .._basis.pyramid import Slab
from .._formulas import log_odds, map_gain, mmse_gain, posterior_error
from .._prior.band import BandPrior
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, lookup, splat, store


def shrink_slab(
    basis: Basis, prior: BandPrior, curves: Array, hard: bool, slab: Slab
) -> Array:
    """Return the slab's stack, shrunk by the MAP curve if ``hard``, else the MMSE's."""
    all_cells = prior.cells(slab)
    # Stored coefficients are shared with other slabs; computed ones are not.
    out = slab.stack if basis.undecimated else np.empty_like(slab.stack, order="C")
    if slab.level is not None and slab.held != slab.wanted and out is not slab.stack:
        out[0] = 0  # The margin is filtered too, and stray bits could be slow NaNs.
    for (place, band), cells in zip(slab.bands, all_cells, strict=True):
        values = slab.stack[place].reshape(-1)
        _shrink(
            values,
            cells,
            curves[band, 0],
            curves[band, 1],
            hard,
            out[place].reshape(-1),
        )
    return out


def error_of_curve(energy: Array, curve: Array, truth: Array, hard: bool) -> Array:
    """Return the error of one pair (log G, c^2), to be expected under another."""
    gain = (map_gain if hard else mmse_gain)(log_odds(energy, *curve), curve[1])
    return posterior_error(gain, energy, log_odds(energy, *truth), truth[1])


@kernel
def _shrink(
    values: Array,
    cells: Array | None,
    prior_odds_of_cell: Array,
    wiener_of_cell: Array,
    hard: bool,
    out: Array,
) -> None:
    prior_odds, wiener = (
        splat(out, prior_odds_of_cell[0]),
        splat(out, wiener_of_cell[0]),
    )
    for i in range(0, len(values), LANES):
        count = len(values) - i
        if cells is not None:
            cell = load(cells, i, count)
            prior_odds = lookup(prior_odds_of_cell, cell)
            wiener = lookup(wiener_of_cell, cell)
        value = load(values, i, count)
        odds = log_odds(value * value, prior_odds, wiener)
        gain = map_gain(odds, wiener) if hard else mmse_gain(odds, wiener)
        store(out, i, count, gain * value)
