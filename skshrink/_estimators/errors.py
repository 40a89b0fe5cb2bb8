"""How wrong a fit's result is expected to be, in all.

Stein's estimate ranks denoisers well, whatever they do. But it subtracts the noise
variance from a number hardly larger, so an error of 1% in sigma moves it by 10% or
more. So the three criteria share its order, and differ in the size of the error:

"sure"
    It is Stein's estimate itself.
"posterior"
    The anchor is the same recipe without what the paper lacks, by the paper's formula.
"anchored"
    The anchors are the qualities "fast" and "balanced". The figure of each is that of
    its error map, weighed against Stein's.

An anchor is fitted under the noise as it was found. Any other fit's figure rises with
its Stein's estimate, along a line through the anchors.
"""

import math
import operator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._basis.wavelets import band_shares, split_axes
from .._input.angles import join_errors
from .._input.samples import Footprint, Samples
from .._shrinkage.sure import FEW_NUDGED, LOUDER_OVER_JUMPS, MANY_NUDGED, estimate_risk
from .bars import Totals, block_std, map_footprint, map_totals, mapped_error
from .recipe import Recipe
from .shrinker import Shrinker

# How far the error that a map stands for scatters from picture to picture, and from
# volume to volume in white noise.
_MAP_SCATTER, _MAP_SCATTER_IN_VOLUME = 0.15, 0.4
# The share of such an error below which Stein's estimate is surely chance.
_LEAST_CREDIBLE = 0.3
# Over the number of elements, the relative variance that chance gives that estimate.
_DRAW_SCATTER = 3
# With fewer photons than this in an element, one of them is no small change.
_FEW_COUNTS = 9


class _Anchor(NamedTuple):
    """A fit whose error is known better than Stein's estimate tells it."""

    error: float
    stein: float  # By the same nudges as the fit that is judged.
    slope: float  # How the error of other fits grows with their Stein's estimate.

    def error_at(self, stein: float, share_of_gain: float = 1.0) -> float:
        """Return the error of a fit with this Stein's estimate."""
        change = self.slope * (stein - self.stein)
        error = self.error + change * (share_of_gain if change < 0 else 1)
        return _floored(error, _LEAST_CREDIBLE * self.error)


def expected_mse(
    fit: Shrinker, samples: Samples, criterion: str, totals: Totals | None = None
) -> float:
    """Return the squared error to expect, per element that is not a gap.

    ``totals`` may be those of the fit's own map, which saves a pass.
    """
    samples.keep_results()
    if criterion == "posterior":
        return _by_posterior(fit, samples, totals)
    if not fit.recipe.scores_patches:
        fit = replace(fit, recipe=fit.recipe.without_patches())
    nearer = _standard(fit, samples, fit.recipe.shift_invariant)
    totals = totals if totals and nearer is fit else map_totals(nearer, samples)
    if criterion == "sure" and fit.noise.keeps_means:
        stein = _stein_error(fit, samples, MANY_NUDGED, _has_jumps(fit))
        floor = _LEAST_CREDIBLE * mapped_error(nearer, totals)
        return _floored(stein, floor) * totals.all_over_data
    error = _weighed(nearer, samples, totals) * totals.all_over_data
    if nearer is fit:
        return error
    stein = _stein_beside(fit, samples, nearer)
    return _anchored(fit, samples, _Anchor(error, stein, totals.all_over_data))


def std_function(
    fit: Shrinker, samples: Samples, criterion: str
) -> tuple[Any, Footprint, Any]:
    """Return the arguments of ``Samples.map`` that give each element's error."""
    samples.keep_results()
    factor = samples.deferred(partial(_map_factor, fit, criterion))
    return partial(block_std, fit), map_footprint(fit, samples), factor


def _map_factor(fit: Shrinker, criterion: str, samples: Samples) -> float:
    """Return what makes the map's mean the expected error, in the map's units."""
    totals = map_totals(fit, samples)
    error = expected_mse(fit, samples, criterion, totals) / fit.noise.largest_scale**2
    return error * totals.valid / totals.mapped_valid if totals.mapped_valid else 0.0


def _by_posterior(fit: Shrinker, samples: Samples, totals: Totals | None) -> float:
    """Return the paper's formula, corrected by what the options change."""
    plain = _with_recipe(fit, samples, fit.recipe.as_in_paper())
    totals = totals if totals and plain is fit else map_totals(plain, samples)
    error, slope = _posterior_error(plain, samples), totals.all_over_data
    if plain is fit:
        return slope * error
    own, stein = (_stein_beside(fit, samples, each) for each in (fit, plain))
    # The formula reads low, so it gains the same share as Stein's estimate does.
    share = error / stein if stein > error else 1.0
    return _Anchor(slope * error, stein, slope).error_at(own, share)


def _anchored(fit: Shrinker, samples: Samples, nearer: _Anchor) -> float:
    """Return the error on the line through the nearer anchor, and the other one."""
    own, is_balanced = _stein_beside(fit, samples, fit), fit.recipe.shift_invariant
    if (own > nearer.stein) != is_balanced:  # It lies away from the other.
        return nearer.error_at(own)
    standard = _standard(fit, samples, not is_balanced)
    totals = map_totals(standard, samples)
    error = _weighed(standard, samples, totals) * totals.all_over_data
    other = _Anchor(error, _stein_beside(fit, samples, standard), totals.all_over_data)
    low, high = (nearer, other) if is_balanced else (other, nearer)
    if not (low.error < high.error and low.stein < high.stein):  # No such line rises.
        return nearer.error_at(own)
    if low.stein <= own <= high.stein:
        share = (own - low.stein) / (high.stein - low.stein)
        return low.error + share * (high.error - low.error)
    return other.error_at(own)


def _standard(fit: Shrinker, samples: Samples, is_balanced: bool) -> Shrinker:
    """Return the fit of the quality "balanced", or else that of "fast"."""
    recipe = Recipe.standard(samples.largest, fit.noise, is_balanced)
    return _with_recipe(fit, samples, recipe)


def _with_recipe(fit: Shrinker, samples: Samples, recipe: Recipe) -> Shrinker:
    """Return a recipe's fit under the noise as found, with no needless refitting."""
    shares_priors = recipe.without_passes() == fit.recipe.without_passes()
    if fit.noise.strength != 1 or not shares_priors:
        return Shrinker.learnt(samples, recipe, fit.noise.as_found())
    return fit if recipe == fit.recipe else replace(fit, recipe=recipe)


def _floored(error: float, floor: float) -> float:
    """Return a figure of at least half the floor, which keeps the errors' order."""
    return error if error >= floor else floor / 2 * (1 + floor / (2 * floor - error))


def _weighed(fit: Shrinker, samples: Samples, totals: Totals) -> float:
    """Weigh Stein's estimate against the map's, each by its precision."""
    noise = fit.noise
    mapped, count = mapped_error(fit, totals), max(totals.elements, 1)
    if not (noise.keeps_means or noise.circle):  # Stein's is of the noisy mean.
        return mapped
    variance = totals.variance / count * noise.largest_scale**2
    if not variance > 0 < mapped:
        return 0.0
    stein = _stein_error(fit, samples, FEW_NUDGED, False)
    # The variance of so many draws scatters too, even if sigma is known.
    stein_scatter = variance * math.sqrt(noise.doubt**2 + _DRAW_SCATTER / count)
    is_volume = split_axes(fit.recipe.depths) > 2 and not noise.is_correlated
    map_scatter = _MAP_SCATTER_IN_VOLUME if is_volume else _MAP_SCATTER
    weight = (map_scatter * max(mapped, stein) / stein_scatter) ** 2
    error = max((mapped + weight * stein) / (1 + weight), _LEAST_CREDIBLE * mapped)
    return error + variance * noise.unseen


def _stein_beside(judged: Shrinker, samples: Samples, fit: Shrinker) -> float:
    """Return a fit's Stein's estimate, by the nudges that suit the judged one."""
    nudged = FEW_NUDGED if judged.recipe.patches else MANY_NUDGED
    return _stein_error(fit, samples, nudged, _has_jumps(judged))


def _has_jumps(fit: Shrinker) -> bool:
    """Tell whether a small nudge misleads: at a threshold, or among few counts."""
    curves, sigma = fit.noise.stabilised.items(), fit.noise.sigma
    are_few = any(sigma[c] < _FEW_COUNTS**0.5 * curve.line[0] for c, curve in curves)
    return fit.recipe.hard or are_few


def _stein_error(
    fit: Shrinker, samples: Samples, nudged: int, has_jumps: bool
) -> float:
    """Return Stein's estimate of the squared error, per element that is data."""
    noise = fit.noise.strengthened(LOUDER_OVER_JUMPS if has_jumps else 1)
    if noise.presence.fills_gaps:  # That is slow, and does not count.
        noise = replace(noise, presence=replace(noise.presence, fills_gaps=False))
    fit = fit if noise is fit.noise else replace(fit, noise=noise)
    footprint = fit.method.footprint
    return estimate_risk(
        fit.denoise_block, noise, samples, footprint, nudged, has_jumps
    )


def _posterior_error(fit: Shrinker, samples: Samples) -> float:
    """Return the paper's expected error, per element that is data."""
    method = fit.first_pass
    referee = method.referee
    tallies = samples.reduce(referee.tally, referee.merge, referee.footprint)
    reference = {c: method.reference(tallies[c]) for c in tallies}
    errors = partial(method.posterior_errors, fit.rules, reference)
    sums = samples.reduce(errors, operator.add, method.footprint)
    shares = band_shares(fit.recipe.depths)
    by_component = sums[..., 0] / np.maximum(sums[..., 1], 1) @ shares
    return np.mean(
        join_errors(by_component[None]) if fit.noise.circle else by_component
    )
