"""Bayesian denoising of signals, images and volumes, in scikit-learn's manner."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._estimators.functions import denoise, estimate_sigma
    from ._estimators.patch import PatchMMSEDenoiser
    from ._estimators.qualities import make_denoiser
    from ._estimators.time_series import TimeSeriesDenoiser
    from ._estimators.wavelet import WaveletMAPDenoiser, WaveletMMSEDenoiser

__version__ = "0.1.0"
__all__ = [
    "PatchMMSEDenoiser",
    "TimeSeriesDenoiser",
    "WaveletMAPDenoiser",
    "WaveletMMSEDenoiser",
    "denoise",
    "estimate_sigma",
    "make_denoiser",
]

# Names load on first use: scikit-learn and Numba take a second to import.
_HOMES = {
    "PatchMMSEDenoiser": "._estimators.patch",
    "TimeSeriesDenoiser": "._estimators.time_series",
    "WaveletMAPDenoiser": "._estimators.wavelet",
    "WaveletMMSEDenoiser": "._estimators.wavelet",
    "denoise": "._estimators.functions",
    "estimate_sigma": "._estimators.functions",
    "make_denoiser": "._estimators.qualities",
}
_SUBMODULES = ("metrics", "plotting", "theory")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES, "__version__"]
