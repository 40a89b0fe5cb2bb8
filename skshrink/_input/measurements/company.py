"""What sets a part apart from those beside it that show a signal under noise."""

import numpy as np

from ..._runtime.jit import Array
from .names import ERRORS
from .part import Part
from .values import FEW_CODES, NO_ORDER

# So many steps are compared, if there are the second, and this share must agree.
_STEPS, _FEWEST_STEPS, _AGREEING = 512, 32, 0.95
# The median step of white noise is 0.95 deviations.
_STEP_SIZES = 0.7, 1.4
_FAINT = 1e-5  # Detail is no noise if it is this share of the slope.
# The span of 95% of the values over that of half: 2.9 for noise, 1.9 if they are even.
_TAILS = 2.3


class Company:
    """The parts of one file or table that may be measurements."""

    def __init__(
        self, parts: list[Part], are_columns: bool, is_dated: bool, is_blind: bool
    ) -> None:
        self._parts, self._is_blind = parts, is_blind
        self._noiseless = set(filter(_is_noiseless, parts))
        signals = [x for x in parts if x.values.has_order and x not in self._noiseless]
        self._kinds = {part.kind for part in signals}
        if signals and not are_columns:  # The first plane is the data, however blank.
            self._kinds.add(parts[0].kind)
        self._are_series = are_columns and bool(signals or is_dated)
        self._first = None if are_columns else parts[0]
        self._turns = np.array(list(map(_turns, parts)))

    def reason(self, part: Part) -> str:
        """Return why a part is no measurement like those, or nothing."""
        values = part.values
        is_apart = self._is_blind and bool(self._kinds) and part.kind not in self._kinds
        if part in self._noiseless:
            return "no noise" * is_apart
        is_scattered = not (
            values.has_order or values.is_coarse_noise or values.are_counts()
        )
        if is_scattered and (
            is_apart or (self._are_series and not _is_bell_shaped(values.known))
        ):
            return NO_ORDER
        if self._first and _are_classes(part, self._first):
            return FEW_CODES
        # Errors that were worked out from data come after it, and share its noise.
        place = self._parts.index(part)
        earlier, own = self._turns[:place], self._turns[place]
        least = _AGREEING * np.maximum(np.abs(earlier) @ np.abs(own), _FEWEST_STEPS)
        alike = (self._parts[n] for n in np.flatnonzero(np.abs(earlier @ own) >= least))
        return ERRORS * any(
            x.kind != part.kind and _tells_noise(part, x) for x in alike
        )


def _are_classes(part: Part, data: Part) -> bool:
    """Tell a plane of a few levels, unlike its data, whose noise is not that of counts.

    Classes with ragged edges flicker as rounded readings do. But the readings of one
    instrument are stored alike, and their histogram tapers.
    """
    own, other = part.values, data.values
    if part.kind == data.kind or own.are_many or not (own.is_whole and other.are_many):
        return False
    is_alike = other.is_whole and part.array.dtype == data.array.dtype
    variance = np.nanmean(np.diff(own.look) ** 2) / 2
    are_counts = 2 / 3 < variance / own.known.mean() < 3 / 2 and own.tapers[1]
    return not (are_counts or (is_alike and own.tapers[1]))


def _is_noiseless(part: Part) -> bool:
    """Tell a smooth formula, whose finest detail is that of its floats."""
    look, dtype = part.values.look, part.array.dtype
    if dtype.kind != "f" or look.shape[-1] < 16:
        return False
    detail = np.abs(np.diff(look, 8)) / 113  # White noise keeps its size.
    slopes = np.abs(np.diff(look))[..., 4:-3]
    floor = np.maximum(np.finfo(dtype).eps * np.abs(look[..., 4:-4]), _FAINT * slopes)
    is_varied = np.isfinite(detail) & (slopes > 0)
    return bool(np.sum(is_varied & (detail <= floor)) > 0.9 * is_varied.sum())


def _is_bell_shaped(values: Array) -> bool:
    """Tell whether values are spread as noise is: with two like tails."""
    far, low, middle, high, beyond = np.quantile(
        values, [0.025, 0.25, 0.5, 0.75, 0.975]
    )
    has_tails = beyond - far >= _TAILS * (high - low)
    return bool(has_tails and abs(far + beyond - 2 * middle) <= (beyond - far) / 3)


def _turns(part: Part) -> Array:
    """Return the signs of some steps between neighbours, with 0 at gaps."""
    steps = np.diff(part.values.look).ravel()
    some = steps[:: max(steps.size // _STEPS, 1)][:_STEPS]
    return np.pad(np.sign(np.nan_to_num(some)), (0, _STEPS - len(some)))


def _tells_noise(part: Part, data: Part) -> bool:
    """Tell whether a part is the deviation of the data's noise, or a power of it."""
    own, other = part.values.look, data.values.look
    if own.shape != other.shape or np.any(part.values.known < 0):
        return False
    steps, errors = np.diff(other), own[..., 1:]
    is_known = np.isfinite(steps) & (errors > 0)
    if np.allclose(np.diff(own), steps, 0.01, 0, equal_nan=True):  # A copy.
        return False
    steps, errors = np.abs(steps[is_known]), errors[is_known]
    sizes = (np.median(steps / errors**power) for power in (1, 0.5, -0.5))
    return any(_STEP_SIZES[0] < size < _STEP_SIZES[1] for size in sizes)
