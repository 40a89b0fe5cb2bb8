"""The paper's two shrinkage rules, applied to slabs of coefficients."""

from typing import Any

from .._basis.pyramid import Slab
from .._formulas import log_odds, map_gain, mmse_gain, posterior_error
from .._prior.band import BandPrior
from .._runtime.jit import Array, kernel, shared
from .._runtime.simd import LANES, load, lookup_pairs, splat, store


def shrink_slab(prior: BandPrior, rules: Array, hard: bool, slab: Slab) -> None:
    """Shrink in place, by the MAP rule if ``hard``, else by the MMSE rule.

    ``rules`` holds log G and c^2, as (bands, cells, 2).
    """
    _shrink(slab.values, slab.precisions, prior.cells(slab), rules[slab.bands], hard)


def error_of_rule(energy: Array, rule: Array, truth: Array, hard: bool) -> Array:
    """Return the error of one pair (log G, c^2), to be expected under another."""
    gain = (map_gain if hard else mmse_gain)(log_odds(energy, *rule), rule[1])
    return posterior_error(gain, energy, log_odds(energy, *truth), truth[1])


@shared
def rules_at(rules: Array, cells: Array | None, band: int, index: int) -> Any:
    """Return log G and c^2 for the vector of a band's coefficients from ``index``."""
    if cells is None:
        return splat(rules, rules[band, 0, 0]), splat(rules, rules[band, 0, 1])
    return lookup_pairs(
        rules, band * rules.shape[1], cells, band * cells.shape[1] + index
    )


@kernel
def _shrink(
    values: Array, precisions: Array, cells: Array | None, rules: Array, hard: bool
) -> None:
    """Multiply each coefficient, in place, by the gain of its cell's rule."""
    bands, size = values.shape
    for band in range(bands):
        precision = values.dtype.type(precisions[band])
        rule = rules_at(rules, cells, band, 0)
        for i in range(0, size, LANES):
            prior_odds, wiener = (
                rule if cells is None else rules_at(rules, cells, band, i)
            )
            value = load(values, band * size + i, size - i)
            odds = log_odds(value * value, prior_odds, wiener * precision)
            gain = map_gain(odds, wiener) if hard else mmse_gain(odds, wiener)
            store(values, band * size + i, size - i, gain * value)
