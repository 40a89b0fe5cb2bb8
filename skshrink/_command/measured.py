"""Which bands of a picture are denoised: its measurements, or those of ``--bands``."""

from argparse import Namespace

import numpy as np

from .._files.contents import NOT_CHOSEN, choose_parts, part_label
from .._files.picture import Picture
from .._input.arrays import check_dtype
from .._input.measurements.part import Part
from .._input.measurements.reasons import MEASURED, reasons_to_leave
from .._input.measurements.values import CONSTANT
from .pixels import band_axis, settle_axes


def set_aside(picture: Picture, options: Namespace) -> dict[str, str]:
    """Mark what is to stay in a picture, and return the reason for each such band."""
    if picture.data.dtype.kind != "c":
        check_dtype(picture.data.dtype)
    axes = settle_axes(picture, options.axes)
    axis = band_axis(picture, axes)
    count = picture.data.shape[axis] if axis >= 0 else 1
    names = picture.bands if len(picture.bands) == count else ("",) * count
    places = [n for n in range(count) if n not in picture.alpha + picture.error_bands]
    if options.bands:
        numbers = dict(enumerate(names, 1))
        is_all = options.bands == ("all",)
        asked = numbers if is_all else choose_parts(options.bands, numbers, "band")
        reasons = [NOT_CHOSEN * (place + 1 not in asked) for place in places]
    else:
        # Angles leap from one end of their range to the other, as codes do.
        declared = picture.declared or MEASURED * bool(options.period)
        parts = [
            _part(picture, axes, axis, place, names[place], declared)
            for place in places
        ]
        reasons = reasons_to_leave(parts, is_blind=is_blind(options))
    # What is constant comes back as it is in any case.
    pairs = zip(places, reasons, strict=True)
    left = {place: reason for place, reason in pairs if reason not in ("", CONSTANT)}
    if left and all(reasons):
        picture.left_for = " and ".join(dict.fromkeys(left.values()))
        return {}
    if left:
        shape = [count if a == axis else 1 for a in range(len(axes))]
        picture.is_left = np.isin(range(count), list(left)).reshape(shape)
    return {part_label(n + 1, names[n]): reason for n, reason in left.items()}


def is_blind(options: Namespace) -> bool:
    """Tell whether the options say nothing of the level of the noise."""
    return options.sigma is None and not (options.sigma_from or options.noise_sample)


def _part(
    picture: Picture, axes: str, axis: int, place: int, name: str, declared: str
) -> Part:
    """Return one band, with its axes of space last."""
    data = picture.data
    if axis >= 0:
        data = data[(slice(None),) * axis + (place,)]
        axes = axes[:axis] + axes[axis + 1 :]
    is_space = [a in "ZYX" and n > 1 for a, n in zip(axes, data.shape, strict=True)]
    data = data.transpose(sorted(range(data.ndim), key=is_space.__getitem__))
    declared = declared or picture.declared_bands.get(place, "")
    return Part(data, name, declared, sum(is_space), picture.coding.decode)
