"""Taking the labels off a Series, DataFrame or DataArray, and putting them back."""

from typing import Any

from .arrays import is_labelled
from .frames import frame_like, is_frame, is_series, series_like


def axis_number(data: Any, axis: Any) -> Any:
    """Return ``channel_axis`` as a number, if it names a dimension of a DataArray."""
    if not (isinstance(axis, str) and is_labelled(data)):
        return axis
    if axis not in data.dims:
        raise ValueError(
            f"channel_axis={axis!r} is not a dimension of the data: {data.dims}."
        )
    return data.dims.index(axis)


def in_order_of(data: Any, other: Any) -> Any:
    """Return ``other`` with its dimensions in the data's order, if both name them."""
    if is_labelled(other) and is_labelled(data):
        return other.transpose(..., *data.dims, missing_dims="ignore")
    return other


def with_axes_of(data: Any, sigma: Any) -> Any:
    """Return ``sigma`` with the data's dimensions or columns, if both name them."""
    if is_frame(sigma) and is_frame(data):
        names, own = list(data.columns), list(sigma.columns)
        return sigma[names] if names != own and set(names) == set(own) else sigma
    if not (is_labelled(sigma) and is_labelled(data) and {*sigma.dims} <= {*data.dims}):
        return sigma
    lacking = [name for name in data.dims if name not in sigma.dims]
    return sigma.expand_dims(lacking).transpose(*data.dims)


def with_labels_of(data: Any, result: Any) -> Any:
    """Return a result as the kind of labelled object that the data is, if any."""
    if is_labelled(data):
        labelled = data.copy(deep=False, data=result)
        labelled.encoding = {}  # It would round the result to the file's integers.
        return labelled
    if is_frame(data):
        return frame_like(data, dict(enumerate(result.T)))
    return series_like(data, result) if is_series(data) else result
