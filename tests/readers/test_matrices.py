"""Matrices as they are published and saved, for --chain and for --counts."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import DATA, fit, run, says

WEATHER = np.array([[0.7, 0.25, 0.05], [0.3, 0.6, 0.1], [0.2, 0.3, 0.5]])
STATES = ["dry", "wet", "snow"]
FRAME = pd.DataFrame(WEATHER, STATES, STATES)
BODY = "dry,0.7,0.25,0.05\nwet,0.3,0.6,0.1\nsnow,0.2,0.3,0.5\n"
PLAIN = "from,dry,wet,snow\n" + BODY


@pytest.fixture
def read(write):
    return lambda text, *more: run("forecast", "--chain", write(text), "-f", "json", *more)


def beside(text, *cells):
    return "".join(f"{a},{b}\n" for a, b in zip(text.splitlines(), cells, strict=True))


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Nothing here"])
    sheet = book.create_sheet("2024")
    for row in rows:
        sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


LAYOUTS = {
    "a title with a comma": "Table 1, weather\n\n" + PLAIN,
    "an over-heading": ",To,,\n" + PLAIN,
    "footnotes": PLAIN + "\nSource: Met Office, 2020\nRows, as printed, are days\n",
    "a total": beside(PLAIN, "Total", 1, 1, 1),
    "both totals": beside(PLAIN, "Sum", 1, 1, 1) + "Sum,1.2,1.15,0.65,3\n",
    "sample sizes": beside(PLAIN, "Days", 310, 204, 57),
    "sizes first": "from,n,dry,wet,snow\ndry,9,70,25,5\nwet,8,30,60,10\nsnow,7,20,30,50\n",
    "per cent signs": ",dry,wet,snow\ndry,70%,25%,5%\nwet,30%,60%,10%\nsnow,20 %,30 %,50 %\n",
    "whole per cents": beside((100 * FRAME).round().astype(int).to_csv(), "Total", 100, 100, 100),
    "fractions": ",dry,wet,snow\ndry,7/10,1/4,1/20\nwet,3/10,3/5,1/10\nsnow,1/5,3/10,1/2\n",
    "errors beside": PLAIN.replace("0.7", "0.7 (0.02)").replace("0.6", "0.6*"),
    "errors below": PLAIN.replace("wet,0.3", ",(0.1),(0.1),(0.02)\nwet,0.3"),
    "rows in another order": FRAME.iloc[::-1].to_csv(),
    "capitals down the side": FRAME.rename(str.upper).to_csv().replace("DRY", "dry"),
    "labels on top": FRAME.to_csv(index=False),
    "labels at the side": BODY,
    "pairs": FRAME.stack().rename_axis(["from", "to"]).rename("p").to_csv(),
    "pairs, to first": FRAME.unstack().rename_axis(["to", "from"]).rename("probability").to_csv(),
    "pandas, printed": str(FRAME.rename_axis(index="from", columns="to")),
    "Markdown": "| | dry | wet | snow |\n|:--|--:|--:|--:|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in BODY.splitlines()),
    "a margin": "".join(f",{line}\n" for line in PLAIN.splitlines()),
    "from, beside the rows": ",,To\n,,dry,wet,snow\nFrom," + BODY.replace("\n", "\n,")[:-1],
    "a corner that says by column": "to\\from" + FRAME.T.to_csv(),
    "decimal commas": FRAME.to_csv(sep=";", decimal=","),
    "decimal commas and tabs": FRAME.to_csv(sep="\t", decimal=",", float_format="%.3f"),
    "UTF-16": FRAME.to_csv(sep="\t").encode("utf-16"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_one_matrix_in_any_layout(read, name):
    record = read(LAYOUTS[name]).record
    order = [[state.lower() for state in record["states"]].index(state) for state in STATES]
    assert np.array(record["matrix"])[np.ix_(order, order)] == pytest.approx(WEATHER)
    assert record["warnings"] == [] and record["se_kind"] == "none"


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(index=False, header=False),
        str(WEATHER),
        str(WEATHER.tolist()).replace("], ", "],\n"),
    ],
)
def test_without_labels(read, text):
    assert read(text).record["states"] == ["1", "2", "3"]
    named = read(text, "--states", "dry,wet,snow").record
    assert named["states"] == STATES and np.array(named["matrix"]) == pytest.approx(WEATHER)


def test_a_sheet(read):
    data = workbook([["Weather"], [], [None, *STATES], *FRAME.reset_index().values.tolist()])
    assert np.array(read(data, "--sheet", "2024").record["matrix"]) == pytest.approx(WEATHER)


@pytest.mark.parametrize("path", sorted((DATA / "matrices").glob("*.*")), ids=lambda p: p.name)
def test_what_r_writes(read, path):
    record = read(Path(path).read_bytes()).record
    assert record["states"] == STATES and np.array(record["matrix"]) == pytest.approx(WEATHER)


@pytest.mark.parametrize("zero", ["", "-", "–", "NA", "<0.01", "0"])
def test_what_stands_for_zero(read, zero):
    for text in (f",a,b\na,1,{zero}\nb,0.5,0.5\n", f"a,b\n0.5,0.5\n{zero},1\n"):
        if zero != "NA" or text[0] == ",":
            assert sorted(np.ravel(read(text).record["matrix"])) == [0, 0.5, 0.5, 1]


@given(st.integers(2, 9), st.integers(2, 5), st.sampled_from([1, 100]), st.integers(0, 2**32))
def test_any_rounded_matrix_is_read(write, size, places, whole, seed):
    matrix, names = np.random.default_rng(seed).dirichlet(np.ones(size), size), list("abcdefghi")
    frame = pd.DataFrame(whole * matrix, names[:size], names[:size])
    text = frame.to_csv(float_format=f"%.{places - 2 * (whole == 100)}f")
    found = run("forecast", "--chain", write(text), "-f", "json").record
    assert found["se_kind"] == "none"
    assert np.abs(found["matrix"] - matrix).max() < size * 10.0**-places


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace("0.6", "0.4"), ("'wet'", "0.8")),
        (",a,b\na,90.5,9.5\nb,50.1,49.1\n", ("'b'", "99.2", "100")),
        (",a,b\na,0.5,0.6\nb,0.5,0.5\n", ("'a'", "1.1")),
        (",a,b,end\na,0.5,0.5,0.3\nb,0.4,0.6,0\n", ("'a'", "1.3")),
        (",A,B\nA,89.5,5.5\nB,4.2,83.8\n", ("'A'", "--missing")),
        (PLAIN.replace("0.6", "O.6"), ("line 3", "column 3", "'wet' to 'wet'")),
        (PLAIN.replace("0.25", "-0.25"), ("line 2", "'dry' to 'wet'")),
        (",a,b\na,1/0,1\nb,0.5,0.5\n", ("1/0",)),
        (",a,b\na,<5,100\nb,12,30\n", ("<5",)),
        (",a,b\na,90,50\nb,10,50\n", ("--origin columns", "--origin rows")),
        (FRAME.T.to_csv(), ("--origin columns",)),
        ("from\ta\tb\na\t1.104\t95\nb\t400\t600\n", ("--decimal",)),
        ("from;a;b\na;1.000;250\nb;400;600\n", ("--decimal",)),
    ],
)
def test_a_bad_matrix_gets_one_message(read, text, words):
    assert read(text).refused(1, *words)


def test_which_side_is_from(read):
    by_column = ",a,b\na,90,50\nb,10,50\n"
    assert read(by_column, "--origin", "columns").record["matrix"] == [[0.9, 0.1], [0.5, 0.5]]
    assert read(by_column, "--origin", "rows").record["matrix"][0][0] == pytest.approx(9 / 14)
    both = ",a,b,c\na,0.5,0.3,0.2\nb,0.2,0.5,0.3\nc,0.3,0.2,0.5\n"
    assert read(both).record["warnings"] == ["doubtful-input"]
    assert read("from" + both).record["warnings"] == []
    counts = fit(",a,b\na,9,5\nb,1,6\n", "--counts", "--origin", "columns")
    assert counts["matrix"][0] == [0.9, 0.1]


def test_counts_keep_their_thousands_and_lose_their_totals(read):
    for text in (
        "from\ta\tb\na\t1,000\t250\nb\t400\t600\n",
        "from,a,b,Total\na,8,2,10\nb,4,6,10\nTotal,12,8,20\n",
    ):
        record = read(text).record
        assert record["matrix"] == [[0.8, 0.2], [0.4, 0.6]] and record["se_kind"] == "model"
    pointed = "from\ta\tb\na\t1.000\t250\nb\t400\t600\n"
    assert says(read(pointed).record, "--decimal") and says(fit(pointed, "--counts"), "--decimal")
    assert read(pointed, "--decimal", ",").record["matrix"][0] == [0.8, 0.2]


def test_a_missing_column_and_a_missing_row(read):
    text = ",A,B,D,NR\nA,89.5,6.4,0.1,4.0\nB,4.2,75.8,10.0,10.0\n"
    record = read(text, "--missing", "NR").record
    assert record["states"] == ["A", "B", "D"] and says(record, "absorbing", "D")
    assert np.array(record["matrix"])[:, 2] == pytest.approx([0.1 / 96, 1 / 9, 1])
    assert fit(",a,b,NR\na,6,2,9\nb,1,1,9\n", "--counts", "--missing", "NR")["transitions"] == 10


def test_a_row_beyond_its_rounding_is_warned_of(read):
    assert read(",a,b\na,0.501,0.491\nb,0.2,0.8\n").record["warnings"] == ["doubtful-input"]


def test_probabilities_are_no_counts():
    for name in ("a total", "per cent signs", "fractions", "pairs", "decimal commas"):
        assert run("fit", "--counts", stdin=LAYOUTS[name]).refused(1, "mlplql forecast")
    assert says(fit(LAYOUTS["whole per cents"], "--counts"), "percentages", "forecast")


def test_case_parts_states_only_where_it_must(read):
    assert read(",a,A\na,0.9,0.1\nA,0.4,0.6\n").record["states"] == ["a", "A"]
