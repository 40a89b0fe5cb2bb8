"""The errors of ``--sigma FILE`` and ``--sigma-from``, and which part each is for."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._files.contents import choose_in_order, listed, match_by_name
from .._files.fits import FITS
from .._files.picture import Picture
from .._files.table import TABLE
from .._input.decoding.decoded import UnpairedError, as_sigma
from .._input.decoding.grids import Grid
from .._input.measurements.names import kind_in_name, names_errors
from .._input.sigma import broadcasts
from .documents import Document
from .pixels import Pixels, band_axis, settle_axes


def read_error_file(options: Namespace) -> list[Picture]:
    """Return the errors in the file of ``--sigma``. They serve every input."""
    path: Path = options.sigma
    parts = options.sigma_from or ()
    document = Document(path, options, parts=parts, prefers_errors=True)
    pictures = document.contents.pictures
    if parts and document.format not in (FITS, TABLE):
        pictures = [_take_bands(each, parts, None) for each in pictures]
    for each in pictures:
        each.name = each.name or path.name
        if not kind_in_name(each.own_name or each.name):
            each.own_name = path.name.split(".")[0]
    return pictures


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
    data = picture.data[(slice(None),) * axis + (list(picture.error_bands),)]
    each = [picture.calibrations.get(at) for at in picture.error_bands]
    errors = Picture(data, picture.axes, listed(names), picture.coding)
    if len(numbers) == 1:
        errors.data, errors.axes = data.squeeze(axis), None
    errors.calibrations = {at: x for at, x in enumerate(each) if x}
    if len({kind_in_name(bands[number]) for number in numbers}) == 1:
        errors.own_name = bands[numbers[0]]
    return errors


def unused_errors(document: Document) -> list[str]:
    """Return the names of what looks like errors in an input."""
    bands = (name for each in document.contents.pictures for name in each.bands)
    return document.contents.other_errors + list(filter(names_errors, bands))


def matched_errors(
    errors: list[Picture], parts: list[Pixels], options: Namespace
) -> list[Any]:
    """Return deviations for each part, laid out like its samples."""
    names = [part.picture.name for part in parts]
    if matched := match_by_name(errors, names) or _match_by_version(errors, parts):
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
    return [_as_sigma(each, part, options) for each, part in pairs]


def _match_by_version(errors: list[Picture], parts: list[Pixels]) -> list[Picture]:
    """Return the HDU that each part's name or EXTVER picks, if those differ."""
    by_version = {each.version: each for each in errors}
    if not 1 < len(by_version) == len(errors):
        return []
    matched = []
    for each in (part.picture for part in parts):
        found = by_version.get(each.own_name.upper()) or by_version.get(each.version)
        if not found:
            raise ValueError(
                f"None of the errors, {listed(x.name for x in errors)}, is declared to "
                f"belong to {each.name}. Choose the data with --hdus."
            )
        matched.append(found)
    return matched


def _as_sigma(picture: Picture, part: Pixels, options: Namespace) -> Any:
    """Return errors as the standard deviations of a part's samples."""
    errors, data = picture.decoded(), part.picture.described()
    errors = replace(errors, kind=options.sigma_is or errors.kind)
    is_apart = isinstance(options.sigma, Path)
    usual = "deviation" if is_apart else ""  # The file was given as sigma, after all.
    # Two tables' first columns may be other things, unless they have one name.
    names = (str(each.grid.dims).casefold() for each in (errors, data))
    is_strict = is_apart and (part.picture.axes != "X" or len(set(names)) == 1)
    try:
        values = as_sigma(errors, data, usual)
    except UnpairedError:
        if is_strict:
            raise
        # Programs refine the coordinates of an image, and forget those of its errors.
        values = as_sigma(replace(errors, grid=Grid()), data, usual)
    return part.beside(_aligned(values, picture.name, part)) / part.slopes()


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
