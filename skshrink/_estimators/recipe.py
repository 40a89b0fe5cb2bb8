"""An estimator's options, checked and resolved for its data, as plain values."""

from dataclasses import dataclass, replace
from typing import Any

from .._basis.levels import Basis
from .._basis.wavelets import band_keys, choose_depths, wavelet_filters
from .._noise.model import NoiseModel
from .._prior.band import BandPrior
from .._prior.context import ContextPrior
from .._shrinkage.patches import PatchGroups
from .._shrinkage.wavelet import LaterPass, WaveletMethod
from .._shrinkage.windows import SlidingWindows

PRIORS = {"band": BandPrior, "context": ContextPrior}


@dataclass(frozen=True)
class Recipe:
    """What to do to each block. Pickles hold these fields by name."""

    wavelet: str
    depths: tuple[int, ...]
    penalties: tuple[float, ...]  # One a band.
    solver: str
    periodic: bool
    prior: str
    shift_invariant: bool
    refine: bool
    hard: bool
    patches: bool = False

    def standard(self, shape: tuple[int, ...], noise: NoiseModel) -> "Recipe":
        """Return the recipe of the quality nearest to this: "fast" or "balanced"."""
        shifts = self.shift_invariant
        wavelet, level = automatic_wavelet(shape, noise) if shifts else ("db5", None)
        depths = choose_depths(shape, wavelet_filters(wavelet).shape[1], level)
        return replace(
            self,
            wavelet=wavelet,
            depths=depths,
            penalties=(0.0,) * len(band_keys(depths)),
            solver="exact" if shifts else "guarded",
            periodic=False,
            prior="context" if shifts else "band",
            refine=shifts,
            hard=False,
            patches=False,
        )

    def method(self, noise: NoiseModel, wavelets_only: bool = False) -> WaveletMethod:
        """Put the stages together. Statistics need no later pass, nor its halo."""
        axes, prior = sum(map(bool, self.depths)), PRIORS[self.prior](self.solver)
        basis = Basis(
            self.wavelet,
            self.depths,
            self.periodic,
            self.shift_invariant,
            prior.radius(axes),
        )
        passes: list[LaterPass] = []
        if (
            self.refine and axes > 1
        ):  # On a signal, short windows lose to the first pass.
            passes.append(SlidingWindows(self.depths, self.periodic))
        if self.patches and axes == 2:
            passes.append(PatchGroups(self.depths))
        return WaveletMethod(
            noise, basis, prior, self.hard, () if wavelets_only else tuple(passes)
        )


#: The wavelet estimator's options for ``quality="balanced"``.
BALANCED: dict[str, Any] = {
    "wavelet": "auto",
    "prior": "context",
    "shift_invariant": True,
    "refine": True,
}


def automatic_wavelet(
    shape: tuple[int, ...], noise: NoiseModel
) -> tuple[str, int | None]:
    """Return the wavelet and the level that ``wavelet="auto"`` stands for."""
    # The second pass makes up for a short filter, which saves time and halo.
    axes = max(sum(length >= 4 for length in shape), 1)
    wavelet, deepest = {1: ("sym4", 10), 2: ("db2", 4)}.get(axes, ("haar", 3))
    deepest += noise.is_correlated  # Much of such noise is coarse.
    depths = choose_depths(shape, wavelet_filters(wavelet).shape[1], None)
    return wavelet, min(max(depths), deepest) or None
