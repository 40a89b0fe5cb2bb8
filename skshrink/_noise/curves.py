"""The kinds of curve by which the noise's variance may follow the signal."""

from dataclasses import asdict
from typing import Any

from .photon import PhotonCurve
from .rician import RicianCurve
from .tabulated import TabulatedCurve

Curve = PhotonCurve | TabulatedCurve | RicianCurve


def curve_to_state(curve: Curve | None) -> dict[str, Any] | None:
    """Return a curve as plain numbers and arrays."""
    return None if curve is None else asdict(curve)


def curve_from_state(state: dict[str, Any] | None) -> Curve | None:
    """Undo ``curve_to_state``."""
    if state is None:
        return None
    if "sigma" in state:
        return RicianCurve(**state)
    return (PhotonCurve if "gain" in state else TabulatedCurve)(**state)
