"""The quick look at whether noise is white."""

import numpy as np
import pytest

from skshrink._noise.evidence import glance
from skshrink._noise.evidence.survey import survey_tiles
from tests.helpers import blurred_noise, tiles_of


def test_a_glance_tells_white_noise_from_blurred():
    white, blurred = (
        survey_tiles(tiles_of(blurred_noise((256, 256), 1, w), 8))
        for w in (0, (0, 0.5))
    )
    assert glance.slant(white) < 0.1 < 0.3 < glance.slant(blurred)
    assert glance.rise(white) == pytest.approx(
        np.corrcoef(white.mean, np.sqrt(white.probe))[0, 1]
    )
