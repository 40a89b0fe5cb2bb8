"""The two ways to denoise one series, which is float64 with NaN for gaps."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._noise.evidence.series import measure_noise, typical_step
from .._runtime.jit import Array
from .._shrinkage.causal import filter_series
from .wavelet import WaveletMMSEDenoiser

#: What ``fit`` learnt of one series, as plain values.
Learnt = dict[str, Any]


@dataclass(frozen=True)
class _Method:
    """The options of a method. Pickles hold these fields by name."""

    strength: float = 1.0
    outliers: str = "keep"
    fill_missing: bool = False

    def learn(self, series: Array, sigma: float | None) -> Learnt:
        """Measure the series, and its noise unless ``sigma`` is given."""
        step = typical_step(series)
        sigma = measure_noise(series, step) if sigma is None else sigma
        return {"sigma": sigma, "step": step}


class CausalMethod(_Method):
    """Each row is estimated from itself and those before it."""

    def denoise(self, series: Array, learnt: Learnt) -> Array:
        """Return the estimate of each row."""
        return self._filter(series, learnt, self.strength)[0]

    def expected_std(self, series: Array, learnt: Learnt) -> Array:
        """Return the root mean square error to expect of each row's estimate."""
        mean, deviation = self._filter(series, learnt, 1.0)
        if self.strength == 1:
            return deviation
        # Any other estimate errs by its distance from the posterior mean as well.
        return np.hypot(deviation, self.denoise(series, learnt) - mean)

    def squared_error(self, series: Array, learnt: Learnt) -> float:
        """Return the expected squared error, summed over the readings."""
        return np.sum(self.expected_std(series, learnt)[~np.isnan(series)] ** 2)

    def _filter(
        self, series: Array, learnt: Learnt, strength: float
    ) -> tuple[Array, Array]:
        """Return each row's estimate and its deviation, read from the past alone."""
        sigma, remove_spikes = strength * learnt["sigma"], self.outliers == "remove"
        mean, deviation = filter_series(series, sigma, learnt["step"], remove_spikes)
        if not self.fill_missing:
            gaps = np.isnan(series)
            mean[gaps] = deviation[gaps] = np.nan
        return mean, deviation


class TwoSidedMethod(_Method):
    """A wavelet estimator does the work."""

    def learn(self, series: Array, sigma: float | None) -> Learnt:
        """Measure the series, and fit a wavelet estimator to it."""
        learnt = super().learn(series, sigma)
        wavelets = WaveletMMSEDenoiser(
            "sym4",
            sigma=learnt["sigma"],
            prior="context",
            shift_invariant=True,
            noise="auto",
            criterion="sure",
            **asdict(self),
        )
        # Its advice would name options that this class does not have.
        wavelets._fit(_as_samples(series), None, resume=False, advise=False)
        return {**learnt, "wavelets": wavelets.__getstate__()}

    def denoise(self, series: Array, learnt: Learnt) -> Array:
        """Return the estimate of each row."""
        return _restored(learnt).transform(_as_samples(series))[0][: len(series)]

    def expected_std(self, series: Array, learnt: Learnt) -> Array:
        """Return the root mean square error to expect of each row's estimate."""
        return _restored(learnt).expected_std(_as_samples(series))[0][: len(series)]

    def squared_error(self, series: Array, learnt: Learnt) -> float:
        """Return the expected squared error, summed over the readings."""
        readings = np.count_nonzero(~np.isnan(series))
        if not readings:
            return 0.0
        return readings * _restored(learnt).expected_mse(_as_samples(series))


def _as_samples(series: Array) -> list[Array]:
    """Return a list, whose samples may be of any length; a lone row is doubled."""
    return [series if len(series) > 1 else np.repeat(series, 2)]


def _restored(learnt: Learnt) -> Any:
    """Return the wavelet estimator, whatever output is configured globally."""
    wavelets = WaveletMMSEDenoiser()
    wavelets.__setstate__(learnt["wavelets"])
    return wavelets.set_output(transform="default")
