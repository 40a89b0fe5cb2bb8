"""The patch estimator."""

from dataclasses import replace
from typing import Any

from .._input.samples import Samples
from .._noise.model import NoiseModel
from .base import BaseDenoiser
from .fit import Fit
from .recipe import BALANCED, Recipe
from .wavelet import WaveletMMSEDenoiser


class PatchMMSEDenoiser(BaseDenoiser):
    """Denoise images in a dictionary learnt from each image itself.

    Similar patches are grouped, and each group is shrunk in its own orthonormal
    basis, starting from the result of ``denoise(quality="balanced")``. ``fit`` learns
    the noise and that first guess's prior. Signals, volumes and images too small to
    fill a group keep the first guess. ``score`` is Stein's unbiased estimate.

    Parameters
    ----------
    sigma : float or array-like of shape (n_channels,), optional
        The noise deviation in the data's units; by default estimated in ``fit``.
    noise : {"gaussian", "poisson-gaussian"}, default="gaussian"
        "poisson-gaussian" is for noise that grows with the signal.
    signal_shape : tuple of int, optional
        The rows of a 2-D X are flattened samples of this shape, channels included.
    channel_axis : int, optional
        The axis of *one sample* that holds channels: -1 for RGB.
    n_jobs : int, optional
        The number of threads; -1 for all cores. It does not change the result.

    Attributes
    ----------
    sigma_ : float or ndarray of shape (n_channels,)
        The noise deviation; for photon noise, at the mean intensity.
    gain_, offset_ : float or ndarray of shape (n_channels,)
        The noise variance is ``gain_ * mean + offset_``.
    n_features_in_ : int
        ``X.shape[1]`` in ``fit``. It is enforced only for a 2-D X.
    feature_names_in_ : ndarray of str
        The column names, if ``fit`` saw any.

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

    __module__ = "skshrink"  # What pickles name, wherever this code moves.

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
        self.signal_shape = signal_shape
        self.channel_axis = channel_axis
        self.n_jobs = n_jobs

    def _recipe(self, shape: tuple[int, ...], noise: NoiseModel) -> Recipe:
        first_guess = WaveletMMSEDenoiser(**BALANCED)
        return replace(first_guess._recipe(shape, noise), patches=True)

    def _expected_mse(self, samples: Samples, fit: Fit) -> float:
        return fit.stein_error(samples)


# doctest passes over a class that claims another module.
__test__ = {"PatchMMSEDenoiser": PatchMMSEDenoiser.__doc__}
