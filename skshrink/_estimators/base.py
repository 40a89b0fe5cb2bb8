"""What every denoiser shares: reading X, the noise attributes and the score."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from .._input.arrays import as_array, shape_of
from .._input.complex import magnitudes
from .._input.reading import is_list_of_arrays, read_samples, with_deviations
from .._input.samples import Samples
from .._input.sigma import is_map
from .._noise.judge.verdict import judge
from .._noise.model import NoiseModel
from .._noise.options import LEAST_NOISE_SAMPLE, NoiseOptions
from .._runtime.jit import Array
from .._runtime.messages import check_choice, check_flag
from .batch import BatchFit
from .description import NoiseDescription
from .deviations import as_fitted, settled
from .fit import Fit, learn
from .learning import AnyFit, Learner, fit_from_state, wavelets_of
from .principal import PrincipalFit
from .recipe import Recipe
from .transformer import Denoiser


class BaseDenoiser(Denoiser):
    """An estimator whose samples lie along axis 0."""

    __metadata_request__partial_fit: ClassVar = {"sigma": True}

    signal_shape: Any
    channel_axis: int | None
    # Estimators that were pickled in format 1 lack these two, and get them from here.
    per_sample: bool = False
    basis: str = "wavelets"
    _seeks_subspace: ClassVar[bool] = False
    _is_measured = False  # The command sets it, since it has judged the data itself.
    _parts: int = 1  # As ``Samples.parts``, of what ``fit`` saw.

    @abstractmethod
    def _recipe(self, shape: tuple[int, ...], noise: NoiseModel) -> Recipe:
        """Check the options, and resolve them for this spatial shape and noise."""

    def _criterion(self) -> str:
        """Return how errors are to be estimated: see ``errors``."""
        return "anchored" if self.noise in ("auto", "correlated") else "sure"

    def fit(self, X: Any, y: object = None, sigma: Any = None) -> Self:
        """Learn the noise and the prior from noisy samples, pooled.

        Parameters
        ----------
        X : array-like or list of arrays
            Samples along axis 0: ``(n, length)``, ``(n, h, w)`` or ``(n, d, h, w)``,
            each with channels if asked. In a list, sizes may differ. A Dask array is
            read chunk by chunk.
        y : ignored
            Accepted for Pipelines.
        sigma : array-like, optional
            Each element's noise deviation: of X's shape, or with as many axes and
            broadcast to it; for a list, a list. It replaces the parameter ``sigma``.
            With metadata routing it is split with X, and needs no request.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit(X, sigma, resume=False)
        return self

    def partial_fit(self, X: Any, y: object = None, sigma: Any = None) -> Self:
        """Learn from more samples, adding to what earlier calls learnt.

        The first call fixes the depth, the mixing of channels, any shared axes, and any
        noise that is correlated, uneven or follows the signal. The prior, and the
        estimated sigma of constant white noise, follow all the data.

        Parameters
        ----------
        X : array-like or list of arrays
            Samples as in ``fit``.
        y : ignored
            Accepted for Pipelines.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit(X, sigma, resume=self.__sklearn_is_fitted__(), expects_more=True)
        return self

    def transform(self, X: Any, sigma: Any = None) -> Any:
        """Denoise each sample alone, with what ``fit`` learnt.

        Parameters
        ----------
        X : array-like or list of arrays
            Samples as in ``fit``. Images and volumes may be of other sizes.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        ndarray or list of ndarray
            Of X's shape and in its units: float32 for float32 and float16, else
            float64. A Dask array gives a lazy one.
        """
        samples = self._read_as_fitted(X, sigma)
        self._check_output(X)
        return self._denoised(samples, self._learnt())

    def fit_transform(self, X: Any, y: object = None, sigma: Any = None) -> Any:
        """Fit to X and denoise it, sharing the work of the two.

        Parameters
        ----------
        X : array-like or list of arrays
            Samples as in ``fit``.
        y : ignored
            Accepted for Pipelines.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        ndarray or list of ndarray
            As from ``transform``.
        """
        self._check_output(X)
        return self._denoised(*self._fit(X, sigma, resume=False))

    def expected_mse(self, X: Any, y: object = None, sigma: Any = None) -> float:
        """Return the mean squared error to expect of ``transform(X)``.

        Parameters
        ----------
        X : array-like or list of arrays
            Noisy samples, as in ``transform``.
        y : ignored
            No clean data is needed. To use some, see :mod:`skshrink.metrics`.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        float
            The error per element, in the data's units squared. For complex data it
            is that of both parts together.
        """
        samples, criterion = self._read_as_fitted(X, sigma), self._criterion()
        if not self.per_sample:
            return samples.parts * float(
                self._learnt().expected_mse(samples, criterion)
            )
        total = sum(
            own.expected_mse(one, criterion) * one.size
            for one, own in self._own_fits(samples)
        )
        return samples.parts * float(total / samples.size)

    def expected_std(self, X: Any, sigma: Any = None) -> Any:
        """Return the error to expect of each element of ``transform(X)``.

        It is the root mean square distance from the clean value, so it includes the
        detail that shrinkage takes away. Errors of neighbours are correlated.

        Parameters
        ----------
        X : array-like or list of arrays
            Noisy samples, as in ``transform``.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        ndarray or list of ndarray
            Like the result of ``transform``, and lazy if that is. Gaps that are not
            filled stay gaps. Its mean square over the valid elements is
            ``expected_mse(X)``.
        """
        return self._stds(self._read_as_fitted(X, sigma), self._learnt())

    @property
    def noise_(self) -> NoiseDescription:
        """The noise that ``fit`` found. It prints as a sentence or two."""
        return NoiseDescription(self._learnt().noise)

    @property
    def basis_(self) -> str:
        """The dictionary that ``fit`` chose, in words."""
        fit = self._learnt()
        if isinstance(fit, BatchFit):
            return "shared axes and wavelets"
        uses_axes = isinstance(fit, PrincipalFit) and fit.uses_axes
        return "principal axes" if uses_axes else "wavelets"

    def _denoised(self, samples: Samples, fit: AnyFit) -> Any:
        return samples.encoded(self._apply(samples, fit, lambda x, own: own.denoise(x)))

    def _std(self, samples: Samples, fit: AnyFit) -> Any:
        return fit.expected_std(samples, self._criterion())

    def _stds(self, samples: Samples, fit: AnyFit) -> Any:
        """Return each element's error; if it is complex, that of both parts."""
        stds = self._apply(samples, fit, self._std)
        return samples.encoded(stds if samples.parts == 1 else magnitudes(stds), True)

    def _check_output(self, X: Any) -> None:
        """Raise if ``set_output`` asks for a DataFrame that the result cannot be."""
        if (output := self._output()) == "default":
            return
        shapes = set(map(shape_of, X)) if is_list_of_arrays(X) else {shape_of(X)[1:]}
        if len(shapes) > 1:
            cause, remedy = "differ in size", "Cut them to one length"
        elif len(shape := shapes.pop()) > 1:
            cause = f"have shape {shape}"
            remedy = f"Flatten them to rows, with signal_shape={shape}"
        else:
            return
        raise ValueError(
            f"set_output asks for a {output} DataFrame, which has two axes, but the "
            f"samples {cause}. {remedy}, or call set_output(transform='default')."
        )

    def _denoise_once(self, X: Any, with_std: bool) -> list[Any]:
        """Return the result, and its errors if asked, without becoming fitted."""
        samples, fit = self._learn(self._read(X, None), advise=True, expects_more=False)
        if not with_std:
            return [self._denoised(samples, fit)]
        samples.keep_results()
        return [self._denoised(samples, fit), self._stds(samples, fit)]

    def _apply(
        self, samples: Samples, fit: AnyFit, action: Callable[[Samples, AnyFit], Any]
    ) -> Any:
        """Act on the samples with the shared fit or, if so asked, each with its own."""
        if not self.per_sample:
            return action(samples, fit)
        return samples.joined([action(*each) for each in self._own_fits(samples)])

    def _own_fits(self, samples: Samples) -> Iterator[tuple[Samples, Fit]]:
        """Yield each sample with a fit to it alone."""
        shared = self._noise_options(samples)
        for each in samples.each():
            one, options = settled(each, shared)
            yield one, learn(one, judge(one, options), self._recipe)

    def _noise_options(self, samples: Samples) -> NoiseOptions:
        """Gather the parameters on noise; complex parts share their sigma."""
        check_flag("per_sample", self.per_sample)
        sample = None if self.noise_sample is None else self._read_noise_sample(samples)
        sigma = samples.sources[0].sigma(self.sigma)
        channels = samples.channels // samples.parts
        if samples.sigma:
            sigma = samples.typical_sigma
        elif is_map(sigma, (samples.channels, channels)):  # It proved to be constant.
            sigma = self._fitted().noise.sigma
        elif samples.parts > 1 and np.shape(sigma) == (channels,):
            sigma = np.tile(sigma, samples.parts)
        return NoiseOptions(
            sigma,
            self.noise,
            sample,
            self.strength,
            self.outliers,
            self.fill_missing,
            self._seeks_subspace,
            self.period,
            is_measured=self._is_measured,
        )

    def _read_noise_sample(self, samples: Samples) -> Samples:
        """Return ``noise_sample``, which may be one sample or several."""
        axes, channel = len(samples.largest), samples.as_given[0].channel_from_end
        noise = as_array(samples.sources[0].noise_sample(self.noise_sample, channel))
        sample_axes = axes + (self.channel_axis is not None)
        size = None if self.signal_shape is None else np.prod(self.signal_shape)
        if noise.ndim in (1, 2) and noise.shape[-1] == size:  # Flattened, as X is.
            noise = noise.reshape(-1, *np.atleast_1d(self.signal_shape))
        elif noise.ndim == sample_axes:
            noise = noise[None]
        if noise.ndim == sample_axes + 1 and noise.size >= LEAST_NOISE_SAMPLE:
            found = read_samples(noise, noise.shape[1:], self.channel_axis, None)
            if (found.channels, found.parts) == (samples.channels, samples.parts):
                return found
        kind = "complex " * (samples.parts > 1)
        raise ValueError(
            f"noise_sample must be laid out like a sample, with {axes} axes of space "
            f"and {samples.channels // samples.parts} {kind}channel(s), and hold at "
            f"least {LEAST_NOISE_SAMPLE} values; got shape "
            f"{shape_of(self.noise_sample)}."
        )

    def _learner(self, samples: Samples, advise: bool) -> tuple[Samples, Learner]:
        """Return the samples to learn from, and what learns with these parameters."""
        check_choice("basis", self.basis, ("wavelets", "auto"))
        is_shared = not self.per_sample
        samples, options = settled(samples, self._noise_options(samples))
        return samples, Learner(
            options,
            self._recipe,
            self.basis == "auto" and is_shared,
            advise and is_shared,
        )

    def _learn(
        self, samples: Samples, advise: bool, expects_more: bool
    ) -> tuple[Samples, AnyFit]:
        """Return the samples to act on, and the fit to them."""
        even, learner = self._learner(samples, advise)
        samples.advise()
        # Samples that get their own fits still need their own sigma.
        return samples if self.per_sample else even, learner.learn(even, expects_more)

    def _fit(
        self,
        X: Any,
        sigma: Any,
        resume: bool,
        advise: bool = True,
        expects_more: bool = False,
    ) -> tuple[Samples, AnyFit]:
        """Learn from X, and only then set the state, so a failure changes nothing."""
        if resume:
            samples = self._read_as_fitted(X, sigma)
            learner = self._learner(samples, advise)[1]
            fit = learner.learn_more(self._learnt(), samples)
        else:
            samples, fit = self._learn(self._read(X, sigma), advise, expects_more)
            self._note_features(X)
            self._unit = samples.sources[0].unit
        self._state, self._parts = fit.to_state(), samples.parts
        self._publish(fit)
        return samples, fit

    def _publish(self, fit: AnyFit) -> None:
        """Set the public attributes."""
        found = NoiseDescription(fit.noise)
        channels = len(fit.noise.sigma) // (fit.noise.parts * self._parts)
        self.sigma_, self.gain_, self.offset_ = (
            self._per_channel(each.reshape(-1, channels).mean(axis=0))
            for each in (found.sigma, found.gain, found.offset)
        )

    def _learnt(self) -> AnyFit:
        """Return the stored fit, whether of wavelets or of principal axes."""
        check_is_fitted(self)
        return fit_from_state(self._state)

    def _fitted(self) -> Fit:
        """Return the fit of the wavelets, which the attributes describe."""
        return wavelets_of(self._learnt())

    def _note_features(self, X: Any) -> None:
        """Record the features' number and names, as scikit-learn expects."""
        for name in "n_features_in_", "feature_names_in_":
            self.__dict__.pop(name, None)
        is_list = is_list_of_arrays(X)
        shapes = set(map(shape_of, X)) if is_list else {shape_of(X)[1:]}
        self._saw_rows = not is_list and len(next(iter(shapes))) == 1
        if hasattr(X, "columns"):
            validate_data(self, X, skip_check_array=True)
        elif len(shapes) == 1:
            self.n_features_in_ = shapes.pop()[0]

    def _read(self, X: Any, sigma: Any) -> Samples:
        """Return the samples of X, with any ``sigma`` that is more than numbers."""
        samples = read_samples(X, self.signal_shape, self.channel_axis, self.n_jobs)
        for source in samples.sources[1:]:
            source.check_unit(samples.sources[0].unit)
        if sigma is not None:
            return with_deviations(samples, sigma, is_shared=False)
        lengths = samples.channels, samples.channels // samples.parts
        if is_map(samples.sources[0].sigma(self.sigma), lengths):
            return with_deviations(samples, self.sigma, is_shared=True)
        return samples

    def _read_as_fitted(self, X: Any, sigma: Any) -> Samples:
        """Return the samples of X, if they are of the kind that ``fit`` saw."""
        check_is_fitted(self)
        # Columns are a contract in scikit-learn; the sizes of images are not.
        is_table = self._saw_rows and not is_list_of_arrays(X)
        if is_table and len(shape_of(X)) == 2:
            validate_data(self, X, reset=False, skip_check_array=True)
        samples = self._read(X, sigma)
        for source in samples.sources:
            source.check_unit(self._unit)
        if samples.parts != self._parts:
            kinds = ("real", "complex")[:: 1 if self._parts == 1 else -1]
            raise ValueError(f"fit saw {kinds[0]} data, but X is {kinds[1]}.")
        channels = samples.channels // samples.parts
        seen = len(self._state["recipe"]["depths"]), np.size(self.sigma_)
        if (len(samples.largest), channels) != seen:
            raise ValueError(
                f"fit saw {seen[0]}-D samples with {seen[1]} channel(s), but X holds "
                f"{len(samples.largest)}-D samples with {channels}. Axis 0 "
                "counts samples: for a single one, pass X[None]."
            )
        return samples if self.per_sample else as_fitted(samples, self._fitted().noise)

    def _per_channel(self, values: Array) -> Any:
        """Drop axis 0 unless it counts channels, or the parts of complex data."""
        if self.channel_axis is not None or len(values) > 1:
            return values.copy()
        return values[0].copy() if values.ndim > 1 else float(values[0])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags
