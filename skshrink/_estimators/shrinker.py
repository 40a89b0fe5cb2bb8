"""A recipe with its noise and priors: all that it takes to denoise a block."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from .._input.samples import Block, Samples
from .._noise.model import NoiseModel
from .._prior.band import NO_SHRINKAGE, Parameters
from .._runtime.finding import nonzero
from .._runtime.jit import Array
from .._shrinkage.wavelet import Rules, Tallies, WaveletMethod
from .recipe import Recipe


@dataclass(frozen=True)
class Shrinker:
    """It sees samples in the channels that its noise is of."""

    recipe: Recipe
    noise: NoiseModel
    tallies: Tallies
    priors: dict[int, Parameters]

    @classmethod
    def learnt(
        cls,
        samples: Samples,
        recipe: Recipe,
        noise: NoiseModel,
        earlier: "Shrinker | None" = None,
    ) -> Self:
        """Fit the priors to the samples, and to those that an ``earlier`` one saw."""
        own = cls(recipe, noise, {}, {})  # Filled in here, so that it keeps its method.
        method = own.first_pass
        tallies = samples.reduce(method.tally, method.merge, method.footprint)
        if earlier:
            before = method.carry_over(earlier.tallies, earlier.noise)
            tallies = method.merge(before, tallies)
        penalties = np.array(recipe.penalties)
        own.tallies.update(tallies)
        for c, bands in tallies.items():
            own.priors[c] = method.prior.fit(bands, penalties, method.basis)
        return own

    @cached_property
    def first_pass(self) -> WaveletMethod:
        """The method without its later passes, which statistics do not need."""
        return self.recipe.first_pass(self.noise)

    @cached_property
    def method(self) -> WaveletMethod:
        """The method with all its passes."""
        return self.recipe.method(self.first_pass)

    @cached_property
    def rules(self) -> Rules:
        """What the priors make of each band's coefficients."""
        rules = {c: self.method.prior.rules(each) for c, each in self.priors.items()}
        for c, prior in self.priors.items():
            for band in nonzero(prior["probability"] * prior["variance"] == 0):
                # Thin data among gaps shows no coarse band, which then is not noise.
                if not self.tallies[c][band].any():
                    rules[c][band] = NO_SHRINKAGE
        return rules

    def denoise_block(self, block: Block) -> Array:
        """Return the denoised core of one block."""
        compute = partial(self.method.denoise, self.rules, block)
        return block.remembered((self.method, block.core), compute)
