"""The files beside a TIFF, PNG or JPEG that GDAL reads as a part of it."""

import math
import os
from pathlib import Path
from xml.etree import ElementTree

import tifffile

from .._input.decoding.coding import parse_marker
from .._runtime.jit import Array
from .contents import Admit
from .gdal import describe_from_xml
from .picture import Picture

_RECORD, _MASK = "{name}.aux.xml", "{name}.msk"
_OVERVIEWS = "{name}.ovr", "{name}.msk.ovr"
# These describe the pixels, so they must not outlive them.
_OF_PIXELS = _RECORD, _MASK, *_OVERVIEWS
_OTHERS = (
    "{stem}.{short}w {name}w {stem}.wld {stem}.prj {stem}.tab {name}.xml "
    "{name}.vat.dbf {name}.vat.cpg {stem}.rpb {stem}_rpc.txt {stem}.imd"
)


def _named(pattern: str, path: Path) -> Path:
    """Return the path that a pattern gives to a sidecar of this file."""
    short = path.suffix[1:2] + path.suffix[-1:]
    return path.with_name(pattern.format(name=path.name, stem=path.stem, short=short))


def find_sidecars(path: Path) -> dict[str, Path]:
    """Return those that exist, in small or capital letters, by their pattern."""
    found: dict[str, Path] = {}
    for pattern in *_OF_PIXELS, *_OTHERS.split():
        name = _named(pattern, path).name
        known = len(path.name if pattern.startswith("{name}") else path.stem)
        for ending in name[known:].lower(), name[known:].upper():
            if os.path.isfile(each := path.with_name(name[:known] + ending)):
                found.setdefault(pattern, each)
    return found


def honour(sidecars: dict[str, Path], picture: Picture, admit: Admit) -> None:
    """Give a picture the gaps, names and classes that its sidecars declare."""
    axes, shape = picture.axes or "", picture.data.shape
    count = shape[axes.index("S")] if "S" in axes else 1
    if _RECORD in sidecars:
        try:
            root = ElementTree.parse(sidecars[_RECORD]).getroot()
            describe_from_xml(picture, root, count)
            texts = (x.text for x in root.iterfind("PAMRasterBand/NoDataValue"))
            markers = [x for x in map(parse_marker, texts) if not math.isnan(x)]
        except (ElementTree.ParseError, ValueError) as error:
            raise ValueError(
                f"Its sidecar {sidecars[_RECORD].name}, which may declare gaps and "
                f"classes, is damaged: {error}. Mend it, or delete it."
            ) from error
        markers = list(dict.fromkeys([*picture.coding.markers, *markers]))
        picture.coding = picture.coding._replace(markers=tuple(markers))
    if _MASK in sidecars and picture.hidden is None:  # A mask inside comes first.
        hidden = _read_mask(sidecars[_MASK], axes, shape, admit)
        picture.hidden = hidden if hidden.any() else None


def _read_mask(path: Path, axes: str, shape: tuple[int, ...], admit: Admit) -> Array:
    """Return what a mask for all bands, or for each, hides, along these axes."""
    try:
        with tifffile.TiffFile(path) as file:
            page = file.pages.first
            admit(page.shape, page.dtype)
            hidden = page.asarray() == 0
    except tifffile.TiffFileError as error:
        raise ValueError(f"Its mask {path.name} is damaged: {error}.") from error
    own = "".join(a for a in axes if a not in page.axes) + page.axes
    hidden = hidden[(None,) * (len(own) - hidden.ndim)]
    if len(own) == len(axes):
        hidden = hidden.transpose([own.index(a) for a in axes])
        sizes = zip(axes, hidden.shape, shape, strict=True)
        if all(n == whole or (n == 1 and a not in "YX") for a, n, whole in sizes):
            return hidden
    raise ValueError(
        f"Its mask {path.name} has the shape {page.shape}, which does not fit {shape}."
    )


def carried(
    sidecars: dict[str, Path], picture: Picture, target: Path
) -> tuple[dict[Path, bytes | None], list[str]]:
    """Return the sidecars of a picture's output, and the names of those it loses.

    None stands for one that must go, since it belongs to an earlier output.
    """
    standing = find_sidecars(target)
    files: dict[Path, bytes | None] = {
        path: None
        for pattern, path in standing.items()
        if pattern in _OF_PIXELS and target.exists()
    }
    is_changed, lost = picture.is_recoded or not picture.left_for, []
    for pattern, path in sidecars.items():
        is_lifted = picture.is_unmasked and picture.hidden is None
        if is_lifted and pattern.startswith(_MASK):
            continue
        if is_changed and pattern in _OVERVIEWS:
            lost.append(f"the overviews in {path.name}")
            continue
        body = path.read_bytes()
        if is_changed and pattern == _RECORD:
            body = _revised(body, picture)
        files[standing.get(pattern) or _named(pattern, target)] = body
    return files, lost


def _revised(record: bytes, picture: Picture) -> bytes:
    """Return an ``.aux.xml`` without what was true only of the noisy values."""
    root = ElementTree.fromstring(record)
    before = ElementTree.tostring(root)
    void = ["Histograms"] + ["Offset"] * picture.is_error
    void += ["ColorTable"] * picture.is_recoded
    for band in root.iterfind("PAMRasterBand"):
        for each in [child for child in band if child.tag in void]:
            band.remove(each)
        for group in band.iterfind("Metadata"):
            group[:] = [
                x for x in group if not x.get("key", "").startswith("STATISTICS_")
            ]
        for marker in band.findall("NoDataValue") * picture.is_recoded:
            marker.text, marker.attrib = "nan", {}
    is_same = ElementTree.tostring(root) == before
    return record if is_same else ElementTree.tostring(root, "unicode").encode()
