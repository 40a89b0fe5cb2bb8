"""A file as the command sees it: read into samples, and written from samples."""

import math
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._files.contents import Contents, Format, Request, warn_of_loss
from .._files.conversion import convert
from .._files.formats import detect_format, output_format
from .._files.picture import Picture
from .._files.replacing import check_free, written_safely
from .._files.sidecars import carried, find_sidecars, honour
from .._files.sound import SOUND
from .._files.splicing import splice
from .._files.table import TABLE
from .._files.zarr_array import ZARR
from .._input.decoding.coding import float_type
from .measured import is_blind, set_aside
from .pixels import Pixels

# Peak memory, in copies of the data as floats: the file's, and the denoiser's.
_WORKING_COPIES = 12


class Document:
    """A file that has been read."""

    def __init__(self, path: Path, options: Namespace, **asked: Any) -> None:
        """Read what the options ask for, but for the fields of ``Request`` given."""
        self.path, self._options = path, options
        self.format = detect_format(path)
        parts, mark = options.columns or (), options.decimal
        request = Request(self._admit, parts, mark, is_blind=is_blind(options))
        request = request._replace(
            groups=options.groups, has_nodata=options.nodata is not None
        )
        self.contents = self.format.read(path, request._replace(**asked))
        self._sidecars = find_sidecars(path) if self.format.has_sidecars else {}
        honour(self._sidecars, self.contents.pictures[0], self._admit)
        if options.nodata is not None:
            for each in self.contents.pictures + self.contents.errors:
                each.coding = each.coding.with_marker(options.nodata, each.data.dtype)

    def set_aside(self) -> None:
        """Mark the pictures and bands that are no measurements, before ``parts``."""
        contents, options = self.contents, self._options
        if self.format in (TABLE, SOUND):  # They have no bands.
            options = Namespace(**vars(options) | {"bands": None})
        for each in contents.pictures:
            left, where = set_aside(each, options), f" of {each.name}" * bool(each.name)
            contents.left |= {f"band {n}{where}": reason for n, reason in left.items()}
            if each.left_for:
                contents.left[each.name or "all"] = each.left_for
            else:
                contents.left.pop(each.name, None)

    @property
    def is_left_alone(self) -> bool:
        """Whether nothing in it is denoised."""
        return all(each.left_for for each in self.contents.pictures)

    @cached_property
    def parts(self) -> list[Pixels]:
        """The samples of each of its pictures."""
        axes, is_joined = self._options.axes, self._options.frames == "together"
        return [Pixels(each, axes, is_joined) for each in self.contents.pictures]

    def load(self) -> None:
        """Bring lazy pictures into memory, if they fit."""
        for each in self.contents.pictures:
            self._admit(each.data.shape, each.data.dtype)
            each.data = np.asarray(each.data)

    def _admit(self, shape: tuple[int, ...], dtype: Any, overhead: int = 0) -> None:
        """Raise if an array like this needs more memory than is allowed."""
        values, size = math.prod(map(int, shape)), float_type(np.dtype(dtype)).itemsize
        needed = values * (size * _WORKING_COPIES + overhead) / 1e9
        if needed > self._options.max_memory:
            raise ValueError(
                f"It holds {values:,} values, which need about {needed:.3g} "
                f"GB of memory, and the limit is {self._options.max_memory:g} GB. "
                "Raise --max-memory, or save it as a Zarr array of small chunks."
            )

    def check_output(self, target: Path, as_floats: bool) -> None:
        """Raise if a result could not be written there."""
        pictures = [p.stand_in() if as_floats else p.picture for p in self.parts]
        if self.format is ZARR and self._writer(target) is not ZARR:
            self._admit(pictures[0].data.shape, pictures[0].data.dtype)
        self._prepared(pictures, target)
        self._sidecars_at(target, pictures[0])

    def _writer(self, target: Path) -> Format:
        """Return the format that an output gets."""
        return output_format(self.path, self.format, target)

    def _sidecars_at(
        self, target: Path, picture: Picture
    ) -> tuple[dict[Path, bytes | None], list[str]]:
        """Return the sidecars that must change for an output, and what it loses."""
        if not self._writer(target).has_sidecars:
            return {}, [f"the sidecar {path.name}" for path in self._sidecars.values()]
        files, lost = carried(self._sidecars, picture, target)
        files = {
            path: body
            for path, body in files.items()
            if not (path.is_file() and path.read_bytes() == body)
        }
        for path in files:
            check_free(path, self._options.overwrite)
        return files, lost

    def _prepared(self, pictures: list[Picture], target: Path) -> Contents:
        """Return the contents with these pictures, ready for the target's format."""
        writer = self._writer(target)
        made = "Expected error after denoising" if pictures[0].is_error else "Denoised"
        history = f"{made} by skshrink {__version__}"
        contents = replace(self.contents, pictures=pictures, history=history)
        contents = convert(contents, self.format, writer)
        writer.prepare(contents, target)
        return contents

    @contextmanager
    def writing(self, pictures: list[Picture], target: Path) -> Iterator[None]:
        """Write a file like this one, with a picture for each part.

        It replaces the target only after the block, which may still read the input.
        """
        writer = self._writer(target)
        contents = self._prepared(pictures, target)
        sidecars, lost = self._sidecars_at(target, pictures[0])
        with ExitStack() as stack:  # The sidecars go into place first.
            path = stack.enter_context(written_safely(target, self._options.overwrite))
            is_same = writer is self.format and writer not in (ZARR, TABLE)
            if is_same and self.is_left_alone and not pictures[0].is_recoded:
                splice(self.path, path, [])  # A palette and overviews stay, too.
            else:
                writer.write(contents, path)
            for name, body in sidecars.items():
                if body is not None:
                    stack.enter_context(written_safely(name, True)).write_bytes(body)
            yield
        for name in (name for name, body in sidecars.items() if body is None):
            name.unlink(missing_ok=True)
        writer.finish(target)
        warn_of_loss(contents.extras + lost)
