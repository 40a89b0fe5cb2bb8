"""Which axes of X are samples, channels and space."""

import math
from numbers import Integral
from typing import Any

import numpy as np

_ONE_SIGNAL = (
    "An estimator takes samples along axis 0. Reshape your data: for one signal x, "
    "pass X[None] with X = x.ravel(), or call skshrink.denoise(x)."
)


def sample_shape(shape: tuple[int, ...], signal_shape: Any) -> tuple[int, ...]:
    """Return the shape of one sample of an X of this shape, channels included."""
    if math.isnan(sum(shape)):
        raise ValueError(
            "The Dask array's shape is unknown; call .compute_chunk_sizes()."
        )
    if 0 in shape:
        unit = "sample(s)" if shape[0] == 0 else "feature(s)"
        raise ValueError(
            f"The data is empty: 0 {unit} (shape={shape}) while a minimum of 1 is "
            "required. Pass an array with elements along every axis."
        )
    if len(shape) < 2:
        raise ValueError(f"X has shape {shape}, with no sample axis. {_ONE_SIGNAL}")
    if signal_shape is None:
        if shape[1:] == (1,):
            raise ValueError(
                f"X has 1 feature(s) (shape={shape}), so each row would be a signal of "
                f"one element, and nothing would change. {_ONE_SIGNAL}"
            )
        return shape[1:]
    lengths = np.atleast_1d(signal_shape)
    if lengths.ndim != 1 or lengths.dtype.kind not in "iu" or lengths.min() < 1:
        raise ValueError(
            f"signal_shape must be a tuple of positive integers; got {signal_shape!r}."
        )
    wanted = tuple(lengths.tolist())
    if shape[1:] not in (wanted, (math.prod(wanted),)):
        raise ValueError(
            f"signal_shape={wanted} needs rows of {math.prod(wanted)} values, but the "
            f"samples have shape {shape[1:]}."
        )
    return wanted


def channel_position(channel_axis: Any, shape: tuple[int, ...]) -> int | None:
    """Return ``channel_axis`` as a non-negative axis of a sample of this shape."""
    if channel_axis is None:
        return None
    ndim = len(shape)
    if ndim < 2:
        raise ValueError(
            f"channel_axis={channel_axis!r} needs samples with an axis besides the "
            f"channels, but a sample has shape {shape}. For flattened rows give "
            "signal_shape; for one sample pass X[None]."
        )
    is_integer = isinstance(channel_axis, Integral) and not isinstance(
        channel_axis, bool
    )
    if not is_integer or not -ndim <= channel_axis < ndim:
        raise ValueError(
            f"channel_axis must be None or an axis of one sample, from {-ndim} to "
            f"{ndim - 1} for shape {shape}; got {channel_axis!r}."
        )
    return int(channel_axis) % ndim


class Layout:
    """Maps an X to the library's own order, (samples, channels, *space), and back.

    It only reshapes and moves axes, so it serves NumPy and Dask arrays alike.
    """

    def __init__(
        self, shape: tuple[int, ...], signal_shape: Any, channel_axis: Any
    ) -> None:
        self.shape = shape
        self.is_declared = signal_shape is not None
        self.sample = sample_shape(shape, signal_shape)
        self.channel = channel_position(channel_axis, self.sample)

    @property
    def space(self) -> tuple[int, ...]:
        """The shape of a sample without its channels."""
        return tuple(n for axis, n in enumerate(self.sample) if axis != self.channel)

    @property
    def channel_from_end(self) -> int | None:
        """The axis of channels as a negative number, which serves X and a sample."""
        return None if self.channel is None else self.channel - len(self.sample)

    def to_planar(self, X: Any) -> Any:
        """Return a view of X as (samples, channels, *space)."""
        X = X.reshape((self.shape[0], *self.sample))
        return (
            X[:, None] if self.channel is None else np.moveaxis(X, self.channel + 1, 1)
        )

    def from_planar(self, planar: Any) -> Any:
        """Undo ``to_planar``."""
        X = (
            planar[:, 0]
            if self.channel is None
            else np.moveaxis(planar, 1, self.channel + 1)
        )
        return X.reshape(self.shape)
