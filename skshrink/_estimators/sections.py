"""The sections that the docstrings of the estimators of samples share."""

import inspect
import re
import textwrap
from typing import TypeVar

Estimator = TypeVar("Estimator", bound=type)

_PARAMETERS = """\
wavelet : str, default="db5"
    The name of an orthonormal PyWavelets wavelet: haar, db, sym or coif. "auto"
    picks the wavelet and the level that ``quality="balanced"`` uses.
level : int, optional
    The depth of the transform; by default from the samples' size. An axis much
    shorter than the others is split fewer times.
sigma : float or array-like, optional
    The noise deviation in the data's units; by default estimated in ``fit``. It may
    have a value for each channel, or for each element of one sample. If it differs
    between samples, pass it beside X, as in ``fit(X, sigma=errors)``.
sparsity_penalty : float or array-like, default=0.0
    The paper's lambda_i, which pushes P_i down: a number, one a level
    (approximation first, then coarse to fine) or one a band. With the exact
    solver 0 is nearly always best. With the sweep, search from 0.1 to 10.
solver : {"exact", "sweep", "guarded"}, default="exact"
    Maximise the full marginal likelihood, or the paper's approximation to it.
    "guarded" is "exact", save in a band where that would take a noise peak for
    signal, or would do worse than leave the band alone.
boundary : {"symmetric", "periodic"}, default="symmetric"
    How a sample continues past its ends. "periodic" is the paper's strictly
    unitary transform, where every axis is divisible by ``2**level``.
prior : {"band", "context"}, default="band"
    With "context", P and sigma_x also follow the energy of a coefficient's
    neighbours and siblings. ``probabilities_`` and ``scales_`` still describe
    whole bands.
shift_invariant : bool, default=False
    Average the result over all shifts of the basis.
refine : bool, default=False
    Add a pass of Wiener shrinkage in sliding cosine windows, guided by the first
    result. It applies to images and volumes, and leaves signals as they are.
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
criterion : {"posterior", "sure"}, default="posterior"
    What ``score`` and ``expected_mse`` use. "posterior" is the paper's closed
    form, corrected for the options that the paper lacks. "sure" is Stein's unbiased
    estimate: slower, and the one for a search over wavelets or several parameters.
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
"""
_ATTRIBUTES = """\
noise_ : object
    The noise that was found. It prints as a sentence or two, and
    :class:`skshrink.plotting.NoiseDisplay` draws it.
sigma_ : float or ndarray of shape (n_channels,)
    The noise deviation; if that varies, at the mean intensity and the median level.
gain_, offset_ : float or ndarray of shape (n_channels,)
    The line nearest to the noise variance is ``gain_ * mean + offset_``. For
    constant noise, assumed or found, ``gain_`` is 0.
basis_ : {"wavelets", "principal axes", "shared axes and wavelets"}
    The dictionary in use. Any attributes of bands always describe the wavelets.
n_features_in_ : int
    ``X.shape[1]`` in ``fit``. It is enforced only for a 2-D X.
feature_names_in_ : ndarray of str
    The column names, if ``fit`` saw any.
"""
_OF_BANDS = """\
level_ : int
    The depth of the transform.
band_names_ : list of str
    PyWavelets' key and the level of each band, coarse to fine: "aa3", "ad3"...
probabilities_ : ndarray of shape (n_bands,) or (n_channels, n_bands)
    P_i. With channels, rows are their principal components, strongest first.
    A component without noise is left alone, and its row is 0.
scales_ : ndarray of shape (n_bands,) or (n_channels, n_bands)
    sigma_i, the deviation of a coefficient that is not zero, in the data's units.
"""


def documented(estimator: Estimator) -> Estimator:
    """Put a class's own parameters and attributes in place of ``{sections}``."""
    if estimator.__doc__:  # It is None under python -OO.
        names = inspect.signature(estimator).parameters
        entries = re.split(r"^(?=\w)", _PARAMETERS, flags=re.MULTILINE)
        own = "".join(each for each in entries if each.partition(" ")[0] in names)
        attributes = _ATTRIBUTES + _OF_BANDS * hasattr(estimator, "band_report")
        text = f"Parameters\n----------\n{own}\nAttributes\n----------\n{attributes}"
        if "\n    {sections}" in estimator.__doc__:  # Python 3.13 dedents docstrings.
            text = textwrap.indent(text, "    ")
        estimator.__doc__ = estimator.__doc__.replace("{sections}", text.strip())
    return estimator
