"""Displays in scikit-learn's manner. They need the extra ``plot``."""

from ._bands import BandDisplay
from ._denoising import DenoisingDisplay
from ._noise import NoiseDisplay
from ._shrinkage import ShrinkageDisplay

__all__ = ["BandDisplay", "DenoisingDisplay", "NoiseDisplay", "ShrinkageDisplay"]
