"""Which wavelets, depths and bands there are."""

import difflib
import itertools
from functools import lru_cache
from numbers import Integral

import numpy as np
import pywt

from .._runtime.jit import Array, frozen, planned

# Deeper levels gain nothing measurable, and widen the halo of chunked arrays.
_DEFAULT_DEPTH_LIMIT = {1: 10, 2: 5}
_VOLUME_DEPTH_LIMIT = 3
_FAMILIES = "'haar', 'db1' to 'db38', 'sym2' to 'sym20' or 'coif1' to 'coif17'"


def wavelet_filters(name: object) -> Array:
    """Return the low-pass and high-pass analysis filters, shape (2, taps)."""
    if not isinstance(name, str):
        raise TypeError(f"wavelet must be a name: {_FAMILIES}; got {name!r}.")
    return _orthonormal_filters(name)


@lru_cache
def _orthonormal_filters(name: str) -> Array:
    """Return a wavelet's low and high filters; refuse it unless orthonormal."""
    known = pywt.wavelist(kind="discrete")
    if name.lower() not in known:
        close = difflib.get_close_matches(name.lower(), known, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"Unknown wavelet {name!r}.{hint} Use {_FAMILIES}.")
    filters = np.array(pywt.Wavelet(name.lower()).filter_bank[:2])
    # Wavelet.orthogonal is true of 'dmey', whose round trip errs by 1e-2.
    taps = filters.shape[1]
    for first, second in itertools.product(range(2), repeat=2):
        even_lags = np.correlate(filters[first], filters[second], "full")[taps - 1 :: 2]
        even_lags[0] -= first == second
        if np.abs(even_lags).max() > 1e-8:
            raise ValueError(
                f"The wavelet {name!r} is not orthonormal, so it would colour the "
                f"noise. Use {_FAMILIES}."
            )
    return frozen(filters)


def energy_centres(filters: Array) -> Array:
    """Return the tap about which each filter's energy lies."""
    return filters**2 @ np.arange(filters.shape[1])


def choose_depths(shape: tuple[int, ...], taps: int, level: object) -> tuple[int, ...]:
    """Return how often each axis is split. A thin axis stops early, alone."""
    if level is None:
        return _default_depths(shape, taps)
    deepest = max(shape).bit_length() - 1
    if isinstance(level, Integral) and level is not True and 1 <= int(level) <= deepest:
        return _depths(shape, int(level))
    raise ValueError(
        f"level must be None or an integer from 1 to {deepest} for samples of "
        f"shape {shape}; got {level!r}."
    )


@planned
def _default_depths(shape: tuple[int, ...], taps: int) -> tuple[int, ...]:
    """Do as ``choose_depths`` where no level is given."""
    longest, long_axes = max(shape), sum(length >= 4 for length in shape)
    limit = _DEFAULT_DEPTH_LIMIT.get(long_axes, _VOLUME_DEPTH_LIMIT)
    # One level past PyWavelets' rule: the approximation is barely shrunk, so it pays
    # to keep it small even though the atoms then meet the boundary.
    depth = pywt.dwt_max_level(longest, taps) + 1
    return _depths(shape, min(depth, limit, longest.bit_length() - 1))


def _depths(shape: tuple[int, ...], depth: int) -> tuple[int, ...]:
    """Return each axis's depth: this one, or less if the axis is thin."""
    return tuple(
        depth
        if 2 * length > max(shape)
        else min(depth, max(length.bit_length() - 2, 0))
        for length in shape
    )


def split_axes(depths: tuple[int, ...]) -> int:
    """Return the number of axes that are not too thin to be split."""
    return len(depths) - depths.count(0)


def detail_keys(depths: tuple[int, ...], level: int) -> list[str]:
    """Return PyWavelets' keys of one level's detail bands, such as 'ad'."""
    letters = ["ad" if depth >= level else "a" for depth in depths]
    return ["".join(key) for key in itertools.product(*letters)][1:]


@lru_cache
def band_keys(depths: tuple[int, ...]) -> tuple[tuple[str, int], ...]:
    """Return the key and level of each band, the approximation first."""
    top = max(depths)
    details = [
        (key, level)
        for level in range(top, 0, -1)
        for key in detail_keys(depths, level)
    ]
    return (("a" * len(depths), top), *details)


def band_shares(depths: tuple[int, ...]) -> Array:
    """Return the fraction of an orthonormal basis that lies in each band."""
    return np.array(
        [0.5 ** sum(min(level, d) for d in depths) for _, level in band_keys(depths)]
    )
