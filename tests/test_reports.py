"""The band report and the displays."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import WAVELET_CLASSES, add_noise, photo, smooth
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser, metrics, theory
from skshrink.plotting import BandDisplay, DenoisingDisplay, ShrinkageDisplay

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


def test_shrinkage_curves_jump_at_the_reported_threshold():
    fitted, ax = WaveletMAPDenoiser().fit(X), plt.subplots()[1]
    display = ShrinkageDisplay.from_estimator(fitted, bands=["dd1"], ax=ax)
    beta, estimate = display.lines_[0].get_data()
    assert display.ax_ is ax
    assert beta[estimate > 0].min() == pytest.approx(
        fitted.band_report()["threshold"][-1], 0.01
    )
    assert len(ShrinkageDisplay.from_estimator(fitted).lines_) == fitted.level_
    with pytest.raises(ValueError, match="'dd1'"):
        ShrinkageDisplay.from_estimator(fitted, bands=["HH"])


@pytest.mark.parametrize("columns", [1, 3])
def test_band_display_shows_the_fit(columns):
    fitted, (figure, ax) = WaveletMMSEDenoiser().fit(X), plt.subplots(1, columns)
    display = BandDisplay.from_estimator(fitted, ax=ax)
    assert display.figure_ is figure
    assert_allclose(display.axes_[0].containers[0].datavalues, fitted.probabilities_)


@pytest.mark.parametrize(
    ("shape", "axis", "shown"),
    [
        ((30, 40), None, (30, 40)),
        ((3, 30, 40), 0, (30, 40, 3)),
        ((9, 30, 40), None, (30, 40)),
    ],
)
def test_denoising_display_shows_images(shape, axis, shown):
    rows = add_noise(smooth(shape), 10).reshape(1, -1)
    fitted = WaveletMMSEDenoiser(signal_shape=shape, channel_axis=axis).fit(rows)
    display = DenoisingDisplay.from_estimator(fitted, rows)
    before, after, _ = (ax.images[0].get_array() for ax in display.axes_)
    assert after.shape == shown
    assert np.diff(after, axis=0).std() < np.diff(before, axis=0).std() / 2


def test_denoising_display_shows_a_signals_residual():
    display = DenoisingDisplay([1, 5, 3], [2, 3, 3]).plot()
    assert_allclose(display.axes_[2].lines[0].get_ydata(), [-1, 2, 0])


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"skshrink\[plot\]"):
        ShrinkageDisplay.from_parameters(0.1, 1, 1)


@pytest.mark.parametrize("name", ["neg_mse_scorer", "psnr_scorer", "ssim_scorer"])
def test_a_scorer_says_when_all_is_gaps(name):
    X = add_noise(photo(32), 5)[None]
    with pytest.raises(ValueError, match="nothing to score"):
        getattr(metrics, name)(WaveletMMSEDenoiser().fit(X), X, X * np.nan)
