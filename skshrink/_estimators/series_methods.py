"""The two ways to denoise one series, which is float64 with NaN for gaps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._gaps.precision import RANGE
from .._input.angles import Circle, find_period, unwrap_series
from .._input.reading import read_samples, with_deviations
from .._input.samples import Samples
from .._noise.curves import curve_from_state, curve_to_state
from .._noise.evidence.series import recent_means, recent_variances, typical_step
from .._noise.judge.verdict import Verdict, judge
from .._noise.model import NoiseModel
from .._noise.options import NoiseOptions
from .._noise.position import Position
from .._runtime.jit import Array
from .._shrinkage.causal import filter_series
from .._shrinkage.echoes import given_back, learn_taps
from .deviations import as_fitted, settled
from .fit import Fit, learn
from .wavelet import WaveletMMSEDenoiser

#: Fewer readings say too little about the noise.
FEWEST_READINGS = 16
# A curve may fall to 0. This share of the typical variance is assumed even there.
_DARKEST = 1e-3
_SPANS, _BIAS = (4, 4096), 0.01  # See ``_span``.
_TAUGHT_ROWS = 1 << 15  # The latest so many rows teach the taps.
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
        self,
        series: Array,
        sigma: float | Array | None,
        period: float | None,
        options: NoiseOptions,
    ) -> tuple[Learnt, NoiseModel]:
        """Have the series' noise judged, and learn what else the method needs."""
        period = period or (find_period(series) if options.may_wrap else None)
        circle = period and dict(vars(Circle.of(series[:, None], period)))
        errors = sigma if isinstance(sigma, np.ndarray) else None
        learnt: Learnt = {"circle": circle, "has_errors": errors is not None}
        series = _unwrapped(series, learnt, errors)
        told = series if errors is None else np.where(errors < np.inf, series, np.nan)
        if errors is not None and not np.any((errors > 0) & (errors < np.inf)):
            sigma, errors = 0.0, None
        elif sigma is None and options.noise_sample is None:
            sigma = None if _readings(told) >= FEWEST_READINGS else 0.0
        samples, options = settled(
            _as_samples(series, errors),
            replace(options, sigma=sigma, is_unwrapped=True),
        )
        verdict = judge(samples, options)
        learnt["sigma"] = float(verdict.noise.sigma[0])
        return learnt | self._fitted(told, samples, verdict), verdict.noise

    def denoise(self, series: Array, learnt: Learnt, errors: Array | None) -> Array:
        """Return the estimate of each row."""
        line = _unwrapped(series, learnt, errors)
        result = self._denoise(line, learnt, errors)
        if not learnt["circle"]:
            return result
        wrapped = Circle(**learnt["circle"]).wrap(
            result[:, None], series[:, None], float
        )
        return np.where(result == line, series, wrapped[:, 0])

    def expected_std(
        self, series: Array, learnt: Learnt, errors: Array | None
    ) -> Array:
        """Return the root mean square error to expect of each row's estimate."""
        return self._std(_unwrapped(series, learnt, errors), learnt, errors)

    @abstractmethod
    def _fitted(self, series: Array, samples: Samples, verdict: Verdict) -> Learnt:
        """Return what the method keeps of a series, once its noise is known."""

    @abstractmethod
    def _denoise(
        self, series: Array, learnt: Learnt, errors: Array | None
    ) -> Array: ...

    @abstractmethod
    def _std(self, series: Array, learnt: Learnt, errors: Array | None) -> Array: ...


def _unwrapped(series: Array, learnt: Learnt, errors: Array | None) -> Array:
    """Return angles as a line. Those that tell nothing do not steer it."""
    if not learnt["circle"]:
        return series
    is_told = True if errors is None else errors < np.inf
    line = unwrap_series(np.where(is_told, series, np.nan), learnt["circle"]["period"])
    return np.where(is_told, line, series)


def _readings(series: Array) -> int:
    """Return the number of rows that are no gaps."""
    return int(np.count_nonzero(~np.isnan(series)))


def _as_samples(series: Array, errors: Array | None) -> Samples:
    """Return the series as one sample; a lone row is doubled."""
    copies = 2 if len(series) == 1 else 1
    samples = read_samples([np.resize(series, copies * len(series))], None, None, None)
    return samples if errors is None else with_deviations(samples, [errors], False)


def _wavelets(samples: Samples, verdict: Verdict) -> Fit:
    """Return the fit that looks both ways, under this noise."""
    estimator = WaveletMMSEDenoiser("sym4", prior="context", shift_invariant=True)
    return learn(samples, verdict, estimator._recipe)


def _span(series: Array, noise: NoiseModel) -> int:
    """Return over how many rows the brightness is read, for a variance that follows it.

    If a row's own noise sways its weight, low readings count too much. The mean then
    falls by about gain / span, which is to be a small part of the signal.
    """
    if not (curve := noise.curves[0]) or np.isnan(series).all():
        return _SPANS[0]
    sigma, mean = noise.sigma[0], np.nanmean(series)
    low, high = curve.variance(np.array([mean, mean + sigma]))
    return int(np.clip(((high - low) / sigma**2) ** 2 / _BIAS, *_SPANS))


class CausalMethod(_Method):
    """Each row is estimated from itself and those before it."""

    def _fitted(self, series: Array, samples: Samples, verdict: Verdict) -> Learnt:
        noise = verdict.noise
        power, limits = noise.measured.ravel(), noise.presence.limits
        # The filter knows white noise alone, so it must assume the level of the band
        # where this noise mostly is.
        loudest = np.sqrt(power @ power / power.sum() / power.mean())
        learnt: Learnt = {
            "sigma": float(noise.sigma[0]),
            "step": typical_step(series),
            "assumed": float(noise.sigma[0] * loudest),
            "curve": curve_to_state(noise.curves[0]),
            "position": noise.to_state()["position"] if noise.reads_level else None,
            "span": _span(series, noise),
            "taps": None,
            "floor": -np.inf if limits is None else float(limits[0, 0]),
        }
        if noise.is_correlated and _readings(series) > 1:
            # Looking both ways shows the noise, which the taps then learn to tell.
            some = series[: np.flatnonzero(~np.isnan(series))[-1] + 1][-_TAUGHT_ROWS:]
            lesson = _as_samples(some, None)
            found = _wavelets(lesson, Verdict(noise.as_found())).denoise(lesson)[0]
            first = self._filter(some, learnt, None, 1.0)[0]
            learnt["taps"] = learn_taps(some - first, some - found, learnt["assumed"])
        return learnt

    def _levels(self, series: Array, learnt: Learnt) -> Array | None:
        """Return each row's noise variance over the typical one, if that varies."""
        if not (learnt["curve"] or learnt["position"]):
            return None
        sigma, levels = learnt["sigma"], np.ones(len(series))
        with np.errstate(over="ignore", invalid="ignore"):
            if curve := curve_from_state(learnt["curve"]):
                levels = curve.variance(recent_means(series, learnt["span"])) / sigma**2
                levels = np.nan_to_num(levels, nan=1.0).clip(_DARKEST, RANGE)
            if not learnt["position"]:
                return levels
            position = Position(**learnt["position"])
            read = (recent_variances(series / sigma) / levels) ** position.belief
        # Kept within what fit saw, a burst of signal cannot pass for louder noise.
        low, high = np.quantile(position.seen, [0.01, 1]) ** 2
        return levels * np.nan_to_num(read, nan=position.fallback).clip(low, high)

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
        sigma, told, levels = learnt["sigma"], series, None
        if errors is None:
            levels = self._levels(series, learnt)
        elif sigma:
            told = np.where(errors < RANGE * sigma, series, np.nan)
            levels = np.fmin(errors / sigma, RANGE).clip(1 / RANGE) ** 2
        remove_spikes = self.outliers == "remove"
        mean, deviation = filter_series(
            told, strength * learnt["assumed"], learnt["step"], remove_spikes, levels
        )
        if learnt["taps"] is not None:
            mean += given_back(told - mean, learnt["taps"], learnt["assumed"])
            deviation = np.where(np.isnan(told), deviation, deviation.clip(max=sigma))
        floor = learnt["floor"]
        mean[(np.fmin.accumulate(told) >= floor) & (mean < floor)] = floor
        if errors is not None:
            is_exact = (errors == 0) & ~np.isnan(series)
            mean[is_exact], deviation[is_exact] = series[is_exact], 0
        if not self.fill_missing:
            gaps = np.isnan(series)
            mean[gaps] = deviation[gaps] = np.nan
        return mean, deviation


class TwoSidedMethod(_Method):
    """Wavelets do the work."""

    def _fitted(self, series: Array, samples: Samples, verdict: Verdict) -> Learnt:
        return {"fit": _wavelets(samples, verdict).to_state()}

    def _denoise(self, series: Array, learnt: Learnt, errors: Array | None) -> Array:
        fit, samples = _as_learnt(series, learnt, errors)
        return fit.denoise(samples)[0][: len(series)]

    def _std(self, series: Array, learnt: Learnt, errors: Array | None) -> Array:
        fit, samples = _as_learnt(series, learnt, errors)
        return fit.expected_std(samples, "anchored")[0][: len(series)]


def _as_learnt(
    series: Array, learnt: Learnt, errors: Array | None
) -> tuple[Fit, Samples]:
    """Return the stored fit, and the series as it reads them."""
    fit, samples = Fit.from_state(learnt["fit"]), _as_samples(series, errors)
    return fit, samples if errors is None else as_fitted(samples, fit.noise)
