"""The formats of an estimator's stored state, and the way from each to the next."""

from typing import Any

import numpy as np

from .._runtime.jit import Array

#: The version of ``Fit.to_state``. Raise it with a step in ``migrated``.
FORMAT = 4


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state in today's format."""
    if state["format"] > FORMAT:
        raise ValueError(
            "This estimator was fitted by a later skshrink; upgrade to use it."
        )
    for step in (_from_format_1, _from_format_2, _from_format_3)[state["format"] - 1 :]:
        state = step(state)
    return state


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


def packed(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state as pickles hold it: of its tables, only the rows in use."""
    tables = {c: list(map(_pack, bands)) for c, bands in state["tables"].items()}
    return state | {"tables": tables}


def unpacked(state: dict[str, Any]) -> dict[str, Any]:
    """Undo ``packed``. A later format is left for ``migrated`` to refuse."""
    if state["format"] > FORMAT:
        return state
    tables = {c: list(map(_unpack, bands)) for c, bands in state["tables"].items()}
    return state | {"tables": tables}


def _pack(table: Array) -> tuple[Any, ...]:
    used = table[..., 0] > 0
    counts, energies = table[used].T
    narrow = np.min_scalar_type(int(counts.max(initial=0)))
    return table.shape, np.packbits(used), counts.astype(narrow), energies.copy()


def _unpack(parts: Array | tuple[Any, ...]) -> Array:
    if isinstance(parts, np.ndarray):  # The first release stored tables whole.
        return parts
    shape, bits, counts, energies = parts
    table = np.zeros(shape)
    used = np.unpackbits(bits, count=table.size // 2).reshape(shape[:-1]) > 0
    table[used] = np.column_stack([counts, energies])
    return table
