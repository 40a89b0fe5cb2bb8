"""Giving each element its precision, and drawing in those that are imprecise."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._gaps.outliers import draw_in_outliers
from .._gaps.precision import even_out
from .._gaps.stand_ins import fill_smoothly
from .._gaps.suspects import find_suspects
from .._input.samples import Block
from .._noise.model import NoiseModel
from .._runtime.finding import nonzero
from .._runtime.jit import Array
from .noise_levels import given_levels, read_levels

# An outlier with less trust than this counts as removed.
_REMOVED = 0.25


class Weighed(NamedTuple):
    """What weighing left. Masks are (samples, channels, *space), or None for none."""

    stand_ins: Array | None  # The gaps; before format 4, the outliers too.
    doubted: Array | None  # Those, and all else that is more estimate than data.
    variances: Array | None  # (samples, *space), unless they are all 1.


@dataclass(frozen=True)
class Weighing:
    """It takes planes (channels, samples, *space) with stand-ins in their gaps."""

    noise: NoiseModel
    gain: float  # What the planes were multiplied by, once in the model's units.

    def is_needed(self, block: Block) -> bool:
        """Tell whether the block's data may be of unequal precision."""
        is_uneven = block.sigma is not None or self.noise.reads_level
        return is_uneven or self.noise.presence.removes_outliers

    def weigh(self, planes: Array, block: Block, gaps: Array | None) -> Weighed:
        """Draw outliers and other imprecise elements towards an estimate, in place."""
        presence, channels = self.noise.presence, nonzero(self.noise.sigma)
        if not (self.is_needed(block) and channels):
            return Weighed(gaps, gaps, None)
        doubted = np.zeros(block.data.shape, bool) if gaps is None else gaps.copy()
        variances = doubts = None
        with self._in_deviations(planes) as noisy:
            levels = self._levels(noisy, block, gaps)
            precisions = None if levels is None else np.reciprocal(levels, out=levels)
            for place, c in enumerate(channels if presence.removes_outliers else ()):
                units = (~doubted[:, c]).astype(np.float32)
                if precisions is not None:
                    units *= np.sqrt(precisions[place % len(precisions)])
                doubted[:, c] |= self._remove(noisy[place], units, block, c)
            if precisions is not None:
                variances, doubts = even_out(noisy, precisions, self._of_noisy(gaps))
        if presence.removes_outliers and presence.judges_by_median:
            gaps = doubted.copy()
        if doubts is not None:
            doubted[:, channels] |= doubts.swapaxes(0, 1)
        return Weighed(gaps, doubted if doubted.any() else None, variances)

    def sigma(self, planes: Array, block: Block, gaps: Array | None) -> Array | None:
        """Return each element's deviation, as it is read in a block that has none."""
        with self._in_deviations(planes) as noisy:
            if (levels := self._levels(noisy, block, gaps)) is None:
                return None
        typical = self.noise.sigma.reshape(-1, *[1] * levels[0].ndim)
        return (np.sqrt(levels) * typical).swapaxes(0, 1)

    def _levels(
        self, noisy: list[Array], block: Block, gaps: Array | None
    ) -> Array | None:
        if block.sigma is not None or not self.noise.reads_level:
            return given_levels(self.noise, block)
        assert self.noise.position
        # A cosine and a sine share their angle's noise.
        unit = 0.5**0.5 if self.noise.circle else 1.0
        return read_levels(self.noise.position, noisy, self._of_noisy(gaps), unit)

    def _remove(self, plane: Array, units: Array, block: Block, channel: int) -> Array:
        """Draw in one channel's outliers; return the mask of those that are gone."""
        presence = self.noise.presence
        assert presence.rails is not None
        on_rails = np.isin(block.data[:, channel], presence.rails[channel])
        if not presence.judges_by_median:
            marked = on_rails if on_rails.any() else None
            return draw_in_outliers(plane, units, marked) < _REMOVED
        found = find_suspects(plane, 1.0, on_rails)
        fill_smoothly(plane, found | (units == 0))
        return found

    @contextmanager
    def _in_deviations(self, planes: Array) -> Iterator[list[Array]]:
        """Yield the noisy channels, which for a while are in units of their noise."""
        shares = self.noise.shares.tolist()
        units = {
            c: self.gain * shares[c] ** 0.5 or 1 for c in nonzero(self.noise.sigma)
        }
        for channel, unit in units.items():
            if unit != 1:
                planes[channel] /= unit
        yield [planes[channel] for channel in units]
        for channel, unit in units.items():
            if unit != 1:
                planes[channel] *= unit

    def _of_noisy(self, mask: Array | None) -> Array | None:
        """Return a mask as (noisy channels, samples, *space)."""
        return None if mask is None else mask.swapaxes(0, 1)[self.noise.sigma > 0]
