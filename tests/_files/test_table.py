"""Tables, as people save and type them."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skshrink import denoise
from skshrink._files.table.cells import decode, encode, split
from skshrink._files.table.numbers import Number, speller
from tests.files import fail, succeed
from tests.helpers import add_noise, mse

ROWS = 120
CLEAN = 5 * np.sin(np.arange(ROWS) / 9)
FRAME = pd.DataFrame(
    {
        "date": pd.date_range("2024-01-01", periods=ROWS).strftime("%d/%m/%Y"),
        "t": np.arange(ROWS) / 2,
        "site": ["Zürich", 'North, "upper"; 2'] * (ROWS // 2),
        "level": add_noise(CLEAN, 0.5).round(2),
        "counts": add_noise(2000 + 90 * CLEAN, 30, seed=1).astype(int),
        "packet": np.arange(ROWS) % 16,
    }
)
TEXT = FRAME.to_csv(index=False, float_format="%.2f", lineterminator="\n")
HEADER = TEXT.splitlines()[0]


def run(command, text, *options, encoding="utf-8"):
    """Return the denoised text, the record and the messages."""
    Path("a.csv").write_bytes(text.encode(encoding))
    found = succeed(command, "a.csv", "b.csv", "--overwrite", *options)
    return Path("b.csv").read_bytes().decode(encoding), *found


def test_only_measurements_change(command):
    _, record, errors = run(command, TEXT, "--compare", "c.svg")
    assert record["denoised"] == ["level", "counts"]
    assert record["sigma"] == pytest.approx([0.5, 30], rel=0.3)
    assert "denoised level, counts in lines 2 to 121; left alone date" in errors
    result = pd.read_csv("b.csv")
    others = ["date", "t", "site", "packet"]
    pd.testing.assert_frame_equal(result[others], FRAME[others])
    assert_allclose(result["level"], denoise(FRAME["level"].to_numpy()), atol=0.0051)
    assert_allclose(result["counts"], denoise(FRAME["counts"].to_numpy()), atol=0.51)
    assert mse(result["level"], CLEAN) < 0.1


def respelt(separator=",", number=str, **options):
    """Return what writes a table again, with each number changed by a function."""

    def change(text):
        lines = io.StringIO()
        writer = csv.writer(lines, delimiter=separator, **options)
        for row in csv.reader(text.splitlines()):
            writer.writerow(
                number(c) if re.fullmatch(r"-?[\d.]+", c) else c for c in row
            )
        return lines.getvalue()

    return change


HABITS = {
    "mark": lambda text: "\ufeff" + text,
    "old line ends": lambda text: text.replace("\n", "\r").rstrip(),
    "titles": lambda text: "Run 5\n\nRate,1000,,,,\nStarted,2024-01-01\n" + text,
    "units": lambda text: text.replace("packet\n", "packet\n,s,,m,,\n"),
    "comments": lambda text: "# " + text.replace("\n09/01", "\n# pause, 3\n\n09/01"),
    "totals": lambda text: text + "Total,,,1.5,240000,\n,,,,,\n",
    "bare total": lambda text: text + ",,,1.5,240000,\n",
    "declared": lambda text: "sep=|\n" + respelt("|")(text),
    "quotes": respelt(quoting=csv.QUOTE_ALL),
    "tabs": respelt("\t"),
    "padding": respelt(number=lambda cell: f"  {cell} "),
    "decimal comma": respelt(";", lambda cell: cell.replace(".", ",")),
    "quoted comma": respelt(",", lambda cell: cell.replace(".", ",")),
    "thousands": respelt(number=lambda c: f"{int(c):,}" if c.isdigit() else c),
    "minus": respelt(number=lambda cell: cell.replace("-", "\u2212")),
    "brackets": respelt(number=lambda c: f"({c[1:]})" if c[0] == "-" else c),
    "unit": respelt(number=lambda cell: f"{cell} °C"),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_is_kept_and_changes_no_result(command, habit):
    change = HABITS[habit]
    assert run(command, change(TEXT))[0] == change(run(command, TEXT)[0])


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-16-be", "gbk"])
def test_encodings(command, encoding):
    assert run(command, TEXT, encoding=encoding)[0] == run(command, TEXT)[0]


def test_cells_without_numbers_are_gaps(command):
    frame = FRAME.astype({"level": object})
    odd = ["", "n/a", "#DIV/0!", "about 3", "-999"]
    frame.loc[[0, 1, 30, 60, 90], "level"] = odd
    errors = run(command, frame.to_csv(index=False), "--nodata", -999)[2]
    assert "'about 3' in line 62" in errors
    result = pd.read_csv("b.csv", dtype=str, keep_default_na=False)["level"]
    assert result[[0, 1, 30, 60, 90]].tolist() == odd
    rest = result.drop([0, 1, 30, 60, 90])
    assert mse(rest.astype(float), CLEAN[rest.index]) < 0.1


@pytest.mark.parametrize(
    "options",
    [{}, {"delimiter": ","}, {"header": "t y", "fmt": "%9.3f"}, {"delimiter": "\t"}],
)
def test_what_numpy_saves(command, options):
    np.savetxt("a.csv", FRAME[["t", "level"]], **options)
    succeed(command, "a.csv", "b.csv")
    result = np.loadtxt("b.csv", delimiter=options.get("delimiter"))
    assert_array_equal(result[:, 0], FRAME["t"])
    assert_allclose(result[:, 1], denoise(FRAME["level"].to_numpy()), atol=0.0051)


@pytest.mark.parametrize("header", ["0,1", ",0", "time,400.5", '"t","level"'])
def test_headers_that_look_like_data(command, header):
    body = FRAME[["t", "level"]].to_csv(index=False, header=False)
    result, _, errors = run(command, f"{header}\n{body}")
    assert result.startswith(header + "\n") and "lines 2 to 121" in errors


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("Operator,Bob\ntime,level", "{t},{level}", ["level"]),
        ("sample,400,410", "s{t},{level},{level}", ["400", "410"]),
        ('"level"', '"{t}",{level}', ["level"]),
        ("note,level", "sample 100234 of 2000456 at 17 places,{level}", ["level"]),
        ("level", "{level} V", ["level"]),
    ],
)
def test_names_are_found(command, header, row, names):
    body = "".join(row.format(**each) + "\n" for each in FRAME.to_dict("records"))
    record = run(command, f"{header}\n{body}")[1]
    assert record["denoised"] == names


def test_columns_may_be_chosen(command):
    record = run(command, TEXT, "--columns", "Level, 6", "--sigma", "0.5,0")[1]
    assert (record["denoised"], record["sigma"]) == (["level", "packet"], [0.5, 0])
    assert_array_equal(pd.read_csv("b.csv")["counts"], FRAME["counts"])
    assert "It has 1 (date), 2 (t)" in fail(command, "a.csv", "c.csv", "--columns", "x")
    assert "no numbers" in fail(command, "a.csv", "c.csv", "--columns", "site")


def test_one_column_with_a_decimal_comma(command):
    text = FRAME[["level"]].to_csv(index=False, decimal=",", sep=";")
    run(command, text)
    assert mse(pd.read_csv("b.csv", sep=";", decimal=",")["level"], CLEAN) < 0.1


def test_a_csv_becomes_a_tsv(command):
    run(command, TEXT)
    succeed(command, "a.csv", "b.tsv")
    pd.testing.assert_frame_equal(pd.read_csv("b.tsv", sep="\t"), pd.read_csv("b.csv"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a;b\n" + "987;x\n1,234;x\n1,111;x\n" * 9, "line 3, the ',' of 1,234"),
        ("3,5\n2,75\n4,25\n" * 9, "one number or several"),
        ("t,a\n" + "1,3,5\n2,2,7\n3,4,1\n" * 9, "Line 2 has 3 cells"),
        (TEXT.replace("Zürich", "Zürich, CH", 1), "Line 2 has 7 cells"),
        ("a\n" + "1 V\n900 mV\n3 V\n2 V\n" * 9, "mixes units"),
        (HEADER, "no rows of numbers"),
        ("t,n\n" + "".join(f"{n},7\n" for n in range(9)), "no column of measurements"),
    ],
    ids=range(7),
)
def test_doubt_is_named(command, text, cause):
    Path("a.csv").write_text(text, "utf-8")
    assert cause in fail(command, "a.csv", "b.csv")
    assert not Path("b.csv").exists()


def test_the_decimal_mark_may_be_given(command):
    text = "a;b\n" + "".join(f"{n:,};x\n" for n in FRAME["counts"] - 1000)
    record = run(command, text, "--decimal", "point")[1]
    assert record["sigma"] == pytest.approx(30, rel=0.3)


def test_series_that_share_a_column_are_told_apart(command):
    frame = FRAME.assign(date=FRAME["date"][: ROWS // 2].repeat(2).to_numpy())
    text = frame.drop(columns=["t", "packet"]).to_csv(index=False)
    assert "as 2 series by site" in run(command, text)[2]


def test_a_table_obeys_the_memory_limit(command):
    Path("a.csv").write_text(TEXT, "utf-8")
    assert "--max-memory" in fail(command, "a.csv", "b.csv", "--max-memory", 1e-6)


@given(
    st.lists(
        st.sampled_from([*(bytes([c]) for c in b',;\t "\r\n1.a\xe9'), b"\xc3\xa9"])
    ),
    st.sampled_from(",;\t "),
)
def test_any_text_comes_back_byte_for_byte(pieces, separator):
    text, encoding = decode(raw := b"".join(pieces))
    assert encode(split(text, separator).join(), encoding) == raw


@given(
    st.floats(-1e9, 1e9),
    st.sampled_from(["{:.2f}", "{:,.1f}", "{:.4e}", "{:+.0f}", "${:.2f}", "{!r}"]),
)
def test_a_number_is_spelt_as_it_was_read(value, style):
    text = style.format(value)
    number = Number.parse(text)
    assert float(number.exact(".")) == float(re.sub("[$,]", "", text))
    again = speller([number], ".")(float(number.exact(".")))
    assert again == text or not number.exact(".")


@pytest.mark.parametrize(
    "names",
    [
        np.arange(400, 410),
        400.5 + np.arange(4) / 2,
        [398, 399, 403],
        [402, 397, 404, 399],
        [7012, 15, 9400],
        np.arange(1, 4),
    ],
)
@pytest.mark.parametrize("decimals", [0, 2])
def test_a_header_of_numbers_stays(command, names, decimals):
    rng = np.random.default_rng(0)
    values = 400 + 9 * CLEAN[:, None] + rng.normal(0, 5, (ROWS, len(names)))
    values += 900 * (decimals == 0)  # Else the header could be data.
    text = pd.DataFrame(values, columns=names).to_csv(
        index=False, float_format=f"%.{decimals}f"
    )
    result, record, _ = run(command, text)
    assert result.splitlines()[0] == text.splitlines()[0] and result != text
    assert len(record["denoised"]) == len(names)
    assert run(command, text.replace("\n", ",\n"))[0] == result.replace("\n", ",\n")


@pytest.mark.parametrize(
    "top",
    ["# a setting, spelt out at length\n" * 5000 + "t,v\n", "t,v\n,-\n"],
    ids=["preamble", "units"],
)
def test_a_long_preamble_or_a_row_of_dashes_changes_nothing(command, top):
    rows = FRAME[["t", "level"]].to_csv(index=False, header=False, lineterminator="\n")
    expected = run(command, "t,v\n" + rows)[0].removeprefix("t,v\n")
    assert run(command, top + rows)[0] == top + expected
