"""The plan of a file's pages: how each is stored, and where its pixels come from."""

import itertools
import json
import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from ..._runtime.jit import Array
from ..._runtime.messages import warn
from ..contents import Request
from ..exif import Dialect, Entry
from ..picture import Picture
from .colours import extra_samples, has_palette, photometric
from .tags import DESCRIPTION, NO_DATA, read_tags, text_tag

_LOSSLESS = {1, 5, 8, 32773, 32946, 34925, 50000}  # None, LZW, Deflate, PackBits, ...
# OME's planes may name the file they lie in, which would be the noisy one.
_FILE_NAME = re.compile(rb"<(\w+:)?UUID\b[^>]*>[^<]*</(\w+:)?UUID>")


@dataclass
class Page:
    """One page to write, or a run of them that must lie together."""

    options: dict[str, Any]  # For tifffile's writer.
    tags: list[Entry]
    axes: str
    shape: tuple[int, ...]
    picture: int = 0
    planes: slice | None = None  # Of that picture, cut into arrays of a page's shape.
    full_shape: tuple[int, ...] = ()  # Of those planes, if this page is smaller.
    source: Any = None  # The overview that it replaces, for bands that are left alone.
    copied: Array | None = None  # The pixels of a mask or a label, which stay.
    is_mask: bool = False
    is_nested: bool = False  # Whether it hangs below the page before, as a SubIFD.


class Plan(NamedTuple):
    """All that is needed to write a file like the one that was read."""

    dialect: Dialect
    pages: list[Page]
    lost: list[str]
    is_imagej: bool = False


@dataclass
class Planner:
    """Collects the pages of a file, by their place in its tree of directories."""

    file: Any
    request: Request
    pages: dict[tuple[int, ...], Page] = field(default_factory=dict)
    lost: list[str] = field(default_factory=list)

    def add_picture(self, number: int, picture: Picture, stacks: list[Any]) -> None:
        """Add the pages that hold a picture's planes."""
        plane = 0
        for stack in stacks:
            count = math.prod(stack.shape) // stack.keyframe.size
            # ImageJ reads on from the first page, and some files have no other.
            is_run = stack.is_truncated or stack.kind == "imagej"
            step = count if is_run else 1
            sources = [stack.keyframe] if is_run else list(stack.pages)
            for source in sources:
                page = self._add(source, picture)
                page.picture, page.planes = number, slice(plane, plane + step)
                plane += step
            if stack.dataoffset is not None:
                self._keep_together(sources)
            first = self.pages[sources[0].treeindex]
            if stack.is_truncated and stack.kind in ("imagej", "shaped"):
                first.options["truncate"] = True
            if has_palette(self.file, stack.keyframe):
                self._describe_as_colours(first, stack, picture, sources)

    def _keep_together(self, sources: list[Any]) -> None:
        """Let pixels that lay in one piece do so again, for programs that map them."""
        for before, source in itertools.pairwise(sources):
            page = self.pages[source.treeindex]
            is_next = source.treeindex == (before.treeindex[0] + 1,)
            # tifffile gives such a page no tags of its own.
            if is_next and not page.tags and not source.keyframe.subifds:
                page.options["contiguous"] = True

    def add_level(self, level: Any, pictures: list[Picture]) -> None:
        """Add smaller pages: rebuilt if they show a full page, and else copied."""
        full = {
            place: page
            for place, page in sorted(self.pages.items())
            if page.planes and not page.full_shape
        }
        sources, parents = list(level.pages), list(full.values())
        for number, source in enumerate(sources):
            place = source.treeindex
            if place[:1] in full:
                parent = full[place[:1]]
            elif len(sources) == len(parents):
                parent = parents[number]
            else:
                parent = full[max((p for p in full if p < place), default=min(full))]
            picture = pictures[parent.picture]
            if not self._shows(source.keyframe, parent, picture):
                self.add_copy(source)
                continue
            page = self._add(source, picture)
            page.picture, page.planes = parent.picture, parent.planes
            page.full_shape = parent.shape
            if not has_palette(self.file, source.keyframe):
                page.source = source

    def add_copy(self, source: Any) -> None:
        """Add a page whose pixels stay as they are."""
        self.request.admit(source.shape, source.dtype)
        self._add(source, None).copied = source.asarray()

    def finish(self) -> Plan:
        """Add the pages that belong to no image, and put all in the file's order."""
        runs = [page.planes for page in self.pages.values() if page.planes]
        if all(run.stop - run.start == 1 for run in runs):
            strays = [i for i in range(len(self.file.pages)) if (i,) not in self.pages]
            for index in strays:
                self.add_copy(self.file.pages.get(index))
            if strays:
                warn(f"{len(strays)} page(s) are in no image, and are only copied.")
        for place, page in self.pages.items():
            if page.is_nested:
                options = self.pages[place[:1]].options
                options["subifds"] = options.get("subifds", 0) + 1
        pages = [page for _, page in sorted(self.pages.items())]
        return Plan(
            Dialect(self.file.byteorder, self.file.is_bigtiff), pages, self.lost
        )

    def _add(self, source: Any, picture: Picture | None) -> Page:
        """Plan a page like this one, but of the picture's colours if it has indices."""
        # A frame that was only inferred has no directory of its own.
        own = source.keyframe if source.is_virtual else source.aspage()
        tags, lost = ([], []) if source.is_virtual else read_tags(self.file, own)
        self.lost += lost
        tags = [
            tag._replace(value=_FILE_NAME.sub(b"", tag.value))
            if tag.code == DESCRIPTION and own.is_ome
            else tag
            for tag in tags
        ]
        page = Page(_options(own), tags, own.axes, own.shape)
        page.is_mask = own.is_mask
        page.is_nested = len(source.treeindex) > 1
        if picture and has_palette(self.file, own):
            page.axes = own.axes.replace("S", "") + "S"
            size = dict(zip(own.axes, own.shape, strict=True))
            page.shape = (*(size[a] for a in page.axes[:-1]), picture.data.shape[-1])
            page.tags = [tag for tag in tags if tag.code != NO_DATA]
            alpha = EXTRASAMPLE(1 if picture.is_premultiplied else 2)
            page.options |= {
                "photometric": "rgb",
                "planarconfig": "contig",
                "colormap": None,
                "extrasamples": [alpha] * len(picture.alpha) or None,
            }
        self.pages[source.treeindex] = page
        return page

    def _describe_as_colours(
        self, first: Page, stack: Any, picture: Picture, sources: list[Any]
    ) -> None:
        """Replace a description that counts the samples of a palette image."""
        if stack.kind not in ("ome", "shaped"):
            return
        first.tags = [tag for tag in first.tags if tag.code != DESCRIPTION]
        self.lost += ["the OME description of a palette image"] * (stack.kind == "ome")
        places = [source.treeindex for source in sources]
        if places == sorted(places):
            axes = stack.axes.replace("S", "") + "S"
            text = json.dumps({"shape": picture.data.shape[-len(axes) :], "axes": axes})
            first.tags.append(text_tag(DESCRIPTION, text))

    def _shows(self, small: Any, parent: Page, picture: Picture) -> bool:
        """Tell an overview of the parent from a label, which has other proportions."""
        size = dict(zip(parent.axes, parent.shape, strict=True))
        is_alike = has_palette(self.file, small) or (
            small.dtype.name == picture.data.dtype.name
            and small.axes == parent.axes
            and small.samplesperpixel == size.get("S", 1)
        )
        rows, columns = small.imagelength, small.imagewidth
        skew = abs(rows * size["X"] - columns * size["Y"])
        is_smaller = rows <= size["Y"] and columns <= size["X"]
        return is_alike and is_smaller and skew <= size["X"] + size["Y"]


def _options(page: Any) -> dict[str, Any]:
    """Return the arguments that make tifffile store a page like this one."""
    is_lossless = page.compression in _LOSSLESS
    options = {
        "photometric": photometric(page),
        "planarconfig": page.planarconfig if page.samplesperpixel > 1 else None,
        "extrasamples": extra_samples(page) or None,
        "colormap": page.colormap if page.photometric == PHOTOMETRIC.PALETTE else None,
        "compression": page.compression if is_lossless else COMPRESSION.ADOBE_DEFLATE,
        "predictor": page.predictor != 1 and page.compression not in (1, 32773),
        "software": page.software.encode() or False,
        "subfiletype": page.subfiletype,
        "volumetric": page.imagedepth > 1,
        "metadata": None,
    }
    if page.is_tiled and page.tilelength % 16 == page.tilewidth % 16 == 0:
        options["tile"] = page.tile
    if "XResolution" in page.tags:
        options["resolution"] = [
            page.tags.valueof(f"{a}Resolution", (1, 1)) for a in "XY"
        ]
        options["resolutionunit"] = page.resolutionunit
    return options
