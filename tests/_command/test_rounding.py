"""The warnings about what rounding a result costs."""

import numpy as np
import pandas as pd
import pytest
import zarr

from tests.files import succeed
from tests.helpers import add_noise, photo


@pytest.mark.parametrize("name", ["a.npy", "a.zarr", "a.csv"])
def test_rounding_sparse_counts_is_warned_of(command, name):
    counts = np.random.default_rng(0).poisson(0.3, (64, 64)).astype("u1")
    np.save("a.npy", counts)
    zarr.create_array("a.zarr", data=counts)
    pd.DataFrame({"hits": counts.ravel()}).to_csv("a.csv", index=False)
    errors = succeed(command, name, "b.npy")[1]
    assert "changes its total by -" in errors and "--float" in errors
    assert "Rounding" not in succeed(command, name, "c.npy", "--float")[1]
    assert np.load("c.npy").sum() == pytest.approx(counts.sum(), rel=0.05)


@pytest.mark.parametrize(("sigma", "is_wasted"), [(0.5, True), (4, False)])
def test_rounding_a_faint_gain_away_is_warned_of(command, sigma, is_wasted):
    np.save("a.npy", add_noise(photo(64), sigma).round().astype("i2"))
    errors = succeed(command, "a.npy", "b.npy", "--sigma", sigma)[1]
    assert ("undoes most of the denoising" in errors) == is_wasted
