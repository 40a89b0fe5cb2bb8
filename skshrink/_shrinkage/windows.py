"""A second pass: Wiener shrinkage in the cosine basis of every small window.

It is the oracle's formula, with each coefficient's sigma_x read off a first guess.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from .._basis.axis import mirror
from .._basis.boxes import Box, cut_rows, whole
from .._basis.cosine import dct8, inverse_dct8
from .._formulas import wiener_gain
from .._noise.spectrum import Spectrum, cosine_atoms
from .._runtime.jit import Array, frozen, kernel, planned, shared
from .._runtime.scratch import scratch
from .._runtime.simd import LANES, load, minimum, slide, splat, store
from .._runtime.threads import thread_each
from .._runtime.workspace import zeros

_WIDTH = 8
# The guess keeps some correlated noise, which this pass would take for signal. So it
# assumes this many times the variance: the best on photographs, microscopes and CT.
_CORRELATED_CAUTION = 1.7
# The same for white noise in a volume: the best on MRI and films.
_VOLUME_CAUTION = 1.4


@dataclass(frozen=True)
class SlidingWindows:
    """Windows of 8x8 in an image, and of 4x4x8 in a volume."""

    depths: tuple[int, ...]  # Of the wavelet basis: they tell which axes are thin.
    periodic: bool
    staggered: bool = False  # In a volume: twice the windows, and more caution.

    @cached_property
    def _axes(self) -> list[int]:
        """The axes that windows span; the kernel runs along the last of them."""
        ranked = sorted(range(len(self.depths)), key=self.depths.__getitem__)
        axes = [axis for axis in ranked if self.depths[axis]][-3:]
        if len(axes) == 3 and self.depths[axes[0]] < self.depths[axes[1]]:
            axes[:2] = axes[1::-1]  # Slabs cut the first, which should be long.
        return axes

    @cached_property
    def _window(self) -> tuple[int, ...]:
        """Its edge along each of ``_axes``."""
        return (4, 4, _WIDTH) if len(self._axes) == 3 else (_WIDTH, _WIDTH)

    @property
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels, per axis."""
        edges = dict(zip(self._axes, self._window, strict=True))
        return tuple(edges.get(axis, 1) - 1 for axis in range(len(self.depths)))

    grid = 2

    def _variances(self, spectrum: Spectrum) -> Array:
        """Return the noise variance of a window's coefficients, as kernels lay them."""
        if spectrum.is_white:
            caution = _VOLUME_CAUTION if self.staggered else 1.0
            return np.full(math.prod(self._window), caution)
        table = spectrum.cosine_variances([reach + 1 for reach in self.reach])
        table *= _CORRELATED_CAUTION
        return np.moveaxis(table, self._axes, range(len(self._axes))).flatten()

    def refine(
        self,
        noisy: list[Array],
        guess: list[Array],
        spectra: list[Spectrum],
        threads: int,
    ) -> None:
        """Improve ``guess`` in place. Both list components (samples, *space)."""
        ends = range(-len(self._axes), 0)
        for *pair, spectrum in zip(noisy, guess, spectra, strict=True):
            source, target = (np.moveaxis(x, np.add(self._axes, 1), ends) for x in pair)
            result = np.empty_like(target)
            boxes = cut_rows(whole(source.shape[ends[0] :]), weight=2, parts=3)
            slabs = list(itertools.product(np.ndindex(source.shape[: ends[0]]), boxes))
            variances = self._variances(spectrum).astype(result.dtype)
            fill = partial(self._fill, source, target, variances, result)
            thread_each(fill, slabs, threads)
            target[...] = result

    def _fill(
        self,
        noisy: Array,
        guess: Array,
        variances: Array,
        result: Array,
        slab: tuple[tuple[int, ...], Box],
    ) -> None:
        """Write one slab of ``result``, from the windows that cover it."""
        index, box = slab
        data, model = (self._pad(x[index], box) for x in (noisy, guess))
        # Every second row of windows does nearly as well, but favours some shifts.
        step = 1 if self.periodic else 2
        sums, weights = both = scratch((2, *data.shape), noisy.dtype)
        both.fill(0)
        plan = _plan(sums.shape, self._window, step, self.staggered, noisy.dtype)
        _shrink_windows(
            data.ravel(),
            model.ravel(),
            variances,
            1 / variances,
            sums.ravel(),
            weights.ravel(),
            sums.shape[-1],
            *plan,
        )
        inner = tuple(slice(edge - 1, 1 - edge) for edge in self._window)
        np.divide(
            sums[inner], weights[inner], out=result[index][box[0].start : box[0].stop]
        )

    def _pad(self, plane: Array, box: Box) -> Array:
        """Return the box with the margin that the windows over it cover."""
        sources = _padding(plane.shape, box, self._window, self.periodic)
        padded = scratch(tuple(map(len, sources)), plane.dtype)
        margins = [edge - 1 for edge in self._window]
        inner = padded[:, *(slice(margin, -margin) for margin in margins[1:])]
        first = box[0].start - margins[0]
        for row in np.flatnonzero(sources[0] != np.arange(first, first + len(padded))):
            inner[row] = plane[sources[0][row]]
        rows = plane[max(first, 0) : first + len(padded)]
        inner[max(-first, 0) :][: len(rows)] = rows
        for axis, margin in enumerate(margins[1:], start=1):
            lines = padded.swapaxes(0, axis)
            for end in slice(margin), slice(-margin, None):
                lines[end] = lines[sources[axis][end] + margin]
        return padded


@planned
def _padding(
    shape: tuple[int, ...], box: Box, window: tuple[int, ...], periodic: bool
) -> list[Array]:
    """Return, along each axis, the elements that the windows over a box read."""
    fold = np.mod if periodic else mirror
    return [
        frozen(fold(np.arange(run.start - edge + 1, run.stop + edge - 1), length))
        for run, edge, length in zip(box, window, shape, strict=True)
    ]


@planned
def _plan(
    shape: tuple[int, ...],
    window: tuple[int, ...],
    step: int,
    staggered: bool,
    dtype: np.dtype,
) -> tuple[Array, Array, Array, Array]:
    """Return windows' first lines, their lines' offsets, the DCT across and back."""
    lines = np.arange(0, math.prod(shape), shape[-1]).reshape(shape[:-1])
    corners = lines[tuple(slice(0, 1 - edge, step) for edge in window[:-1])]
    if staggered and step == 2:
        # As a chessboard, so that each axis sees every shift of its short window.
        between = lines[tuple(slice(1, 1 - edge, 2) for edge in window[:-1])]
        corners = np.sort(np.append(corners, between))
    offsets = lines[tuple(map(slice, window[:-1]))]
    across = reduce(np.kron, map(cosine_atoms, window[:-1]))
    return (
        frozen(corners.ravel()),
        frozen(offsets.ravel()),
        frozen(across.astype(dtype)),
        frozen(across.T.astype(dtype)),
    )


@shared
def _gain(guessed: Any, precision: float) -> Any:
    """Return the Wiener gain of a coefficient whose guess tells its deviation."""
    return wiener_gain(minimum(guessed * guessed * precision, 1e36))


@shared
def _load8(array: Array, at: int, step: int) -> tuple:
    """Return eight vectors, a step apart."""
    return (
        load(array, at, LANES),
        load(array, at + step, LANES),
        load(array, at + 2 * step, LANES),
        load(array, at + 3 * step, LANES),
        load(array, at + 4 * step, LANES),
        load(array, at + 5 * step, LANES),
        load(array, at + 6 * step, LANES),
        load(array, at + 7 * step, LANES),
    )


@shared
def _mix(vectors: Array, matrix: Array, row: int) -> tuple:
    """Return four rows, from ``row``, of the matrix times the vectors."""
    a = b = c = d = splat(vectors, 0)
    for first in range(0, len(matrix), 4):
        for n in range(4):  # This loop is unrolled.
            values, j = load(vectors, (first + n) * LANES, LANES), np.uint64(first + n)
            a += values * matrix[np.uint64(row), j]
            b += values * matrix[np.uint64(row + 1), j]
            c += values * matrix[np.uint64(row + 2), j]
            d += values * matrix[np.uint64(row + 3), j]
    return a, b, c, d


@shared
def _overlap_add(parts: tuple, carries: Array, row: int) -> Array:
    """Sum part j moved j lanes on; what falls off is carried to the next call."""
    result = parts[_WIDTH - 1]
    for j in range(_WIDTH - 2, -1, -1):
        at = (row * _WIDTH + j) * LANES
        carried = load(carries, at, LANES)
        store(carries, at, LANES, result)
        result = slide(carried, result) + parts[j]
    return result


@kernel
def _shrink_windows(
    noisy: Array,
    guess: Array,
    variances: Array,
    precisions: Array,
    sums: Array,
    weights: Array,
    width: int,
    corners: Array,
    offsets: Array,
    across: Array,
    back: Array,
) -> None:
    """Add up the windows' weighted estimates. Each lane follows one window."""
    size = len(offsets)
    shrunk = zeros(size * _WIDTH * LANES, noisy.dtype)
    carries = zeros((size + 1) * _WIDTH * LANES, noisy.dtype)
    # For each atom across the lines: the data at the last step and at this one, and
    # then the same of the guess. Windows reach from the one step into the other.
    recent = zeros(4 * size * LANES, noisy.dtype)
    lines, guesses = (
        zeros(size * LANES, noisy.dtype),
        zeros(size * LANES, noisy.dtype),
    )
    for corner in corners:
        for x in range(-LANES, width, LANES):
            ahead = width - x - LANES
            for j in range(size):
                at = corner + offsets[j] + x + LANES
                store(lines, j * LANES, LANES, load(noisy, at, ahead))
                store(guesses, j * LANES, LANES, load(guess, at, ahead))
            for at in range(0, 4 * size * LANES, 2 * LANES):
                store(recent, at, LANES, load(recent, at + LANES, LANES))
            for k in range(0, size, 4):
                data = _mix(lines, across, k)
                for n in range(4):
                    store(recent, (4 * (k + n) + 1) * LANES, LANES, data[n])
                data = _mix(guesses, across, k)
                for n in range(4):
                    store(recent, (4 * (k + n) + 3) * LANES, LANES, data[n])
            passed = splat(noisy, variances[0])
            for k in range(size):
                values = dct8(_load8(recent, 4 * k * LANES, 1))
                scales = dct8(_load8(recent, (4 * k + 2) * LANES, 1))
                gain = _gain(scales[0], precisions[k * _WIDTH])
                if k == 0:  # The first pass knows the mean better than a window does.
                    store(shrunk, 0, LANES, scales[0])
                else:
                    store(shrunk, k * _WIDTH * LANES, LANES, gain * values[0])
                    passed += gain * gain * variances[k * _WIDTH]
                for j in range(1, _WIDTH):
                    gain = _gain(scales[j], precisions[k * _WIDTH + j])
                    store(shrunk, (k * _WIDTH + j) * LANES, LANES, gain * values[j])
                    passed += gain * gain * variances[k * _WIDTH + j]
            if x < 0:
                continue
            # A window that passes less noise is trusted more.
            weight = 1 / (passed * passed)
            for k in range(size):
                a, b, c, d, e, f, g, h = inverse_dct8(
                    _load8(shrunk, k * _WIDTH * LANES, LANES)
                )
                w = weight
                parts = a * w, b * w, c * w, d * w, e * w, f * w, g * w, h * w
                store(lines, k * LANES, LANES, _overlap_add(parts, carries, k))
            w = weight
            cover = _overlap_add((w, w, w, w, w, w, w, w), carries, size)
            for j in range(0, size, 4):
                data = _mix(lines, back, j)
                for n in range(4):
                    at = corner + offsets[j + n] + x
                    store(sums, at, width - x, load(sums, at, width - x) + data[n])
                    store(weights, at, width - x, load(weights, at, width - x) + cover)
