"""The attributes by which the CF conventions and NetCDF describe stored values.

See sections 2.5.1 (missing data and ranges), 4 (coordinates) and 8.1 (packing) of the
conventions. Zarr arrays and xarray's DataArrays both carry them.
"""

import base64
import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from .coding import Coding, parse_marker

Attributes = Mapping[str, Any]

MARKERS = "_FillValue", "missing_value", "nodata"
RANGES = "valid_range", "valid_min", "valid_max"
PACKING = "scale_factor", "add_offset", "_Unsigned"
#: It gives the extremes of the values, which denoising changes.
EXTREMES = "actual_range"


def true_dtype(attributes: Attributes, dtype: Any) -> np.dtype[Any]:
    """Return the type that stored integers stand for: NetCDF 3 has none unsigned."""
    word = str(attributes.get("_Unsigned", "")).lower()
    if dtype.kind not in "iu" or not word:
        return dtype
    if word not in ("true", "false"):
        raise ValueError(f"The attribute _Unsigned is {word!r}, not true or false.")
    return np.dtype(
        f"{dtype.byteorder}{'u' if word == 'true' else 'i'}{dtype.itemsize}"
    )


def numbers(attributes: Attributes, name: str, dtype: Any) -> list[float]:
    """Return the numbers in an attribute of an array that is stored as ``dtype``."""
    value = attributes.get(name)
    try:
        found = [] if value is None else list(map(_number, np.ravel(value).tolist()))
    except (ValueError, struct.error):
        raise ValueError(f"The attribute {name} is {value!r}, not a number.") from None
    if name in PACKING or (true := true_dtype(attributes, dtype)) == dtype:
        return found
    low, count = int(np.iinfo(true).min), 2 ** (8 * dtype.itemsize)
    return [(x - low) % count + low if isinstance(x, int) else x for x in found]


def _number(value: Any) -> float:
    if isinstance(value, str) and value.endswith("="):  # As xarray stores it in Zarr.
        return struct.unpack("<d", base64.b64decode(value))[0]
    return parse_marker(value)


def read_coding(attributes: Attributes, dtype: Any) -> Coding:
    """Return what the attributes say of values that are stored as ``dtype``."""
    slope, intercept = (numbers(attributes, name, dtype) for name in PACKING[:2])
    slope, intercept = slope or [1.0], intercept or [0.0]
    if len(slope + intercept) > 2 or not (
        slope[0] and np.isfinite(slope + intercept).all()
    ):
        raise ValueError(
            f"The values cannot be unpacked by a scale_factor of {slope} and an "
            f"add_offset of {intercept}."
        )
    markers = (x for name in MARKERS for x in numbers(attributes, name, dtype))
    coding = Coding(
        None, tuple({x: 0 for x in markers if x == x}), slope[0], intercept[0]
    )
    both, low, high = (numbers(attributes, name, dtype) for name in RANGES)
    if not (given := both or low + high):
        return coding
    ends = both or [*(low or [-np.inf]), *(high or [np.inf])]
    if len(ends) != 2 or not ends[0] <= ends[1]:
        raise ValueError(f"The valid range {ends} is not a least and a greatest value.")
    # A range has the stored type. Floats beside packed integers are unpacked values.
    if dtype.kind in "iu" and all(isinstance(x, float) for x in given):
        ends = sorted((x - coding.intercept) / coding.slope for x in ends)
    return coding._replace(valid=(ends[0], ends[1]))


def unpacked_range(attributes: Attributes, encoding: Attributes) -> dict[str, Any]:
    """Return the valid range of values that xarray has unpacked, in their units.

    It moves the packing to ``encoding``, but leaves the range as it was stored.
    """
    dtype = np.dtype(encoding.get("dtype", float))
    packing = {name: encoding[name] for name in PACKING if name in encoding}
    if not packing or not any(name in attributes for name in RANGES):
        return {}
    coding = read_coding({**attributes, **packing}, dtype)
    assert coding.valid
    margin = 0.25 * (dtype.kind in "iu")  # For the rounding errors of unpacking.
    ends = coding.valid[0] - margin, coding.valid[1] + margin
    unpacked = sorted(x * coding.slope + coding.intercept for x in ends)
    return dict(zip(RANGES, [unpacked, None, None], strict=True))


def is_stale_range(attributes: Attributes, dtype: Any) -> bool:
    """Tell the range of packed integers beside floats whose packing is forgotten."""
    kinds = [np.asarray(attributes.get(name)).dtype for name in RANGES]
    is_short = any(x.kind in "iu" and x.itemsize < 8 for x in kinds)
    return is_short and dtype.kind == "f" and not attributes.keys() & {*PACKING}


def axis_letter(attributes: Attributes) -> str:
    """Return T, Z, Y or X if a coordinate's attributes say which it is."""
    axis, units = (str(attributes.get(name, "")) for name in ("axis", "units"))
    if axis.upper() in ("T", "Z", "Y", "X"):
        return axis.upper()
    if " since " in units or attributes.get("standard_name") == "time":
        return "T"
    direction = units.removeprefix("degree").lstrip("s_")[:1].upper()
    if units.startswith("degree") and direction in ("N", "E"):
        return "Y" if direction == "N" else "X"
    return "Z" * ("positive" in attributes)
