"""The displays."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose

from skshrink import WaveletMAPDenoiser, WaveletMMSEDenoiser
from skshrink.plotting import BandDisplay, DenoisingDisplay, ShrinkageDisplay
from tests.helpers import add_noise, photo, smooth

X = add_noise(photo(), 15)[None]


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


def test_a_display_ignores_a_global_wish_for_dataframes():
    X = add_noise(photo(32), 10)[None]
    fitted = WaveletMMSEDenoiser().fit(X)
    with sklearn.config_context(transform_output="pandas"):
        display = DenoisingDisplay.from_estimator(fitted, X)
    assert np.array_equal(display.denoised, fitted.transform(X)[0])
