"""How far the noise that was found may be from the truth. Error estimates heed it."""

import math
from dataclasses import replace

from ..model import NoiseModel
from .hearing import Hearing

# What texture adds to a variance that is read blind, as found on Set12 with simulated
# noise, and on photographs with references.
_DOUBT, _DOUBT_IF_NOT_PLAIN = 0.013, 0.06
# In a picture, this share of that doubt is coarse noise that was missed. The more is
# assumed beyond so many times what was found, the more a codec has added at edges. All
# three were fitted to photographs, microscope frames and CT slices.
_MISSED, _CODED, _BY_CODEC = 0.5, 4.0, 0.06
# Loud stretches are smoothed before a prior sees them, and lose their faint detail. It
# is this share of the variance, over the root of the number of elements: fitted to
# simulated signals.
_LOST_IF_LOUD = 0.25


def with_doubt(hearing: Hearing, noise: NoiseModel) -> NoiseModel:
    """Return the model with its ``doubt``, and the error that is ``unseen``."""
    doubt, unseen = _doubt(hearing, noise), 0.0
    if hearing.options.learns_all and hearing.reading:
        unseen += hearing.reading.left_in
    if noise.is_correlated and not hearing.is_signal:
        own, found = noise.deviations, noise.found_deviations
        assumed = own @ own / (found @ found)
        unseen += _MISSED * doubt + _BY_CODEC * max(assumed - _CODED, 0)
    if noise.position:
        unseen += _LOST_IF_LOUD / math.sqrt(hearing.samples.size)
    return replace(noise, doubt=doubt, unseen=float(unseen))


def _doubt(hearing: Hearing, noise: NoiseModel) -> float:
    """Return the relative error to expect of the noise's variance."""
    if hearing.given is not None:
        return 0.0
    is_plain = hearing.options.is_residual or not (
        noise.is_correlated or noise.position
    )
    if hearing.options.is_blind and not is_plain:
        return _DOUBT_IF_NOT_PLAIN
    found = hearing.found
    freedom = max(sum(found.evidence.tolist()) * found.surveys[0].sizes.probe, 1)
    return math.sqrt(_DOUBT**2 + 2 / freedom)
