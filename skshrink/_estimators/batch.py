"""A fit to a batch of like signals: axes for what they share, wavelets for the rest."""

import operator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._input.arrays import working_dtype
from .._input.reading import read_samples
from .._input.samples import Block, Footprint, Samples
from .._noise.judge.rows import RowLevels, over_mean_row
from .._noise.model import NoiseModel
from .._noise.position import Position
from .._runtime.jit import Array
from .._shrinkage.shared import SharedAxes
from .._shrinkage.whitening import Whitening
from .constraints import Finish, constrained
from .fit import Fit
from .principal import PrincipalFit

_SHOWN = 512  # The places of a level that are kept for display.


@dataclass(frozen=True)
class BatchFit:
    """It offers what ``Fit`` does. Samples of another shape get the fit ``alone``."""

    alone: Fit | PrincipalFit
    axes: SharedAxes
    rest: Fit  # To what the axes leave of a row.
    levels: RowLevels | None  # If the rows are not equally noisy.

    def to_state(self) -> dict[str, Any]:
        """Return the state of ``alone``, and the rest under one more key."""
        own = {"axes": dict(vars(self.axes)), "rest": self.rest.to_state()}
        if self.levels:
            own["levels"] = dict(vars(self.levels))
        return self.alone.to_state() | {"batch": own}

    @classmethod
    def from_state(cls, alone: Fit | PrincipalFit, state: dict[str, Any]) -> "BatchFit":
        """Undo ``to_state``, given ``alone`` and what stood under that key."""
        axes, rest = SharedAxes(**state["axes"]), Fit.from_state(state["rest"])
        levels = RowLevels(**state["levels"]) if "levels" in state else None
        return cls(alone, axes, rest, levels)

    @property
    def noise(self) -> NoiseModel:
        """The noise in the data's units, with its level along a row."""
        scale, step = self.axes.scale, len(self.axes.scale) // _SHOWN + 1
        if scale.min() == scale.max():
            return self.rest.noise
        if self.alone.noise.stabilised:  # Its curve is what the level came from.
            return self.alone.noise
        position = Position(scale[::step].astype(np.float32), (step,))
        return replace(self.rest.noise, position=position)

    def _serves(self, samples: Samples) -> bool:
        """Tell whether the samples are rows like the batch's, with no ``sigma``."""
        shape = self.axes.mean.shape
        return not samples.sigma and all(s[2:] == shape for s in samples.shapes)

    @property
    def _footprint(self) -> Footprint:
        """The halo is the whole row."""
        sums = Whitening(self.rest.noise).sums
        return Footprint(self.axes.mean.shape, (1,), False, 16, sums)

    def _split(self, block: Block) -> tuple[Array, Array, Array]:
        """Return what the axes predict of the rows, the rest over a scale, and that.

        The rest is NaN wherever the data is to come back as it came.
        """
        presence, rows = self.alone.noise.presence, block.data[:, 0]
        gaps = stays = None if (gaps := presence.gaps_in(block)) is None else gaps[:, 0]
        if presence.removes_outliers:
            gaps = self.axes.with_outliers(rows, gaps, self.rest.noise.sigma[0])
            stays = presence.on_background(block.data)[:, 0]
        shared = self.axes.predicted(rows, gaps)
        rest = rows - shared
        if stays is not None:
            rest[stays] = np.nan
        scale = rest_scale(self.alone.noise, self.axes, self.levels, shared, rest)
        rest /= scale
        return shared, rest.astype(working_dtype(rows.dtype), copy=False), scale

    def denoise_block(self, block: Block) -> Array:
        """Return the denoised core of one block."""
        shared, rest, scale = self._split(block)
        shared += self.rest.denoise_block(Block.of(rest[:, None]))[:, 0] * scale
        return _as_core(block, shared, rest, block.data[:, 0])

    def _std(self, criterion: str, block: Block) -> Array:
        """Return the errors in the core: those of the rest, and the axes' own."""
        _, rest, scale = self._split(block)
        stds = self.rest.expected_std(as_samples(rest), criterion) * scale
        return _as_core(block, np.sqrt(stds**2 + self.axes.errors), rest, 0)

    def denoise(self, samples: Samples, finish: Finish = constrained) -> Any:
        """Return the denoised samples."""
        if not self._serves(samples):
            return self.alone.denoise(samples, finish)
        denoise = partial(finish, self.denoise_block, self.alone.noise)
        return samples.map(denoise, self._footprint)

    def expected_std(self, samples: Samples, criterion: str) -> Any:
        """Return each element's root mean square error."""
        if not self._serves(samples):
            return self.alone.expected_std(samples, criterion)
        return samples.map(partial(self._std, criterion), self._footprint)

    def expected_mse(self, samples: Samples, criterion: str) -> float:
        """Return the squared error to expect, per valid element."""
        if not self._serves(samples):
            return self.alone.expected_mse(samples, criterion)

        def sums(block: Block) -> Array:
            is_valid = ~np.isnan(block.data[block.core_index])
            stds = self._std(criterion, block)[is_valid].astype(float)
            return np.array([stds @ stds, len(stds)])

        error, count = samples.reduce(sums, operator.add, self._footprint)
        return error / max(count, 1)


def rest_scale(
    alone: NoiseModel,
    axes: SharedAxes,
    levels: RowLevels | None,
    shared: Array,
    rest: Array,
) -> Array:
    """Return the noise at each element of ``shared + rest``, over the typical one."""
    scale = axes.scale * over_mean_row(alone, shared, axes.mean)
    return scale * levels.of(rest / scale) if levels else scale


def as_samples(rows: Array) -> Samples:
    """Return rows as signals, with no guess at what else they might be."""
    return read_samples(rows, rows.shape[1:], None, None)


def _as_core(block: Block, rows: Array, rest: Array, for_kept: Any) -> Array:
    """Return rows in the block's form, with ``for_kept`` where data was left out."""
    if (is_left := np.isnan(rest)).any():
        rows = np.where(is_left & ~np.isnan(block.data[:, 0]), for_kept, rows)
    return rows[:, None][block.core_index].astype(rest.dtype, copy=False)
