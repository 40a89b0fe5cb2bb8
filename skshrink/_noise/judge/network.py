"""The small networks that weigh the evidence, and their fitted weights.

Each looks at some *cells*, which are bins of brightness or bands of frequency, first
one by one, then all together, then one by one again. It is a smooth function of the
evidence, so near inputs get near answers. ``python -m training`` fits the weights.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..._runtime.jit import Array

FOLDER = Path(__file__).parent


def forward(weights: dict[str, Any], cells: Any, overall: Any) -> tuple[Any, Any]:
    """Return outputs (items, cells, outputs), and the log odds (items, 1) of a slope.

    ``cells`` is (items, cells, features), and ``overall`` is (items, features). The
    training runs this very function, on arrays that record what is done to them.
    """
    w, (items, count, _) = weights, cells.shape
    cells = (cells - w["cell_mean"]) * w["cell_scale"]
    overall = (overall - w["overall_mean"]) * w["overall_scale"]
    own = (cells @ w["own"] + w["own_bias"]).clip(0)
    told = (own @ w["told"] + w["told_bias"]).clip(0).reshape(items, -1)
    whole = (told @ w["gather"] + overall @ w["overall"] + w["gather_bias"]).clip(0)
    whole = whole + (whole @ w["ponder"] + w["ponder_bias"]).clip(0)
    to_all = (whole @ w["to_all"]).reshape(items, 1, -1)
    to_each = (whole @ w["to_each"]).reshape(items, count, -1)
    both = (own @ w["kept"] + to_all + to_each @ w["heard"] + w["heard_bias"]).clip(0)
    both = (both @ w["last"] + w["last_bias"]).clip(0)
    outputs = both @ w["out"] + cells @ w["direct"] + to_each @ w["shortcut"]
    return outputs + w["out_bias"], whole @ w["odds"] + w["odds_bias"]


@cache
def _weights(name: str) -> dict[str, Array]:
    """Return the fitted weights of one network."""
    with np.load(FOLDER / f"{name}.npz") as file:
        return {key: file[key].astype(np.float32) for key in file}


def weigh(name: str, cells: Array, overall: Array) -> tuple[Array, Array]:
    """Do as ``forward`` with the network of this name."""
    outputs, odds = forward(_weights(name), cells, overall)
    return outputs.astype(float), odds[:, 0].astype(float)


def grade(value: float, none: float, full: float) -> float:
    """Return 0 at ``none``, 1 at ``full``, and a straight line between them."""
    return min(max((value - none) / (full - none), 0.0), 1.0)


def ramp(values: Array, none: float, full: float) -> Array:
    """Do as ``grade``, on an array."""
    return ((values - none) / (full - none)).clip(0, 1)
