"""Tables whose rows are in no order, in the library and the command alike."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import datasets

from skshrink import TimeSeriesDenoiser, denoise, estimate_sigma
from skshrink._input.order import is_ordered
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


def blobs(classes):
    X, y = datasets.make_blobs(
        100 * classes, 4, centers=classes, shuffle=False, random_state=0
    )
    return pd.DataFrame(X).add_prefix("f"), y


IN_DOUBT = SORTED | {
    "short": DIABETES[["age", "bmi", "bp"]][:12],
    "lone": DIABETES[["age"]],
    "two": SORTED["iris"].iloc[:, [0, 2]],
    "one and a class": SORTED["iris"].iloc[:, [0]].assign(kind=np.arange(150) // 50),
    "numbered": SORTED["iris"].assign(Nummer=range(150)),
    "with a year": SORTED["iris"].assign(year=np.arange(150) * 7 % 3 + 2007),
    "by radius": SORTED["breast_cancer"].sort_values("mean radius"),
    "four classes": blobs(4)[0],
    "many classes": blobs(26)[0].assign(letter=blobs(26)[1]),
    "dated": DIABETES.set_index(pd.date_range("2020", periods=len(DIABETES))),
}


@pytest.mark.parametrize("name", IN_DOUBT)
def test_a_table_whose_order_is_in_doubt_stays(name, command, tmp_path):
    frame = IN_DOUBT[name]
    with pytest.warns(UserWarning, match="left as it is"):
        assert np.array_equal(denoise(frame), frame)
    frame.to_csv("a.csv", index=name == "dated")
    assert "left as it is" in command("a.csv", "-o", "b.csv")[2]
    assert (tmp_path / "b.csv").read_bytes() == (tmp_path / "a.csv").read_bytes()


@pytest.mark.parametrize("name", SORTED)
def test_sorted_samples_are_named_as_the_cause(name, command):
    with pytest.warns(UserWarning) as caught:
        denoise(SORTED[name])
    assert "separate samples" in str(caught[0].message)
    SORTED[name].to_csv("a.csv", index=False)
    assert "separate samples" in command("a.csv", "-o", "b.csv")[2]


@pytest.mark.parametrize("frame", [SORTED["iris"], DIABETES])
def test_the_estimator_for_time_series_leaves_samples(frame):
    with pytest.warns(UserWarning, match="separate samples"):
        assert np.array_equal(TimeSeriesDenoiser().fit_transform(frame), frame)


def test_sigma_overrules_it():
    flat = pd.DataFrame({"volts": add_noise(np.full(2000, 5), 1)})
    assert denoise(flat, 1).std() < 0.1


@pytest.mark.parametrize(
    "clock", [{"time": TIME}, {"Wellenlänge": 400 + TIME / 2}, {"t": TIME}]
)
def test_a_clock_or_a_coordinate_vouches_for_steps(clock):
    steps = 4.0 * (TIME // 500 % 2)
    frame = pd.DataFrame({"a": add_noise(steps, 1), "b": add_noise(-steps, 1, seed=1)})
    with pytest.warns(UserWarning, match="perhaps sorted"):
        denoise(frame)
    assert np.std(denoise(frame.assign(**clock))[:, 0] - steps) < 0.3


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
    assert is_ordered(add_noise(faint, 1))


def test_shuffled_values_seldom_show_an_order():
    rng = np.random.default_rng(0)
    lines = (rng.lognormal(0, 1, rng.integers(16, 3000)) for _ in range(1000))
    assert sum(map(is_ordered, lines)) <= 5


@given(st.integers(20, 3000), st.integers(2, 12), st.integers(0, 999))
def test_shuffled_columns_stay(rows, columns, seed):
    values = np.random.default_rng(seed).lognormal(0, 1, (rows, columns))
    with pytest.warns(UserWarning, match="left as"):
        assert np.array_equal(denoise(pd.DataFrame(values).add_prefix("x")), values)
