"""The estimator behind each ``quality``, for samples of a given spatial shape."""

from collections.abc import Callable
from typing import Any

from .._basis.wavelets import choose_depths, wavelet_filters
from .base import BaseDenoiser
from .wavelet import WaveletMMSEDenoiser


def fast(shape: tuple[int, ...], **options: Any) -> WaveletMMSEDenoiser:
    """Return the paper's unitary model."""
    return WaveletMMSEDenoiser(**options)


def balanced(shape: tuple[int, ...], **options: Any) -> WaveletMMSEDenoiser:
    """Return the shift-invariant model with the context prior."""
    # The second pass makes up for a short filter, which saves time and halo.
    axes = max(sum(length >= 4 for length in shape), 1)
    wavelet, deepest = {1: ("sym4", 10), 2: ("db2", 4)}.get(axes, ("haar", 3))
    level = min(
        max(choose_depths(shape, wavelet_filters(wavelet).shape[1], None)), deepest
    )
    return WaveletMMSEDenoiser(
        wavelet,
        level=level or None,
        prior="context",
        shift_invariant=True,
        refine=True,
        **options,
    )


QUALITIES: dict[str, Callable[..., BaseDenoiser]] = {"fast": fast, "balanced": balanced}
