"""What a fit learns, how it learns it, and what can be done with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._input.angles import join_errors, split_sigma
from .._input.samples import Block, Samples
from .._noise.judge.verdict import Verdict
from .._noise.model import NoiseModel
from .._noise.mosaic import join_mosaic, split_mosaic
from .._prior.band import NO_SHRINKAGE, Parameters
from .._runtime.finding import nonzero
from .._runtime.jit import Array
from .._shrinkage.wavelet import Curves, Tables, WaveletMethod
from . import errors
from .recipe import Recipe
from .stored import FORMAT, migrated
from .trials import with_mixture


@dataclass(frozen=True)
class Fit:
    """A recipe, and the noise and priors learnt under it."""

    recipe: Recipe
    noise: NoiseModel
    tables: Tables
    priors: dict[int, Parameters]

    def to_state(self) -> dict[str, Any]:
        """Return plain numbers, strings and arrays, so that pickles name no class."""
        return {
            "format": FORMAT,
            "recipe": dict(vars(self.recipe)),
            "noise": self.noise.to_state(),
            "tables": {c: list(bands) for c, bands in self.tables.items()},
            "priors": self.priors,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Fit":
        """Undo ``to_state``, of this release or an earlier one."""
        state = migrated(state)
        recipe, noise = Recipe(**state["recipe"]), NoiseModel.from_state(state["noise"])
        return cls(recipe, noise, state["tables"], state["priors"])

    @cached_property
    def method(self) -> WaveletMethod:
        return self.recipe.method(self.first_pass)

    @cached_property
    def curves(self) -> Curves:
        curves = {c: self.method.prior.curves(each) for c, each in self.priors.items()}
        for c, prior in self.priors.items():
            for band in nonzero(prior["probability"] * prior["variance"] == 0):
                # Thin data among gaps shows no coarse band, which then is not noise.
                if not self.tables[c][band].any():
                    curves[c][band] = NO_SHRINKAGE
        return curves

    @cached_property
    def first_pass(self) -> WaveletMethod:
        """The method without its later passes, which statistics do not need."""
        return self.recipe.first_pass(self.noise)

    def _present(self, samples: Samples, results: Any, are_errors: bool) -> Any:
        """Return the results on ``_as_channels(samples)`` in the form that X had."""
        if self.noise.is_mosaic:
            return samples.present(list(map(join_mosaic, results, samples.shapes)))
        if circle := self.noise.circle:
            if are_errors:
                return samples.present(list(map(join_errors, results)))
            return samples.present(list(map(circle.join, results, samples.planar)))
        return results

    def denoise_block(self, block: Block) -> Array:
        """Return the denoised core of one block."""
        compute = partial(self.method.denoise, self.curves, block)
        return block.remembered((self.method, block.core), compute)

    def denoise(self, samples: Samples) -> Any:
        """Return the denoised samples."""
        channels = _as_channels(samples, self.noise)
        results = channels.map(self.denoise_block, self.method.footprint)
        return self._present(samples, results, are_errors=False)

    def expected_mse(self, samples: Samples, criterion: str) -> float:
        """Return the squared error to expect, per element that is not a gap."""
        return errors.expected_mse(self, _as_channels(samples, self.noise), criterion)

    def expected_std(self, samples: Samples, criterion: str) -> Any:
        """Return the root mean square error to expect of each element."""
        channels = _as_channels(samples, self.noise)
        results = channels.map(*errors.std_function(self, channels, criterion))
        return self._present(samples, results, are_errors=True)

    def refitted(self, samples: Samples, recipe: Recipe) -> "Fit":
        """Return another recipe's fit to these samples, with the noise as found."""
        return _with_priors(samples, recipe, self.noise.as_found())


def learn(
    samples: Samples,
    verdict: Verdict,
    recipe_for: Callable[[tuple[int, ...], NoiseModel], Recipe],
) -> Fit:
    """Choose a recipe for the noise and the samples' shape, and fit that."""
    noise = verdict.noise
    samples = _as_channels(samples, noise)
    recipe = recipe_for(samples.largest, noise)
    if not recipe.patches:
        return _with_priors(samples, recipe, noise)
    fit = _with_priors(samples, replace(recipe, rank=verdict.rank), noise)
    return replace(fit, recipe=with_mixture(fit.recipe, verdict, fit.curves, samples))


def learn_more(earlier: Fit, samples: Samples, verdict: Verdict) -> Fit:
    """Fit to the samples and, if the verdict allows, to those of an earlier fit."""
    if not verdict.continues:
        return learn(samples, verdict, lambda *_: earlier.recipe)
    channels = _as_channels(samples, verdict.noise)
    return _with_priors(channels, earlier.recipe, verdict.noise, earlier)


def _as_channels(samples: Samples, noise: NoiseModel) -> Samples:
    if noise.circle:
        return samples.mapped(noise.circle.split, split_sigma)
    return samples.mapped(split_mosaic) if noise.is_mosaic else samples


def _with_priors(
    samples: Samples, recipe: Recipe, noise: NoiseModel, earlier: Fit | None = None
) -> Fit:
    fit = Fit(recipe, noise, {}, {})  # Filled in here, so that it keeps its method.
    method = fit.first_pass
    tables = samples.reduce(method.tally, method.merge, method.footprint)
    if earlier:
        tables = method.merge(method.carry_over(earlier.tables, earlier.noise), tables)
    penalties = np.array(recipe.penalties)
    fit.tables.update(tables)
    for c, bands in tables.items():
        fit.priors[c] = method.prior.fit(bands, penalties, method.basis)
    return fit
