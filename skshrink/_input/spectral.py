"""Telling a cube of spectra from a volume or a film."""

from typing import Any

import numpy as np

from .._eigen import noise_edges, principal_axes
from .._runtime.jit import Array
from .arrays import as_real_array

# The look is a grid of about 24 x 24 pixels and 24 bands, from a central window.
_WINDOW, _PIXELS, _BANDS = 256, 24, 24
_FEWEST_BANDS = 5
# The mean spectrum's share of the variance, noise aside: 0.92 in the Indian Pines
# scene, and at most 0.34 along any axis of a brain scan and of a film.
_COMMON_SHARE = 0.8
# The strongest pattern's share of the rest: 0.7 in that scene.
_PATTERN_SHARE = 0.4
# It stands this far above the largest eigenvalue that noise alone would give.
_ABOVE_NOISE = 1.5


def is_spectral(cubes: Any) -> bool:
    """Tell whether the first of (samples, h, w, bands) is plainly a cube of spectra.

    Its pixels then share one profile along the last axis, and its bands one picture.
    """
    spectra = _some_spectra(cubes)
    if spectra.shape[1] < _FEWEST_BANDS or len(spectra) < 2 * spectra.shape[1]:
        return False
    profile = spectra.mean(axis=0)
    if not profile.std() > 0:
        return False
    rest = (spectra - profile) / profile.std()
    variances = principal_axes(rest.T @ rest / len(rest))[0]
    noise, bands = np.median(variances), len(variances)
    signal = variances.sum() - bands * noise
    edge = noise * noise_edges(bands, len(rest))[1]
    return bool(
        bands > _COMMON_SHARE * (bands + signal)
        and variances[0] > max(_ABOVE_NOISE * edge, _PATTERN_SHARE * signal + noise)
    )


def _some_spectra(cubes: Any) -> Array:
    """Return (pixels, bands) without gaps."""
    rows, columns = (
        slice(
            max(n - _WINDOW, 0) // 2,
            (n + _WINDOW) // 2,
            max(min(n, _WINDOW) // _PIXELS, 1),
        )
        for n in cubes.shape[1:3]
    )
    look = cubes[0, rows, columns, :: max(cubes.shape[3] // _BANDS, 1)]
    spectra = as_real_array(look).reshape(-1, look.shape[-1]).astype(float)
    if (is_valid := np.isfinite(spectra)).all():
        return spectra
    bands = is_valid.mean(axis=0) >= is_valid.mean() / 2
    spectra = np.where(is_valid, spectra, np.nan)[is_valid.any(axis=1)][:, bands]
    if not spectra.size:
        return spectra
    return np.where(np.isnan(spectra), np.nanmean(spectra, axis=0), spectra)
