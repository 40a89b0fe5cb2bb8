"""How the noise's variance follows the signal: which curve, if any, describes it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._runtime.jit import Array
from .level import quiet_variance
from .photon import PhotonCurve, may_depend_on_signal, survey_for_law
from .rician import RicianCurve
from .survey import Survey, survey_tiles
from .tabulated import Table, TabulatedCurve

Curve = PhotonCurve | TabulatedCurve | RicianCurve

# Tiles that scatter about a table more than this, in units of chance, show texture.
# Camera and microscope noise gave up to 1.4, and clean pictures from 1.5.
_MOST_SCATTER = 1.5
# A smaller rise in variance gains under 0.05 dB.
_LEAST_CONTRAST = 1.3
# The finest texture, such as distant grass, passes for white noise at its own
# brightness. So white noise must rise by more, along a line or along any curve.
_LEAST_SLOPE, _LEAST_WHITE_CONTRAST = 1.8, 3.0
# The factor by which a table must leave the photon line, to be used in its place.
_OFF_THE_LINE = 1.35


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


def may_need_curve(survey: Survey) -> bool:
    """Tell, at almost no cost, whether some brightnesses are noisier than others."""
    if may_depend_on_signal(survey):
        return True
    groups = 5
    size = len(survey.mean) // groups
    if size < 16:
        return False
    by_brightness = survey.probe[np.argsort(survey.mean)][: groups * size]
    lows = np.partition(by_brightness.reshape(groups, size), size // 4)[:, size // 4]
    return bool(lows.max() > _LEAST_CONTRAST * lows.min())


def photon_curve(tiles: Array, least_contrast: float = 1.0) -> PhotonCurve | None:
    """Return the line through the variances of these tiles, if it truly rises."""
    survey, law = survey_for_law(tiles)
    if not law.is_real or law.contrast < least_contrast:
        return None
    curve = PhotonCurve(law.gain, law.offset)
    return curve if curve.variance(survey.mean.mean()) > 0 else None


def photon_unit(curve: PhotonCurve, tiles: Array) -> float:
    """Return the deviation that is left after stabilising these tiles, in place.

    With few photons and read noise it is a little above 1. Where it is below, the data
    is dark, and the bright parts still need the full level.
    """
    curve.stabilise(tiles)
    return np.clip(np.sqrt(quiet_variance(survey_tiles(tiles), 0.95)[0]), 1, 1.2)


def sparse_counts(tiles: Array) -> PhotonCurve | None:
    """Return the law of photon counts so few that most are 0, if these are such.

    They show no range of brightness to fit a line to, but one photon is the gain.
    """
    floor = tiles.min()
    lit = tiles[tiles > floor].astype(float) - floor
    if not 30 < len(lit) < 0.65 * tiles.size:
        return None
    counts = lit / lit.min()
    if np.abs(counts - np.rint(counts)).max() > 1e-3:
        return None
    # Photons arrive independently: neighbours differ by as much as their mean.
    steps = np.diff(tiles.reshape(len(tiles), -1).astype(float)) / lit.min()
    dispersion = np.mean(steps**2) / 2 / (counts.sum() / tiles.size)
    if not 0.85 < dispersion < 1.5:
        return None
    return PhotonCurve(lit.min(), -lit.min() * floor)


def _is_clear(table: Table) -> bool:
    return table.scatter < _MOST_SCATTER and table.contrast > _LEAST_CONTRAST


def clear_curve(table: Table | None, tiles: Array) -> TabulatedCurve | None:
    """Return the table's curve, unless chance or texture would explain it."""
    return table.curve.unbiased(tiles) if table and _is_clear(table) else None


def white_curve(
    table: Table | None, tabulated: Curve | None, tiles: Array
) -> Curve | None:
    """Return the curve of white noise: the photon line, unless the table denies it.

    The line is exact where photons are few, and reaches small bright spots.
    """
    if table and table.quiet_scatter > 1.6 * _MOST_SCATTER:
        return None
    line = photon_curve(tiles, _LEAST_SLOPE)
    if table and tabulated and table.contrast > _LEAST_WHITE_CONTRAST:
        return line if line and _follows(table, line) else tabulated
    return line


def _follows(table: Table, line: PhotonCurve) -> bool:
    """Tell whether a table follows a line, where it has the photons to say."""
    expected = line.variance(table.curve.means)
    telling = expected > 2 * line.gain**2
    gaps = np.abs(np.log(table.curve.variances[telling] / expected[telling]))
    is_off = gaps - 2 * table.errors[telling] > np.log(_OFF_THE_LINE)
    return bool(np.count_nonzero(is_off) < 2)
