"""The band report."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser, theory
from tests.helpers import WAVELET_CLASSES, add_noise, photo

X = add_noise(photo(), 15)[None]


@pytest.mark.parametrize("estimator", WAVELET_CLASSES)
@pytest.mark.parametrize("options", [{}, {"solver": "sweep", "sparsity_penalty": 3}])
@pytest.mark.parametrize("axis", [None, -1])
def test_the_report_adds_up_to_the_score(estimator, options, axis):
    noisy = add_noise(photo(colour=bool(axis)), 15)[None]
    fitted = estimator(channel_axis=axis, **options).fit(noisy)
    report = pd.DataFrame(fitted.band_report())
    assert list(report.band) == fitted.band_names_ * (3 if axis else 1)
    assert report.share @ report.expected_error == pytest.approx(
        fitted.expected_mse(noisy), 1e-3
    )
    model = report.probability, report.scale, report.sigma
    assert_allclose(report.threshold, theory.map_threshold(*model))
    kind = "map" if estimator is WaveletMAPDenoiser else "mmse"
    assert_allclose(
        report.worst_ratio, theory.worst_ratio(theory.prior_odds(*model), kind)
    )
    assert (report.oracle_error <= report.expected_error + 1e-9).all()


def test_the_report_needs_a_fit_but_no_noise():
    with pytest.raises(NotFittedError):
        WaveletMMSEDenoiser().band_report()
    report = pd.DataFrame(WaveletMMSEDenoiser(sigma=0).fit(X).band_report())
    assert not report.isna().any(axis=None)
    assert not report.expected_error.any()
