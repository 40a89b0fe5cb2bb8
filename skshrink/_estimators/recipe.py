"""An estimator's options, checked and resolved for its data, as plain values."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from .._basis.levels import Basis
from .._basis.wavelets import band_keys, choose_depths, split_axes, wavelet_filters
from .._noise.model import NoiseModel
from .._prior.band import BandPrior
from .._prior.context import ContextPrior
from .._runtime.jit import planned
from .._shrinkage.faint import StrongComponents
from .._shrinkage.mixture import Mixture
from .._shrinkage.passes import LaterPass
from .._shrinkage.patches import PatchGroups
from .._shrinkage.tones import Tones
from .._shrinkage.wavelet import WaveletMethod
from .._shrinkage.windows import SlidingWindows

PRIORS = {"band": BandPrior, "context": ContextPrior}
# By the number of axes. Haar costs a volume 0.3 dB, and saves four axes much memory.
_AUTOMATIC = {1: ("sym4", 10), 2: ("db2", 4), 3: ("db2", 3)}

#: A last pass: its kind, its axes, the length of its windows in a signal, its share.
Ingredient = tuple[str, tuple[int, ...], int, float]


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
    patches: bool = False  # The quality "best", and so groups of patches in a picture.
    staggered_windows: bool = False
    mixture: tuple[Ingredient, ...] = ()  # The last passes of a signal or a volume.
    rank: int | None = None  # The number of components that stand out of the noise.
    scores_patches: bool = True  # Before format 6, fits to Rician noise did not.

    @classmethod
    def standard(
        cls, shape: tuple[int, ...], noise: NoiseModel, is_balanced: bool
    ) -> "Recipe":
        """Return the recipe of the quality "balanced", or else that of "fast"."""
        wavelet, level = "db5", None
        if is_balanced:
            wavelet, level = automatic_wavelet(shape, noise)
        depths = choose_depths(shape, wavelet_filters(wavelet).shape[1], level)
        return cls(
            wavelet=wavelet,
            depths=depths,
            penalties=(0.0,) * len(band_keys(depths)),
            solver="exact" if is_balanced else "guarded",
            periodic=False,
            prior="context" if is_balanced else "band",
            shift_invariant=is_balanced,
            refine=is_balanced,
            hard=False,
            staggered_windows=split_axes(depths) > 2,
        )

    def without_patches(self) -> "Recipe":
        """Return the recipe without all that the quality "best" adds."""
        return replace(self, patches=False, mixture=(), rank=None, scores_patches=True)

    def without_passes(self) -> "Recipe":
        """Return the recipe of the first pass alone, which is all that priors see."""
        return replace(self.without_patches(), refine=False)

    def as_in_paper(self) -> "Recipe":
        """Return the recipe without all that the paper's formula cannot see."""
        return replace(self.without_passes(), prior="band", shift_invariant=False)

    def first_pass(self, noise: NoiseModel) -> WaveletMethod:
        """Put the stages together, but for the later passes: statistics need none."""
        return WaveletMethod(noise, *self._stages()[:2], self.hard)

    def method(self, first_pass: WaveletMethod) -> WaveletMethod:
        """Return ``first_pass`` with the passes that follow it."""
        passes = self._stages()[2]
        return replace(first_pass, passes=passes) if passes else first_pass

    @planned
    def _stages(self) -> tuple[Basis, BandPrior, tuple[LaterPass, ...]]:
        """Return the basis, the kind of prior, and the passes that follow them."""
        axes, prior = split_axes(self.depths), PRIORS[self.prior](self.solver)
        basis = Basis(
            self.wavelet,
            self.depths,
            self.periodic,
            self.shift_invariant,
            prior.radius(axes),
        )
        passes = tuple(self._later_passes())
        if self.rank:
            passes = (StrongComponents(self.rank, passes, self.depths),)
        return basis, prior, passes

    def _later_passes(self) -> Iterator[LaterPass]:
        """Yield the passes that follow the wavelets, in order."""
        ndim = len(self.depths)
        axes = tuple(axis for axis, depth in enumerate(self.depths) if depth)
        # On a signal, short windows lose to the first pass.
        if self.refine and len(axes) > 1:
            yield SlidingWindows(self.depths, self.periodic, self.staggered_windows)
        if self.patches and len(axes) == 2:
            yield PatchGroups.of_picture(ndim, axes)
        if self.mixture:
            passes = (_last_pass(ndim, *each[:3]) for each in self.mixture)
            yield Mixture(tuple(passes), tuple(each[3] for each in self.mixture))


def _last_pass(ndim: int, kind: str, axes: tuple[int, ...], length: int) -> LaterPass:
    """Return the pass that an ingredient of a mixture describes."""
    if kind == "tones":
        return Tones(ndim, axes[0], length)
    if len(axes) == 1:
        return PatchGroups.of_signal(ndim, axes[0], length)
    return PatchGroups.of_volume(ndim, axes)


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
    wavelet, deepest = _AUTOMATIC.get(axes, ("haar", 3))
    deepest += noise.is_correlated  # Much of such noise is coarse.
    depths = choose_depths(shape, wavelet_filters(wavelet).shape[1], None)
    return wavelet, min(max(depths), deepest) or None
