"""The file of ``--noise-sample``, and how its parts go with those of an input."""

from argparse import Namespace
from dataclasses import replace

import numpy as np

from .._files.contents import listed, match_by_name
from .._files.picture import Picture
from .._files.table import TABLE
from .._input.decoding.decoded import as_noise_sample
from .._input.groups import refuse_grouped_sample
from .._runtime.jit import Array
from .documents import Document
from .pixels import Pixels


class NoiseSample:
    """A file of noise alone. It is read once, and serves every input."""

    def __init__(self, options: Namespace) -> None:
        self._document = Document(options.noise_sample, options, groups=())
        self._document.load()
        self._options = options

    def matched_to(self, document: Document) -> list[Array]:
        """Return samples of noise for each of the document's parts."""
        refuse_grouped_sample(document.contents.keys, self._document.contents.left)
        pairs = zip(self._pictures_for(document), document.parts, strict=True)
        return [self._floats(picture, part) for picture, part in pairs]

    def _pictures_for(self, document: Document) -> list[Picture]:
        """Go by name, or else by order. A single picture serves every part."""
        held = self._document.contents.pictures
        names = [part.picture.name for part in document.parts]
        if matched := match_by_name(held, names):
            return matched
        # A column of another name is another quantity, in other units.
        are_columns = self._document.format is document.format is TABLE
        if len(held) in (1, len(names)) and not (are_columns and len(names) > 1):
            return held * (len(names) // len(held))
        raise ValueError(
            f"The noise sample {self._document.path} holds "
            f"{listed(each.name for each in held) or 'one array'}, but this file "
            f"needs noise for {listed(names) or 'one array'}."
        )

    def _floats(self, picture: Picture, part: Pixels) -> Array:
        """Return the noise as floats, if its axes and channels match ``part``'s."""
        rates = picture.sample_rate, part.picture.sample_rate
        if all(rates) and rates[0] != rates[1]:
            raise ValueError(
                f"The noise sample {self._document.path} is at {rates[0]} Hz, and this "
                f"file at {rates[1]} Hz. Resample it first."
            )
        data, own = part.picture.described(), picture.decoded()
        channel = part.axes.find("C") - len(part.axes) if "C" in part.axes else None
        values = as_noise_sample(replace(own, name="noise_sample"), data, channel)
        # Its axes are now in the data's order, if they have the same names.
        is_turned = own.grid.dims and set(own.grid.dims) == set(data.grid.dims)
        axes = part.picture.axes if is_turned else picture.axes
        picture = replace(picture.recoded(values), axes=axes, hidden=None)
        noise = Pixels(picture, self._axes(picture, part), part.joins_frames)
        counts = part.shape[1], len(part.is_denoised)
        if len(noise.shape) != len(part.shape) or noise.shape[1] not in counts:
            advice = " With --frames together, it needs several frames too."
            raise ValueError(
                f"The noise sample {self._document.path} has {_describe(noise)}, but "
                f"this file has {_describe(part)}.{advice * part.joins_frames}"
            )
        floats = noise.floats()
        if noise.shape[1] != part.shape[1]:
            floats = floats[:, part.is_denoised]
        if np.isnan(floats).all():
            raise ValueError(f"The noise sample {self._document.path} holds only gaps.")
        return floats / part.slopes()

    def _axes(self, picture: Picture, part: Pixels) -> str | None:
        """Return the axes of the input or of its frames, unless it names its own."""
        if picture.axes and not self._options.axes:
            return None
        frame = "".join(letter for letter in part.axes if letter in "ZYXCS")
        may_be_colour = picture.data.shape[-1:] <= (4,) and frame[-1] not in "CS"
        is_stack = not picture.axes and not may_be_colour
        choices = [part.axes, frame] + [f"T{frame}"] * is_stack
        return next((each for each in choices if len(each) == picture.data.ndim), None)


def _describe(pixels: Pixels) -> str:
    _, channels, *space = pixels.shape
    return f"{len(space)}-D samples with {channels} channel(s)"
