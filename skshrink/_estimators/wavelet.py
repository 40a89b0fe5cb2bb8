"""The two wavelet estimators."""

from .._runtime.naming import PublicModule
from .sections import documented
from .wavelet_base import BaseWaveletDenoiser


@documented
class WaveletMMSEDenoiser(BaseWaveletDenoiser):
    """Denoise by the posterior mean of each wavelet coefficient.

    A coefficient is zero with probability 1 - P_i, and else Gaussian with deviation
    sigma_i. ``fit`` learns both for each band from the noisy data.

    {sections}

    See Also
    --------
    WaveletMAPDenoiser : The same model, with a hard threshold.
    denoise : For one signal, image or volume.

    Examples
    --------
    >>> import numpy as np
    >>> from skimage.data import camera
    >>> from skshrink import WaveletMMSEDenoiser
    >>> clean = camera()[None]  # Axis 0 counts samples.
    >>> noisy = clean + np.random.default_rng(0).normal(0, 20, clean.shape)
    >>> denoiser = WaveletMMSEDenoiser().fit(noisy)
    >>> round(denoiser.sigma_)
    20
    >>> bool(np.mean((denoiser.transform(noisy) - clean) ** 2) < 20**2 / 3)
    True
    """

    __module__ = PublicModule(__name__)
    _hard = False


@documented
class WaveletMAPDenoiser(BaseWaveletDenoiser):
    """Denoise by the most probable support of the wavelet coefficients.

    Coefficients below a threshold that follows from the learnt prior become zero.
    The result is sparser than the MMSE estimate, and its error is larger.

    {sections}

    See Also
    --------
    WaveletMMSEDenoiser : The same model, with the least expected error.

    Examples
    --------
    >>> import numpy as np
    >>> from skshrink import WaveletMAPDenoiser
    >>> clean = np.tile(np.repeat([0.0, 5.0, 2.0, 7.0], 64), (10, 1))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 1, clean.shape)
    >>> denoised = WaveletMAPDenoiser("haar").fit_transform(noisy)
    >>> bool(np.mean((denoised - clean) ** 2) < 0.1)
    True
    """

    __module__ = PublicModule(__name__)
    _hard = True
