"""How the noise's variance follows the signal: which curve, if any, describes it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from .._runtime.finding import ranked
from .._runtime.jit import Array, kernel
from .photon import PhotonCurve, may_depend_on_signal, survey_for_law
from .quiet import LENIENT_QUANTILE, quiet_variance
from .rician import RicianCurve
from .survey import Survey, survey_tiles
from .tabulated import CurveFit, TabulatedCurve

Curve = PhotonCurve | TabulatedCurve | RicianCurve

# The constants were chosen on photographs, microscope frames and CT slices with
# references, and on the clean pictures of Set12 and McMaster.

# Tiles that scatter about a curve more than this, in units of chance, show texture.
# Camera and microscope noise gave up to 1.4, and clean pictures from 1.5.
_MOST_SCATTER = 1.5
# If even the quiet tiles scatter this much, white noise is given no curve at all.
_MOST_QUIET_SCATTER = 1.6 * _MOST_SCATTER
# A smaller rise in variance gains under 0.05 dB.
_LEAST_CONTRAST = 1.3
# The finest texture, such as distant grass, passes for white noise at its own
# brightness. So white noise must rise by more, along a line or along any curve.
_LEAST_SLOPE, _LEAST_WHITE_CONTRAST = 1.8, 3.0
# The factor by which a tabulated curve must leave the photon line, to replace it.
_OFF_THE_LINE = 1.35
# The two are compared only where there are more photons than this.
_FEWEST_PHOTONS = 2
# The quick test compares this many groups of tiles, from dark to bright.
_GROUPS, _FEWEST_IN_GROUP = 5, 16
# The most deviation that stabilised photon noise is taken to have.
_MOST_UNIT = 1.2
# Sparse counts light more elements than this number, and fewer than this share.
_FEWEST_LIT, _MOST_LIT_SHARE = 30, 0.65
# The range of their variance over their mean, which is 1 for photons alone.
_LEAST_DISPERSION, _MOST_DISPERSION = 0.85, 1.5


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
    if len(survey.mean) < _GROUPS * _FEWEST_IN_GROUP:
        return False
    return _groups_differ(survey.mean.copy(), survey.probe.copy())


@kernel
def _groups_differ(means: Array, probes: Array) -> bool:
    """Compare the lower quartiles of groups of like brightness. It reorders them."""
    size, least, most = len(means) // _GROUPS, np.inf, 0.0
    for start in range(0, _GROUPS * size, size):
        ranked(means[start:], size - 1, probes[start:])
        quartile = ranked(probes[start : start + size], size // 4, None)
        least, most = min(least, quartile), max(most, quartile)
    return most > _LEAST_CONTRAST * least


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
    is dark, and the bright parts still need the full deviation.
    """
    curve.stabilise(tiles)
    variance = quiet_variance(survey_tiles(tiles), LENIENT_QUANTILE)[0]
    return np.clip(np.sqrt(variance), 1, _MOST_UNIT)


def sparse_counts(tiles: Array) -> PhotonCurve | None:
    """Return the law of photon counts so few that most are 0, if these are such.

    They show no range of brightness to fit a line to, but one photon is the gain.
    """
    floor = tiles.min()
    lit = tiles[tiles > floor].astype(float) - floor
    if not _FEWEST_LIT < len(lit) < _MOST_LIT_SHARE * tiles.size:
        return None
    counts = lit / lit.min()
    if np.abs(counts - np.rint(counts)).max() > 1e-3:
        return None
    # Photons arrive independently: neighbours differ by as much as their mean.
    steps = np.diff(tiles.reshape(len(tiles), -1).astype(float)) / lit.min()
    dispersion = np.mean(steps**2) / 2 / (counts.sum() / tiles.size)
    if not _LEAST_DISPERSION < dispersion < _MOST_DISPERSION:
        return None
    return PhotonCurve(lit.min(), -lit.min() * floor)


def _is_clear(fitted: CurveFit) -> bool:
    """Tell whether the curve fits the tiles closely, and is far from constant."""
    return fitted.scatter < _MOST_SCATTER and fitted.contrast > _LEAST_CONTRAST


def clear_curve(fitted: CurveFit | None, tiles: Array) -> TabulatedCurve | None:
    """Return the fitted curve, unless chance or texture would explain it."""
    return fitted.curve.unbiased(tiles) if fitted and _is_clear(fitted) else None


def white_curve(
    fitted: CurveFit | None, tiles: Array, unsaturated: Array
) -> Curve | None:
    """Return the curve of white noise: the photon line, unless the fit denies it.

    The line is exact where photons are few, and reaches small bright spots.
    """
    if fitted and fitted.quiet_scatter > _MOST_QUIET_SCATTER:
        return None
    line = photon_curve(unsaturated, _LEAST_SLOPE)
    if fitted and _is_clear(fitted) and fitted.contrast > _LEAST_WHITE_CONTRAST:
        return line if line and _follows(fitted, line) else clear_curve(fitted, tiles)
    return line


def _follows(fitted: CurveFit, line: PhotonCurve) -> bool:
    """Tell whether a fitted curve follows a line, where it has the photons to say."""
    expected = line.variance(fitted.curve.means)
    telling = expected > _FEWEST_PHOTONS * line.gain**2
    misfits = np.abs(np.log(fitted.curve.variances[telling] / expected[telling]))
    is_off = misfits - 2 * fitted.errors[telling] > np.log(_OFF_THE_LINE)
    return bool(np.count_nonzero(is_off) < 2)
