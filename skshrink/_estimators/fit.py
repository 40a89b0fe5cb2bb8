"""What a fit learns, how it learns it, and what can be done with it."""

import operator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._basis.wavelets import band_shares
from .._input.samples import Samples
from .._noise.learn import learn_noise
from .._noise.model import NoiseModel
from .._prior.band import Parameters
from .._shrinkage.sure import estimate_risk
from .._shrinkage.wavelet import Curves, Tables, WaveletMethod
from .recipe import Recipe

#: The version of ``Fit.to_state``. Raise it with a migration in ``from_state``.
FORMAT = 1


@dataclass(frozen=True)
class Fit:
    """A recipe, and the noise and priors learnt under it."""

    recipe: Recipe
    noise: NoiseModel
    tables: Tables
    priors: dict[int, Parameters]

    def to_state(self) -> dict[str, Any]:
        """Return plain numbers, strings and arrays, so that pickles name no class."""
        plain = {"recipe": _as_dict(self.recipe), "noise": _as_dict(self.noise)}
        return {"format": FORMAT, **_as_dict(self), **plain}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Fit":
        """Undo ``to_state``."""
        if state["format"] > FORMAT:
            raise ValueError(
                "This estimator was fitted by a later skshrink; upgrade to use it."
            )
        recipe, noise = Recipe(**state["recipe"]), NoiseModel(**state["noise"])
        return cls(recipe, noise, state["tables"], state["priors"])

    @cached_property
    def method(self) -> WaveletMethod:
        return self.recipe.method(self.noise)

    @cached_property
    def curves(self) -> Curves:
        return {c: self.method.prior.curves(prior) for c, prior in self.priors.items()}

    def denoise(self, samples: Samples) -> Any:
        """Return the denoised samples."""
        return samples.map(
            partial(self.method.denoise, self.curves), self.method.footprint
        )

    def stein_error(self, samples: Samples) -> float:
        """Return Stein's unbiased estimate of the error per element."""
        denoise = partial(self.method.denoise, self.curves)
        return estimate_risk(denoise, self.noise, samples, self.method.footprint)

    def posterior_error(self, samples: Samples) -> float:
        """Return the paper's expected error per element, of the wavelet pass."""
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
    recipe: Recipe,
    sigma: object,
    kind: str,
    earlier: Fit | None = None,
) -> Fit:
    """Fit to the samples, and to those that an ``earlier`` fit saw."""
    noise = learn_noise(samples, sigma, kind, earlier.noise.axes if earlier else None)
    if earlier:
        if np.any((noise.sigma > 0) & (earlier.noise.sigma == 0)):
            return learn(samples, recipe, sigma, kind)  # Blank data taught it nothing.
        noise = earlier.noise.pooled(noise)
    method = recipe.method(noise, wavelets_only=True)
    tables = samples.reduce(method.tally, method.merge, method.footprint)
    if earlier:
        tables = method.merge(method.carry_over(earlier.tables, earlier.noise), tables)
    penalties = np.array(recipe.penalties)
    priors = {c: method.prior.fit(tables[c], penalties, method.basis) for c in tables}
    return Fit(recipe, noise, tables, priors)


def _as_dict(instance: Any) -> dict[str, Any]:
    return {name: getattr(instance, name) for name in instance.__dataclass_fields__}
