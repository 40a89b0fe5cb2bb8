from functools import partial

import pytest
from helpers import MODES
from hypothesis import settings

settings.register_profile(
    "quick", max_examples=30, derandomize=True, deadline=None, database=None
)
settings.load_profile("quick")


@pytest.fixture(params=MODES)
def make(request):
    """A maker of estimators, once in every mode."""
    estimator, options = MODES[request.param]
    return partial(estimator, **options)
