"""Learning a fit, with the evidence that many samples of one shape add."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._input.advice import mixes_series, warn_of_features
from .._input.reading import read_samples
from .._input.samples import Samples
from .._noise.evidence.covariance import Moments
from .._noise.evidence.measure import TILES
from .._noise.judge.absence import find_presence
from .._noise.judge.advice import give_advice, held_advice
from .._noise.judge.batch import judge_batch
from .._noise.judge.floor import Covariance, are_plainly_features
from .._noise.judge.rows import FEWEST_ROWS, independent
from .._noise.judge.verdict import Verdict, judge, judge_more
from .._noise.model import NoiseModel
from .._noise.options import NoiseOptions
from .._runtime.jit import Array
from .batch import BatchFit
from .batch_learning import with_shared_axes
from .fit import Fit, learn, learn_more
from .principal import PrincipalFit
from .recipe import Recipe

# The most elements in a sample whose covariance is learnt. Past the first, which is
# for sigma alone, it would cost several times the wavelet fit.
_LARGEST_FOR_SIGMA, _LARGEST_FOR_AXES = 256, 1024
# A covariance needs this many samples, and twice as many as they have elements.
_FEWEST_SAMPLES = 20
# It is learnt from up to this many elements, or this many samples an element.
_DRAWN_ELEMENTS, _DRAWN_AN_ELEMENT = 1 << 20, 8
# The two bases are compared on few elements and, if that is close, on more.
_COMPARED_ELEMENTS = 1 << 12, 1 << 15
# Shared axes are tried on signals of a length between these.
_SIGNAL_LENGTHS = 128, 1 << 16
# They are learnt from at least so many, unless those have more than so many elements.
_DRAWN_SIGNALS, _MOST_DRAWN = 256, 1 << 22

#: What an estimator may have learnt.
AnyFit = Fit | PrincipalFit | BatchFit


def fit_from_state(state: dict[str, Any]) -> AnyFit:
    """Undo the ``to_state`` of any kind of fit."""
    wavelets = Fit.from_state(state)
    alone: Fit | PrincipalFit = wavelets
    if "principal" in state:
        alone = PrincipalFit.from_state(wavelets, state["principal"])
    return BatchFit.from_state(alone, state["batch"]) if "batch" in state else alone


def wavelets_of(fit: AnyFit) -> Fit:
    """Return the fit that serves samples of any shape."""
    alone = fit.alone if isinstance(fit, BatchFit) else fit
    return alone.wavelets if isinstance(alone, PrincipalFit) else alone


@dataclass(frozen=True)
class Learner:
    """An estimator's options, and the fits that they give."""

    options: NoiseOptions
    recipe_for: Callable[[tuple[int, ...], NoiseModel], Recipe]
    may_use_axes: bool
    advise: bool

    def learn(self, samples: Samples, expects_more: bool) -> AnyFit:
        """Fit to the samples. If more are to come, keep their covariance anyway."""
        with held_advice() as advice:
            fit: AnyFit = (alone := self._learn_alone(samples, expects_more))
        if self.may_use_axes and self._is_batch(samples, alone.noise):
            wanted = min(_DRAWN_SIGNALS, _MOST_DRAWN // samples.largest[0])
            rows = independent(_draw(samples, self.options, wanted)[:, 0])
            if found := judge_batch(rows, alone.noise, self.options):
                fit = with_shared_axes(alone, wavelets_of(alone).recipe, rows, found)
                if fit is not alone and self.advise and self.options.learns_all:
                    advice = found.advice
        for message in advice:
            give_advice(message)
        return fit

    def learn_more(self, earlier: AnyFit, samples: Samples) -> AnyFit:
        """Fit to the samples, and to those that an ``earlier`` fit saw."""
        if isinstance(earlier, BatchFit):
            return replace(earlier, alone=self._learn_more(earlier.alone, samples))
        return self._learn_more(earlier, samples)

    def _is_batch(self, samples: Samples, noise: NoiseModel) -> bool:
        """Tell whether the samples are signals of one length, which may share axes."""
        shapes = {shape[1:] for shape in samples.shapes}
        return (
            samples.count >= FEWEST_ROWS
            and shapes == {(1, samples.largest[0])}
            and _SIGNAL_LENGTHS[0] <= samples.largest[0] <= _SIGNAL_LENGTHS[1]
            and self.options.kind != "rician"
            and self.options.strength > 0
            and not (samples.sigma or noise.circle)
            and bool(noise.sigma[0])
        )

    def _learn_alone(self, samples: Samples, expects_more: bool) -> Fit | PrincipalFit:
        """Return the fit that denoises each sample without shared axes."""
        is_enough = _is_enough(samples.count, samples)
        if self._is_small(samples) and (is_enough or expects_more):
            fit = self._with_covariance(samples, None)
            is_used = isinstance(fit, PrincipalFit) and (
                fit.sets_sigma or fit.uses_axes
            )
            return fit if is_used or expects_more else wavelets_of(fit)
        if self.options.is_blind and self._would_mix(samples):
            none = NoiseOptions(sigma=0.0, fill_missing=self.options.fill_missing)
            return learn(samples, judge(samples, none, advise=False), self.recipe_for)
        return self._wavelets(samples, None)[0]

    def _would_mix(self, samples: Samples) -> bool:
        """Tell, with a warning, whether wavelets would mix unrelated quantities."""
        if mixes_series(*samples.as_given):
            give_advice(
                "The samples hold series of unlike scales, which are left as they are. "
                "Pass channel_axis to denoise them."
            )
            return True
        are_features = are_plainly_features(samples, self.may_use_axes)
        if are_features and self.advise:
            warn_of_features(samples.as_given[1])
        return are_features

    def _learn_more(
        self, earlier: Fit | PrincipalFit, samples: Samples
    ) -> Fit | PrincipalFit:
        """Do as ``learn_more`` for a fit without shared axes."""
        if not isinstance(earlier, PrincipalFit):
            return self._wavelets(samples, earlier)[0]
        if earlier.suits(samples):
            return self._with_covariance(samples, earlier)
        return replace(earlier, wavelets=self._wavelets(samples, earlier)[0])

    @property
    def _may_set_sigma(self) -> bool:
        """Whether the options leave it to a covariance to set the noise level."""
        return self.options.is_blind and self.options.kind in ("auto", "gaussian")

    def _is_small(self, samples: Samples) -> bool:
        """Tell whether the samples have one shape, and a covariance of some use."""
        size = samples.size // samples.count
        largest = _LARGEST_FOR_AXES if self.may_use_axes else _LARGEST_FOR_SIGMA
        return (
            1 < math.prod(samples.largest) <= size <= largest
            and (self.may_use_axes or self._may_set_sigma)
            and self.options.outliers == "keep"
            and self.options.noise_sample is None
            and not (samples.sigma or self.options.period)
            and len({shape[2:] for shape in samples.shapes}) == 1
        )

    def _with_covariance(
        self, samples: Samples, earlier: PrincipalFit | None
    ) -> Fit | PrincipalFit:
        """Give the judge the covariance, and then let it compete with the wavelets."""
        size = samples.size // samples.count
        rows = _draw(samples, self.options, _DRAWN_AN_ELEMENT * size)
        if not len(rows):
            return earlier or self._wavelets(samples, None)[0]
        moments = Moments.of(rows.reshape(len(rows), -1))
        moments = earlier.moments + moments if earlier else moments
        is_enough, covariance = _is_enough(moments.count, samples), None
        if is_enough and self._may_set_sigma:
            is_new = earlier is None or not _is_enough(earlier.moments.count, samples)
            covariance = Covariance(
                rows, moments, self.advise and is_new, self.may_use_axes
            )
        wavelets, verdict = self._wavelets(samples, earlier, covariance)
        fit = PrincipalFit(
            wavelets, moments, samples.largest, verdict.by_covariance, True
        )
        may_win = self.may_use_axes and is_enough and _is_white(wavelets.noise)
        return replace(fit, uses_axes=may_win and _axes_win(fit, rows, samples.threads))

    def _wavelets(
        self,
        samples: Samples,
        earlier: AnyFit | None,
        covariance: Covariance | None = None,
    ) -> tuple[Fit, Verdict]:
        """Have the noise judged, and fit the wavelets under it."""
        if earlier is None:
            verdict = judge(samples, self.options, self.advise, covariance)
            return learn(samples, verdict, self.recipe_for), verdict
        by_covariance = isinstance(earlier, PrincipalFit) and earlier.sets_sigma
        before = Verdict(earlier.noise, by_covariance=by_covariance)
        verdict = judge_more(before, samples, self.options, covariance)
        return learn_more(wavelets_of(earlier), samples, verdict), verdict


def _is_enough(count: float, samples: Samples) -> bool:
    """Tell whether so many samples of this size give a covariance."""
    return count >= max(2 * samples.size / samples.count, _FEWEST_SAMPLES)


def _draw(samples: Samples, options: NoiseOptions, wanted: int) -> Array:
    """Return an even choice of samples that are mostly there, with NaN for gaps."""
    size = samples.size // samples.count
    budget = max(_DRAWN_ELEMENTS // size, wanted)
    rows = samples.tiles(budget, samples.largest).swapaxes(0, 1).astype(float)
    presence = find_presence(samples.tiles(TILES), options)
    is_plain = presence.covers((rows.min(), rows.max()))
    gaps = np.isnan(rows) if is_plain else presence.gaps(rows)
    rows[gaps] = np.nan
    shares = gaps.reshape(len(rows), -1).mean(axis=1)
    return rows[shares < (1 + shares.min()) / 2]


def _is_white(noise: NoiseModel) -> bool:
    """Tell whether every element has noise of its own, at its channel's one level."""
    return bool(
        noise.is_independent
        and not noise.stabilised
        and noise.position is None
        and noise.presence.background is None
        and noise.sigma.all()
        and noise.deviations.min() > 0.7 * noise.deviations.max()
    )


def _axes_win(fit: PrincipalFit, rows: Array, threads: int) -> bool:
    """Tell whether the axes are expected to leave less error than the wavelets."""
    for elements in _COMPARED_ELEMENTS:
        some = read_samples(rows[:: -(-rows.size // elements)], None, 0, threads)
        lead = fit.wavelets.expected_mse(some, "sure") - fit.expected_mse(some, "sure")
        standard_error = np.mean(fit.noise.sigma**2) * np.sqrt(2 / some.size)
        if abs(lead) > 3 * standard_error or some.count == len(rows):
            break
    return bool(lead > 0)
