"""From a file's stored values to floats with NaN in the gaps, and back."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._runtime.jit import Array

# Markers near the largest float32 are often declared with only six digits.
_HUGE, _HUGE_TOLERANCE = 1e30, 1e-5
_TOLERANCE = 4  # In steps of the float type. GDAL takes so near a value for no-data.


class Coding(NamedTuple):
    """What stored values stand for: ``slope * stored + intercept``, or a gap."""

    bits: int | None = None  # If fewer than the dtype has.
    markers: tuple[float, ...] = ()  # Stored values that mean "no data".
    slope: float = 1.0
    intercept: float = 0.0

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
        found = np.zeros(stored.shape, bool)
        for marker in self.markers:
            if stored.dtype.kind == "f":
                low, high = _float_range(marker, stored.dtype)
                found |= (low <= stored) & (stored <= high)
            elif float(marker).is_integer():
                found |= stored == int(marker)
        return found

    def decode(self, stored: Array) -> Array:
        """Return the scaled values, with NaN for each marker."""
        # float32 holds 16 bits exactly, in half the memory and time.
        is_single = stored.dtype.itemsize <= (4 if stored.dtype.kind == "f" else 2)
        if self.is_scaled:
            values = stored.astype(float) * self.slope + self.intercept
        else:
            values = stored.astype("f4" if is_single else "f8", copy=bool(self.markers))
        if self.markers:
            values[self.is_marker(stored)] = np.nan
        return values

    def encode(self, dtype: Any, values: Array, original: Array | None = None) -> Array:
        """Return values to store. Where they are NaN, or unchanged, take ``original``.

        Only a coding without markers can do without it.
        """
        unscaled = (values - self.intercept) / self.slope if self.is_scaled else values
        stored = self._round(unscaled, dtype)
        if original is None:
            return stored
        if self.markers:
            self._step_off_markers(stored, original)
        # Floats cannot hold every 64-bit integer, so what is unchanged is copied too.
        is_kept = np.isnan(values) | (values == self.decode(original))
        np.copyto(stored, original, where=is_kept)
        return stored

    def _round(self, values: Array, dtype: Any) -> Array:
        """Round and clip to the file's type, which must never wrap around."""
        if dtype.kind == "f":
            limit = min(np.finfo(dtype).max, np.finfo(values.dtype).max)
            return values.clip(-limit, limit).astype(dtype)
        if dtype.kind == "b":
            return values > 0.5
        is_signed = dtype.kind == "i"
        top = 2 ** ((self.bits or 8 * dtype.itemsize) - is_signed) - 1
        # As a float, the largest 64-bit integer rounds up and out of range.
        ceiling = top if float(top) == top else np.nextafter(float(top), 0)
        with np.errstate(invalid="ignore"):  # The caller puts the gaps back.
            return np.rint(values).clip((-top - 1) * is_signed, ceiling).astype(dtype)

    def _step_off_markers(self, stored: Array, original: Array) -> None:
        """Move what has landed on a marker back towards the value that it had."""
        landed = self.is_marker(stored)
        moved = before = original[landed]
        if stored.dtype.kind in "iu":
            marker = stored[landed]
            moved = np.where(before > marker, marker + 1, marker - 1)
        stored[landed] = np.where(self.is_marker(moved), before, moved)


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
