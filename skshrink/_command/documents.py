"""A file as the command sees it: read into samples, and written from samples."""

import math
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._files.coding import float_type
from .._files.contents import Contents, Request, warn_of_loss
from .._files.conversion import convert
from .._files.formats import detect_format, output_format
from .._files.picture import Picture
from .._files.replacing import written_safely
from .._files.zarr_array import ZARR
from .pixels import Pixels

# Peak memory, in copies of the data as floats: the file's, and the denoiser's.
_WORKING_COPIES = 12


class Document:
    """A file that has been read."""

    def __init__(self, path: Path, options: Namespace, **asked: Any) -> None:
        """Read what the options ask for, but for the fields of ``Request`` given."""
        self.path, self._options = path, options
        self.format = detect_format(path)
        request = Request(self._admit, options.columns or (), options.decimal)
        self.contents = self.format.read(path, request._replace(**asked))
        if options.nodata is not None:
            for each in self.contents.pictures + self.contents.errors:
                each.coding = each.coding.with_marker(options.nodata, each.data.dtype)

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
        """Raise, before any work, if a result could not be written there."""
        pictures = [p.stand_in() if as_floats else p.picture for p in self.parts]
        if self.format is ZARR and output_format(self.path, ZARR, target) is not ZARR:
            self._admit(pictures[0].data.shape, pictures[0].data.dtype)
        self._prepared(pictures, target)

    def _prepared(self, pictures: list[Picture], target: Path) -> Contents:
        """Return the contents with these pictures, ready for the target's format."""
        writer = output_format(self.path, self.format, target)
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
        writer = output_format(self.path, self.format, target)
        contents = self._prepared(pictures, target)
        with written_safely(target, self._options.overwrite) as path:
            writer.write(contents, path)
            yield
        writer.finish(target)
        warn_of_loss(contents.extras)
