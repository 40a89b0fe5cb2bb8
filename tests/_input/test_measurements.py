"""The judge of what is a measurement, on arrays and on tables."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from skimage.segmentation import felzenszwalb

from skshrink import TimeSeriesDenoiser, denoise, estimate_sigma, make_denoiser
from skshrink._input.measurements.part import Part
from skshrink._input.measurements.reasons import MEASURED, reasons_to_leave
from tests.helpers import QUALITIES, add_noise, mse, photo, smooth
from tests.not_measured import CODES, MEASUREMENTS, field, rate

KINDS = CODES | MEASUREMENTS
ROWS = 1500
CLEAN = smooth([ROWS])
HEAT = add_noise(CLEAN, 5)


def made(kind, shape, seed=0):
    return KINDS[kind](np.random.default_rng(seed), shape)


def reason(array, **said):
    return reasons_to_leave([Part(array, space=array.ndim, **said)])[0]


@pytest.mark.parametrize("kind", KINDS)
def test_codes_are_told_from_measurements(kind):
    for seed, shape in enumerate([(ROWS,), (60_000,), (64, 64), (300, 200)]):
        assert bool(reason(made(kind, shape, seed))) == (kind in CODES), shape


@given(
    st.sampled_from(list(KINDS)),
    st.sampled_from([1e-20, 0.1, 7, 1e20]),
    st.integers(-9999, 9999),
)
def test_units_and_gaps_do_not_matter(kind, scale, offset):
    values = scale * (made(kind, (64, 64)).astype(float) + offset)
    values[20:30, 10:40] = np.nan
    assert bool(reason(values)) == (kind in CODES)


@pytest.mark.parametrize("hold", [np.asarray, lambda x: da.from_array(x, 256)])
def test_what_is_rare_in_a_large_plane_is_found(hold):
    rates = np.full((1024, 1024), 1e-4)
    rates[3:23, 990:1010] = 30 * np.outer(np.hanning(20), np.hanning(20))
    assert not reason(hold(np.random.default_rng(0).poisson(rates)))
    assert reason(hold((rates > 9) * 1)) == "two levels"


def test_ragged_segments_that_are_numbered_in_turn():
    assert reason(felzenszwalb(photo(400) / 255, 50)) == "regions of one exact value"


def test_one_small_label_in_a_large_array_comes_back():
    labels = np.pad(np.arange(9).reshape(3, 3).repeat(5, 0).repeat(5, 1), (700, 1300))
    with pytest.warns(UserWarning, match="looks like labels"):
        assert_array_equal(denoise(labels, quality="fast"), labels)


def test_counts_that_never_reach_2_are_no_mask():
    rates = np.zeros((128, 128))
    rates[:, :50] = 0.012
    counts = np.random.default_rng(1).poisson(rates)
    assert counts.max() == 1 and not reason(counts)


@given(
    arrays(
        st.sampled_from(["?", "u1", "i8", "f2", "f4", "f8", "c8"]),
        st.tuples(st.integers(1, 3), st.integers(1, 6), st.integers(1, 40)),
    ),
    st.booleans(),
)
def test_any_values_get_a_verdict(planes, are_columns):
    parts = [Part(x, name, space=2) for x, name in zip(planes, "abc", strict=False)]
    for plane, found in zip(planes, reasons_to_leave(parts, are_columns), strict=True):
        assert found or len(np.unique(plane.real[np.isfinite(plane.real)])) > 1


def test_a_declaration_comes_first_and_a_name_last():
    labels, noisy = made("cells", (64, 64)), add_noise(photo(64), 5)
    assert not reason(labels, declared=MEASURED)
    assert reason(noisy, declared="flags") == "flags"
    assert reason(labels, name="flux") == "regions of one exact value"
    assert reason(noisy.round(), name="cloud_mask")
    assert not reason(noisy, name="cloud_mask")


@pytest.mark.parametrize("kind", ["land cover", "eight bits", "mask"])
def test_bare_labels_come_back_with_a_warning(make, kind):
    labels = made(kind, (1, 64, 64))
    if make().noise == "poisson-gaussian":  # The user's word that they are counts.
        assert make().fit(made("quality", (1, 64, 64))).sigma_ > 0
        return
    with pytest.warns(UserWarning, match="looks like labels.*pass sigma"):
        assert_array_equal(make().fit_transform(labels), labels)


@pytest.mark.parametrize("kind", CODES)
@pytest.mark.parametrize("shape", [(ROWS,), (64, 64)])
def test_every_kind_of_code_comes_back_from_denoise(kind, shape):
    codes = made(kind, shape)
    with pytest.warns(UserWarning, match="looks like labels"):
        assert_array_equal(denoise(codes), codes)


def test_sigma_or_removing_outliers_overrules_it():
    clean = made("mask", (64, 64))
    salted = np.where(made("bad pixels", (64, 64)), 255 - clean, clean)
    assert not np.array_equal(denoise(salted, 50), salted)
    assert mse(denoise(salted, outliers="remove"), clean) <= mse(salted, clean)


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("hold", [np.asarray, lambda x: da.from_array(x, (32, 64, 3))])
def test_a_channel_of_codes_stays_among_others(quality, hold):
    clean = photo(64, colour=True)[..., :2]
    cube = np.dstack([add_noise(clean, 10), made("clouds", (64, 64))])
    with pytest.warns(UserWarning, match="Channel 2 looks like labels"):
        result = np.asarray(denoise(hold(cube), channel_axis=-1, quality=quality))
    assert_array_equal(result[..., 2], cube[..., 2])
    assert mse(result[..., :2], clean) < 60


@pytest.mark.parametrize("shape", [(3, 64, 64), (4, 8, 32, 32)])
@pytest.mark.parametrize("axis", [0, -1])
def test_three_or_four_colours_are_channels(shape, axis):
    noisy = np.moveaxis(add_noise(smooth(shape), 5), 0, axis)
    expected = denoise(noisy, quality="fast", channel_axis=axis)
    assert_array_equal(denoise(noisy, quality="fast"), expected)
    assert estimate_sigma(noisy) == estimate_sigma(noisy, channel_axis=axis).mean()
    with pytest.warns(UserWarning, match=f"channel_axis={axis}"):
        make_denoiser("fast").fit(noisy[None])


# Tables

SCATTERED = {
    "ids": lambda rng: rng.integers(1000, 9999, ROWS),
    "sessions": lambda rng: rng.permutation(ROWS)[(rng.random(ROWS) < 0.35).cumsum()],
    "postcodes": lambda rng: rng.choice(rng.integers(1000, 99999, 90), ROWS),
    "places": lambda rng: rng.uniform(40, 50, ROWS),
    "places near a town": lambda rng: rng.normal(48, 0.1, ROWS),
    "prices": lambda rng: rng.lognormal(3, 1, ROWS).round(2),
}


@pytest.mark.parametrize("kind", [*CODES, *SCATTERED])
def test_a_column_of_codes_stays_whatever_its_name(kind):
    rng = np.random.default_rng(1)
    codes = SCATTERED[kind](rng) if kind in SCATTERED else made(kind, (ROWS,))
    table = pd.DataFrame({"Wärme": HEAT, "größe": codes, "b": made("stations", ROWS)})
    with pytest.warns(UserWarning, match=r"no measurements.*größe \(\w"):
        result = denoise(table, keep_labels=True, quality="fast")
    assert result.iloc[:, 1:].equals(table.iloc[:, 1:])
    assert mse(result["Wärme"], CLEAN) < 10


@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_counts_and_rounded_readings_are_columns_to_denoise(kind):
    columns = [Part(HEAT, "heat"), Part(made(kind, (ROWS,)), "b")]
    assert reasons_to_leave(columns, are_columns=True) == ["", ""]


@pytest.mark.parametrize("period", [7, 16, 99_999])
def test_a_long_counter_is_known_from_its_windows(period):
    counter = Part(np.arange(200_000) % period, "a")
    assert "counter" in reasons_to_leave([counter], are_columns=True)[0]


def test_faint_counts_in_a_table_get_cleaner():
    rng = np.random.default_rng(0)
    rates = rate(rng, (ROWS,), 0.3)
    table = pd.DataFrame({"time": range(ROWS), "a": HEAT, "b": rng.poisson(rates)})
    assert mse(denoise(table)[:, 2], rates) < mse(table["b"], rates) / 3


def test_a_steady_sensor_is_denoised_if_anything_vouches_for_it():
    steady = add_noise(np.full(ROWS, 7), 1, seed=1)
    ids = SCATTERED["ids"](np.random.default_rng(0))
    table = pd.DataFrame({"heat": HEAT, "wind": steady, "who": ids})
    with pytest.warns(UserWarning, match=r"wind \(no order\), who \(no order\)"):
        assert estimate_sigma(table)[1] == 0
    with pytest.warns(UserWarning, match=r"as they are: who \(no order\)"):
        result = denoise(table, 1)
    assert result[:, 1].std() < 0.2
    assert_array_equal(result[:, 2], ids)
    assert denoise(table["wind"]).std() < 0.2
    alike = pd.DataFrame({"time": range(ROWS), "ch1": HEAT, "ch2": steady})
    assert denoise(alike)[:, 2].std() < 0.2


def test_errors_are_known_by_their_name_or_by_what_they_say():
    counts = np.random.default_rng(0).poisson(9 * CLEAN)
    table = pd.DataFrame({"n": counts, "Fehler": np.sqrt(counts), "poids": 1 / counts})
    table["n_err"], table["error"] = HEAT, HEAT - 100  # The last is a controller's.
    with pytest.warns(UserWarning, match=r"Fehler \(errors\), poids \(errors\), n_err"):
        assert (estimate_sigma(table) > 0).tolist() == [1, 0, 0, 0, 1]
    assert estimate_sigma(pd.DataFrame({"var1": HEAT, "var2": HEAT[::-1]})).all()


def test_angles_may_leap_from_end_to_end():
    rng = np.random.default_rng(0)
    wind = np.rint(field(rng, (ROWS,)) + rng.normal(0, 0.6, ROWS)) * 22.5 % 360
    table = pd.DataFrame({"time": range(ROWS), "a": wind})
    assert estimate_sigma(table, period={"a": 360})[1] > 10
    assert estimate_sigma(wind, period=360) > 10


@pytest.mark.parametrize("causal", [True, False])
def test_time_series_leave_codes_alone(causal):
    X = np.c_[HEAT, made("stations", ROWS), made("rare quality", ROWS)]
    with pytest.warns(UserWarning, match="A column looks like labels"):
        result = TimeSeriesDenoiser(causal=causal).fit_transform(X)
    assert_array_equal(result[:, 1:], X[:, 1:])
    assert mse(result[:, 0], CLEAN) < 20
