"""Raw camera frames, in which each pixel of a 2x2 cell sees another colour."""

from typing import Any

import numpy as np


def split_mosaic(planar: Any) -> Any:
    """Turn (samples, 1, height, width) into four channels of half the size."""
    for axis in 2, 3:
        if planar.shape[axis] % 2:  # Repeat the last line of the missing colour.
            last = planar[(slice(None),) * axis + (slice(-2, -1),)]
            planar = np.concatenate([planar, last], axis)
    parts = [planar[:, :, y::2, x::2] for y in (0, 1) for x in (0, 1)]
    return np.concatenate(parts, axis=1)


def join_mosaic(channels: Any, shape: tuple[int, ...]) -> Any:
    """Undo ``split_mosaic`` of an array of this shape."""
    samples, _, height, width = channels.shape
    cells = channels.reshape(samples, 2, 2, height, width).transpose(0, 3, 1, 4, 2)
    return cells.reshape(samples, 1, 2 * height, 2 * width)[..., : shape[2], : shape[3]]
