"""The formats of an estimator's stored state, and the way from each to the next."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._runtime.jit import Array

#: The version of every estimator's state. Raise it with a step in ``migrated``.
FORMAT = 7


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """Return a ``Fit``'s state in today's format."""
    _refuse_if_later(state)
    steps = (
        _from_format_1,
        _from_format_2,
        _from_format_3,
        _from_format_4,
        _from_format_5,
        _from_format_6,
    )
    for step in steps[state["format"] - 1 :]:
        state = step(state)
    return state


def migrated_series(state: dict[str, Any]) -> dict[str, Any]:
    """Do as ``migrated`` for ``TimeSeriesDenoiser``. Its fits migrate themselves."""
    _refuse_if_later(state)
    if state["format"] < 5:
        state = _series_from_format_4(state)
    if state["format"] < 7:  # It learnt no groups, limits or span.
        columns = [
            column | {"floor": -np.inf, "span": 4} for column in state["columns"]
        ]
        state = state | {"format": 7, "columns": columns, "keys": {}, "groups": {}}
    return state


def _series_from_format_4(state: dict[str, Any]) -> dict[str, Any]:
    """Up to format 4, the noise of a series was white."""
    columns = []
    for earlier in state["columns"]:
        column = {"circle": None, "has_errors": False, "position": None} | earlier
        column |= {"curve": None, "assumed": column["sigma"], "taps": None}
        if "wavelets" in column:  # A whole estimator, which was told each row's level.
            fit = migrated(column.pop("wavelets")["_state"])
            position = column["position"] or fit["noise"]["position"]
            column["fit"] = fit | {"noise": fit["noise"] | {"position": position}}
        columns.append(column)
    return state | {"format": 5, "columns": columns}


def _refuse_if_later(state: dict[str, Any]) -> None:
    if state["format"] > FORMAT:
        raise ValueError(
            "This estimator was fitted by a later skshrink; upgrade to use it."
        )


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew white noise alone, constant or of photons, and no gaps."""
    noise = dict(state["noise"])
    gains, offsets = noise.pop("gain"), noise.pop("offset")
    flat = np.ones((len(gains), *[1] * len(state["recipe"]["depths"])))
    noise["deviations"] = noise.pop("levels")
    noise |= {
        "curves": [
            {"gain": gain, "offset": offset} if gain else None
            for gain, offset in zip(gains, offsets, strict=True)
        ],
        "presence": {"centre": 0 * gains, "spread": np.full(len(gains), np.inf)},
        "power": flat,
        "measured": flat,
    }
    return state | {"format": 2, "noise": noise}


def _from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    """Format 2 held each channel's scale, which follows from its sigma."""
    noise = {name: each for name, each in state["noise"].items() if name != "scale"}
    return state | {"format": 3, "noise": noise}


def _from_format_3(state: dict[str, Any]) -> dict[str, Any]:
    """Format 3 had no angles or uneven noise, and found outliers by a median."""
    presence = state["noise"]["presence"] | {"judges_by_median": True}
    noise = state["noise"] | {"presence": presence, "position": None, "circle": None}
    return state | {"format": 4, "noise": noise}


def _from_format_4(state: dict[str, Any]) -> dict[str, Any]:
    """Format 4 had no shared axes, and told of no hum."""
    return state | {"format": 5, "noise": state["noise"] | {"leaves_hum": False}}


def _from_format_5(state: dict[str, Any]) -> dict[str, Any]:
    """Format 5 had one rule for the unseen error, and a poorer score if Rician."""
    noise, unseen = state["noise"], 0.0
    if noise["power"].size > (count := len(noise["power"])):
        assumed = noise["deviations"] ** 2
        found = assumed @ noise["measured"].reshape(count, -1).mean(axis=1)
        excess = assumed.sum() / found / (noise["strength"] or 1) ** 2 - 4
        unseen = float(0.5 * noise["doubt"] + 0.06 * max(excess, 0))
    is_rician = any(curve and "sigma" in curve for curve in noise["curves"])
    is_unscored = is_rician and state["recipe"].get("patches", False)
    recipe = state["recipe"] | {"scores_patches": not is_unscored}
    return state | {"format": 6, "recipe": recipe, "noise": noise | {"unseen": unseen}}


def _from_format_6(state: dict[str, Any]) -> dict[str, Any]:
    """Format 6 learnt no limits of the values."""
    presence = state["noise"]["presence"] | {"limits": None}
    return state | {"format": 7, "noise": state["noise"] | {"presence": presence}}


def packed(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state as pickles hold it: of its tallies, only the rows in use."""
    return _with_tallies(state, _pack)


def unpacked(state: dict[str, Any]) -> dict[str, Any]:
    """Undo ``packed``. A later format is left for ``migrated`` to refuse."""
    return state if state["format"] > FORMAT else _with_tallies(state, _unpack)


def _with_tallies(part: Any, function: Callable[[Any], Any]) -> Any:
    """Apply a function to each tally of every fit within this part of a state."""
    if isinstance(part, list):
        return [_with_tallies(each, function) for each in part]
    if not isinstance(part, dict):
        return part
    return {
        key: {c: list(map(function, bands)) for c, bands in each.items()}
        if key == "tables"
        else _with_tallies(each, function)
        for key, each in part.items()
    }


def _pack(tally: Array) -> tuple[Any, ...]:
    """Return a tally's shape, a mask of its rows in use, and those rows."""
    used = tally[..., 0] > 0
    counts, energies = tally[used].T
    narrow = np.min_scalar_type(int(counts.max(initial=0)))
    return tally.shape, np.packbits(used), counts.astype(narrow), energies.copy()


def _unpack(parts: Array | tuple[Any, ...]) -> Array:
    """Undo ``_pack``."""
    if isinstance(parts, np.ndarray):  # The first release stored tallies whole.
        return parts
    shape, bits, counts, energies = parts
    tally = np.zeros(shape)
    used = np.unpackbits(bits, count=tally.size // 2).reshape(shape[:-1]) > 0
    tally[used] = np.column_stack([counts, energies])
    return tally
