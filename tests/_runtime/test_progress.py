"""Reports of progress."""

import numpy as np
import pytest

import skshrink
from skshrink._runtime import progress
from tests.helpers import add_noise, smooth


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_one_large_array_reports_progress_all_along(n_jobs):
    X, seen = add_noise(smooth((700, 600)), 10).astype("f4"), [0]
    with progress.reporting_to(seen.append), progress.step(1):
        skshrink.denoise(X, n_jobs=n_jobs)
    assert seen[-1] == pytest.approx(1) and len(set(seen)) > 30
    assert n_jobs > 1 or np.diff(seen).min() > -1e-9
    assert np.diff(sorted(seen)).max() < 0.25


def test_progress_costs_nothing_unless_someone_listens():
    assert progress.counted(abs, 9) is abs
