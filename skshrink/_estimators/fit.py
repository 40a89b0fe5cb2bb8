"""What a fit learns, how it learns it, and what can be done with it."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._basis.wavelets import band_shares
from .._input.samples import Block, Footprint, Samples
from .._noise.learn import learn_noise
from .._noise.model import NoiseModel
from .._noise.mosaic import join_mosaic, split_mosaic
from .._noise.options import NoiseOptions
from .._prior.band import Parameters
from .._runtime.jit import Array
from .._shrinkage.sure import estimate_risk
from .._shrinkage.wavelet import Curves, Tables, WaveletMethod
from .recipe import Recipe
from .stored import FORMAT, migrated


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
            "tables": self.tables,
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
        return self.recipe.method(self.noise)

    @cached_property
    def curves(self) -> Curves:
        return {c: self.method.prior.curves(prior) for c, prior in self.priors.items()}

    def _map(
        self, samples: Samples, function: Callable[[Block], Array], footprint: Footprint
    ) -> Any:
        """Do as ``samples.map``, on the channels that the noise model knows."""
        results = _as_channels(samples, self.noise).map(function, footprint)
        if self.noise.is_mosaic:
            return samples.present(list(map(join_mosaic, results, samples.shapes)))
        return results

    def denoise(self, samples: Samples) -> Any:
        """Return the denoised samples."""
        denoise = partial(self.method.denoise, self.curves)
        return self._map(samples, denoise, self.method.footprint)

    def expected_mse(self, samples: Samples, criterion: str) -> float:
        """Return the squared error to expect, per valid element."""
        if criterion == "posterior":
            return self.posterior_error(samples)
        return self.stein_error(samples)

    def expected_std(self, samples: Samples, criterion: str) -> Any:
        """Return each element's root mean square error."""
        std = np.sqrt(max(self.expected_mse(samples, criterion), 0))
        return self._map(
            samples,
            lambda b: 0 * self.method.denoise(self.curves, b) + std,
            self.method.footprint,
        )

    def stein_error(self, samples: Samples) -> float:
        """Return Stein's unbiased estimate of the error per element."""
        denoise = partial(self.method.denoise, self.curves)
        samples = _as_channels(samples, self.noise)
        return estimate_risk(denoise, self.noise, samples, self.method.footprint)

    def posterior_error(self, samples: Samples) -> float:
        """Return the paper's expected error per element, of the wavelet pass."""
        samples = _as_channels(samples, self.noise)
        method = self.recipe.method(self.noise, wavelets_only=True)
        judge = method.judge
        tables = samples.reduce(judge.tally, judge.merge, judge.footprint)
        reference = {c: method.reference(tables[c]) for c in tables}
        errors = partial(method.posterior_errors, self.curves, reference)
        sums = samples.reduce(errors, operator.add, method.footprint)
        shares = band_shares(self.recipe.depths)
        return np.mean(sums[..., 0] / np.maximum(sums[..., 1], 1) @ shares)


def learn(
    samples: Samples,
    options: NoiseOptions,
    recipe_for: Callable[[tuple[int, ...], NoiseModel], Recipe],
    advise: bool = True,
) -> Fit:
    """Learn the noise, choose a recipe for it and the samples' shape, and fit that."""
    noise = learn_noise(samples, options, advise=advise)
    samples = _as_channels(samples, noise)
    return _with_priors(samples, recipe_for(samples.largest, noise), noise)


def learn_more(earlier: Fit, samples: Samples, options: NoiseOptions) -> Fit:
    """Fit to the samples, and to those that an ``earlier`` fit saw."""
    noise, channels = earlier.noise, _as_channels(samples, earlier.noise)
    if options.is_blind and (noise.evidence.any() or not noise.sigma.all()):
        white = replace(options, kind="gaussian")
        advise = options.kind == "gaussian"
        later = learn_noise(channels, white, noise.axes, advise)
        if np.any((later.sigma > 0) & (noise.sigma == 0)):  # Blank data taught nothing.
            return learn(samples, options, lambda *_: earlier.recipe)
        noise = noise.pooled(later)
    return _with_priors(channels, earlier.recipe, noise, earlier)


def _as_channels(samples: Samples, noise: NoiseModel) -> Samples:
    return samples.mapped(split_mosaic) if noise.is_mosaic else samples


def _with_priors(
    samples: Samples, recipe: Recipe, noise: NoiseModel, earlier: Fit | None = None
) -> Fit:
    method = recipe.method(noise, wavelets_only=True)
    tables = samples.reduce(method.tally, method.merge, method.footprint)
    if earlier:
        tables = method.merge(method.carry_over(earlier.tables, earlier.noise), tables)
    penalties = np.array(recipe.penalties)
    priors = {c: method.prior.fit(tables[c], penalties, method.basis) for c in tables}
    return Fit(recipe, noise, tables, priors)
