"""A fit that also knows the covariance of its samples, and may denoise by it."""

import operator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._input.samples import Samples
from .._noise.evidence.covariance import Moments
from .._noise.model import NoiseModel
from .._shrinkage.principal import PrincipalMethod
from .constraints import Finish, constrained
from .fit import Fit


@dataclass(frozen=True)
class PrincipalFit:
    """It offers what ``Fit`` does. Samples of another shape get the wavelets."""

    wavelets: Fit
    moments: Moments
    shape: tuple[int, ...]  # Of a sample's space.
    sets_sigma: bool  # Whether the noise's level is the covariance's.
    uses_axes: bool

    def to_state(self) -> dict[str, Any]:
        """Return the wavelets' state, and the rest under one more key."""
        names = "shape", "sets_sigma", "uses_axes"
        own = {name: getattr(self, name) for name in names}
        own["moments"] = dict(vars(self.moments))
        return self.wavelets.to_state() | {"principal": own}

    @classmethod
    def from_state(cls, wavelets: Fit, state: dict[str, Any]) -> "PrincipalFit":
        """Undo ``to_state``, given the wavelets and what stood under that key."""
        own = dict(state)
        return cls(wavelets, Moments(**own.pop("moments")), **own)

    @property
    def noise(self) -> NoiseModel:
        return self.wavelets.noise

    @cached_property
    def _method(self) -> PrincipalMethod:
        return PrincipalMethod(self.noise, self.moments, self.shape)

    def suits(self, samples: Samples) -> bool:
        """Tell whether the samples are of the covariance's shape, with even noise."""
        return not samples.sigma and all(s[2:] == self.shape for s in samples.shapes)

    def _serves(self, samples: Samples) -> bool:
        """Tell whether these samples are denoised along the principal axes."""
        return self.uses_axes and self.suits(samples)

    def denoise(self, samples: Samples, finish: Finish = constrained) -> Any:
        """Return the denoised samples."""
        if not self._serves(samples):
            return self.wavelets.denoise(samples, finish)
        denoise = partial(finish, self._method.denoise, self.noise)
        return samples.map(denoise, self._method.footprint)

    def expected_mse(self, samples: Samples, criterion: str) -> float:
        """Return the squared error to expect, per valid element."""
        if not self._serves(samples):
            return self.wavelets.expected_mse(samples, criterion)
        return self._errors(samples, criterion)[1]

    def expected_std(self, samples: Samples, criterion: str) -> Any:
        """Return each element's root mean square error."""
        if not self._serves(samples):
            return self.wavelets.expected_std(samples, criterion)
        factor = samples.deferred(partial(self._std_factor, criterion))
        return samples.map(self._method.std, self._method.footprint, factor)

    def _std_factor(self, criterion: str, samples: Samples) -> float:
        """Return what makes the mean square of the model's errors the criterion's."""
        modelled, expected = self._errors(samples, criterion)
        return np.sqrt(expected / modelled) if modelled else 1.0

    def _errors(self, samples: Samples, criterion: str) -> tuple[float, float]:
        """Return the model's mean squared error, and the criterion's.

        Stein's estimate sees samples that are unlike the fitted ones. It flatters
        those that the axes were learnt from, so the model's error is its floor.
        """
        method = self._method
        count, *sums = samples.reduce(method.errors, operator.add, method.footprint)
        modelled, stein = (float(each / max(count, 1)) for each in sums)
        return modelled, modelled if criterion == "posterior" else max(modelled, stein)
