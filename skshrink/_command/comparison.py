"""The picture that ``--compare`` draws."""

from pathlib import Path
from typing import Any

import numpy as np

from .._files.replacing import written_safely
from .._runtime.messages import require

_LONGEST_SIDE = 2048


def draw_comparison(before: Any, after: Any, target: Path, overwrite: bool) -> None:
    """Draw the centre of the middle sample of (count, channels, *space)."""
    from ..plotting import DenoisingDisplay  # It is slow to import.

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
    if np.iscomplexobj(before):
        before, after = np.abs(before), np.abs(after)
    known = before[~np.isnan(before)]
    darkest = known.min() if known.size else 0  # Gaps are drawn as this.
    before, after = (np.nan_to_num(each, nan=darkest) for each in (before, after))
    DenoisingDisplay(before, after, channel_axis=0).plot(figure.subplots(1, 3))
    with written_safely(target, overwrite) as partial:
        figure.savefig(partial, format=target.suffix[1:].lower())
