"""The patch estimator."""

from dataclasses import replace
from typing import Any

from .._noise.model import NoiseModel
from .._runtime.naming import PublicModule
from .base import BaseDenoiser
from .recipe import BALANCED, Recipe
from .wavelet import WaveletMMSEDenoiser


class PatchMMSEDenoiser(BaseDenoiser):
    """Denoise signals, images and volumes in a dictionary learnt from each.

    Similar patches are grouped, and each group is shrunk in its own orthonormal
    basis, starting from the result of ``denoise(quality="balanced")``. ``fit`` learns
    the noise and that first guess's prior. For signals and volumes it also learns how
    much weight to give the groups, and for signals a filter of sustained tones. Of
    eight or more channels, it drops the components that hold only noise. Samples too
    small to fill a group keep the first guess. ``score`` is Stein's unbiased estimate.

    Parameters
    ----------
    sigma : float or array-like, optional
        The noise deviation in the data's units; by default estimated in ``fit``. It may
        have a value for each channel, or for each element of one sample. If it differs
        between samples, pass it beside X, as in ``fit(X, sigma=errors)``.
    noise : {"gaussian", "auto", "correlated", "poisson-gaussian", "rician"}, \
            default="gaussian"
        "gaussian" is white noise of one level. "auto" learns whatever noise the data
        has, unless ``sigma`` is given. "correlated" also takes steady grain, hum and
        pickup for noise. "poisson-gaussian" is white photon noise, whose mean level a
        given ``sigma`` sets. "rician" is the noise of magnitude MRI.
    noise_sample : array-like, optional
        Noise alone, such as a dark frame: one sample or several, of any size. The
        noise is learnt from it, and not from the data.
    strength : float, default=1.0
        A factor on the noise's deviation. Above 1 the result is smoother.
    outliers : {"keep", "remove"}, default="keep"
        Whether to take out hot pixels, salt and pepper, cosmic rays and heavy tails.
    fill_missing : bool, default=False
        Whether to estimate gaps (NaN and masked elements) too.
    per_sample : bool, default=False
        Whether ``transform`` learns each sample's own noise and prior. The fitted
        attributes still describe all the samples together.
    basis : {"wavelets", "auto"}, default="wavelets"
        With "auto", many small samples of one shape are denoised along their principal
        axes, and a batch of like signals along those that its rows share as well as by
        wavelets, if that is expected to leave less error. ``basis_`` tells which it is.
    period : float, optional
        The data holds angles or phases with this period, such as 360. Results lie in
        the range that ``fit`` saw: from 0, or from minus half the period.
    signal_shape : tuple of int, optional
        The rows of a 2-D X are flattened samples of this shape, channels included.
    channel_axis : int, optional
        The axis of *one sample* that holds channels: -1 for RGB.
    n_jobs : int, optional
        The number of threads; -1 for all cores. It does not change the result.

    Attributes
    ----------
    noise_ : object
        The noise that was found. It prints as a sentence or two, and
        :class:`skshrink.plotting.NoiseDisplay` draws it.
    sigma_ : float or ndarray of shape (n_channels,)
        The noise deviation; if that varies, at the mean intensity and the median level.
    gain_, offset_ : float or ndarray of shape (n_channels,)
        The line nearest to the noise variance is ``gain_ * mean + offset_``. For
        constant noise, assumed or found, ``gain_`` is 0.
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
