"""The estimator for tables whose rows are times."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted, validate_data

from .._input.clocks import refuse_backward_rows
from .._input.columns import Columns, column_periods
from .._input.frames import is_frame
from .._input.reading import read_samples
from .._input.series import find_series
from .._input.table import key_places, warn_of_groups
from .._noise.options import KINDS, LEAST_NOISE_SAMPLE, NoiseOptions
from .._runtime.jit import Array
from .._runtime.messages import check_choice, check_flag, warn
from .._runtime.naming import PublicModule
from .._runtime.threads import count_threads, thread_map
from .description import describe_columns
from .deviations import SIGMA_LEFT_OUT
from .series_methods import FEWEST_READINGS, CausalMethod, Learnt, TwoSidedMethod
from .stored import FORMAT, migrated_series
from .transformer import Denoiser


class TimeSeriesDenoiser(Denoiser):
    """Denoise series in columns, by default without looking ahead.

    Rows are evenly spaced times, the earliest first. Each column is a series with its
    own units and noise. NaN and masked elements are gaps. If causal, rows whose times
    run backwards are refused.

    Parameters
    ----------
    causal : bool, default=True
        If True, row t of a result depends only on rows up to t and on what ``fit``
        learnt, so it is safe before forecasting. False looks both ways with wavelets,
        which is cleaner but leaks the future.
    sigma : float or array-like of shape (n_features,), optional
        The noise deviation in each column's units. By default ``fit`` estimates it, its
        spectrum and how it varies. One for each element may stand here too, but to be
        split with X it must be passed beside X.
    noise : {"auto", "correlated", "gaussian", "poisson-gaussian"}, default="auto"
        As in :func:`denoise`, which reads a series' noise in the same way. "auto"
        keeps rhythms and seasons. "correlated" takes all steady power for noise, such
        as hum and rumble.
    noise_sample : array-like of shape (n_rows, n_features), optional
        Noise alone, such as a log of sensors at rest. The noise is learnt from it.
    strength : float, default=1.0
        Multiplies the noise deviation: more is smoother, and 0 changes nothing.
    outliers : {"keep", "remove"}, default="keep"
        "remove" replaces isolated spikes by an estimate. If causal, it also delays a
        true jump by one row, since only the next row tells the two apart.
    fill_missing : bool, default=False
        Estimate the gaps too. If causal, those before the first reading remain.
    period : float or list, optional
        The columns hold angles with this period, such as 360. A list has one for each
        column, with None for those that hold no angles. By default, values that plainly
        wrap at a usual period are taken for angles.
    groups : label or list of labels, optional
        In a long table, the columns or levels of the index whose values tell its series
        apart; in an array, their positions. By default ``fit`` looks for them, and a
        warning names those that it uses. ``[]`` says that there are none.
    n_jobs : int, optional
        The number of threads, which share out the columns; -1 for all cores. It does
        not change the result.

    Attributes
    ----------
    sigma_ : ndarray of shape (n_features,)
        The noise deviation of each column; if it varies, the median. It is 0 where no
        noise shows, as in a column that is constant or moves in true steps, and such a
        column passes through. In a long table it is that of the quietest group, whose
        fit also serves any group that ``fit`` did not see.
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
    groups: Any = None  # For pickles from before format 7.

    def __init__(
        self,
        *,
        causal: bool = True,
        sigma: Any = None,
        noise: str = "auto",
        noise_sample: Any = None,
        strength: float = 1.0,
        outliers: str = "keep",
        fill_missing: bool = False,
        period: Any = None,
        groups: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.causal = causal
        self.sigma = sigma
        self.noise = noise
        self.noise_sample = noise_sample
        self.strength = strength
        self.outliers = outliers
        self.fill_missing = fill_missing
        self.period = period
        self.groups = groups
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: object = None, sigma: Any = None) -> Self:
        """Learn each column's noise, from all the rows given.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series. To test a forecast, give the training rows only.
        y : ignored
            Accepted for Pipelines.
        sigma : array-like of shape (n_times, n_features) or (n_times, 1), optional
            Each element's noise deviation: inf or NaN if it tells nothing, and 0 if it
            is exact. It replaces the parameter ``sigma``. With metadata routing it is
            split with X, and needs no request.

        Returns
        -------
        self
            The fitted estimator.
        """
        check_flag("causal", self.causal)
        sigma, columns = self.sigma if sigma is None else sigma, Columns(X)
        is_blind = sigma is None and self.noise_sample is None
        keys, is_doubtful = self._group(columns, is_blind)
        options: dict[str, Any] = {
            "strength": float(self.strength),
            "outliers": self.outliers,
            "fill_missing": bool(self.fill_missing),
        }
        method = (CausalMethod if self.causal else TwoSidedMethod)(**options)
        found = self._learn(method, columns, 0.0 if is_doubtful else sigma)
        # Too little noise does the least harm to a group that is new.
        quietest = (
            min(fits, key=lambda fit: fit[0]["sigma"] or np.inf)
            for fits in zip(*found.values(), strict=True)
        )
        learnt, models = zip(*quietest, strict=True)
        # Nothing is set until all is learnt, so a failure keeps the earlier fit.
        validate_data(self, X, skip_check_array=True)
        self._state = {
            "format": FORMAT,
            "causal": bool(self.causal),
            "options": options,
            "columns": list(learnt),
            "keys": {at: columns.names[at] for at in keys},
            "groups": {key: [x[0] for x in fits] for key, fits in found.items() if key},
        }
        self._unit, self.sigma_ = columns.source.unit, np.zeros(columns.width)
        self.sigma_[columns.places] = [column["sigma"] for column in learnt]
        names = self.get_feature_names_out()[columns.places]
        self.noise_ = describe_columns(models, names, is_given=sigma is not None)
        if is_blind and max(map(len, columns.groups.values())) < FEWEST_READINGS:
            self.noise_ = (
                f"Noise cannot be measured in fewer than {FEWEST_READINGS} rows, so "
                "none is removed. Fit on more rows, or give sigma."
            )
        return self

    def fit_transform(self, X: Any, y: object = None, sigma: Any = None) -> Any:
        """Fit to X and denoise it.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series, as in ``fit``.
        y : ignored
            Accepted for Pipelines.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        ndarray of shape (n_times, n_features)
            As from ``transform``.
        """
        return self.fit(X, sigma=sigma).transform(X, sigma=sigma)

    def transform(self, X: Any, sigma: Any = None) -> Any:
        """Denoise each column, starting afresh at the first row of X.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series, of any length.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        ndarray of shape (n_times, n_features)
            In X's units: float32 for float32 and float16, else float64. Gaps come back
            as they came unless they are filled, and a masked array gives a masked one.
            A long table that has text gives an array of objects.
        """
        columns, results = self._apply(self._method().denoise, X, sigma)
        # scikit-learn would make every column one of objects, if one holds text.
        is_wrapped = is_frame(X) and type(X).__module__.startswith(self._output())
        return columns.like_input(results, False, is_wrapped and bool(self.groups_))

    def expected_std(self, X: Any, sigma: Any = None) -> Any:
        """Return the root mean square error to expect of each element of the result.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series, as in ``transform``.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        ndarray of shape (n_times, n_features)
            In X's units, bias included, and causal if ``transform`` is. It has gaps
            where the result has.
        """
        columns, results = self._apply(self._method().expected_std, X, sigma)
        return columns.like_input(results, True)

    def expected_mse(self, X: Any, y: object = None, sigma: Any = None) -> float:
        """Return the mean squared error to expect of ``transform(X)``.

        Parameters
        ----------
        X : array-like of shape (n_times, n_features)
            The noisy series, as in ``transform``.
        y : ignored
            No clean data is needed.
        sigma : array-like, optional
            Each element's noise deviation, as in ``fit``.

        Returns
        -------
        float
            The mean square of ``expected_std`` over the elements that are not gaps in
            X. Columns count in their own units, so the largest prevail.
        """
        columns, errors = self._apply(self._method().expected_std, X, sigma)
        is_read = ~np.isnan(columns.series)
        return float(np.nansum(errors[is_read] ** 2) / max(is_read.sum(), 1))

    @property
    def groups_(self) -> list[Any]:
        """The columns, or levels of the index, by which ``fit`` grouped the rows."""
        check_is_fitted(self)
        return list(migrated_series(self._state)["keys"].values())

    def _group(self, columns: Columns, is_blind: bool) -> tuple[list[int], bool]:
        """Group the rows. Return the keys, and whether they seem to be no series."""
        asked = key_places(self.groups, columns.names)
        told = () if is_blind else range(columns.width)
        found = find_series(columns.parts, asked, told, are_times=True)
        self._split(columns, found.keys, self.causal)
        if asked is None and found.keys:
            warn_of_groups(
                [columns.names[at] for at in found.keys], len(columns.groups)
            )
        if not (found.doubt and found.groups):
            return found.keys, False
        warn(found.doubt)
        return found.keys, True

    def _learn(
        self, method: CausalMethod | TwoSidedMethod, columns: Columns, sigma: Any
    ) -> dict[tuple[Any, ...], list[Any]]:
        """Return what is learnt of each series, in each group that is long enough."""
        noise, sigmas = self._noise_options(columns), columns.sigmas(sigma)
        periods = column_periods(columns.of_series(self.period), columns.series)
        groups = columns.groups.items()
        long = [(key, rows) for key, rows in groups if len(rows) >= FEWEST_READINGS]
        return {
            key: self._each(
                method.learn,
                columns.series[:, rows],
                _in_rows(sigmas, rows),
                periods,
                noise,
            )
            for key, rows in (long if long and sigma is None else groups)
        }

    def _split(self, columns: Columns, keys: list[int], causal: bool) -> None:
        """Group the rows by these keys. Raise if a result would leak the future."""
        columns.group_by(keys)
        if causal:
            refuse_backward_rows(columns.parts, list(columns.groups.values()))

    def _noise_options(self, columns: Columns) -> list[NoiseOptions]:
        """Check the parameters on noise, and gather them for each of the series."""
        check_choice("noise", self.noise, [kind for kind in KINDS if kind != "rician"])
        shared = NoiseOptions(
            kind=self.noise,
            strength=self.strength,
            outliers=self.outliers,
            fill_missing=self.fill_missing,
            expects_noise=False,  # Tables are full of counters and switches.
        )
        if self.noise_sample is None:
            return [shared] * len(columns.places)
        return [
            replace(shared, noise_sample=read_samples([each], None, None, None))
            for each in columns.noise_samples(self.noise_sample, LEAST_NOISE_SAMPLE)
        ]

    def _method(self) -> CausalMethod | TwoSidedMethod:
        """The filter that the stored state describes."""
        check_is_fitted(self)
        state = migrated_series(self._state)
        return (CausalMethod if state["causal"] else TwoSidedMethod)(**state["options"])

    def _apply(
        self, function: Callable[[Array, Learnt, Any], Array], X: Any, sigma: Any
    ) -> tuple[Columns, Array]:
        """Call ``function`` with each series, what ``fit`` learnt, and the errors."""
        columns, state = Columns(X), migrated_series(self._state)
        validate_data(self, X, reset=False, skip_check_array=True)
        columns.source.check_unit(self._unit)
        self._split(columns, list(state["keys"]), state["causal"])
        if sigma is None and np.ndim(self.sigma) == 2:
            sigma = self.sigma
        elif sigma is None and any(each["has_errors"] for each in state["columns"]):
            warn(SIGMA_LEFT_OUT)
        sigmas, results = columns.sigmas(sigma), np.empty_like(columns.series)
        for key, rows in columns.groups.items():
            learnt, errors = (
                state["groups"].get(key, state["columns"]),
                _in_rows(sigmas, rows),
            )
            for column, own in enumerate(learnt):
                if isinstance(each := errors[column], float):
                    errors[column] = (
                        None if each == own["sigma"] else np.full(len(rows), each)
                    )
            results[:, rows] = self._each(
                function, columns.series[:, rows], learnt, errors
            )
        return columns, results

    def _each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Map a function over the columns, on the estimator's threads."""
        calls = list(zip(*arguments, strict=True))
        threads = count_threads(self.n_jobs)
        return list(thread_map(lambda call: function(*call), calls, threads))


def _in_rows(sigmas: list[Any], rows: Array) -> list[Any]:
    """Return each series' ``sigma`` for some of its rows."""
    return [each[rows] if np.ndim(each) else each for each in sigmas]
