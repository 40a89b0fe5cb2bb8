"""The formats of an estimator's stored state, and the way from each to the next."""

from typing import Any

import numpy as np

#: The version of ``Fit.to_state``. Raise it with a step in ``migrated``.
FORMAT = 2


def migrated(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state in today's format."""
    if state["format"] > FORMAT:
        raise ValueError(
            "This estimator was fitted by a later skshrink; upgrade to use it."
        )
    return _from_format_1(state) if state["format"] == 1 else state


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew white noise alone, constant or of photons, and no gaps."""
    noise = dict(state["noise"])
    gains, offsets = noise.pop("gain"), noise.pop("offset")
    flat = np.ones((len(gains), *[1] * len(state["recipe"]["depths"])))
    noise |= {
        "curves": [
            {"gain": gain, "offset": offset} if gain else None
            for gain, offset in zip(gains, offsets, strict=True)
        ],
        "scale": np.where(gains > 0, noise["sigma"], noise["unit"]),
        "presence": {"centre": 0 * gains, "spread": np.full(len(gains), np.inf)},
        "power": flat,
        "measured": flat,
    }
    return state | {"format": 2, "noise": noise}
