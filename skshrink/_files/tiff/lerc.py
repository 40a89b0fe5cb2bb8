"""LERC keeps NaN, and an alpha of 0 and 255, in a mask that tifffile does not read."""

from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION


def read_with_masks(page: Any) -> None:
    """Have a page, and the frames that follow it, decoded as libtiff decodes them."""
    if page.compression != COMPRESSION.LERC:
        return
    plain = page.decode

    def decode(data: bytes | None, index: int, **options: Any) -> Any:
        _, place, shape = plain(None, index, **options)
        if data is None:
            return None, place, shape
        values, mask = imagecodecs.lerc_decode(data, masks=True)
        if mask is None:
            mask = np.ones(values.shape[:2], bool)
        elif mask.ndim == 3:  # Each band has a mask of its own, and they come first.
            values, mask = np.moveaxis(values, 0, -1), np.moveaxis(mask, 0, -1)
        values, mask = np.atleast_3d(values, mask)
        if values.dtype.kind == "f":
            values = np.where(mask, values, np.nan)
        elif values.shape[-1] == shape[-1] - 1:
            values = np.dstack([values, mask * np.uint8(255)])
        return values[None], place, shape

    page.decode = decode
