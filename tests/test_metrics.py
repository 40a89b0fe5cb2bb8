"""The scorers."""

from functools import partial

import numpy as np
import pytest
import sklearn
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from skshrink import WaveletMMSEDenoiser, make_denoiser, metrics
from tests.helpers import add_noise, mse, photo


@pytest.mark.parametrize("name", ["neg_mse_scorer", "psnr_scorer", "ssim_scorer"])
def test_a_scorer_says_when_all_is_gaps(name):
    X = add_noise(photo(32), 5)[None]
    with pytest.raises(ValueError, match="nothing to score"):
        getattr(metrics, name)(WaveletMMSEDenoiser().fit(X), X, X * np.nan)


def test_scorers_agree_with_scikit_image():
    clean = photo(64, colour=True)
    X, y = add_noise(clean, 20).reshape(1, -1), clean.reshape(1, -1)
    denoiser = WaveletMMSEDenoiser(signal_shape=clean.shape, channel_axis=-1)
    pipeline = make_pipeline(denoiser).fit(X)
    result = pipeline.transform(X).reshape(clean.shape)
    assert metrics.neg_mse_scorer(pipeline, X, y) == pytest.approx(-mse(result, clean))
    for ours, theirs in [
        (metrics.psnr_scorer, peak_signal_noise_ratio),
        (metrics.ssim_scorer, partial(structural_similarity, channel_axis=-1)),
    ]:
        expected = theirs(clean, result, data_range=255)
        assert ours(pipeline, X, y, data_range=255) == pytest.approx(expected)
    with pytest.raises(ValueError, match="clean samples as y"):
        metrics.psnr_scorer(pipeline, X)
    with pytest.raises(ValueError, match="same shape"):
        metrics.psnr_scorer(pipeline, X, [1])


@pytest.mark.parametrize(
    "scorer", [metrics.neg_mse_scorer, metrics.psnr_scorer, metrics.ssim_scorer]
)
def test_errors_are_routed_to_a_scorer(scorer):
    rng = np.random.default_rng(0)
    y = np.sin(np.arange(200) / 9 + 6 * rng.random((20, 1)))
    sigma = 0.2 * np.exp(rng.normal(0, 1, y.shape))
    X, estimator = rng.normal(y, sigma), make_denoiser("fast")
    with sklearn.config_context(enable_metadata_routing=True):
        scores = cross_val_score(
            estimator, X, y, scoring=scorer, params={"sigma": sigma}, cv=2
        )
    estimator.fit(X[10:], sigma=sigma[10:])
    assert scores[0] == scorer(estimator, X[:10], y[:10], sigma=sigma[:10])
