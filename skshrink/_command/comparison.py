"""The picture that ``--compare`` draws."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .._files.replacing import check_free, written_safely
from .._runtime.messages import require
from ..plotting import DenoisingDisplay
from .jobs import Job, UsageError

_SUFFIXES = ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".pdf", ".svg"
_LONGEST_SIDE = 2048


def check_comparison(options: Namespace, jobs: list[Job]) -> None:
    """Raise before any work, if the picture could not be made afterwards."""
    picture = options.compare
    if len(jobs) > 1:
        raise UsageError("--compare draws one input; give a single file.")
    if picture.resolve() in (jobs[0].source.resolve(), jobs[0].target.resolve()):
        raise UsageError(
            "--compare needs a name of its own, not the input's or the output's."
        )
    if picture.suffix.lower() not in _SUFFIXES:
        raise UsageError(f"--compare must end in one of {', '.join(_SUFFIXES)}.")
    try:
        require("matplotlib", "plot")
        check_free(picture, options.overwrite)
    except (ImportError, ValueError) as error:
        raise UsageError(f"--compare: {error}") from error


def draw_comparison(before: Any, after: Any, target: Path, overwrite: bool) -> None:
    """Draw the centre of the middle sample of (count, channels, *space)."""
    starts = [max(n - _LONGEST_SIDE, 0) // 2 for n in before.shape[2:]]
    index = (
        len(before) // 2,
        slice(None),
        *(slice(s, s + _LONGEST_SIDE) for s in starts),
    )
    figure = require("matplotlib.figure", "plot").Figure(
        (15, 5.4), layout="constrained"
    )
    before, after = np.asarray(before[index]), np.asarray(after[index])
    known = before[~np.isnan(before)]
    level = known.min() if known.size else 0  # Gaps are drawn as the darkest value.
    before, after = (np.nan_to_num(each, nan=level) for each in (before, after))
    DenoisingDisplay(before, after, channel_axis=0).plot(figure.subplots(1, 3))
    with written_safely(target, overwrite) as partial:
        figure.savefig(partial, format=target.suffix[1:].lower())
