"""The paper's two shrinkage curves, applied to slabs of coefficients."""

from .._basis.pyramid import Slab
from .._formulas import log_odds, map_gain, mmse_gain, posterior_error
from .._prior.band import BandPrior
from .._runtime.jit import Array, kernel
from .._runtime.simd import LANES, load, lookup_pairs, splat, store


def shrink_slab(prior: BandPrior, curves: Array, hard: bool, slab: Slab) -> None:
    """Shrink in place, by the MAP curve if ``hard``, else by the MMSE curve.

    ``curves`` holds log G and c^2, as (bands, cells, 2).
    """
    for (place, band), cells in zip(slab.bands, prior.cells(slab), strict=True):
        values = slab.stack[place].reshape(-1)
        _shrink(values, slab.precisions[band], cells, curves[band], hard)


def error_of_curve(energy: Array, curve: Array, truth: Array, hard: bool) -> Array:
    """Return the error of one pair (log G, c^2), to be expected under another."""
    gain = (map_gain if hard else mmse_gain)(log_odds(energy, *curve), curve[1])
    return posterior_error(gain, energy, log_odds(energy, *truth), truth[1])


@kernel
def _shrink(
    values: Array,
    precision: float,
    cells: Array | None,
    curve_of_cell: Array,
    hard: bool,
) -> None:
    """Multiply each coefficient, in place, by the gain of its cell's curve."""
    prior_odds, wiener = (
        splat(values, curve_of_cell[0, 0]),
        splat(values, curve_of_cell[0, 1]),
    )
    for i in range(0, len(values), LANES):
        count = len(values) - i
        if cells is not None:
            prior_odds, wiener = lookup_pairs(curve_of_cell, cells, i)
        value = load(values, i, count)
        odds = log_odds(value * value * precision, prior_odds, wiener)
        gain = map_gain(odds, wiener) if hard else mmse_gain(odds, wiener)
        store(values, i, count, gain * value)
