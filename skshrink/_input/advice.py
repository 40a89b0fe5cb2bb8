"""Warnings for input that is valid, but probably not what the user meant."""

from typing import Any

import numpy as np

from .._runtime.messages import warn
from .layout import Layout

_RUN = 8


def advise(layout: Layout, X: Any) -> None:
    """Warn if the axes look misread, unless ``signal_shape`` vouches for them."""
    if not layout.is_declared:
        _warn_if_colour(layout)
        if layout.channel in (None, 1) and len(layout.space) == 1:
            _warn_if_bare_image(X)


def repeated_beyond(array: Any, low: float, high: float) -> float | None:
    """Return an extreme outside these bounds that runs along the last axis, if any."""
    for extreme in np.fmin, np.fmax:
        value = float(extreme.reduce(array, axis=None))
        if value < low or value > high:
            equal = array == value
            runs = np.count_nonzero(equal[..., 1:] & equal[..., :-1])
            if runs >= max(_RUN, np.count_nonzero(equal) / 2):
                return value
    return None


def _warn_if_colour(layout: Layout) -> None:
    """Warn of a last axis that looks like RGB or RGBA but is not declared so."""
    shape = layout.sample
    if (
        layout.channel is None
        and len(shape) > 1
        and shape[-1] in (3, 4)
        and max(shape) > 4
    ):
        warn(
            f"The last axis of a sample of shape {shape} is treated as space. If its "
            f"{shape[-1]} elements are colours or channels, pass channel_axis=-1."
        )


def _warn_if_bare_image(X: Any) -> None:
    """Warn where a row is far more like the next than like a distant one."""
    if X.ndim not in (2, 3) or min(X.shape[:2]) < 4 * _RUN or X.shape[2:] > (4,):
        return
    rows = np.linspace(0, len(X) - 2, 24).astype(int)
    width = min(X.shape[1] // _RUN, 256) * _RUN
    # Means over short runs quieten the noise, which would hide the likeness.
    here, next_row, distant = (
        np.asarray(X[index, :width])
        .reshape(len(rows), width // _RUN, -1)
        .mean(axis=2, dtype=float)
        for index in (rows, rows + 1, (rows + len(X) // 3) % len(X))
    )
    if np.abs(here - next_row).mean() < 0.6 * np.abs(here - distant).mean():
        warn(
            f"X of shape {X.shape} looks like one image, but axis 0 counts samples, so "
            "its rows are denoised as separate signals. For one image pass X[None], or "
            "call skshrink.denoise. If the rows are signals, set signal_shape="
            f"{X.shape[1:]} to silence this warning."
        )
