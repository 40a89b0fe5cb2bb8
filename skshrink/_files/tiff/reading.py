"""From a TIFF file to its pictures."""

import itertools
import math
import re
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from tifffile import RESUNIT

from ..._input.decoding.coding import Coding, parse_marker
from ..._input.decoding.grids import Grid
from ..._runtime.messages import warn
from ..contents import Contents, Request
from ..exif import MAKER_NOTE, ORIENTATION, POINTERS, SHARED_TAGS, pack_block
from ..gdal import CLASSES, describe_from_tag
from ..picture import Calibration, Picture
from ..unreadable import CAMERA_RAW
from .colours import describe_samples, expand_palette, has_classes, has_palette
from .lerc import read_with_masks
from .pages import Plan, Planner
from .tags import DESCRIPTION, GDAL_METADATA, NO_DATA, PROFILE, XMP, name_of

_DNG_VERSION, _PIXEL_IS_POINT, _USER_DEFINED = 50706, 2, 32767
_LINE, _NO_CURVE = 0, 20  # ImageJ's numbers for its functions of calibration.
_CM_A_UNIT: dict[Any, float] = {RESUNIT.INCH: 2.54, RESUNIT.CENTIMETER: 1}
_CM_A_UNIT |= {"nm": 1e-7, "mm": 0.1, "cm": 1, "m": 100, "meter": 100, "inch": 2.54}
_CM_A_UNIT |= dict.fromkeys(
    ["um", "micron", "microns", "\\u00B5m", "\u00b5m", "\u03bcm"], 1e-4
)
_CLOUD_LAYOUT = b"LAYOUT=IFDS_BEFORE_DATA"


def read(path: Path, request: Request) -> Contents:
    """Return one picture, or one for each image of an OME file if they differ."""
    with tifffile.TiffFile(path) as file:
        groups, levels, masks = _sort_series(file)
        values = sum(
            math.prod(stack.shape) * (3 if has_palette(file, stack.keyframe) else 1)
            for stacks in groups
            for stack in stacks
        )
        request.admit((values,), np.result_type(*(each[0].dtype for each in groups)))
        for each in *itertools.chain(*groups), *levels:
            read_with_masks(each.keyframe)
        pictures = [_read_picture(file, stacks, request) for stacks in groups]
        planner = Planner(file, request)
        for number, (picture, stacks) in enumerate(zip(pictures, groups, strict=True)):
            picture.name = f"image {number}" * (len(groups) > 1)
            planner.add_picture(number, picture, stacks)
        for level in levels:
            planner.add_level(level, pictures)
        for mask in masks:
            for page in mask.pages:
                planner.add_copy(page)
            _apply_mask(pictures[0], mask)
        plan = planner.finish()._replace(is_imagej=file.is_imagej)
        file.filehandle.seek(0)
        if _CLOUD_LAYOUT in file.filehandle.read(256):
            plan.lost.append("the cloud-optimised order of its bytes")
    extras = ["the overviews"] * bool(levels) + _adopt_tags(pictures[0], plan)
    return Contents(pictures, plan, extras)


def _sort_series(file: Any) -> tuple[list[list[Any]], list[Any], list[Any]]:
    """Return the stacks of each picture, the reduced levels and the masks."""
    if file.is_shaped and _has_added_pages(file):
        file.is_shaped = False
    if not file.series:
        raise ValueError("The TIFF file holds no image, or is cut short.")
    if _DNG_VERSION in file.pages.first.tags:
        raise ValueError(CAMERA_RAW)
    everything = [level for each in file.series for level in each.levels]
    if any(
        each.is_multifile or any(page is None for page in each.pages)
        for each in everything
    ):
        raise ValueError(
            "Some of its planes are missing or in other files. Save it as one file."
        )
    stacks: list[Any] = []
    levels: list[Any] = []
    masks: list[Any] = []
    for each in everything:
        page = each.keyframe
        # A page that is merely half the size of another may be another picture.
        is_level = page.is_reduced or page.is_subifd
        (masks if page.is_mask else levels if is_level else stacks).append(each)
    if not stacks:  # A file of overviews alone, or of a mask.
        stacks.append((levels or masks).pop(0))
    kinds = {(each.shape, each.dtype.name) for each in stacks}
    if len(kinds) == 1 and not (file.is_ome and _differ_in_meaning(file, stacks)):
        return [stacks], levels, masks
    if file.is_ome:
        return [[each] for each in stacks], levels, masks
    raise ValueError(
        f"Its pages are of unequal size or type, {sorted(kinds)}, so they are not "
        "one stack. Save each image to a file of its own."
    )


def _differ_in_meaning(file: Any, stacks: list[Any]) -> bool:
    """Tell whether the images of an OME file have other axes, or other channels."""
    return len({(each.axes, _channel_names(file, each)) for each in stacks}) > 1


def _channel_names(file: Any, stack: Any) -> tuple[str, ...]:
    """Return the names that OME gives to an image's channels, if it has one a band."""
    if stack.kind != "ome" or stack not in file.series:
        return ()
    images = ElementTree.fromstring(file.ome_metadata).findall("{*}Image")
    channels = images[file.series.index(stack)].iterfind("{*}Pixels/{*}Channel")
    names = tuple(each.get("Name", "") for each in channels)
    is_fit = "S" not in stack.axes and stack.sizes.get("channel", 1) == len(names)
    return names if is_fit and any(names) else ()


def _has_added_pages(file: Any) -> bool:
    """Tell whether GDAL added overviews or a mask that the description knows not of."""
    last = file.pages[-1].aspage()
    return last.index > 0 and (last.is_reduced or last.is_mask) and not last.description


def _read_picture(file: Any, stacks: list[Any], request: Request) -> Picture:
    first, page = stacks[0], stacks[0].keyframe
    coding = Coding(markers=_no_data(page, request))
    data, axes = first.asarray(), first.axes
    if data.shape != first.shape:
        raise ValueError(
            f"Its pixels do not make the shape it declares, {first.shape}."
        )
    if len(stacks) > 1:
        data = np.stack([data, *(each.asarray() for each in stacks[1:])])
        axes = "I" + axes
    picture = Picture(data, axes, coding=coding, profile=page.tags.valueof(PROFILE))
    picture.orientation = page.tags.valueof(ORIENTATION)
    picture.pixels_per_cm = _pixels_per_cm(file, page)
    metadata = str(page.tags.valueof(GDAL_METADATA, ""))
    picture.bands = _channel_names(file, first)
    picture.calibrations = _imagej_calibrations(file, page)
    picture.locate = partial(_grid, axes, page.geotiff_tags or {})
    describe_from_tag(picture, metadata, page.samplesperpixel)
    if has_classes(file, page):
        picture.declared_bands[0] = CLASSES
    describe_samples(picture, page)
    if has_palette(file, page):
        expand_palette(picture, page)
    if page.is_geotiff and picture.alpha:  # On a map, transparent means "no data".
        place = (picture.axes or "").index("S")
        picture.hidden = picture.data.take(picture.alpha[:1], place) == 0
    return picture


def _imagej_calibrations(file: Any, page: Any) -> dict[int, Calibration]:
    """Return ImageJ's calibration, which it applies to integers alone."""
    cards = file.imagej_metadata or {}
    if cards.get("cf", _NO_CURVE) == _NO_CURVE or page.dtype.kind not in "iu":
        return {}
    slope = float(cards.get("c1", 1)) if cards["cf"] == _LINE else math.nan
    unit = str(cards.get("vunit", "")).removesuffix("Gray Value")
    return {0: Calibration(slope, float(cards.get("c0", 0)), unit)}


def _grid(axes: str, keys: dict[str, Any]) -> Grid:
    """Return where GeoTIFF's keys put the centre of each pixel."""
    if "ModelTransformation" in keys:
        matrix = np.reshape(keys["ModelTransformation"], (4, 4))[:2, [0, 1, 3]]
    elif "ModelPixelScale" in keys and "ModelTiepoint" in keys:
        steps = np.diag(keys["ModelPixelScale"][:2]) * [1, -1]
        tie = np.ravel(keys["ModelTiepoint"])
        matrix = np.c_[steps, tie[3:5] - steps @ tie[:2]]
    else:
        return Grid()
    if keys.get("GTRasterTypeGeoKey") != _PIXEL_IS_POINT:
        matrix[:, 2] += matrix[:, :2].sum(axis=1) / 2
    affine = {
        name: [*({"X": across, "Y": down}.get(a, 0) for a in axes), origin]
        for name, (across, down, origin) in zip("xy", matrix, strict=True)
    }
    crs = int(keys.get("ProjectedCSTypeGeoKey") or keys.get("GeographicTypeGeoKey", 0))
    return Grid(affine=affine, crs=0 if crs == _USER_DEFINED else crs)


def _no_data(page: Any, request: Request) -> tuple[float, ...]:
    """Return GDAL's no-data value, and have tiles that are not stored read as it."""
    if NO_DATA not in page.tags:
        return ()
    text = str(page.tags.valueof(NO_DATA))
    try:
        marker = parse_marker(text.replace(",", "."))
    except ValueError:
        if request.has_nodata:
            return ()
        raise ValueError(
            f"Its no-data value {text!r} is not a number. Pass --nodata."
        ) from None
    if page.dtype.kind == "f":  # tifffile falls back on 0 for some values of float32.
        limit = float(np.finfo(page.dtype).max)
        page.nodata = marker if math.isinf(marker) else np.clip(marker, -limit, limit)
    return (marker,)


def _pixels_per_cm(file: Any, page: Any) -> tuple[float, float] | None:
    """Take the size from OME's description, or from the tags in ImageJ's unit."""
    if file.is_ome:
        found = dict(re.findall(r'(PhysicalSize\w+)="([^"]*)"', page.description)[::-1])
        with suppress(KeyError, ValueError, ZeroDivisionError):
            across, down = (
                float(found[name]) * _CM_A_UNIT[found.get(f"{name}Unit", "um")]
                for name in ("PhysicalSizeX", "PhysicalSizeY")
            )
            return 1 / across, 1 / down
    unit = (file.imagej_metadata or {}).get("unit", page.resolutionunit)
    if "XResolution" not in page.tags or unit not in _CM_A_UNIT:
        return None
    across, down = (n / _CM_A_UNIT[unit] for n in page.resolution)
    return across, down


def _apply_mask(picture: Picture, mask: Any) -> None:
    """Hide what a mask of the picture's full size marks with zero."""
    axes = picture.axes or ""
    shape = [
        1 if a == "S" else n for a, n in zip(axes, picture.data.shape, strict=True)
    ]
    if math.prod(mask.shape) == math.prod(shape) and not mask.keyframe.is_reduced:
        hidden = mask.asarray().reshape(shape) == 0
        picture.hidden = hidden if hidden.any() else picture.hidden


def _adopt_tags(picture: Picture, plan: Plan) -> list[str]:
    """Give the picture the tags that other formats hold, and name the others."""
    tags = plan.pages[0].tags
    shared = [tag for tag in tags if tag.code in SHARED_TAGS]
    if any(tag.code != ORIENTATION for tag in shared):
        picture.exif = pack_block(plan.dialect.order, shared)
    picture.xmp = next((tag.value for tag in tags if tag.code == XMP), None)
    directories = [tag.value for tag in shared if tag.code in POINTERS]
    if any(entry.code == MAKER_NOTE for each in directories for entry in each):
        warn("Exif's maker note is moved, after which some programs cannot read it.")
    return plan.lost + [
        name_of(tag.code)
        for tag in tags
        if tag.code not in (*SHARED_TAGS, XMP, PROFILE, NO_DATA)
        and not (tag.code == DESCRIPTION and re.match(rb'{.*"shape"', tag.value))
    ]
