"""Scorers for searches that have clean data as ``y``.

Each is called as ``scorer(estimator, X, y)``, so it can be given as ``scoring=`` to
scikit-learn. The estimator may be a Pipeline. Higher is better.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from skimage.metrics import structural_similarity
from sklearn.utils.metadata_routing import MetadataRequest

from ._input.arrays import as_real_array
from ._input.layout import Layout
from ._runtime.jit import Array

__all__ = ["neg_mse_scorer", "psnr_scorer", "ssim_scorer"]

Scorer = TypeVar("Scorer", bound=Callable[..., float])


def _requesting_sigma(scorer: Scorer) -> Scorer:
    """Have scikit-learn's metadata routing pass ``sigma`` to a scorer."""
    request = MetadataRequest(owner=scorer.__name__)
    request.score.add_request(param="sigma", alias=True)
    scorer.__dict__["get_metadata_routing"] = lambda: request
    return scorer


def _pairs(estimator: Any, X: Any, y: Any, sigma: Any) -> Iterator[tuple[Array, Array]]:
    """Yield each clean and denoised sample, as floats (channels, *space).

    NaN marks gaps. A sample with nothing else is passed over.
    """
    if y is None:
        raise ValueError(
            "This scorer needs the clean samples as y. Without them, leave "
            "scoring=None to use the estimator's own score."
        )
    denoised = estimator.transform(X, **{} if sigma is None else {"sigma": sigma})
    results, targets = (
        a if isinstance(a, list | tuple) else np.asanyarray(a) for a in (denoised, y)
    )
    if list(map(np.shape, results)) != list(map(np.shape, targets)):
        raise ValueError(
            f"y must hold a clean sample for each of X's, of the same shape; got "
            f"{len(targets)} of shape {np.shape(targets[0])} for {len(results)} "
            f"of shape {np.shape(results[0])}."
        )
    steps = [step for _, step in getattr(estimator, "steps", [("", estimator)])]
    denoiser = next(
        (step for step in steps[::-1] if hasattr(step, "signal_shape")), None
    )
    axes = (
        (denoiser.signal_shape, denoiser.channel_axis)
        if denoiser is not None
        else (None, None)
    )
    has_data = False
    for pair in zip(targets, results, strict=True):
        layout = Layout((1, *np.shape(pair[0])), *axes)
        clean, result = (
            layout.to_planar(as_real_array(sample).astype(float))[0] for sample in pair
        )
        if not np.isnan(clean - result).all():
            has_data = True
            yield clean, result
    if not has_data:
        raise ValueError("There is nothing to score: every element of X or y is a gap.")


def _range_of(pairs: list[tuple[Array, Array]], data_range: float | None) -> float:
    """Return ``data_range``, or by default the range of the clean data."""
    if data_range is None:
        data_range = np.ptp(
            [end(c) for c, _ in pairs for end in (np.nanmin, np.nanmax)]
        )
    if not data_range > 0:
        raise ValueError("data_range must be positive; give it if y is constant.")
    return data_range


@_requesting_sigma
def neg_mse_scorer(
    estimator: Any, X: Any, y: Any = None, *, sigma: Any = None
) -> float:
    """Return minus the mean squared error per element.

    Parameters
    ----------
    estimator : fitted denoiser or Pipeline
        Its ``transform`` is scored.
    X : array-like or list of arrays
        Noisy samples.
    y : array-like or list of arrays
        The clean samples.
    sigma : array-like, optional
        Each element's noise deviation, for ``transform``. Metadata routing passes it.

    Returns
    -------
    float
        The true counterpart of the estimator's own ``score``.

    Examples
    --------
    >>> import numpy as np
    >>> from skshrink import WaveletMMSEDenoiser
    >>> from skshrink.metrics import neg_mse_scorer
    >>> y = np.sin(np.linspace(0, 9, 512))[None]
    >>> X = y + np.random.default_rng(0).normal(0, 0.1, y.shape)
    >>> -0.002 < neg_mse_scorer(WaveletMMSEDenoiser().fit(X), X, y) < 0
    True
    """
    squares = (
        (clean - result) ** 2 for clean, result in _pairs(estimator, X, y, sigma)
    )
    sums = [(np.nansum(each), np.sum(~np.isnan(each))) for each in squares]
    error, count = np.sum(sums, axis=0)
    return -float(error / count)


@_requesting_sigma
def psnr_scorer(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    data_range: float | None = None,
    sigma: Any = None,
) -> float:
    """Return the mean over samples of the peak signal-to-noise ratio.

    Parameters
    ----------
    estimator : fitted denoiser or Pipeline
        Its ``transform`` is scored.
    X : array-like or list of arrays
        Noisy samples.
    y : array-like or list of arrays
        The clean samples.
    data_range : float, optional
        The peak; by default the range of ``y``. Set it with ``functools.partial``.
    sigma : array-like, optional
        Each element's noise deviation, for ``transform``. Metadata routing passes it.

    Returns
    -------
    float
        Decibels.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import WaveletMMSEDenoiser
    >>> from skshrink.metrics import psnr_scorer
    >>> y = camera()[None]
    >>> X = y + np.random.default_rng(0).normal(0, 25, y.shape)
    >>> psnr_scorer(WaveletMMSEDenoiser().fit(X), X, y) > 27
    True
    """
    pairs = list(_pairs(estimator, X, y, sigma))
    errors = np.array([np.nanmean((clean - result) ** 2) for clean, result in pairs])
    with np.errstate(divide="ignore"):
        return float(np.mean(10 * np.log10(_range_of(pairs, data_range) ** 2 / errors)))


@_requesting_sigma
def ssim_scorer(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    data_range: float | None = None,
    sigma: Any = None,
) -> float:
    """Return the mean over samples of scikit-image's structural similarity.

    Parameters
    ----------
    estimator : fitted denoiser or Pipeline
        Its ``transform`` is scored, with its ``signal_shape`` and ``channel_axis``.
    X : array-like or list of arrays
        Noisy samples, at least 3 long on every spatial axis.
    y : array-like or list of arrays
        The clean samples.
    data_range : float, optional
        By default the range of ``y``. Set it with ``functools.partial``.
    sigma : array-like, optional
        Each element's noise deviation, for ``transform``. Metadata routing passes it.

    Returns
    -------
    float
        At most 1.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import WaveletMMSEDenoiser
    >>> from skshrink.metrics import ssim_scorer
    >>> y = camera()[None]
    >>> X = y + np.random.default_rng(0).normal(0, 25, y.shape)
    >>> ssim_scorer(WaveletMMSEDenoiser().fit(X), X, y) > 0.6
    True
    """
    pairs = list(_pairs(estimator, X, y, sigma))
    options = {"data_range": _range_of(pairs, data_range), "channel_axis": 0}
    scores = []
    for clean, result in pairs:
        shortest = min(clean.shape[1:])
        if shortest < 3:
            raise ValueError(
                f"SSIM needs 3 or more elements on each axis; got {clean.shape[1:]}."
            )
        window = min(7, shortest - 1 | 1)
        gaps = np.isnan(clean - result)
        if not gaps.any():
            scores.append(
                structural_similarity(clean, result, win_size=window, **options)
            )
            continue
        # With one value in the gaps of both, they add no difference of their own.
        filled = (np.where(gaps, np.nanmean(clean), each) for each in (clean, result))
        local = structural_similarity(*filled, win_size=window, full=True, **options)[1]
        scores.append(local[~gaps].mean())
    return float(np.mean(scores))
