"""What every estimator is to scikit-learn: its metadata, score, tags and pickles."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin

from .stored import packed, unpacked


class Denoiser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, ABC):
    """A transformer whose output is its input, denoised."""

    # Errors belong to their data, so nothing else could be meant: no request is needed.
    __metadata_request__fit: ClassVar = {"sigma": True}
    __metadata_request__transform: ClassVar = {"sigma": True}
    __metadata_request__score: ClassVar = {"sigma": True}

    sigma: Any
    n_jobs: int | None
    # Earlier pickles lack some of these, and get them from here.
    noise: str = "auto"
    noise_sample: Any = None
    strength: float = 1.0
    outliers: str = "keep"
    fill_missing: bool = False
    period: Any = None
    _unit: str = ""  # As it was declared by what ``fit`` saw.
    # Plain numbers, strings and arrays only, so that pickles name no private code.
    _state: dict[str, Any]

    @abstractmethod
    def expected_mse(self, X: Any, y: object = None, sigma: Any = None) -> float:
        """Return the mean squared error to expect of ``transform(X)``."""

    def score(self, X: Any, y: object = None, sigma: Any = None) -> float:
        """Return minus ``expected_mse``, since scikit-learn maximises.

        Parameters
        ----------
        X : array-like or list of arrays
            Noisy data, as in ``transform``.
        y : ignored
            No clean data is needed.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        float
            Higher is better.

        Notes
        -----
        Each setting is judged under the noise that ``fit`` found. So the score ranks
        ``strength``, ``refine``, ``shift_invariant``, ``prior``, ``sparsity_penalty``,
        ``causal`` and the qualities. For ``wavelet``, ``level``, ``boundary``,
        ``solver``, the sweep's penalty, or several at once, use ``criterion="sure"``.

        These cannot be searched blind:

        - ``sigma``, ``noise``, ``noise_sample``, ``per_sample`` and ``basis`` change
          the noise that is found, and the least noise would win.
        - ``outliers``, ``period``, ``groups``, ``signal_shape`` and ``channel_axis``
          change what the data is taken to be, and its noise with it.
        - ``criterion`` changes the measure, ``fill_missing`` only elements that are not
          measured, and ``n_jobs`` nothing.

        With clean data, the scorers of :mod:`skshrink.metrics` can search them.
        """
        return -self.expected_mse(X, sigma=sigma)

    def _output(self) -> str:
        """Return what ``set_output`` or the configuration asks ``transform`` for."""
        own = getattr(self, "_sklearn_output_config", {})
        return own.get("transform", get_config()["transform_output"])

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        return state | ({"_state": packed(self._state)} if "_state" in state else {})

    def __setstate__(self, state: dict[str, Any]) -> None:
        whole = {"_state": unpacked(state["_state"])} if "_state" in state else {}
        super().__setstate__(state | whole)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "sigma_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
