"""What follows the wavelet pass, where the noise's variance is not 1 everywhere."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .._gaps.neighbours import local_mean, long_axes, scale_about
from .._runtime.jit import Array

# The steps of the local mean that later passes see detail about.
_BASE = 1, 3
# They compute in float32, so they are shown no noise fainter than this.
_FAINTEST = 1e-4
# Places are quiet if others have so many times their variance, within these ends.
_LOUD, _QUIET = 16, (1 / 9, 1.5)
# By long axes, the steps that their residual is averaged over, and the multiple of the
# variance that noise all but never reaches.
_STEPS, _TOO_MUCH = {1: (1, 3, 9), 2: (1, 3)}, 2.5
#: How far these two functions read, together.
UNEVEN_REACH = sum(_BASE) + sum(_STEPS[1])


@contextmanager
def evenly(
    noisy: list[Array], guess: list[Array], variances: Array | None
) -> Iterator[None]:
    """Scale the detail of both, for a while, so that its noise has variance 1.

    Later passes have short atoms, under which the variance hardly changes. Scaling the
    whole values would turn a change of level into an edge.
    """
    if variances is None:
        yield
        return
    bases, factors = (
        [local_mean(each, _BASE) for each in guess],
        variances.clip(_FAINTEST),
    )
    np.reciprocal(np.sqrt(factors, out=factors), out=factors)
    for each, base in zip(noisy + guess, 2 * bases, strict=True):
        scale_about(each, base, factors)
    yield
    np.reciprocal(factors, out=factors)
    for each, base in zip(noisy + guess, 2 * bases, strict=True):
        scale_about(each, base, factors)


def hold_to_data(result: Array, noisy: Array, variances: Array) -> None:
    """Move a result back towards quiet data that it has left by more than the noise.

    Atoms that also cover loud places are shrunk for those, and take signal with them.
    """
    quiet = np.clip(variances.max() / _LOUD, *_QUIET)
    if variances.min() >= quiet:
        return
    steps = _STEPS[min(len(long_axes(result.shape)), 2)]
    energies = result - noisy
    energies *= energies
    energies /= variances
    energies = energies.clip(max=1e12, out=energies).astype(np.float32, copy=False)
    kept = local_mean(energies, steps)
    np.maximum(kept, _TOO_MUCH, out=kept)
    np.divide(_TOO_MUCH, kept, out=kept)
    kept[variances >= quiet] = 1
    scale_about(result, noisy, kept)
