"""From stored values to floats with NaN in the gaps, and back."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._runtime.jit import Array

# Markers near the largest float32 are often declared with only six digits.
_HUGE, _HUGE_TOLERANCE = 1e30, 1e-5
_TOLERANCE = 4  # In steps of the float type. GDAL takes so near a value for no-data.


class Coding(NamedTuple):
    """What stored values stand for: ``slope * stored + intercept``, or a gap."""

    bits: int | None = None  # If fewer than the dtype has.
    markers: tuple[float, ...] = ()  # Stored values that mean "no data".
    slope: float = 1.0
    intercept: float = 0.0
    valid: tuple[float, float] | None = None  # Stored values outside it are gaps too.

    @property
    def has_gaps(self) -> bool:
        """Whether any stored value but NaN stands for a gap."""
        return bool(self.markers or self.valid)

    @property
    def is_scaled(self) -> bool:
        return (self.slope, self.intercept) != (1, 0)

    def with_marker(self, value: float, dtype: Any) -> "Coding":
        """Add a no-data value that is given in scaled units."""
        if self.is_scaled:
            value = (value - self.intercept) / self.slope
            if dtype.kind in "iu" and math.isfinite(value):
                value = round(value)
        return self._replace(markers=(*self.markers, value))

    def is_marker(self, stored: Array) -> Array:
        """Tell which elements hold a no-data value."""
        if stored.dtype.kind == "c":
            return self.is_marker(stored.real) & (stored.imag == 0)
        found = np.zeros(stored.shape, bool)
        if self.valid:
            found |= (stored < self.valid[0]) | (stored > self.valid[1])
        for marker in self.markers:
            if stored.dtype.kind == "f":
                low, high = _float_range(marker, stored.dtype)
                found |= (low <= stored) & (stored <= high)
            elif float(marker).is_integer():
                found |= stored == int(marker)
        return found

    def decode(self, stored: Array) -> Array:
        """Return the scaled values, with NaN for each marker."""
        if self.is_scaled:
            values = stored.astype(np.promote_types(float_type(stored.dtype), float))
            values = values * self.slope + self.intercept
        else:
            values = stored.astype(float_type(stored.dtype), copy=self.has_gaps)
        if self.has_gaps:
            values[self.is_marker(stored)] = np.nan
        return values

    def encode(self, dtype: Any, values: Array, original: Array | None = None) -> Array:
        """Return values to store. Where they are NaN, or unchanged, take ``original``.

        Only a coding without gaps can do without it.
        """
        unscaled = (values - self.intercept) / self.slope if self.is_scaled else values
        if self.valid:  # Its reader would take anything beyond for a gap.
            low, high = self.valid
            is_whole = dtype.kind in "iu"
            unscaled = unscaled.clip(
                *(np.ceil(low), np.floor(high)) if is_whole else self.valid
            )
        stored = self._round(unscaled, dtype)
        if original is None:
            return stored
        if self.markers:
            self._step_off_markers(stored, original, unscaled)
        # Floats cannot hold every 64-bit integer, so what is unchanged is copied too.
        is_kept = np.isnan(values) | (values == self.decode(original))
        np.copyto(stored, original, where=is_kept)
        return stored

    def _round(self, values: Array, dtype: Any) -> Array:
        """Round and clip to the file's type, which must never wrap around."""
        if dtype.kind == "f":
            limit = min(np.finfo(dtype).max, np.finfo(values.dtype).max)
            return values.clip(-limit, limit).astype(dtype)
        if dtype.kind == "c":
            return values.astype(dtype)
        if dtype.kind == "b":
            return values > 0.5
        bottom, top = self._range(dtype)
        # As a float, the largest 64-bit integer rounds up and out of range.
        ceiling = top if float(top) == top else np.nextafter(float(top), 0)
        with np.errstate(invalid="ignore"):  # The caller puts the gaps back.
            return np.rint(values).clip(bottom, ceiling).astype(dtype)

    def _range(self, dtype: Any) -> tuple[int, int]:
        """Return the least and the greatest integer that can be stored."""
        is_signed = dtype.kind == "i"
        top = 2 ** ((self.bits or 8 * dtype.itemsize) - is_signed) - 1
        return (-top - 1) * is_signed, top

    def _step_off_markers(self, stored: Array, original: Array, exact: Array) -> None:
        """Move what has landed on a marker back towards the value that it had."""
        landed = self.is_marker(stored)
        marker, before = stored[landed], original[landed]
        was_gap = self.is_marker(before) | np.isnan(before)  # And has been filled.
        if stored.dtype.kind in "iu":
            bottom, top = self._range(stored.dtype)
            rises = np.where(was_gap, exact[landed], before) > marker
            rises = (rises | (marker == bottom)) & (marker != top)
            moved = np.where(rises, marker + 1, marker - 1)
        elif stored.dtype.kind == "f":
            # Some programs flush the floats next to 0 to zero.
            tiny = np.finfo(stored.dtype).tiny
            steps = np.where(marker, 4 * _TOLERANCE * np.spacing(marker), tiny)
            moved = np.where(was_gap, marker - steps, before)
        else:
            moved = before
        stored[landed] = np.where(self.is_marker(moved), before, moved)


def float_type(dtype: Any) -> np.dtype[Any]:
    """Return the type to compute in. float32 holds 16 bits, in half the memory."""
    if dtype.kind == "c":
        return np.dtype("c8" if dtype.itemsize == 8 else "c16")
    return np.dtype("f4" if dtype.itemsize <= (4 if dtype.kind == "f" else 2) else "f8")


def _float_range(marker: float, dtype: Any) -> tuple[Any, Any]:
    """Return the least and the greatest float that count as this marker."""
    if not math.isfinite(marker):
        return marker, marker
    if abs(marker) > _HUGE:
        margin = _HUGE_TOLERANCE * abs(marker)
    elif dtype.itemsize == 2:
        with np.errstate(over="ignore"):
            marker, margin = float(np.float16(marker)), 0.0
    else:
        margin = _TOLERANCE * float(np.finfo(dtype).eps) * abs(marker)
    return np.float64(marker - margin), np.float64(marker + margin)


def parse_marker(text: object) -> float:
    """Return a declared no-data value, exactly even if it is a 64-bit integer."""
    try:
        return int(str(text))
    except ValueError:
        return float(str(text))
