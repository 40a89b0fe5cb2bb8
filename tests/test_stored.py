"""Estimators pickled by earlier releases open whole, and give the same results.

Each file in ``stored`` holds an estimator, its public attributes, an X, and the result
and score on that X. Add files for a new format; never rewrite one.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from helpers import mse
from numpy.testing import assert_equal

from skshrink import WaveletMMSEDenoiser

FOLDER = Path(__file__).parent / "stored"


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["mmse", "map", "balanced", "patch"])
def test_format_1(name):
    stored = pickle.loads(
        gzip.decompress((FOLDER / f"1-{name}.pickle.gz").read_bytes())
    )
    fitted, X = stored["estimator"], stored["X"]
    for attribute, value in stored["attributes"].items():
        assert_equal(getattr(fitted, attribute), value)
    # Another processor's rounding may change which patches match.
    tolerance = 0.03 if name == "patch" else 1e-5
    assert (
        mse(fitted.transform(X), stored["result"])
        < (tolerance * np.mean(fitted.sigma_)) ** 2
    )
    assert fitted.score(X) == pytest.approx(stored["score"], rel=5 * tolerance)
    assert np.isfinite(fitted.partial_fit(X).transform(X)).all()


def test_a_later_format_asks_for_an_upgrade():
    fitted = WaveletMMSEDenoiser(sigma=1).fit(np.eye(8))
    fitted._state["format"] += 1
    with pytest.raises(ValueError, match="upgrade"):
        fitted.transform(np.eye(8))
