"""Fitting and applying the wavelet method."""

import operator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._basis.levels import Basis
from .._basis.wavelets import band_keys, band_shares, choose_depths, wavelet_filters
from .._input.samples import Samples
from .._noise.learn import learn_noise
from .._noise.model import NoiseModel
from .._prior.band import SOLVERS, BandPrior
from .._prior.context import ContextPrior
from .._prior.penalty import band_penalties
from .._runtime.jit import Array
from .._runtime.messages import check_choice, check_flag
from .._shrinkage.report import describe_bands
from .._shrinkage.sure import estimate_risk
from .._shrinkage.wavelet import Curves, WaveletMethod
from .._shrinkage.windows import SlidingWindows
from .base import BaseDenoiser

_PRIORS = {"band": BandPrior, "context": ContextPrior}


class BaseWaveletDenoiser(BaseDenoiser):
    """The MMSE and the MAP denoiser, which differ in their curve alone."""

    _hard: ClassVar[bool]

    def __init__(
        self,
        wavelet: str = "db5",
        *,
        level: int | None = None,
        sigma: Any = None,
        sparsity_penalty: Any = 0.0,
        solver: str = "exact",
        boundary: str = "symmetric",
        prior: str = "band",
        shift_invariant: bool = False,
        refine: bool = False,
        noise: str = "gaussian",
        criterion: str = "posterior",
        signal_shape: tuple[int, ...] | None = None,
        channel_axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.wavelet = wavelet
        self.level = level
        self.sigma = sigma
        self.sparsity_penalty = sparsity_penalty
        self.solver = solver
        self.boundary = boundary
        self.prior = prior
        self.shift_invariant = shift_invariant
        self.refine = refine
        self.noise = noise
        self.criterion = criterion
        self.signal_shape = signal_shape
        self.channel_axis = channel_axis
        self.n_jobs = n_jobs

    def band_report(self) -> dict[str, Array]:
        """Describe each band, as columns that ``pandas.DataFrame`` accepts.

        Errors are posterior expectations per coefficient, on the data that ``fit``
        saw, in its units squared.

        Returns
        -------
        dict of str to ndarray
            A row for each band of each component of the channels:

            - ``component``, ``band``, ``level``: which it is.
            - ``share``: its fraction of all coefficients. The sum of
              ``share * expected_error`` is the posterior ``expected_mse``.
            - ``sigma``, ``probability``, ``scale``: the noise, P_i and sigma_i.
            - ``threshold``: the MAP threshold, where an atom is as likely in the
              support as not.
            - ``expected_error``, ``oracle_error``: this estimator's, and that of
              one told the support.
            - ``worst_ratio``: r* of P_i and sigma_i. Under that prior, no data makes
              the error more than 1 + r* times the oracle's.

        Examples
        --------
        >>> from skimage.data import camera
        >>> from skshrink import WaveletMMSEDenoiser
        >>> fitted = WaveletMMSEDenoiser(level=1, sigma=10).fit(camera()[None])
        >>> fitted.band_report()["band"].tolist()
        ['aa1', 'ad1', 'da1', 'dd1']
        """
        check_is_fitted(self)
        method = self._method(self._noise_model(), self._state["depths"])
        fitted = np.atleast_2d(self.probabilities_, self.scales_)
        return describe_bands(
            method, self._state["tables"], self._curves(method), *fitted
        )

    def _check_options(self) -> None:
        check_choice("solver", self.solver, SOLVERS)
        check_choice("boundary", self.boundary, ("symmetric", "periodic"))
        check_choice("prior", self.prior, _PRIORS)
        check_choice("criterion", self.criterion, ("posterior", "sure"))
        check_flag("shift_invariant", self.shift_invariant)
        check_flag("refine", self.refine)

    def _method(self, noise: NoiseModel, depths: tuple[int, ...]) -> WaveletMethod:
        prior, periodic = _PRIORS[self.prior](self.solver), self.boundary == "periodic"
        radius = prior.radius(sum(depth > 0 for depth in depths))
        basis = Basis(self.wavelet, depths, periodic, self.shift_invariant, radius)
        passes = (SlidingWindows(depths, periodic),) if self.refine else ()
        return WaveletMethod(noise, basis, prior, self._hard, passes)

    def _learn(self, samples: Samples, resume: bool) -> NoiseModel:
        self._check_options()
        taps = wavelet_filters(self.wavelet).shape[1]
        earlier = self._noise_model() if resume else None
        depths = (
            self._state["depths"]
            if resume
            else choose_depths(samples.largest, taps, self.level)
        )
        penalties = band_penalties(self.sparsity_penalty, depths)
        noise = learn_noise(
            samples, self.sigma, self.noise, earlier.axes if earlier else None
        )
        if earlier and np.any((noise.sigma > 0) & (earlier.sigma == 0)):
            return self._learn(samples, resume=False)  # Earlier data showed no noise.
        method = self._method(earlier.pooled(noise) if earlier else noise, depths)
        noise = method.noise
        tables = samples.reduce(method.tally, method.merge, method.footprint)
        if earlier:
            tables = method.merge(
                method.carry_over(self._state["tables"], earlier), tables
            )
        priors = {
            c: method.prior.fit(tables[c], penalties, method.basis) for c in tables
        }

        learnt = {"depths": depths, "tables": tables, "priors": priors}
        self._state = getattr(self, "_state", {}) | learnt
        probabilities, variances = np.zeros((2, samples.channels, len(penalties)))
        for c, prior in priors.items():
            probabilities[c], variances[c] = prior["probability"], prior["variance"]
        self.level_ = max(depths)
        self.band_names_ = [f"{key}{level}" for key, level in band_keys(depths)]
        self.probabilities_ = self._per_channel(probabilities)
        self.scales_ = self._per_channel(
            np.sqrt(variances) * noise.component_sigma[:, None]
        )
        return noise

    def _curves(self, method: WaveletMethod) -> Curves:
        """Return the fitted curves. The public attributes rule the band prior."""
        probabilities, scales = np.atleast_2d(self.probabilities_, self.scales_)
        sigma = method.noise.component_sigma
        return {
            c: method.prior.curves(
                prior
                | {
                    "probability": probabilities[c],
                    "variance": (scales[c] / sigma[c]) ** 2,
                }
            )
            for c, prior in self._state["priors"].items()
        }

    def _denoise(self, samples: Samples, noise: NoiseModel) -> Any:
        method = self._method(noise, self._state["depths"])
        return samples.map(
            partial(method.denoise, self._curves(method)), method.footprint
        )

    def _expected_mse(self, samples: Samples, noise: NoiseModel) -> float:
        self._check_options()
        depths = self._state["depths"]
        method = self._method(noise, depths)
        if self.criterion == "sure":
            denoise = partial(method.denoise, self._curves(method))
            return estimate_risk(denoise, noise, samples, method.footprint)
        judge = replace(method, prior=replace(method.prior, solver="exact"))
        tables = samples.reduce(judge.tally, judge.merge, judge.footprint)
        shares = band_shares(depths)
        reference = {c: method.reference(tables[c]) for c in tables}
        errors = partial(method.posterior_errors, self._curves(method), reference)
        sums = samples.reduce(errors, operator.add, method.footprint)
        return np.mean(sums[..., 0] / np.maximum(sums[..., 1], 1) @ shares)
