"""The estimator behind each ``quality``."""

from typing import Any

from .._runtime.messages import check_choice
from .base import BaseDenoiser
from .patch import PatchMMSEDenoiser
from .recipe import balanced_options
from .wavelet import WaveletMMSEDenoiser


def make_estimator(
    quality: str, shape: tuple[int, ...], **options: Any
) -> BaseDenoiser:
    """Return the estimator for samples of this spatial shape."""
    check_choice("quality", quality, ("fast", "balanced", "best"))
    if quality == "best":
        return PatchMMSEDenoiser(**options)
    return WaveletMMSEDenoiser(
        **options, **(balanced_options(shape) if quality == "balanced" else {})
    )
