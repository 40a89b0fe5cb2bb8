"""What is done to one block by the wavelet method: tally it, denoise it, judge it."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol, TypeVar

import numpy as np

from .._basis.boxes import Box, clipped, select, whole
from .._basis.levels import Basis, Level
from .._basis.pyramid import Pyramid, Slab, decompose
from .._basis.wavelets import band_keys, band_shares
from .._input.samples import Block, Footprint
from .._noise.model import NoiseModel
from .._prior.band import BandPrior
from .._runtime.jit import Array
from .._runtime.threads import thread_map
from .curves import error_of_curve, shrink_slab

Result = TypeVar("Result")
#: For each component that holds noise, a table for each band.
Tables = dict[int, list[Array]]
#: For each component that holds noise, log G and c^2 as (bands, 2, cells).
Curves = dict[int, Array]


class LaterPass(Protocol):
    """Shrinkage in another basis, whose prior comes from the result so far."""

    @property
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels, per axis."""

    @property
    def grid(self) -> int:
        """The period, in elements, of the places that it works at."""

    def refine(self, noisy: list[Array], guess: list[Array], threads: int) -> None:
        """Improve ``guess`` in place. Both list components (samples, *space)."""


@dataclass(frozen=True)
class WaveletMethod:
    """A noise model, a basis, a kind of prior and a shrinkage curve."""

    noise: NoiseModel
    basis: Basis
    prior: BandPrior
    hard: bool
    passes: tuple[LaterPass, ...] = ()

    @cached_property
    def _later_reach(self) -> list[int]:
        """How far an element's influence travels after the wavelet pass, per axis."""
        reaches = (later.reach for later in self.passes)
        return list(
            map(sum, zip(self.noise.reach(self.basis.depths), *reaches, strict=True))
        )

    @cached_property
    def _later_grid(self) -> int:
        return math.lcm(*(later.grid for later in self.passes))

    @cached_property
    def footprint(self) -> Footprint:
        basis, grid = self.basis, self._later_grid
        alignment = tuple(math.lcm(2**d, grid) if d else 1 for d in basis.depths)
        halo = tuple(map(operator.add, self._later_reach, basis.reach))
        weight = 9 if basis.undecimated or self.passes else 4
        return Footprint(halo, alignment, basis.periodic, weight, self.noise.means)

    def _around_core(self, block: Block) -> Box:
        """Return the box of the wavelet pass's result that the core depends on."""
        grid, reaches = self._later_grid, self._later_reach
        grown = tuple(
            range((run.start - reach) // grid * grid, run.stop + reach)
            for run, reach in zip(block.core, reaches, strict=True)
        )
        return clipped(grown, block.data.shape[2:], self.basis.periodic)

    def _analyse(self, block: Block) -> tuple[Array, Array, Callable[[int], Pyramid]]:
        """Return planes, means, and the maker of a component's pyramid."""
        if block.memo and block.memo["key"] == (id(self.noise), self.basis):
            return block.memo["analysis"]
        planes, means = self.noise.whiten(block)
        pyramids: dict[int, Pyramid] = {}

        def pyramid(component: int) -> Pyramid:
            made = pyramids.get(component) or decompose(
                planes[component], self.basis, block.threads
            )
            if block.memo:
                pyramids[component] = made
            return made

        if block.memo is not None:
            # The noise model is kept too, so that its id stays its own.
            block.memo.update(
                key=(id(self.noise), self.basis),
                noise=self.noise,
                analysis=(planes, means, pyramid),
            )
        return planes, means, pyramid

    def _scan(
        self, block: Block, visit: Callable[[int, Slab, int, int, Array | None], Result]
    ) -> Iterator[tuple[int, int, Result]]:
        """Yield (component, band, result) of a visit to each band of each slab."""

        def visit_slab(
            component: int, pyramid: Pyramid, piece: tuple[Level | None, Box]
        ) -> list[tuple[int, int, Result]]:
            slab = pyramid.slab(*piece)
            all_cells = self.prior.cells(slab)
            return [
                (component, band, visit(component, slab, place, band, cells))
                for (place, band), cells in zip(slab.bands, all_cells, strict=True)
            ]

        pyramid_of = self._analyse(block)[2]
        for component in self.noise.active:
            pyramid = pyramid_of(component)
            task = partial(visit_slab, component, pyramid)
            for results in thread_map(task, pyramid.survey(block.core), block.threads):
                yield from results

    def tally(self, block: Block) -> Tables:
        """Return the statistics of the block's core."""
        tally, bands = self.prior.tally, len(band_keys(self.basis.depths))
        found: dict[tuple[int, int], Array] = {}
        for component, band, table in self._scan(
            block, lambda _, slab, place, band, cells: tally.collect(slab, place, cells)
        ):
            key = component, band
            found[key] = tally.merge(found[key], table) if key in found else table
        return {
            c: [
                found[c, band] if (c, band) in found else tally.empty()
                for band in range(bands)
            ]
            for c in self.noise.active
        }

    def merge(self, first: Tables, second: Tables) -> Tables:
        """Return the statistics of both."""
        return {
            c: list(map(self.prior.tally.merge, first[c], second[c])) for c in first
        }

    def carry_over(self, tables: Tables, earlier: NoiseModel) -> Tables:
        """Return statistics gathered under an earlier noise level, in today's units."""
        before, now = earlier.component_sigma, self.noise.component_sigma
        return {
            c: [table * [1, (before[c] / now[c]) ** 2] for table in bands]
            for c, bands in tables.items()
        }

    def denoise(self, curves: Curves, block: Block) -> Array:
        """Return the denoised core of the block."""
        planes, means, pyramid_of = self._analyse(block)
        if block.memo:
            block.memo.clear()  # Rebuilding uses the pyramids up.
        area = self._around_core(block)
        result = np.empty_like(planes) if self.passes else planes
        for component in set(range(len(planes))).difference(self.noise.active):
            result[component] = planes[component]
        for component in self.noise.active:
            table = curves[component].swapaxes(1, 2).astype(planes.dtype, order="C")
            shrink = partial(shrink_slab, self.prior, table, self.hard)
            pyramid_of(component).rebuild(shrink, result[component], area)
        index = (slice(None), *select(area, whole(planes.shape[2:])))
        planes, data = planes[index], block.data[index]
        result = np.ascontiguousarray(result[index])
        for later in self.passes if self.noise.active else ():
            active = self.noise.active
            later.refine(
                [planes[c] for c in active], [result[c] for c in active], block.threads
            )
        result = self.noise.restore(result, means, data)
        self.noise.remove_bias(result, data, self.basis.depths, self.basis.periodic)
        return result[:, *select(block.core, area)]

    @cached_property
    def judge(self) -> "WaveletMethod":
        """The method whose unpenalised fit errors are expected under.

        The paper uses the estimator's own prior, but a prior with P = 0 believes that
        it makes no error. This is the exact fit to the same data.
        """
        return replace(self, prior=replace(self.prior, solver="exact"))

    def reference(self, tables: list[Array]) -> Array:
        """Return the curves of the judge's fit to one component's tables."""
        prior = self.judge.prior
        return prior.curves(prior.fit(tables, np.zeros(len(tables)), self.basis))

    def posterior_errors(
        self, curves: Curves, reference: Curves, block: Block
    ) -> Array:
        """Return sums (expected error, count), shape (components, bands, 2).

        The estimate is that of ``curves``; the expectation is under ``reference``.
        """
        weights = self.noise.error_weights()

        local = {
            c: decompose(self.noise.local_error_weights(block.data, c), self.basis)
            for c in (self.noise.active if self.noise.stabilised else ())
        }
        lowpass_gains = band_shares(self.basis.depths) ** -0.5

        def weigh(component: int, slab: Slab, band: int) -> Array:
            """Under photon noise, an error costs more where the data is bright."""
            if not local:
                return weights[component]
            around = local[component].slab(slab.level, slab.wanted)
            return np.maximum(around.stack[0][around.inner], 0) / lowpass_gains[band]

        def visit(
            component: int, slab: Slab, place: int, band: int, cells: Array | None
        ) -> Array:
            values = slab.stack[place]
            energy = np.square(values[slab.inner], dtype=np.float64)
            cell = 0 if cells is None else cells.reshape(values.shape)[slab.inner]
            curve, truth = (
                table[component][band][:, cell] for table in (curves, reference)
            )
            error = error_of_curve(energy, curve, truth, self.hard)
            return np.array([np.sum(weigh(component, slab, band) * error), error.size])

        sums = np.zeros((len(self.noise.levels), len(band_keys(self.basis.depths)), 2))
        for component, band, found in self._scan(block, visit):
            sums[component, band] += found
        return sums
