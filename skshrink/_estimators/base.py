"""What every denoiser shares: reading X, the noise attributes and the score."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._input.arrays import as_real_array, is_dask_array, shape_of
from .._input.samples import Samples, SamplesInMemory, is_list_of_arrays
from .._noise.description import NoiseDescription
from .._noise.model import NoiseModel
from .._noise.options import NoiseOptions
from .._runtime.jit import Array
from .._runtime.messages import check_flag
from .._runtime.threads import count_threads
from .fit import Fit, learn, learn_more
from .recipe import Recipe

_LEAST_NOISE_SAMPLE = 32


def _denoise(samples: Samples, fit: Any) -> Any:
    return fit.denoise(samples)


def read_samples(
    X: Any, signal_shape: Any, channel_axis: Any, n_jobs: int | None
) -> Samples:
    """Check X, and return its samples."""
    if is_dask_array(X):
        from .._input.chunked import ChunkedSamples

        return ChunkedSamples(X, signal_shape, channel_axis, count_threads(n_jobs))
    return SamplesInMemory.read(X, signal_shape, channel_axis, count_threads(n_jobs))


class BaseDenoiser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """A transformer whose output is its input, denoised."""

    sigma: Any
    noise: str
    signal_shape: Any
    channel_axis: int | None
    n_jobs: int | None
    # Estimators that were pickled in format 1 lack these, and get them from here.
    noise_sample: Any = None
    strength: float = 1.0
    outliers: str = "keep"
    fill_missing: bool = False
    per_sample: bool = False
    # Plain numbers, strings and arrays only, so that pickles name no private code.
    _state: dict[str, Any]

    @abstractmethod
    def _recipe(self, shape: tuple[int, ...], noise: NoiseModel) -> Recipe:
        """Check the options, and resolve them for this spatial shape and noise."""

    def _criterion(self) -> str:
        """Return how errors are to be estimated: a key of ``errors.CRITERIA``."""
        return "anchored" if self.noise == "auto" else "sure"

    def fit(self, X: Any, y: object = None) -> Self:
        """Learn the noise and the prior from noisy samples, pooled.

        Parameters
        ----------
        X : array-like or list of arrays
            Samples along axis 0: ``(n, length)``, ``(n, h, w)`` or ``(n, d, h, w)``,
            each with channels if asked. In a list, sizes may differ. A Dask array is
            read chunk by chunk.
        y : ignored
            Accepted for Pipelines.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit(X, resume=False)
        return self

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Learn from more samples, adding to what earlier calls learnt.

        The first call fixes the depth, the mixing of channels, and any noise that is
        correlated or follows the signal. The prior, and the estimated sigma of constant
        white noise, follow all the data.

        Parameters
        ----------
        X : array-like or list of arrays
            Samples as in ``fit``.
        y : ignored
            Accepted for Pipelines.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._fit(X, resume=self.__sklearn_is_fitted__())
        return self

    def transform(self, X: Any) -> Any:
        """Denoise each sample alone, with what ``fit`` learnt.

        Parameters
        ----------
        X : array-like or list of arrays
            Samples as in ``fit``. Images and volumes may be of other sizes.

        Returns
        -------
        ndarray or list of ndarray
            Of X's shape and in its units: float32 for float32 and float16, else
            float64. A Dask array gives a lazy one.
        """
        return self._apply(self._read_as_fitted(X), self._fitted(), _denoise)

    def fit_transform(self, X: Any, y: object = None) -> Any:
        """Fit to X and denoise it, sharing the work of the two.

        Parameters
        ----------
        X : array-like or list of arrays
            Samples as in ``fit``.
        y : ignored
            Accepted for Pipelines.

        Returns
        -------
        ndarray or list of ndarray
            As from ``transform``.
        """
        return self._apply(*self._fit(X, resume=False), _denoise)

    def expected_mse(self, X: Any, y: object = None) -> float:
        """Return the mean squared error to expect of ``transform(X)``.

        Parameters
        ----------
        X : array-like or list of arrays
            Noisy samples, as in ``transform``.
        y : ignored
            No clean data is needed. To use some, see :mod:`skshrink.metrics`.

        Returns
        -------
        float
            The error per element, in the data's units squared.
        """
        samples, criterion = self._read_as_fitted(X), self._criterion()
        if not self.per_sample:
            return float(self._fitted().expected_mse(samples, criterion))
        total = sum(
            own.expected_mse(one, criterion) * one.size
            for one, own in self._own_fits(samples)
        )
        return float(total / samples.size)

    def expected_std(self, X: Any) -> Any:
        """Return the error to expect of each element of ``transform(X)``.

        It is the root mean square distance from the clean value, so it includes the
        detail that shrinkage takes away. Errors of neighbours are correlated.

        Parameters
        ----------
        X : array-like or list of arrays
            Noisy samples, as in ``transform``.

        Returns
        -------
        ndarray or list of ndarray
            Like the result of ``transform``, and lazy if that is. Gaps that are not
            filled stay gaps. Its mean square over the valid elements is
            ``expected_mse(X)``.
        """
        return self._apply(self._read_as_fitted(X), self._fitted(), self._std)

    def score(self, X: Any, y: object = None) -> float:
        """Return minus ``expected_mse``, since scikit-learn maximises.

        Parameters
        ----------
        X : array-like or list of arrays
            Noisy samples, as in ``transform``.
        y : ignored
            No clean data is needed.

        Returns
        -------
        float
            Higher is better. It assumes ``sigma_``, so it cannot compare sigmas.
        """
        return -self.expected_mse(X)

    @property
    def noise_(self) -> NoiseDescription:
        """The noise that ``fit`` found. It prints as a sentence or two."""
        return NoiseDescription(self._fitted().noise)

    def _std(self, samples: Samples, fit: Fit) -> Any:
        return fit.expected_std(samples, self._criterion())

    def _fit_transform_with_std(self, X: Any) -> tuple[Any, Any]:
        """Do as ``fit_transform`` and then ``expected_std``, sharing their work."""
        samples, fit = self._fit(X, resume=False)
        samples.keep_results()
        return self._apply(samples, fit, _denoise), self._apply(samples, fit, self._std)

    def _apply(
        self, samples: Samples, fit: Fit, action: Callable[[Samples, Fit], Any]
    ) -> Any:
        """Act on the samples with the shared fit or, if so asked, each with its own."""
        if not self.per_sample:
            return action(samples, fit)
        return samples.joined([action(*each) for each in self._own_fits(samples)])

    def _own_fits(self, samples: Samples) -> Iterator[tuple[Samples, Fit]]:
        """Yield each sample with a fit to it alone."""
        options = self._noise_options(samples)
        for one in samples.each():
            yield one, learn(one, options, self._recipe)

    def _noise_options(self, samples: Samples) -> NoiseOptions:
        check_flag("per_sample", self.per_sample)
        sample = None if self.noise_sample is None else self._read_noise_sample(samples)
        return NoiseOptions(
            self.sigma,
            self.noise,
            sample,
            self.strength,
            self.outliers,
            self.fill_missing,
        )

    def _read_noise_sample(self, samples: Samples) -> Samples:
        """Return ``noise_sample``, which may be one sample or several."""
        noise, axes = as_real_array(self.noise_sample), len(samples.largest)
        sample_axes = axes + (self.channel_axis is not None)
        size = None if self.signal_shape is None else np.prod(self.signal_shape)
        if noise.ndim in (1, 2) and noise.shape[-1] == size:  # Flattened, as X is.
            noise = noise.reshape(-1, *np.atleast_1d(self.signal_shape))
        elif noise.ndim == sample_axes:
            noise = noise[None]
        if noise.ndim == sample_axes + 1 and noise.size >= _LEAST_NOISE_SAMPLE:
            found = read_samples(noise, None, self.channel_axis, None)
            if found.channels == samples.channels:
                return found
        raise ValueError(
            f"noise_sample must be laid out like a sample, with {axes} axes of space "
            f"and {samples.channels} channel(s), and hold at least "
            f"{_LEAST_NOISE_SAMPLE} values; got shape {shape_of(self.noise_sample)}."
        )

    def _fit(self, X: Any, resume: bool, advise: bool = True) -> tuple[Samples, Fit]:
        """Nothing is set until all is learnt, so a failure keeps the earlier fit."""
        if resume:
            samples = self._read_as_fitted(X)
            fit = learn_more(self._fitted(), samples, self._noise_options(samples))
        else:
            samples = read_samples(X, self.signal_shape, self.channel_axis, self.n_jobs)
            options = self._noise_options(samples)
            samples.advise()
            fit = learn(samples, options, self._recipe, advise and not self.per_sample)
            self._note_features(X)
        self._state = fit.to_state()
        self._publish(fit)
        return samples, fit

    def _publish(self, fit: Fit) -> None:
        """Set the public attributes."""
        found = NoiseDescription(fit.noise)
        self.sigma_, self.gain_, self.offset_ = (
            self._per_channel(each.mean(keepdims=True) if found.is_mosaic else each)
            for each in (found.sigma, found.gain, found.offset)
        )

    def _fitted(self) -> Fit:
        check_is_fitted(self)
        return Fit.from_state(self._state)

    def _note_features(self, X: Any) -> None:
        for name in "n_features_in_", "feature_names_in_":
            self.__dict__.pop(name, None)
        is_list = is_list_of_arrays(X)
        shapes = set(map(shape_of, X)) if is_list else {shape_of(X)[1:]}
        self._saw_rows = not is_list and len(next(iter(shapes))) == 1
        if hasattr(X, "columns"):
            validate_data(self, X, skip_check_array=True)
        elif len(shapes) == 1:
            self.n_features_in_ = shapes.pop()[0]

    def _read_as_fitted(self, X: Any) -> Samples:
        """Return the samples of X, if they are of the kind that ``fit`` saw."""
        check_is_fitted(self)
        # Columns are a contract in scikit-learn; the sizes of images are not.
        is_table = self._saw_rows and not is_list_of_arrays(X)
        if is_table and len(shape_of(X)) == 2:
            validate_data(self, X, reset=False, skip_check_array=True)
        samples = read_samples(X, self.signal_shape, self.channel_axis, self.n_jobs)
        seen = len(self._state["recipe"]["depths"]), np.size(self.sigma_)
        if (len(samples.largest), samples.channels) != seen:
            raise ValueError(
                f"fit saw {seen[0]}-D samples with {seen[1]} channel(s), but X holds "
                f"{len(samples.largest)}-D samples with {samples.channels}. Axis 0 "
                "counts samples: for a single one, pass X[None]."
            )
        return samples

    def _per_channel(self, values: Array) -> Any:
        """Drop axis 0 unless the user declared channels."""
        if self.channel_axis is not None:
            return values.copy()
        return values[0].copy() if values.ndim > 1 else float(values[0])

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "sigma_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
