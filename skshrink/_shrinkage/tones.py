"""Shrinkage of a signal's short-time spectrum, in which a sustained tone is sparse."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft

from .._basis.axis import mirror
from .._noise.spectrum import Spectrum
from .._runtime.jit import Array
from .._runtime.threads import thread_each

# Each element lies in this many windows.
_OVERLAP = 4
# The energy, in units of the noise's, at which the gate is half open, and the power
# that sets how fast it opens: the best on synthetic notes, chords and chirps.
_GATE, _STEEPNESS = 7.0, 4
# Elements that are transformed at once. It bounds the memory.
_RUN = 1 << 15


def _gate_loss(energy: Array) -> Array:
    """Return the share of a coefficient that the soft gate takes."""
    return 1 / (1 + (np.minimum(energy, 1e50) / _GATE) ** _STEEPNESS)


def _wiener_loss(energy: Array) -> Array:
    """Return the share that a Wiener filter takes, given the clean energy."""
    return 1 / (1 + energy)


@dataclass(frozen=True)
class Tones:
    """A soft gate in long Hann windows, whose result gives a Wiener filter its prior.

    The first guess is not used: wavelets have already lost the weak overtones.
    """

    ndim: int
    axis: int
    length: int

    @property
    def grid(self) -> int:
        """The distance between windows."""
        return self.length // _OVERLAP

    @property
    def reach(self) -> tuple[int, ...]:
        """How far an element's influence travels, per axis."""
        return tuple(2 * self.length * (axis == self.axis) for axis in range(self.ndim))

    @cached_property
    def _window(self) -> Array:
        """The window, whose squares sum to 1."""
        window = np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length) ** 2
        return window / np.linalg.norm(window)

    def refine(
        self,
        noisy: list[Array],
        guess: list[Array],
        spectra: list[Spectrum],
        threads: int,
    ) -> None:
        """Improve ``guess`` in place. Both list components (samples, *space)."""
        for *pair, spectrum in zip(noisy, guess, spectra, strict=True):
            signal, result = (np.moveaxis(x, self.axis + 1, -1) for x in pair)
            power = spectrum.along([self.axis]).power
            cells = (np.arange(len(power)) + 0.5) / len(power)
            variances = np.interp(np.linspace(0, 1, self.length // 2 + 1), cells, power)
            gated, starts = np.empty_like(signal), range(0, signal.shape[-1], _RUN)
            for model, loss, out in (
                (signal, _gate_loss, gated),
                (gated, _wiener_loss, result),
            ):
                task = partial(self._filter, signal, model, variances, loss, out)
                thread_each(task, starts, threads)

    def _filter(
        self,
        signal: Array,
        model: Array,
        variances: Array,
        loss: Callable[[Array], Array],
        out: Array,
        start: int,
    ) -> None:
        """Fill a run of ``out``, taking from each coefficient its share ``loss``."""
        run = slice(start, min(start + _RUN, signal.shape[-1]))
        waves = self._analyse(signal, run)
        prior = waves if model is signal else self._analyse(model, run)
        # It is the noise that is rebuilt, so a huge spike spreads no rounding error.
        waves *= loss((prior.real**2 + prior.imag**2) / variances)
        frames = irfft(waves) * (self._window * self.grid)
        parts = frames.reshape(*frames.shape[:-1], _OVERLAP, self.grid)
        hops = parts.shape[-3] - _OVERLAP + 1
        noise = sum(
            parts[..., first : first + hops, _OVERLAP - 1 - first, :]
            for first in range(_OVERLAP)
        )
        noise = np.reshape(noise, (*signal.shape[:-1], -1))[..., : run.stop - start]
        out[..., run] = signal[..., run] - noise

    def _analyse(self, signal: Array, run: slice) -> Array:
        """Return the spectra of the windows that cover a run of the last axis."""
        margin, stop = self.length - self.grid, run.stop + -run.stop % self.grid
        places = mirror(np.arange(run.start - margin, stop + margin), signal.shape[-1])
        frames = sliding_window_view(signal[..., places], self.length, -1)
        return rfft(frames[..., :: self.grid, :] * self._window)
