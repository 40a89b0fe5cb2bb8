"""The estimators as scikit-learn sees them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks

from skshrink import WaveletMMSEDenoiser, denoise, make_denoiser
from tests.helpers import QUALITIES, add_noise, mse, photo, smooth

# The checks' data is features in no order, and often sorted by class.
pytestmark = pytest.mark.filterwarnings("ignore:.*X of shape .* TimeSeriesDenoiser")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_estimator_checks(make):
    estimator_checks.check_estimator(make())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("quality", QUALITIES)
def test_estimator_checks_of_each_quality(quality):
    estimator_checks.check_estimator(make_denoiser(quality))


@pytest.mark.parametrize("output", ["pandas", "polars"])
@pytest.mark.parametrize(
    ("shapes", "cause"),
    [([(16, 16)] * 2, r"shape \(16, 16\).*signal_shape"), ([50, 60], "differ in size")],
)
def test_set_output_says_what_no_dataframe_can_hold(output, shapes, cause):
    X = [add_noise(np.zeros(shape), 1) for shape in shapes]
    X = np.stack(X) if X[0].ndim > 1 else X
    with pytest.raises(ValueError, match=cause):
        WaveletMMSEDenoiser().set_output(transform=output).fit_transform(X)
    fitted = WaveletMMSEDenoiser().fit(X)
    with (
        config_context(transform_output=output),
        pytest.raises(ValueError, match=cause),
    ):
        fitted.transform(X)


@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
def test_checks_that_the_suite_leaves_out(make, check):
    getattr(estimator_checks, check)(make.func.__name__, make())


def test_clones_and_pickles_give_the_same_result(make):
    X = add_noise(photo(64), 10)[None]
    fitted = make()
    expected = fitted.fit_transform(X)
    stored = pickle.dumps(fitted)
    assert b"skshrink._" not in stored
    assert_array_equal(pickle.loads(stored).transform(X), expected)
    assert_array_equal(clone(fitted).fit(X).transform(X), expected)


def test_a_failed_fit_keeps_the_earlier_one(make):
    X = add_noise(photo(64), 10)[None]
    fitted = make().fit(X)
    expected = fitted.transform(X)
    with pytest.raises(ValueError, match="infinity"):
        fitted.fit(np.full((2, 9), np.inf))
    assert_array_equal(fitted.transform(X), expected)


def test_a_pipeline_is_searched_in_worker_processes():
    clean = np.stack([photo(64)] * 4)
    pipeline = make_pipeline(FunctionTransformer(), WaveletMMSEDenoiser(n_jobs=2))
    grid = {"waveletmmsedenoiser__sparsity_penalty": [1000, 0]}
    search = GridSearchCV(pipeline, grid, cv=2, n_jobs=2).fit(add_noise(clean, 20))
    assert search.best_index_ == 1
    assert mse(search.transform(add_noise(clean, 20)), clean) < 200


def test_denoise_ignores_the_global_output_setting():
    with config_context(transform_output="pandas"):
        assert denoise(add_noise(smooth([99]), 1)).shape == (99,)
