"""An array in physical units, and how errors and noise samples are brought to it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import converted, shape_of
from ..measurements.names import kind_in_name
from .grids import Grid, paired
from .units import conversion

#: Each kind of errors, as a power of the standard deviation.
POWERS = {
    "deviation": 1,
    "variance": 2,
    "inverse-variance": -2,
    "inverse-deviation": -1,
}


class UnpairedError(ValueError):
    """Two arrays' labels or coordinates do not fit."""


@dataclass(frozen=True, eq=False)
class Decoded:
    """Physical values from a file or an object, with what is declared of them."""

    values: Any  # In memory or lazy. Gaps are NaN, or masked.
    unit: str = ""
    grid: Grid = field(default_factory=Grid)
    name: str = ""  # Of its column, band or HDU.
    kind: str = ""  # Which errors it is declared to hold: one of ``POWERS``, if known.
    full_scale: float = 0.0  # The value of white or of full volume, if there is one.


def as_sigma(errors: Decoded, data: Decoded, usual_kind: str = "") -> Any:
    """Return errors as standard deviations, in the data's units and on its grid.

    ``usual_kind`` is that of errors whose kind neither is declared nor shows in a name.
    """
    kind = _kind(errors, data, usual_kind)
    factor = _factor(errors, data, kind)
    values, power = _on_grid(errors, data.grid, shape_of(data.values)), POWERS[kind]
    if power == factor == 1:
        return values

    def convert(block: Any) -> Any:
        with np.errstate(divide="ignore"):  # Negative ones stay so, and are refused.
            roots = np.abs(factor * block) ** (1 / power)
        return roots * np.where(block < 0, -1, 1).astype(np.int8)

    return converted(values, convert)


def as_noise_sample(sample: Decoded, data: Decoded, channel: int | None = None) -> Any:
    """Return noise in the data's units, with its axes and channels in that order.

    ``channel`` is the data's axis of channels, counted from the end.
    """
    factor = _factor(sample, data, "deviation")
    if sample.full_scale and data.full_scale:
        factor *= data.full_scale / sample.full_scale
    # The sample may lack the axis that counts an estimator's samples.
    dims = tuple(name for name in data.grid.dims if name in sample.grid.dims)
    values = sample.values
    if dims and len(dims) == len(sample.grid.dims):
        # It was taken elsewhere or later, so only the labels of channels must agree.
        labels, place = {}, len(data.grid.dims) + channel if channel else None
        if place in data.grid.labels and data.grid.dims[place] in dims:
            labels[dims.index(data.grid.dims[place])] = data.grid.labels[place]
        values = _on_grid(sample, Grid(dims, labels), shape=(1,) * len(dims))
    return values if factor == 1 else factor * values


def _on_grid(other: Decoded, grid: Grid, shape: tuple[int, ...]) -> Any:
    """Return the other's values, arranged as data on this grid is."""
    try:
        return paired(other.values, other.grid, shape, grid)
    except ValueError as error:
        raise UnpairedError(
            f"{other.name} cannot be paired with the data: {error}"
        ) from None


def _units_differ(other: Decoded, data: Decoded) -> bool:
    """Tell whether both state a unit, and not the same.

    Many programs copy the data's unit to any kind of errors, or leave a placeholder.
    """
    is_stated = other.unit.lower() not in ("", "unitless") and bool(data.unit)
    return is_stated and other.unit != data.unit


def _kind(errors: Decoded, data: Decoded, usual: str) -> str:
    """Return the kind of the errors: as it is declared, by their unit, or by name."""
    kind = errors.kind or kind_in_name(errors.name, data.name) or usual
    if not errors.kind and _units_differ(errors, data):
        fitting = [
            k for k, n in POWERS.items() if conversion(errors.unit, data.unit, n)
        ]
        # A plain unit may be a copy, so it overrules no name. A power of it does.
        if len(fitting) == 1 and (fitting != ["deviation"] or not kind):
            kind = fitting[0]
    if kind not in POWERS:
        declared = f": it is declared as {errors.kind!r}" if errors.kind else ""
        raise ValueError(
            f"It is not clear what kind of errors {errors.name} holds{declared}. Give "
            "standard deviations as an array."
        )
    return kind


def _factor(errors: Decoded, data: Decoded, kind: str) -> float:
    """Return what turns errors of this kind into the data's unit, or its power."""
    if errors.unit == "%" and not data.unit:
        raise ValueError(
            f"{errors.name} is in percent, which may be of each value. Convert it, or "
            "state that the data is in percent too."
        )
    if not _units_differ(errors, data):
        return 1.0
    if factor := conversion(errors.unit, data.unit, POWERS[kind]):
        return factor
    raise ValueError(
        f"The unit of {errors.name}, {errors.unit!r}, does not convert to the data's, "
        f"{data.unit!r}, as a {kind} of it must."
    )
