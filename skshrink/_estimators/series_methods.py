"""The two ways to denoise one series, which is float64 with NaN for gaps."""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._gaps.precision import RANGE
from .._input.angles import Circle, unwrap_series
from .._input.reading import read_samples
from .._noise.evidence.series import measure_noise, recent_variances, typical_step
from .._noise.judge.advice import warn_of_outliers
from .._noise.judge.hearing import Hearing
from .._noise.judge.position import read_position
from .._noise.options import NoiseOptions
from .._noise.position import Position
from .._runtime.jit import Array
from .._shrinkage.causal import filter_series
from .._shrinkage.levels import read_levels
from .wavelet import WaveletMMSEDenoiser

#: What ``fit`` learnt of one series, as plain values.
Learnt = dict[str, Any]


@dataclass(frozen=True)
class _Method(ABC):
    """The options of a method. Pickles hold these fields by name.

    Where a method takes ``errors``, they are each row's deviation, or None.
    """

    strength: float = 1.0
    outliers: str = "keep"
    fill_missing: bool = False

    def learn(
        self, series: Array, sigma: float | Array | None, period: float | None
    ) -> Learnt:
        """Measure the series, and its noise unless ``sigma`` is given."""
        circle = period and dict(vars(Circle.of(series[:, None], period)))
        errors = sigma if isinstance(sigma, np.ndarray) else None
        learnt: Learnt = {"circle": circle, "has_errors": errors is not None}
        series = _unwrapped(series, learnt, errors)
        told = series if errors is None else np.where(errors < np.inf, series, np.nan)
        learnt["step"] = typical_step(told)
        if errors is not None:
            usual = errors[(errors > 0) & (errors < np.inf)]
            learnt["sigma"] = float(np.median(usual)) if len(usual) else 0.0
        elif sigma is not None:
            learnt["sigma"] = sigma
        else:
            learnt |= _blind(
                series, measure_noise(series, learnt["step"]), self.outliers
            )
        return self._fitted(series, learnt, self._errors(series, learnt, errors))

    def denoise(self, series: Array, learnt: Learnt, errors: Array | None) -> Array:
        """Return the estimate of each row."""
        line = _unwrapped(series, learnt, errors)
        result = self._denoise(line, learnt, self._errors(line, learnt, errors))
        if not learnt.get("circle"):
            return result
        wrapped = Circle(**learnt["circle"]).wrap(
            result[:, None], series[:, None], float
        )
        return np.where(result == line, series, wrapped[:, 0])

    def expected_std(
        self, series: Array, learnt: Learnt, errors: Array | None
    ) -> Array:
        """Return the root mean square error to expect of each row's estimate."""
        line = _unwrapped(series, learnt, errors)
        return self._std(line, learnt, self._errors(line, learnt, errors))

    def squared_error(
        self, series: Array, learnt: Learnt, errors: Array | None
    ) -> float:
        """Return the expected squared error, summed over the readings."""
        stds = self.expected_std(series, learnt, errors)
        return np.nansum(stds[~np.isnan(series)] ** 2)

    def _errors(
        self, series: Array, learnt: Learnt, given: Array | None
    ) -> Array | None:
        """Return each row's deviation: as given, or as read if fit found it to vary."""
        if given is not None or "position" not in learnt:
            return given
        with np.errstate(over="ignore", invalid="ignore"):
            levels = self._levels(
                series / learnt["sigma"], Position(**learnt["position"])
            )
        return (
            None if levels is None else learnt["sigma"] * np.sqrt(levels, dtype=float)
        )

    def _fitted(self, series: Array, learnt: Learnt, errors: Array | None) -> Learnt:
        """Return all that is learnt, once the noise is known."""
        return learnt

    @abstractmethod
    def _levels(self, series: Array, position: Position) -> Array | None:
        """Return each row's noise variance, in a series whose typical one is 1."""

    @abstractmethod
    def _denoise(
        self, series: Array, learnt: Learnt, errors: Array | None
    ) -> Array: ...

    @abstractmethod
    def _std(self, series: Array, learnt: Learnt, errors: Array | None) -> Array: ...


def _unwrapped(series: Array, learnt: Learnt, errors: Array | None) -> Array:
    """Return angles as a line. Those that tell nothing do not steer it."""
    if not learnt.get("circle"):
        return series
    is_told = True if errors is None else errors < np.inf
    line = unwrap_series(np.where(is_told, series, np.nan), learnt["circle"]["period"])
    return np.where(is_told, line, series)


def _blind(series: Array, sigma: float, outliers: str) -> Learnt:
    """Return the noise of a series, whose quiet parts show this ``sigma``."""
    if not sigma:
        return {"sigma": sigma}
    samples = read_samples(_as_samples(series), None, None, None)
    hearing = Hearing(samples, NoiseOptions(sigma))
    noise = hearing.white()
    if noise.presence.density == 1:
        noise = read_position(samples, noise, suspicion=1.0).noise
    if outliers == "keep":
        warn_of_outliers(hearing, noise)
    if not noise.position:
        return {"sigma": sigma}
    return {"sigma": float(noise.sigma[0]), "position": dict(vars(noise.position))}


class CausalMethod(_Method):
    """Each row is estimated from itself and those before it."""

    def _levels(self, series: Array, position: Position) -> Array:
        # Kept within what fit saw, a burst of signal cannot pass for louder noise.
        low, high = np.quantile(position.seen, [0.01, 1]) ** 2
        levels = recent_variances(series) ** position.belief
        return np.nan_to_num(levels, nan=position.fallback).clip(low, high)

    def _denoise(self, series: Array, learnt: Learnt, errors: Array | None) -> Array:
        return self._filter(series, learnt, errors, self.strength)[0]

    def _std(self, series: Array, learnt: Learnt, errors: Array | None) -> Array:
        mean, deviation = self._filter(series, learnt, errors, 1.0)
        if self.strength == 1:
            return deviation
        # Any other estimate errs by its distance from the posterior mean as well.
        return np.hypot(deviation, self._denoise(series, learnt, errors) - mean)

    def _filter(
        self, series: Array, learnt: Learnt, errors: Array | None, strength: float
    ) -> tuple[Array, Array]:
        """Return each row's estimate and its deviation, read from the past alone."""
        sigma, step, told, levels = learnt["sigma"], learnt["step"], series, None
        if errors is not None and sigma:
            told = np.where(errors < RANGE * sigma, series, np.nan)
            levels = np.fmin(errors / sigma, RANGE).clip(1 / RANGE) ** 2
        remove_spikes = self.outliers == "remove"
        mean, deviation = filter_series(
            told, strength * sigma, step, remove_spikes, levels
        )
        if errors is not None:
            is_exact = (errors == 0) & ~np.isnan(series)
            mean[is_exact], deviation[is_exact] = series[is_exact], 0
        if not self.fill_missing:
            gaps = np.isnan(series)
            mean[gaps] = deviation[gaps] = np.nan
        return mean, deviation


class TwoSidedMethod(_Method):
    """A wavelet estimator does the work."""

    def _levels(self, series: Array, position: Position) -> Array | None:
        gaps = np.isnan(series)
        if gaps.all():
            return None
        rows = np.arange(len(series))
        filled = np.interp(rows, rows[~gaps], series[~gaps])
        levels = read_levels(position, [filled[None]], gaps[None, None])
        return None if levels is None else levels.ravel()

    def _fitted(self, series: Array, learnt: Learnt, errors: Array | None) -> Learnt:
        wavelets = WaveletMMSEDenoiser(
            "sym4",
            sigma=learnt["sigma"],
            prior="context",
            shift_invariant=True,
            noise="auto",
            criterion="sure",
            **asdict(self),
        )
        sigma = None if errors is None or not learnt["sigma"] else _as_samples(errors)
        # Its advice would name options that this class does not have.
        wavelets._fit(_as_samples(series), sigma, resume=False, advise=False)
        return {**learnt, "wavelets": wavelets.__getstate__()}

    def _denoise(self, series: Array, learnt: Learnt, errors: Array | None) -> Array:
        return _ask("transform", series, learnt, errors)

    def _std(self, series: Array, learnt: Learnt, errors: Array | None) -> Array:
        return _ask("expected_std", series, learnt, errors)


def _as_samples(series: Array) -> list[Array]:
    """Return a list, whose samples may be of any length; a lone row is doubled."""
    return [series if len(series) > 1 else np.repeat(series, 2)]


def _ask(method: str, series: Array, learnt: Learnt, errors: Array | None) -> Array:
    """Call the wavelet estimator's method, whatever output is configured globally."""
    wavelets = WaveletMMSEDenoiser()
    wavelets.__setstate__(learnt["wavelets"])
    wavelets.set_output(transform="default")
    if errors is None and (learnt.get("has_errors") or "position" in learnt):
        errors = np.full(len(series), learnt["sigma"])
    sigma = None if errors is None else _as_samples(errors)
    return getattr(wavelets, method)(_as_samples(series), sigma=sigma)[0][: len(series)]
