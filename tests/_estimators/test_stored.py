"""Estimators pickled by earlier releases open whole, and give the same results.

Each file in ``stored`` holds an estimator, its public attributes, an X, and the result
and score on that X. Add files for a new format; never rewrite one.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal
from sklearn.base import clone

from skshrink import WaveletMMSEDenoiser
from tests.helpers import mse

FOLDER = Path(__file__).parents[1] / "stored"
# The files' own scores took chance in a residual for lost detail, or left out a part of
# an angle's error.
CORRECTED_SCORES = {"4-map": -41.94, "4-level": -0.3613, "4-angles": -0.9693}
REWORDED = (
    'A steady hum or rumble stays. If it is noise, noise="correlated" removes it.',
    'Steady coloured power stays, as it may be signal; noise="correlated" removes it.',
)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(
    "name",
    [
        *("1-mmse", "1-map", "1-balanced", "1-patch", "2-correlated", "2-speckle"),
        *("2-mosaic", "2-gaps", "2-sample", "2-patch-volume", "2-axes"),
        *("3-correlated", "3-told", "3-speckle", "3-gaps", "3-patch-photon", "3-axes"),
        *("4-map", "4-level", "4-angles"),
        *("5-batch", "5-rows", "5-filtered"),
        *("6-uneven", "6-patch-rician"),
        "7-counts",
    ],
)
def test_a_stored_estimator_opens_whole(name):
    stored = pickle.loads(gzip.decompress((FOLDER / f"{name}.pickle.gz").read_bytes()))
    fitted, X = stored["estimator"], stored["X"]
    for attribute, value in stored["attributes"].items():
        assert_equal(getattr(fitted, attribute), value)
    said = stored.get("noise", "White noise").replace(*REWORDED)
    assert said in str(fitted.noise_)
    assert clone(fitted).get_params().keys() >= {"strength", "outliers"}
    # Another processor's rounding may change which patches match.
    tolerance = 0.03 if "patch" in name else 1e-5 if name[0] == "1" else 1e-3
    assert (
        mse(fitted.transform(X), stored["result"])
        < (tolerance * np.mean(fitted.sigma_)) ** 2
    )
    score = CORRECTED_SCORES.get(name, stored["score"])
    assert fitted.score(X) == pytest.approx(score, rel=5 * tolerance)
    again = pickle.loads(pickle.dumps(fitted))
    assert np.isfinite(fitted.partial_fit(X).transform(X)).all()
    assert_equal(again.partial_fit(X).transform(X), fitted.transform(X))


def test_a_later_format_asks_for_an_upgrade():
    fitted = WaveletMMSEDenoiser(sigma=1).fit(np.eye(8))
    fitted._state["format"] += 1
    with pytest.raises(ValueError, match="upgrade"):
        fitted.transform(np.eye(8))
