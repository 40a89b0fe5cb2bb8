"""What a fit learns, how it learns it, and what can be done with it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._input.samples import Samples
from .._noise.judge.verdict import Verdict
from .._noise.model import NoiseModel
from . import errors
from .constraints import Finish, constrained
from .recipe import Recipe
from .shrinker import Shrinker
from .stored import FORMAT, migrated
from .trials import with_mixture


class Fit(Shrinker):
    """A shrinker that serves the user's samples, and can be stored."""

    def to_state(self) -> dict[str, Any]:
        """Return plain numbers, strings and arrays, so that pickles name no class."""
        return {
            "format": FORMAT,
            "recipe": dict(vars(self.recipe)),
            "noise": self.noise.to_state(),
            "tables": {c: list(bands) for c, bands in self.tallies.items()},
            "priors": self.priors,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Fit":
        """Undo ``to_state``, of this release or an earlier one."""
        state = migrated(state)
        recipe, noise = Recipe(**state["recipe"]), NoiseModel.from_state(state["noise"])
        return cls(recipe, noise, state["tables"], state["priors"])

    def denoise(self, samples: Samples, finish: Finish = constrained) -> Any:
        """Return the denoised samples."""
        channels = self.noise.as_channels(samples)
        denoise = partial(finish, self.denoise_block, self.noise)
        results = channels.map(denoise, self.method.footprint)
        return self.noise.present(samples, results, are_errors=False)

    def expected_mse(self, samples: Samples, criterion: str) -> float:
        """Return the squared error to expect, per element that is not a gap."""
        return errors.expected_mse(self, self.noise.as_channels(samples), criterion)

    def expected_std(self, samples: Samples, criterion: str) -> Any:
        """Return the root mean square error to expect of each element."""
        channels = self.noise.as_channels(samples)
        results = channels.map(*errors.std_function(self, channels, criterion))
        return self.noise.present(samples, results, are_errors=True)


def learn(
    samples: Samples,
    verdict: Verdict,
    recipe_for: Callable[[tuple[int, ...], NoiseModel], Recipe],
) -> Fit:
    """Choose a recipe for the noise and the samples' shape, and fit that."""
    noise = verdict.noise
    samples = noise.as_channels(samples)
    recipe = recipe_for(samples.largest, noise)
    if not recipe.patches:
        return Fit.learnt(samples, recipe, noise)
    fit = Fit.learnt(samples, replace(recipe, rank=verdict.rank), noise)
    return replace(fit, recipe=with_mixture(fit.recipe, verdict, fit.rules, samples))


def learn_more(earlier: Fit, samples: Samples, verdict: Verdict) -> Fit:
    """Fit to the samples and, if the verdict allows, to those of an earlier fit."""
    if not verdict.continues:
        return learn(samples, verdict, lambda *_: earlier.recipe)
    channels = verdict.noise.as_channels(samples)
    return Fit.learnt(channels, earlier.recipe, verdict.noise, earlier)
