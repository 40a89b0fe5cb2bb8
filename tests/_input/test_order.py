"""Tables whose rows are in no order, in the library and the command alike."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import datasets

from skshrink import TimeSeriesDenoiser, denoise, estimate_sigma
from skshrink._input.order import has_order
from tests.helpers import add_noise

TIME = np.arange(2000)
DIABETES = datasets.load_diabetes(as_frame=True, scaled=False).frame
SORTED = {
    name: getattr(datasets, f"load_{name}")(as_frame=True).data
    for name in ("iris", "wine", "breast_cancer")
} | {"by age": DIABETES.sort_values("age")}
UNORDERED = {name: x.sample(frac=1, random_state=0) for name, x in SORTED.items()}
UNORDERED |= {"diabetes": DIABETES, "few": DIABETES[:30]}
WIDE = {"narrow": DIABETES[:20], "units": UNORDERED["breast_cancer"][:25]}


@pytest.mark.parametrize("name", UNORDERED)
def test_rows_in_no_order_are_left_alone(name, command, tmp_path):
    frame = UNORDERED[name]
    with pytest.warns(UserWarning, match="no order.*left as it is"):
        assert np.array_equal(denoise(frame), frame)
    with pytest.warns(UserWarning, match="no order"):
        assert not estimate_sigma(frame).any()
    frame.to_csv("a.csv", index=False)
    status, _, errors = command("a.csv", "-o", "b.csv")
    assert status == 0
    assert "no order" in errors
    assert (tmp_path / "b.csv").read_bytes() == (tmp_path / "a.csv").read_bytes()


@pytest.mark.parametrize("name", WIDE)
def test_few_samples_of_many_features_are_left_alone_too(name):
    with pytest.warns(UserWarning, match="no order.*left as it is"):
        assert np.array_equal(denoise(WIDE[name]), WIDE[name])


def test_what_is_flattened_in_doubt_draws_a_warning(command):
    frame = DIABETES[["age", "bmi", "bp"]][:12]  # Too short to tell.
    with pytest.warns(UserWarning, match="flattened"):
        denoise(frame)
    frame.to_csv("a.csv", index=False)
    assert "flattened" in command("a.csv", "-o", "b.csv")[2]


def test_a_lone_column_in_no_order_draws_a_warning():
    with pytest.warns(UserWarning, match="flattened"):
        denoise(DIABETES[["age"]])


@pytest.mark.parametrize("name", SORTED)
def test_sorted_samples_are_never_flattened_silently(name, command):
    with pytest.warns(UserWarning) as caught:
        denoise(SORTED[name])
    assert "separate samples" in str(caught[0].message)
    SORTED[name].to_csv("a.csv", index=False)
    assert "separate samples" in command("a.csv", "-o", "b.csv")[2]


@pytest.mark.parametrize("frame", [SORTED["iris"], DIABETES])
def test_the_estimator_for_time_series_warns_of_samples(frame):
    with pytest.warns(UserWarning) as caught:
        TimeSeriesDenoiser().fit(frame)
    assert "separate samples" in str(caught[0].message)


def test_sigma_or_a_time_overrules_it():
    flat = pd.DataFrame({"volts": add_noise(np.full(2000, 5), 1)})
    assert denoise(flat, 1).std() < 0.1
    dated = flat.set_index(pd.date_range("2020", periods=2000))
    for frame in dated, flat.assign(time=TIME):
        with pytest.warns(UserWarning, match="flattened"):
            assert denoise(frame, keep_labels=True)["volts"].std() < 0.1


@pytest.mark.parametrize(
    "faint",
    [
        0.3 * np.sin(TIME / 200),
        0.4 * np.sin(np.pi * TIME / 2),
        12.0 * (abs(TIME - 900) < 4),
    ],
    ids=["swell", "tone", "peak"],
)
def test_a_faint_signal_is_an_order(faint):
    assert has_order([add_noise(faint, 1)], ["time", "volts"])


@given(st.integers(20, 3000), st.integers(1, 12), st.integers(0, 999))
def test_shuffled_columns_always_draw_a_warning(rows, columns, seed):
    values = np.random.default_rng(seed).lognormal(0, 1, (columns, rows))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        has_order(values, [])
    assert len(caught) == 1
