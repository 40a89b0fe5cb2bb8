"""The patch estimator."""

from dataclasses import replace
from typing import Any

from .._noise.model import NoiseModel
from .._runtime.naming import PublicModule
from .base import BaseDenoiser
from .recipe import BALANCED, Recipe
from .sections import documented
from .wavelet import WaveletMMSEDenoiser


@documented
class PatchMMSEDenoiser(BaseDenoiser):
    """Denoise signals, images and volumes in a dictionary learnt from each.

    Similar patches are grouped, and each group is shrunk in its own orthonormal
    basis, starting from the result of ``denoise(quality="balanced")``. ``fit`` learns
    the noise and that first guess's prior. For signals and volumes it also learns how
    much weight to give the groups, and for signals a filter of sustained tones. Of
    eight or more channels, it drops the components that hold only noise. Samples too
    small to fill a group keep the first guess. ``score`` is Stein's unbiased estimate.

    {sections}

    See Also
    --------
    WaveletMMSEDenoiser : Faster, with a fixed dictionary.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import brick
    >>> from skshrink import PatchMMSEDenoiser
    >>> clean = brick()[None, :128, :128]
    >>> noisy = clean + np.random.default_rng(0).normal(0, 20, clean.shape)
    >>> denoised = PatchMMSEDenoiser().fit_transform(noisy)
    >>> bool(np.mean((denoised - clean) ** 2) < 20**2 / 10)
    True
    """

    __module__ = PublicModule(__name__)
    _seeks_subspace = True

    def __init__(
        self,
        *,
        sigma: Any = None,
        noise: str = "gaussian",
        noise_sample: Any = None,
        strength: float = 1.0,
        outliers: str = "keep",
        fill_missing: bool = False,
        per_sample: bool = False,
        basis: str = "wavelets",
        period: float | None = None,
        signal_shape: tuple[int, ...] | None = None,
        channel_axis: int | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.sigma = sigma
        self.noise = noise
        self.noise_sample = noise_sample
        self.strength = strength
        self.outliers = outliers
        self.fill_missing = fill_missing
        self.per_sample = per_sample
        self.basis = basis
        self.period = period
        self.signal_shape = signal_shape
        self.channel_axis = channel_axis
        self.n_jobs = n_jobs

    def _recipe(self, shape: tuple[int, ...], noise: NoiseModel) -> Recipe:
        first_guess = WaveletMMSEDenoiser(**BALANCED)
        return replace(first_guess._recipe(shape, noise), patches=True)
