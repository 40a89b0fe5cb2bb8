"""The options and attributes that the two wavelet estimators share."""

from typing import Any, ClassVar

from .._basis.wavelets import band_keys, choose_depths, split_axes, wavelet_filters
from .._noise.model import NoiseModel
from .._prior.band import SOLVERS
from .._prior.penalty import band_penalties
from .._runtime.jit import Array
from .._runtime.messages import check_choice, check_flag
from .._shrinkage.report import band_priors, describe_bands
from .base import BaseDenoiser
from .learning import AnyFit, wavelets_of
from .recipe import PRIORS, Recipe, automatic_wavelet

_CRITERIA = "posterior", "sure"


class BaseWaveletDenoiser(BaseDenoiser):
    """The MMSE and the MAP denoiser, which differ in their rule alone."""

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
        noise_sample: Any = None,
        strength: float = 1.0,
        outliers: str = "keep",
        fill_missing: bool = False,
        per_sample: bool = False,
        criterion: str = "posterior",
        basis: str = "wavelets",
        period: float | None = None,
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
        self.noise_sample = noise_sample
        self.strength = strength
        self.outliers = outliers
        self.fill_missing = fill_missing
        self.per_sample = per_sample
        self.criterion = criterion
        self.basis = basis
        self.period = period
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
              ``share * expected_error`` is the paper's formula, which at the
              defaults is ``expected_mse``.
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
        fit = self._fitted()
        return describe_bands(fit.method, fit.tallies, fit.rules, fit.priors)

    def _recipe(self, shape: tuple[int, ...], noise: NoiseModel) -> Recipe:
        """Check the options, and resolve them for this shape and noise."""
        check_choice("solver", self.solver, SOLVERS)
        check_choice("boundary", self.boundary, ("symmetric", "periodic"))
        check_choice("prior", self.prior, PRIORS)
        check_choice("criterion", self.criterion, _CRITERIA)
        check_flag("shift_invariant", self.shift_invariant)
        check_flag("refine", self.refine)
        wavelet, level = self.wavelet, self.level
        if isinstance(wavelet, str) and wavelet == "auto":
            wavelet, suited = automatic_wavelet(shape, noise)
            level = suited if level is None else level
        depths = choose_depths(shape, wavelet_filters(wavelet).shape[1], level)
        return Recipe(
            wavelet=wavelet,
            depths=depths,
            penalties=tuple(band_penalties(self.sparsity_penalty, depths).tolist()),
            solver=self.solver,
            periodic=self.boundary == "periodic",
            prior=self.prior,
            shift_invariant=bool(self.shift_invariant),
            refine=bool(self.refine),
            hard=self._hard,
            staggered_windows=split_axes(depths) > 2,
        )

    def _publish(self, fit: AnyFit) -> None:
        """Set the public fitted attributes, with those of each band."""
        super()._publish(fit)
        fit = wavelets_of(fit)
        _, probabilities, scales = band_priors(fit.method, fit.priors)
        self.level_ = max(fit.recipe.depths)
        self.band_names_ = [f"{key}{n}" for key, n in band_keys(fit.recipe.depths)]
        self.probabilities_ = self._per_channel(probabilities)
        self.scales_ = self._per_channel(scales)

    def _criterion(self) -> str:
        check_choice("criterion", self.criterion, _CRITERIA)
        return super()._criterion() if self.criterion == "sure" else self.criterion
