"""Decoding the objects of xarray, pandas, astropy and pint, and making them again."""

import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import (
    as_array,
    converted,
    is_dask_array,
    is_instance,
    is_labelled,
    unlabelled,
    working_dtype,
)
from ..frames import cells_in, frame_like, is_frame, is_series, series_like
from ..measurements.names import looks_dated
from . import cf
from .coding import Coding
from .decoded import Decoded, as_noise_sample, as_sigma
from .grids import COLUMNS, ROWS, Grid
from .units import conversion

_UNCERTAINTIES = {"std": "deviation", "var": "variance", "ivar": "inverse-variance"}


@dataclass(frozen=True, eq=False)
class Source(Decoded):
    """A user's object, decoded. Results go back into the form of its stored values."""

    original: Any = None
    stored: Any = None  # As floats, if they are not the physical values.
    coding: Coding = Coding()  # noqa: RUF009

    def sigma(self, sigma: Any) -> Any:
        """Return ``sigma`` in this data's units and on its grid."""
        if isinstance(sigma, list | tuple) and any(map(_unit, sigma[:64])):
            return list(map(self.sigma, sigma))
        if not _is_declared(sigma):
            return sigma
        errors = _as_companion(sigma, "sigma")
        if is_series(sigma) and is_frame(self.original):
            is_named = set(errors.grid.labels.get(0, ())) == set(self.original.columns)
            if len(sigma) != len(self.original) or is_named:  # It has one a column.
                errors = replace(errors, grid=replace(errors.grid, dims=(COLUMNS,)))
        return as_sigma(errors, self)

    def noise_sample(self, sample: Any, channel: int | None) -> Any:
        """Return noise in this data's units, and laid out like it or like one sample.

        ``channel`` is the axis of channels, counted from the end.
        """
        if not _is_declared(sample):
            return sample
        channel = -1 if is_frame(self.original) else channel
        return as_noise_sample(_as_companion(sample, "noise_sample"), self, channel)

    def text_axes(self) -> list[int]:
        """Return the axes of a DataArray whose labels are names, as stations' are."""
        labels = self.grid.labels if is_labelled(self.original) else {}
        texts = {axis: x for axis, x in labels.items() if len(x) > 1}
        return [
            a
            for a, x in texts.items()
            if isinstance(x[0], str) and not looks_dated(x[0])
        ]

    def check_unit(self, unit: str) -> None:
        """Raise if this data is declared to be in another unit."""
        if not (unit and self.unit) or unit == self.unit:
            return
        if abs((conversion(self.unit, unit) or 0) - 1) > 1e-9:
            raise ValueError(
                f"The noise is learnt in {unit!r}, but some data is in {self.unit!r}. "
                "Convert it first."
            )

    def encode(self, result: Any, is_error: bool = False) -> Any:
        """Return a result in the stored units, with each gap as it was stored."""
        if self.stored is None:
            return result
        dtype = self.stored.dtype
        if is_error:
            return (result / abs(self.coding.slope)).astype(dtype)
        encode = partial(self.coding.encode, dtype)
        if is_dask_array(result):
            stored = self.stored.rechunk(result.chunks)
            return result.map_blocks(encode, stored, meta=stored._meta)
        return encode(result, self.stored)

    def labelled(self, result: Any, is_error: bool = False) -> Any:
        """Return an encoded result as the kind of object that was decoded."""
        data = self.original
        if is_labelled(data):
            return self._data_array(decode(data.data).labelled(result), is_error)
        if is_frame(data):
            return frame_like(data, dict(enumerate(result.T)))
        if is_series(data):
            return series_like(data, result)
        if is_instance(data, "astropy.nddata", "NDData"):
            # Its uncertainty was that of the noisy values.
            kept = {name: getattr(data, name) for name in ("unit", "wcs", "psf")}
            mask = None if data.mask is None else np.ma.getmaskarray(result)
            meta = copy.copy(data.meta)
            return type(data)(np.ma.getdata(result), mask=mask, meta=meta, **kept)
        if is_instance(data, "astropy.utils.masked", "Masked"):
            inner = decode(data.unmasked).labelled(np.ma.getdata(result))
            return type(data)(inner, mask=np.ma.getmaskarray(result))
        if is_instance(data, "astropy.units", "Quantity"):
            return result << (_difference_unit(data) if is_error else data.unit)
        is_pint = is_instance(data, "pint", "Quantity")
        return type(data)(result, data.units) if is_pint else result

    def _data_array(self, values: Any, is_error: bool) -> Any:
        """Return a DataArray of floats, whose attributes are true of them."""
        data = self.original
        result, attributes = data.copy(deep=False, data=values), dict(data.attrs)
        stated: dict[str, Any] = {
            name: cf.numbers(attributes, name, data.dtype)
            for name in cf.MARKERS
            if name in attributes
        }
        if (valid := self.coding.valid) and "valid_range" in attributes:
            stated["valid_range"] = valid
        elif valid:
            ends = zip(cf.RANGES[1:], valid, strict=True)
            stated |= {name: end for name, end in ends if np.isfinite(end)}
        attributes = {k: v for k, v in attributes.items() if k not in cf.RANGES}
        for name, numbers in stated.items():  # They have the type of the values.
            attributes[name] = np.array(numbers, result.dtype).squeeze()[()]
        void = {"_Unsigned", cf.EXTREMES}
        if is_error:
            void |= {*cf.MARKERS, *cf.RANGES, "add_offset"}
            if "scale_factor" in attributes:
                attributes["scale_factor"] = abs(self.coding.slope)
        result.attrs = {k: v for k, v in attributes.items() if k not in void}
        # The encoding's packing would round the result to the file's integers.
        void = {*cf.PACKING, *cf.MARKERS, "dtype"}
        result.encoding = {k: v for k, v in data.encoding.items() if k not in void}
        return result


def decode(data: Any) -> Source:
    """Return any input with what it declares. Plain arrays pass through."""
    if not _is_declared(data):
        return Source(data, original=data)
    kind = ""
    if is_instance(data, "astropy.nddata", "NDUncertainty"):
        kind = _UNCERTAINTIES.get(data.uncertainty_type, data.uncertainty_type)
    source = Source(unlabelled(data), _unit(data), _grid(data), "", kind, original=data)
    if not is_labelled(data) or (dtype := source.values.dtype).kind not in "iuf":
        return source
    attributes = data.attrs | cf.unpacked_range(data.attrs, data.encoding)
    if cf.is_stale_range(attributes, dtype):
        attributes |= dict.fromkeys(cf.RANGES)
    coding, true = cf.read_coding(attributes, dtype), cf.true_dtype(attributes, dtype)
    if coding == Coding() and true == dtype:
        return source
    stored = converted(
        source.values, lambda x: x.astype(true).astype(working_dtype(true))
    )
    values = converted(stored, coding.decode)
    if coding.valid and not is_dask_array(values) and np.isnan(values).all():
        _refuse_if_any(coding._replace(valid=None).decode(stored), coding)
    return replace(source, values=values, stored=stored, coding=coding)


def _as_companion(data: Any, name: str) -> Decoded:
    """Return ``sigma`` or ``noise_sample``. Only a class can declare another kind."""
    own = decode(data)
    values = as_array(data) if is_frame(data) or is_series(data) else own.values
    return Decoded(values, own.unit, own.grid, name, own.kind or "deviation")


def _refuse_if_any(values: Any, coding: Coding) -> None:
    """Raise for values that all lie outside their valid range."""
    if not np.isnan(values).all():
        raise ValueError(
            f"No value lies in the valid range that is declared, {coding.valid}. If "
            "the units have changed since, delete that attribute."
        )


def _is_declared(data: Any) -> bool:
    """Tell an object that may say more than its values."""
    if type(data) in (np.ndarray, float, int, type(None)):
        return False
    is_table = is_frame(data) or is_series(data)
    return is_table or bool(_unit(data)) or unlabelled(data) is not data


def _difference_unit(data: Any) -> Any:
    """Return the unit of astropy's object; for magnitudes, without their system."""
    return getattr(data.unit, "function_unit", data.unit)


def _unit(data: Any) -> str:
    """Return the unit that an object declares, or nothing."""
    if is_labelled(data) or is_frame(data) or is_series(data):
        inner = _unit(data.data) if is_labelled(data) else ""
        unit = inner or getattr(data, "attrs", {}).get("units")
        return unit.strip() if isinstance(unit, str) else ""
    if is_instance(data, "pint", "Quantity"):
        # Only pint knows all its names. A step leaves out the offset of a temperature.
        step = (type(data)(1, data.units) - type(data)(0, data.units)).to_base_units()
        return f"{step.magnitude} {step.units:~}".strip()
    return str(_difference_unit(data) or "") if hasattr(data, "unit") else ""


def _grid(data: Any) -> Grid:
    """Return the names and labels of an object's axes."""
    if is_labelled(data):
        dims = enumerate(data.dims)
        return Grid(data.dims, {a: data[d].values for a, d in dims if d in data.coords})
    if not (is_frame(data) or is_series(data)):
        return Grid()
    labels: dict[int, Any] = (
        {1: np.array(list(data.columns), object)} if is_frame(data) else {}
    )
    if hasattr(data, "iloc"):
        for axis, index in enumerate(data.axes):
            default = range(len(index))
            is_default = index.dtype.kind == "i" and np.array_equal(index, default)
            cells = (
                np.asarray(index)
                if index.dtype.kind in "iuf"
                else cells_in(index.to_flat_index().to_series())
            )
            labels[axis] = default if is_default else cells
    return Grid((ROWS, COLUMNS)[: len(data.shape)], labels)
