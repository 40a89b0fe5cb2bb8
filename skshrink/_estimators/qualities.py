"""The estimator behind each ``quality``."""

from typing import Any

from .._runtime.messages import check_choice
from .base import BaseDenoiser
from .patch import PatchMMSEDenoiser
from .recipe import BALANCED
from .wavelet import WaveletMMSEDenoiser


def make_denoiser(quality: str = "balanced", **params: Any) -> BaseDenoiser:
    """Return the unfitted estimator that :func:`denoise` runs, for Pipelines.

    The classes' own defaults are near the paper's. This one learns whatever noise the
    data has (``noise="auto"``), and scores by Stein's estimate. Given many small
    samples, or a batch of spectra, it also uses what they share (``basis="auto"``).

    Parameters
    ----------
    quality : {"fast", "balanced", "best"}, default="balanced"
        As in :func:`denoise`.
    **params
        Further parameters of the estimator, such as ``channel_axis``.

    Returns
    -------
    WaveletMMSEDenoiser or PatchMMSEDenoiser

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import make_denoiser
    >>> X = camera()[None] + np.random.default_rng(0).normal(0, 20, (1, 512, 512))
    >>> print(make_denoiser().fit(X).noise_)
    White noise of deviation 20...
    """
    check_choice("quality", quality, ("fast", "balanced", "best"))
    params = {"noise": "auto", "basis": "auto"} | params
    if quality == "best":
        return PatchMMSEDenoiser(**params)
    mode = BALANCED if quality == "balanced" else {"solver": "guarded"}
    params = {"criterion": "sure"} | mode | params
    return WaveletMMSEDenoiser(**params)
