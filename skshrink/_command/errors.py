"""The errors of ``--sigma FILE`` and ``--sigma-from``, and which part each is for."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._files.contents import choose_in_order, listed, match_by_name
from .._files.fits import FITS
from .._files.picture import Picture
from .._files.table import TABLE
from .._files.uncertainty import to_deviations
from .._input.measurements.names import WEIGHTS, kind_in_name, names_errors
from .._input.sigma import broadcasts
from .documents import Document
from .pixels import Pixels, band_axis, converted, settle_axes


def read_error_file(options: Namespace) -> list[Picture]:
    """Return the errors in the file of ``--sigma``. They serve every input."""
    path: Path = options.sigma
    document = Document(
        path, options, parts=options.sigma_from or (), prefers_errors=True
    )
    # It was given as sigma, so that is what it holds unless a name says otherwise.
    kind = kind_in_name(path.name.split(".")[0]) or "deviation"
    pictures, bands = document.contents.pictures, options.sigma_from
    if bands and document.format not in (FITS, TABLE):
        pictures = [_take_bands(each, bands, None) for each in pictures]
    return [
        replace(x, name=x.name or path.name, error_kind=x.error_kind or kind)
        for x in pictures
    ]


def read_with_errors(path: Path, options: Namespace) -> tuple[Document, list[Picture]]:
    """Return an input, and the errors in it that ``--sigma-from`` names."""
    names = () if isinstance(options.sigma, Path) else options.sigma_from or ()
    document = Document(path, options, errors=names)
    if not names or document.contents.errors:
        return document, document.contents.errors
    pictures = document.contents.pictures
    return document, [_take_bands(each, names, options.axes) for each in pictures]


def _take_bands(picture: Picture, names: tuple[str, ...], asked: str | None) -> Picture:
    """Mark some bands of a picture as errors, and return them."""
    axis = band_axis(picture, settle_axes(picture, asked))
    if axis < 0 or picture.data.shape[axis] <= len(names) + len(picture.alpha):
        raise ValueError(
            f"--sigma-from {listed(names)}: It has no other HDU, band or column than "
            "its data. If an axis holds bands, name it C in --axes."
        )
    bands = dict(enumerate(picture.bands or [""] * picture.data.shape[axis], 1))
    numbers = choose_in_order(names, bands, "band")
    picture.error_bands = tuple(number - 1 for number in numbers)
    kinds = {kind_in_name(bands[number]) for number in numbers}
    data = picture.data[(slice(None),) * axis + (list(picture.error_bands),)]
    data = data.squeeze(axis) if len(numbers) == 1 else data
    kind = kinds.pop() if len(kinds) == 1 else ""
    return Picture(data, None, listed(names), picture.coding, error_kind=kind)


def unused_errors(document: Document) -> list[str]:
    """Return the names of what looks like errors in an input."""
    bands = (name for each in document.contents.pictures for name in each.bands)
    return document.contents.other_errors + list(filter(names_errors, bands))


def matched_errors(
    errors: list[Picture], parts: list[Pixels], options: Namespace
) -> list[Any]:
    """Return deviations for each part, laid out like its samples."""
    names = [part.picture.name for part in parts]
    if matched := match_by_name(errors, names):
        errors = matched
    # Unless the user chose them, several columns or HDUs may be in several units.
    elif len(errors) == 1 and (options.columns or isinstance(options.sigma, Path)):
        errors = errors * len(parts)
    if len(errors) != len(parts):
        raise ValueError(
            f"The errors are {listed(each.name for each in errors)}, but the data is "
            f"{listed(names) or 'one array'}. Name one for each with --sigma-from, or "
            "choose the data with --columns or --hdus."
        )
    pairs = zip(errors, parts, strict=True)
    return [
        part.beside(_aligned(_deviations(x, options), x.name, part))
        for x, part in pairs
    ]


def _deviations(errors: Picture, options: Namespace) -> Any:
    """Return the errors as deviations, or raise if their kind is not known."""
    kind = options.sigma_is or errors.error_kind
    if kind in ("", WEIGHTS):
        raise ValueError(
            f"It is not clear what kind of errors {errors.name} holds. Pass --sigma-is "
            "with deviation, variance or inverse-variance."
        )

    def convert(stored: Any) -> Any:
        return to_deviations(errors.coding.decode(stored), kind)

    values = converted(errors.data, convert)
    return values if errors.hidden is None else np.where(errors.hidden, np.nan, values)


def _aligned(values: Any, name: str, part: Pixels) -> Any:
    """Return the values with the part's axes. They may lack its bands or frames."""
    whole, colours, axes = part.picture.data.shape, part.colour_shape, part.axes
    for kept in axes, [a for a in axes if a not in "CS"], "ZYXCS", "ZYX":
        if sum(letter in kept for letter in axes) == values.ndim:
            lengths = iter(values.shape)
            shape = tuple(next(lengths) if letter in kept else 1 for letter in axes)
            if broadcasts(shape, whole) or broadcasts(shape, colours):
                return values.reshape(shape)
    raise ValueError(
        f"The errors in {name} have shape {values.shape}, which does not fit the "
        f"data's {whole} (axes {axes})."
    )
