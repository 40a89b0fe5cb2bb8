"""The estimator for tables whose rows are times."""

from collections.abc import Callable
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._input.columns import Columns
from .._noise.evidence.series import FEWEST_READINGS
from .._runtime.jit import Array
from .._runtime.messages import check_choice, check_flag, warn
from .._runtime.naming import PublicModule
from .._runtime.threads import count_threads, thread_map
from .series_methods import CausalMethod, Learnt, TwoSidedMethod

#: The version of ``_state``. Raise it with a migration in ``_method``.
FORMAT = 2
_MOST_COLUMNS_NAMED = 8


class TimeSeriesDenoiser(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Denoise series in columns, by default without looking ahead.

    Rows are evenly spaced times, the earliest first. Each column is a series with its
    own units and noise. NaN and masked elements are gaps.

    Parameters
    ----------
    causal : bool, default=True
        If True, row t of a result depends only on rows up to t and on what ``fit``
        learnt, so it is safe before forecasting. False looks both ways with wavelets,
        which is cleaner but leaks the future.
    sigma : float or array-like of shape (n_features,), optional
        The noise deviation in each column's units; by default estimated in ``fit``.
    strength : float, default=1.0
        Multiplies the noise deviation: more is smoother, and 0 changes nothing.
    outliers : {"keep", "remove"}, default="keep"
        "remove" replaces isolated spikes by an estimate. If causal, it also delays a
        true jump by one row, since only the next row tells the two apart.
    fill_missing : bool, default=False
        Estimate the gaps too. If causal, those before the first reading remain.
    n_jobs : int, optional
        The number of threads, which share out the columns; -1 for all cores. It does
        not change the result.

    Attributes
    ----------
    sigma_ : ndarray of shape (n_features,)
        The noise deviation of each column. It is 0 where no noise shows, as in a
        column that is constant or moves in steps, and such a column passes through.
    noise_ : str
        What noise was found, in words.
    n_features_in_ : int
        The number of columns.
    feature_names_in_ : ndarray of str
        The column names, if ``fit`` saw any.

    See Also
    --------
    denoise : For one whole signal, image or volume.

    Examples
    --------
    >>> import numpy as np
    >>> from skshrink import TimeSeriesDenoiser
    >>> clean = np.sin(np.arange(3000) / 50)[:, None]  # Rows are times.
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.3, clean.shape)
    >>> denoiser = TimeSeriesDenoiser().fit(noisy[:2000])
    >>> denoiser.sigma_.round(1)
    array([0.3])
    >>> denoised = denoiser.transform(noisy)
    >>> bool(np.mean((denoised - clean) ** 2) < 0.3**2 / 4)
    True
    >>> np.array_equal(denoiser.transform(noisy[:2500]), denoised[:2500])
    True
    """

    __module__ = PublicModule(__name__)
    # Plain numbers, strings and arrays only, so that pickles name no private code.
    _state: dict[str, Any]

    def __init__(
        self,
        *,
        causal: bool = True,
        sigma: Any = None,
        strength: float = 1.0,
        outliers: str = "keep",
        fill_missing: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.causal = causal
        self.sigma = sigma
        self.strength = strength
        self.outliers = outliers
        self.fill_missing = fill_missing
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: object = None) -> Self:
        """Learn each column's noise, from all the rows given.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series. To test a forecast, give the training rows only.
        y : ignored
            Accepted for Pipelines.

        Returns
        -------
        self
            The fitted estimator.
        """
        options = self._checked_options()
        series = self._read(X, self.causal).series
        method = (CausalMethod if self.causal else TwoSidedMethod)(**options)
        sigmas = _one_sigma_a_column(self.sigma, len(series))
        learnt = self._each(method.learn, series, sigmas)
        # Nothing is set until all is learnt, so a failure keeps the earlier fit.
        validate_data(self, X, skip_check_array=True)
        self._state = {
            "format": FORMAT,
            "causal": bool(self.causal),
            "options": options,
            "columns": learnt,
        }
        self.sigma_ = np.array([column["sigma"] for column in learnt])
        self.noise_ = self._describe_noise(series.shape[1])
        return self

    def transform(self, X: Any) -> Any:
        """Denoise each column, starting afresh at the first row of X.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series, of any length.

        Returns
        -------
        ndarray of shape (n_times, n_features)
            In X's units: float32 for float32 and float16, else float64. Gaps come back
            as they came unless they are filled, and a masked array gives a masked one.
        """
        columns, results = self._apply(self._method().denoise, X)
        return columns.like_input(results)

    def expected_std(self, X: Any) -> Any:
        """Return the root mean square error to expect of each element of the result.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series, as in ``transform``.

        Returns
        -------
        ndarray of shape (n_times, n_features)
            In X's units, bias included, and causal if ``transform`` is. It has gaps
            where the result has.
        """
        columns, results = self._apply(self._method().expected_std, X)
        return columns.like_input(results)

    def expected_mse(self, X: Any, y: object = None) -> float:
        """Return the mean squared error to expect of ``transform(X)``.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series, as in ``transform``.
        y : ignored
            No clean data is needed.

        Returns
        -------
        float
            The mean square of ``expected_std`` over the elements that are not gaps in
            X. Columns count in their own units, so the largest prevail.
        """
        columns, errors = self._apply(self._method().squared_error, X)
        readings = int(np.count_nonzero(~np.isnan(columns.series)))
        return float(sum(errors) / max(readings, 1))

    def score(self, X: Any, y: object = None) -> float:
        """Return minus ``expected_mse``, since scikit-learn maximises.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series, as in ``transform``.
        y : ignored
            No clean data is needed.

        Returns
        -------
        float
            Never positive, and higher is better. It assumes ``sigma_``, so it cannot
            compare sigmas.
        """
        return -self.expected_mse(X)

    def _checked_options(self) -> dict[str, Any]:
        check_flag("causal", self.causal)
        check_flag("fill_missing", self.fill_missing)
        check_choice("outliers", self.outliers, ("keep", "remove"))
        if not (isinstance(self.strength, Real) and 0 <= self.strength < np.inf):
            raise ValueError(
                f"strength must be a finite number, 0 or more; got {self.strength!r}."
            )
        return {
            "strength": float(self.strength),
            "outliers": self.outliers,
            "fill_missing": bool(self.fill_missing),
        }

    def _method(self) -> CausalMethod | TwoSidedMethod:
        """The filter that the stored state describes."""
        check_is_fitted(self)
        if self._state["format"] > FORMAT:
            raise ValueError(
                "This estimator was fitted by a later skshrink; upgrade to use it."
            )
        kind = CausalMethod if self._state["causal"] else TwoSidedMethod
        return kind(**self._state["options"])

    def _read(self, X: Any, causal: bool) -> Columns:
        columns, index = Columns(X), getattr(X, "index", None)
        is_dated = getattr(getattr(index, "dtype", None), "kind", None) == "M"
        if causal and is_dated and not X.index.is_monotonic_increasing:
            warn(
                "The index of X is not in order of time, so later readings leak into "
                "earlier ones. Sort the rows first, with X.sort_index()."
            )
        return columns

    def _apply(
        self, function: Callable[[Array, Learnt], Any], X: Any
    ) -> tuple[Columns, list[Any]]:
        """Call ``function`` on each series of X and what ``fit`` learnt of it."""
        columns = self._read(X, self._state["causal"])
        validate_data(self, X, reset=False, skip_check_array=True)
        return columns, self._each(function, columns.series, self._state["columns"])

    def _each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        calls = list(zip(*arguments, strict=True))
        threads = count_threads(self.n_jobs)
        return list(thread_map(lambda call: function(*call), calls, threads))

    def _describe_noise(self, rows: int) -> str:
        if self.sigma is None and rows < FEWEST_READINGS:
            return (
                f"Noise cannot be measured in fewer than {FEWEST_READINGS} rows, so "
                "none is removed. Fit on more rows, or give sigma."
            )
        names = self.get_feature_names_out()
        is_noisy = self.sigma_ > 0
        noisy, quiet = self.sigma_[is_noisy], names[~is_noisy]
        if len(names) <= _MOST_COLUMNS_NAMED:
            pairs = zip(noisy, names[is_noisy], strict=True)
            sigmas = ", ".join(f"{sigma:.3g} in {name}" for sigma, name in pairs)
            others = ", ".join(quiet)
        else:
            low, high = noisy.min(initial=np.inf), noisy.max(initial=0)
            sigmas = f"{low:.3g} to {high:.3g} in {len(noisy)} of {len(names)} columns"
            others = f"{len(quiet)} of {len(names)} columns"
        verb = "found" if self.sigma is None else "given"
        sentences = [f"White noise was {verb}, of deviation {sigmas}."] * any(is_noisy)
        sentences += [f"No noise was {verb} in {others}."] * any(~is_noisy)
        return " ".join(sentences)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "sigma_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _one_sigma_a_column(sigma: Any, count: int) -> list[float | None]:
    if sigma is None:
        return [None] * count
    values = np.asarray(sigma)
    if (
        values.dtype.kind not in "iuf"
        or values.shape not in ((), (count,))
        or not np.all((values >= 0) & (values < np.inf))
    ):
        raise ValueError(
            "sigma must be None, a finite number that is 0 or more, or one for each of "
            f"the {count} column(s); got {sigma!r}."
        )
    return np.broadcast_to(values, count).astype(float).tolist()
