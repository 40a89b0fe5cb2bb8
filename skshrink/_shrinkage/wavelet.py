"""What is done to one block by the wavelet method: tally it, denoise it, judge it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from .._basis.boxes import Box, select, whole
from .._basis.deviations import Deviations
from .._basis.levels import Basis, Level
from .._basis.pyramid import Pyramid, Slab, decompose
from .._basis.wavelets import band_keys, split_axes
from .._gaps.precision import precision_reach
from .._input.pieces import cut_long_axis
from .._input.samples import Block, Footprint
from .._noise.model import NoiseModel
from .._prior.band import BandPrior
from .._prior.tally import BandTallies
from .._runtime.jit import Array
from .._runtime.progress import steps
from .._runtime.threads import thread_map
from .noise_levels import level_reach
from .passes import LaterPass, Reach, total_reach
from .propagation import error_weights, local_error_weights
from .rules import error_of_rule, shrink_slab
from .uneven import UNEVEN_REACH, evenly, hold_to_data
from .whitening import Whitened, Whitening

Result = TypeVar("Result")
Index = tuple[slice, ...]
#: For each component that holds noise, a tally for each band.
Tallies = dict[int, BandTallies]
#: For each component that holds noise, log G and c^2 as (bands, 2, cells).
Rules = dict[int, Array]


# A coefficient tells nothing of the data if its atom covers less than this share of the
# valid elements that are usual.
_LEAST_PRESENT = 0.65


def for_kernels(rules: Array, dtype: np.dtype) -> Array:
    """Return one component's rules as kernels read them: (bands, cells, 2)."""
    return rules.swapaxes(1, 2).astype(dtype, order="C")


@dataclass(frozen=True, eq=False)
class WaveletMethod:
    """A noise model, a basis, a kind of prior and a shrinkage rule."""

    noise: NoiseModel
    basis: Basis
    prior: BandPrior
    hard: bool
    passes: tuple[LaterPass, ...] = ()

    @cached_property
    def _whitening(self) -> Whitening:
        return Whitening(self.noise)

    def _reach(self, is_uneven: bool) -> Reach:
        """Return how far an element's influence travels through all the passes."""
        after_passes = self._whitening.reach_after(depths := self.basis.depths)
        if is_uneven:
            pairs = zip(after_passes, depths, strict=True)
            after_passes = tuple(n + UNEVEN_REACH * bool(depth) for n, depth in pairs)
        return total_reach(self.basis, self.passes, after_passes)

    @cached_property
    def footprint(self) -> Footprint:
        """What a block needs around it, and how much memory it takes."""
        basis, (halo, alignment, *_) = self.basis, self._reach(False)
        noise, axes = self.noise, split_axes(basis.depths)
        weight = 9 if basis.undecimated or self.passes else 4
        weight += 3 * bool(noise.position or noise.presence.removes_outliers)
        # Deviations are kept on each level's own grid, so they reach one step further.
        uneven = precision_reach(axes) + UNEVEN_REACH + 2 ** max(basis.depths)
        if noise.position and noise.reads_level:
            reach, edge = level_reach(noise.position, basis.depths)
            uneven += reach
            alignment = tuple(math.lcm(n, edge) if n > 1 else 1 for n in alignment)
        margins = noise.presence.reach(axes), uneven
        footprint = Footprint(
            halo, alignment, basis.periodic, weight, self._whitening.sums, *margins
        )
        if noise.reads_level:
            return footprint.widened(True, True)
        if noise.presence.removes_outliers:  # They are gaps, in any data.
            return footprint.widened(True, False)._replace(sigma_margin=uneven)
        return footprint

    @cached_property
    def band_variances(self) -> Array:
        """The noise variance in each band of each component."""
        variances = np.array(list(map(self.basis.band_variances, self.noise.spectra)))
        # A prior that reads no neighbours is not misled by them: half the caution does.
        return variances if self.basis.radius else variances / self.noise.caution

    def _deviations(self, variances: Array | None) -> Deviations | None:
        """Return the coefficients' deviations, if the elements' variances differ."""
        return None if variances is None else Deviations(variances, self.basis)

    def _decompose(
        self, planes: Array, component: int, threads: int, deviations: Deviations | None
    ) -> Pyramid:
        """Return one component's pyramid, with the noise variance of each band."""
        is_white = not self.noise.is_correlated
        precisions = None if is_white else 1 / self.band_variances[component]
        return decompose(planes[component], self.basis, threads, precisions, deviations)

    def analyse(
        self, block: Block, use_up: bool = False
    ) -> tuple[Whitened, Callable[[int], Pyramid]]:
        """Return the block's components, and the maker of each one's pyramid.

        They are kept for the next pass over the block, unless this one will ``use_up``.
        """
        key = self.noise, self.basis
        if block.memo and key in block.memo:
            return block.memo.pop(key) if use_up else block.memo[key]
        whitened = self._whitening.whiten(block)
        pyramids: dict[int, Pyramid] = {}
        deviations = None

        def pyramid(c: int) -> Pyramid:
            nonlocal deviations
            deviations = deviations or self._deviations(whitened.variances)
            made = pyramids.get(c) or self._decompose(
                whitened.planes, c, block.threads, deviations
            )
            if block.memo and key in block.memo:
                pyramids[c] = made
            return made

        if block.memo is not None and not use_up:
            block.memo.clear()
            block.memo[key] = whitened, pyramid
        return whitened, pyramid

    def _absence(self, stand_ins: Array | None) -> Pyramid | None:
        """Return the pyramid of the share of noisy channels that are stand-ins."""
        if stand_ins is None or not self.noise.sigma.any():
            return None
        counted = stand_ins[:, self.noise.sigma > 0]
        return decompose(counted.mean(axis=1, dtype=np.float32), self.basis)

    def _scan(
        self, block: Block, visit: Callable[[int, Slab, Array | None], Result]
    ) -> Iterator[tuple[int, slice, Result]]:
        """Yield (component, bands, result) of a visit to each slab.

        ``visit`` takes the component, the slab, and a mask that leaves out the wanted
        coefficients that lie mostly on stand-ins, or None.
        """
        whitened, pyramid_of = self.analyse(block)
        most_absent = 1 - _LEAST_PRESENT * self.noise.presence.density
        key = "absence", self.noise, self.basis
        absence = block.remembered(key, partial(self._absence, whitened.stand_ins))

        def visit_slab(
            component: int, pyramid: Pyramid, piece: tuple[Level | None, Box]
        ) -> tuple[int, slice, Result]:
            slab = pyramid.slab(*piece)
            kept = None if absence is None else absence.local_mean(*piece) < most_absent
            return component, slab.bands, visit(component, slab, kept)

        for component in self.noise.active:
            pyramid = pyramid_of(component)
            task = partial(visit_slab, component, pyramid)
            yield from thread_map(task, pyramid.slabs_of(block.core), block.threads)

    def tally(self, block: Block) -> Tallies:
        """Return the statistics of the block's core."""
        counter, count = self.prior.counter, len(band_keys(self.basis.depths))
        found: dict[int, dict[int, BandTallies]] = {c: {} for c in self.noise.active}
        for c, bands, tallies in self._scan(
            block,
            lambda _, slab, kept: counter.collect(slab, self.prior.cells(slab), kept),
        ):
            if bands.start in found[c]:
                tallies = counter.merge(found[c][bands.start], tallies)
            found[c][bands.start] = tallies
        return {c: counter.joined(levels, count) for c, levels in found.items()}

    def merge(self, first: Tallies, second: Tallies) -> Tallies:
        """Return the statistics of both."""
        return {c: self.prior.counter.merge(first[c], second[c]) for c in first}

    def carry_over(self, tallies: Tallies, earlier: NoiseModel) -> Tallies:
        """Return statistics gathered under an earlier noise level, in today's units."""
        before, now = earlier.component_sigma, self.noise.component_sigma
        return {
            c: [tally * [1, (before[c] / now[c]) ** 2] for tally in bands]
            for c, bands in tallies.items()
        }

    def _wavelet_pieces(
        self, shape: tuple[int, ...], is_uneven: bool
    ) -> list[tuple[Index, Index]]:
        """Return what each piece of the wavelet pass reads, and its core within that.

        Later passes may reach too far for a long block to be cut. Wavelets need less
        halo and more memory, so they still go piece by piece. A block that is best left
        whole has no pieces.
        """
        if not self.passes:
            return []
        footprint = replace(self, passes=()).footprint.widened(False, is_uneven)
        found = []
        for piece in filter(None, cut_long_axis(shape, footprint)):
            read = tuple(each.runs[0] for each in piece)
            core = tuple(each.core for each in piece)
            found.append((select(read, whole(shape)), select(core, read)))
        return found

    def denoise(self, rules: Rules, block: Block) -> Array:
        """Return the denoised core of the block."""
        whitened, pyramid_of = self.analyse(block, use_up=True)
        planes, variances = whitened.planes, whitened.variances
        is_uneven, shape = variances is not None, planes.shape[2:]
        area = self._reach(is_uneven).around(block.core, shape, self.basis.periodic)
        result = np.empty_like(planes) if self.passes or is_uneven else planes
        for component in range(len(planes)):
            if component not in self.noise.active:
                result[component] = planes[component]
        pieces = self._wavelet_pieces(shape, is_uneven)
        # For a progress bar: windows take longer than wavelets, and patches far longer.
        for component in steps(self.noise.active, share=0.4 ** len(self.passes)):
            own_rules = for_kernels(rules[component], planes.dtype)
            shrink = partial(shrink_slab, self.prior, own_rules, self.hard)
            if not pieces:
                pyramid_of(component).rebuild(shrink, result[component], area)
            for read, core in pieces:
                part = planes[:, *read]
                out = np.empty_like(part[component])
                own = self._deviations(None if variances is None else variances[read])
                self._decompose(part, component, block.threads, own).rebuild(
                    shrink, out
                )
                result[component][read][core] = out[core]
        del pyramid_of  # It holds the deviations.
        cropped = block
        if area != whole(shape):
            index: Any = (..., *select(area, whole(shape))[1:])
            whitened, cropped = whitened.part(index), block.part(index)
            result = np.ascontiguousarray(result[index])
        if self.passes or is_uneven:
            self._refine(result, whitened, block.threads)
        result = self._whitening.restore(result, whitened.means, cropped)
        self._whitening.finish(
            result, cropped, whitened, self.basis.depths, self.basis.periodic
        )
        return result[:, *select(block.core, area)]

    def _refine(self, result: Array, whitened: Whitened, threads: int) -> None:
        """Run the later passes on the wavelets' result, in place."""
        active, variances = self.noise.active, whitened.variances
        noisy, guess = ([x[c] for c in active] for x in (whitened.planes, result))
        if variances is not None:
            variances, *noisy = map(np.ascontiguousarray, (variances, *noisy))
        if active and self.passes:
            spectra = [self.noise.spectra[c] for c in active]
            with evenly(noisy, guess, variances):
                for later in steps(self.passes, growth=10):
                    later.refine(noisy, guess, spectra, threads)
        if variances is not None:
            for pair in zip(guess, noisy, strict=True):
                hold_to_data(*pair, variances)

    @cached_property
    def referee(self) -> "WaveletMethod":
        """The method whose unpenalised fit errors are expected under.

        The paper uses the estimator's own prior, but a prior with P = 0 believes that
        it makes no error. This is the exact fit to the same data.
        """
        return replace(self, prior=replace(self.prior, solver="exact"))

    def reference(self, tallies: BandTallies) -> Array:
        """Return the rules of the referee's fit to one component's tallies."""
        prior = self.referee.prior
        return prior.rules(prior.fit(tallies, np.zeros(len(tallies)), self.basis))

    def posterior_errors(self, rules: Rules, reference: Rules, block: Block) -> Array:
        """Return sums (expected error, count), shape (components, bands, 2).

        The estimate is that of ``rules``; the expectation is under ``reference``.
        """
        weights, local = error_weights(self.noise), {}
        if self.noise.stabilised:  # An error costs more where the noise is stronger.
            data = self.noise.presence.without_gaps(block)
            local = {
                c: decompose(local_error_weights(self.noise, data, c), self.basis)
                for c in self.noise.active
            }

        def visit(
            component: int, slab: Slab, kept: Array | None
        ) -> list[tuple[float, int]]:
            cells, found = self.prior.cells(slab), []
            weight = (
                local[component].local_mean(slab.level, slab.wanted).clip(0)
                if local
                else weights[component]
            )
            if slab.deviations is not None:
                weight = weight * slab.deviations[slab.inner].astype(float) ** 2
            for place, precision in enumerate(slab.precisions):
                cell = 0 if cells is None else slab.wanted_of(cells[place])
                rule, truth = (
                    each[component][slab.bands][place][:, cell]
                    for each in (rules, reference)
                )
                error = error_of_rule(slab.energies(place), rule, truth, self.hard)
                error *= weight / precision
                error = error if kept is None else error[kept]
                found.append((error.sum(), error.size))
            return found

        sums = np.zeros(
            (len(self.noise.deviations), len(band_keys(self.basis.depths)), 2)
        )
        for component, bands, found in self._scan(block, visit):
            sums[component, bands] += found
        return sums
