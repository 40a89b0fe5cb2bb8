"""Long tables, in the library, the command and the causal filter."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import TimeSeriesDenoiser, denoise, estimate_sigma
from tests.files import fail, succeed
from tests.helpers import add_noise

TICK, SENSOR = (each.ravel() for each in np.indices((300, 3)))
LONG = pd.DataFrame(
    {
        "when": pd.Timestamp("2020") + pd.to_timedelta(TICK, "min"),
        "Fühler": np.array(["roof", "cellar", "hall"])[SENSOR],
        "clean": 5 * SENSOR + np.sin(TICK / 25 + SENSOR),
    }
)
LONG["v"] = add_noise(LONG["clean"].to_numpy(), 0.3)
SITES = [LONG.assign(site=n, clean=LONG["clean"] + n, v=LONG["v"] + n) for n in (0, 3)]
TABLES = {
    "interleaved": LONG,
    "stacked": LONG.sort_values("Fühler", kind="stable"),
    "alike": LONG.assign(clean=LONG["clean"] - 5 * SENSOR, v=LONG["v"] - 5 * SENSOR),
    "numbered": LONG.assign(Fühler=np.array([101, 205, 317])[SENSOR], when=TICK),
    "undated": LONG.drop(columns="when"),
    "round robin": LONG.assign(when=pd.date_range("2020", periods=900, freq="s")),
    "dropouts": LONG[np.random.default_rng(0).random(900) < 0.7],
    "two keys": pd.concat(SITES).sort_values("when", kind="stable"),
}
NOISY = LONG.drop(columns="clean")


@pytest.mark.parametrize("name", TABLES)
def test_keys_are_found_and_named(name, command):
    table = TABLES[name].reset_index(drop=True)
    clean, keys = table.pop("clean"), [x for x in table if x in ("Fühler", "site")]
    with pytest.warns(UserWarning, match="one for each value of") as caught:
        result = denoise(table, keep_labels=True)
    assert all(key in str(caught[0].message) for key in keys)
    assert np.std(result["v"] - clean) < 0.12
    assert result.drop(columns="v").equals(table.drop(columns="v"))
    table.to_csv("a.csv", index=False)
    assert sorted(succeed(command, "a.csv", "b.csv")[0]["groups"]) == keys
    assert_allclose(pd.read_csv("b.csv")["v"], result["v"], atol=1e-6)
    with pytest.warns(UserWarning, match="one for each value of"):
        causal = TimeSeriesDenoiser().set_output(transform="pandas").fit(table)
    assert sorted(causal.groups_) == keys
    assert np.std(causal.transform(table)["v"] - clean) < 0.2
    assert causal.transform(table)[keys].equals(table[keys])


def test_each_group_is_denoised_as_it_would_be_alone():
    errors = 0.3 + 0.1 * SENSOR + TICK / 3000
    indexed = NOISY.set_index(["when", "Fühler"])
    polars = pl.DataFrame({name: NOISY[name].to_list() for name in NOISY})
    for sigma in None, errors:
        own = None if sigma is None else sigma[1::3]
        expected = denoise(NOISY["v"].to_numpy()[1::3], own, return_std=True)
        for table in NOISY, indexed, polars:
            found = denoise(table, sigma, groups="Fühler", return_std=True)
            assert_array_equal([x[1::3, -1] for x in found], expected)
    assert_allclose(estimate_sigma(NOISY, groups="Fühler"), [0, 0, 0.3], rtol=0.15)


def test_the_causal_filter_keeps_groups_and_the_future_apart():
    fitted = pickle.loads(pickle.dumps(TimeSeriesDenoiser(groups="Fühler").fit(NOISY)))
    result = fitted.transform(NOISY)[:, 2]
    alone = TimeSeriesDenoiser().fit_transform(NOISY[["v"]][2::3])
    assert_array_equal(result[2::3], alone[:, 0])
    assert_array_equal(fitted.transform(NOISY[:500])[:, 2], result[:500])
    new = fitted.transform(NOISY.replace({"hall": "attic"}))[:, 2].astype(float)
    assert np.std(new - LONG["clean"]) < 0.2
    assert fitted.expected_std(NOISY)[:, :2].max() == 0 > fitted.score(NOISY)
    with pytest.raises(ValueError, match="not in order of time"):
        fitted.transform(NOISY[::-1])
    array = np.c_[SENSOR, NOISY["v"]]
    given = TimeSeriesDenoiser(groups=0).fit_transform(array, sigma=0 * array + 0.3)
    assert_array_equal(given[:, 0], SENSOR)
    assert np.std(given[:, 1] - LONG["clean"]) < 0.2


@pytest.mark.parametrize(
    ("table", "cause"),
    [(NOISY.drop(columns="Fühler"), "take turns"), (NOISY[:30], "too short")],
)
def test_series_that_cannot_be_told_apart_or_read_stay(table, cause):
    with pytest.warns(UserWarning, match=cause):
        assert denoise(table, keep_labels=True).equals(table)


def test_a_state_or_a_flag_is_no_key():
    time = np.arange(3000)
    v = add_noise(np.sin(time / 90) + 9 * (time // 500 % 2), 0.3)
    table = pd.DataFrame({"time": time, "v": v, "mode": time // 500 % 2})
    table = table.assign(alarm=v > 0.2, turn=np.array(["a", "b"])[time % 2])
    with pytest.warns(UserWarning, match="mode") as caught:
        assert_array_equal(denoise(table)[:, 1], denoise(v))
    assert len(caught) == 1


def test_the_user_may_name_keys_or_none(command):
    whole = denoise(NOISY["v"].to_numpy())
    assert_array_equal(denoise(NOISY, groups=[])[:, 2], whole)
    NOISY.to_csv("a.csv", index=False)
    assert "groups" not in succeed(command, "a.csv", "b.csv", "--groups", "none")[0]
    assert_allclose(pd.read_csv("b.csv")["v"], whole, atol=1e-6)
    record, _ = succeed(command, "a.csv", "c.csv", "--groups", 2, "--std", "d.csv")
    assert record["groups"] == ["Fühler"]
    assert 0.03 < pd.read_csv("d.csv")["v"].mean() < 0.12
    assert "no column 'site'" in fail(command, "a.csv", "e.csv", "--groups", "site")
    for data in NOISY, whole:
        with pytest.raises(ValueError, match="groups"):
            denoise(data, groups="site")


def test_a_series_has_its_keys_in_its_index():
    series = NOISY.set_index(["when", "Fühler"])["v"]
    expected = denoise(NOISY, groups="Fühler")[:, 2].astype(float)
    result = denoise(series, groups="Fühler", keep_labels=True)
    assert result.equals(pd.Series(expected, series.index)) and result.name == "v"
    with pytest.warns(UserWarning, match="level_1"):
        assert_array_equal(denoise(series.rename_axis([None, None])), expected)
    assert estimate_sigma(series, groups="Fühler") == pytest.approx(0.3, rel=0.15)


def test_sensors_that_report_at_will_are_told_apart_by_small_offsets():
    sensor = np.random.default_rng(0).integers(0, 3, 3000)
    clean = 0.35 * sensor + np.sin(np.arange(3000) / 200)
    table = pd.DataFrame({"time": range(3000), "who": np.array([*"abc"])[sensor]})
    with pytest.warns(UserWarning, match="value of who"):
        result = denoise(table.assign(v=add_noise(clean, 0.3)))[:, 2]
    assert np.std(result - clean) < 0.1


def test_a_noise_sample_that_is_long_itself_is_refused(command):
    with pytest.raises(ValueError, match="has the key"):
        denoise(NOISY, groups="Fühler", noise_sample=NOISY)
    NOISY.to_csv("a.csv", index=False)
    assert "has the key" in fail(command, "a.csv", "b.csv", "--noise-sample", "a.csv")
