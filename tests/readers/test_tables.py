"""Long, wide and count tables, as people save them."""

import csv
import io
import random
from datetime import datetime, timedelta
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlplql import limits
from tests.helpers import (
    REFERENCE,
    SAMPLES,
    assert_counts,
    counted,
    fit,
    run,
    says,
    values,
    windows,
)

RAIN = SAMPLES / "alofi_rain.csv"
ONEGIN = SAMPLES / "onegin.csv"
WORDS = ["dry", "wet", "wet", "snow", "dry", "dry", "wet", "dry", "snow", "snow", "wet", "dry"] * 4
PLAIN = " ".join(WORDS)


def saved(rows, delimiter=",", **style):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **style).writerows(rows)
    return text.getvalue()


def test_alofi():
    expected = REFERENCE["alofi_saturated_ml"]
    record = fit("", RAIN, "--column", "rain")
    assert record["states"] == expected["states"]
    assert record["objective"] == pytest.approx(expected["objective"], abs=1e-3)
    counts = np.array(expected["counts"])
    assert record["matrix"] == pytest.approx(counts / counts.sum(1, keepdims=True))
    se = np.array(expected["se"])[:, :2].ravel()
    assert list(values(record, "se").values()) == pytest.approx(se, abs=1e-6)
    assert "table with commas, column 'rain'" in run("fit", RAIN, "--column", 2).out


@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("title", [[], [["Weather"], []], [["# by day; see notes", "", ""]]])
def test_long_tables(delimiter, quoting, title):
    rows = [
        ["day", "Weather", "remark"],
        *([k, w, 'a, "b"\nc;' * (k == 5)] for k, w in enumerate(WORDS)),
    ]
    rows[9:9] = [["", "", ""], [], rows[0]]
    text = (
        saved(title + rows, delimiter, quoting=quoting)
        if delimiter != " "
        else saved(title + rows, " ", quoting=csv.QUOTE_ALL)
    )
    assert windows(text, "--column", "weather") == windows(text, "--column", 2) == windows(PLAIN)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("state\n" + "\n".join(WORDS), "state"),
        ("Title, with a comma\n\nthe state\n" + "\n".join(WORDS), "the state"),
        ("\n".join(WORDS), "1"),
        (saved(enumerate(WORDS)), "2"),
        ("sep=;\n" + saved([["a", "b"], *enumerate(WORDS)], ";"), "b"),
        ('"x"\n' + saved(enumerate(WORDS), " ", quoting=csv.QUOTE_ALL), "x"),
        ("day , x \n" + "".join(f"{k} , {w}\xa0\n" for k, w in enumerate(WORDS)), "x"),
    ],
    ids=range(7),
)
def test_other_shapes(text, column):
    assert windows(text, "--column", column) == windows(PLAIN)


@given(
    st.lists(
        st.sampled_from(
            ["a", "b", " a", 'q"x', "x,y", "", "NA", "a long state, one", "a long state, two", None]
        ),
        min_size=8,
        max_size=200,
    ),
    st.sampled_from([16, 64, 500]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["", "plain", 'x",y', "two\nlines"]),
)
def test_the_quick_path_equals_the_careful_one(kernel, cells, chunk, quoting, remark):
    rows = [
        ["", "", ""] if c is None else [k, remark * (k % 7 == 0), c] for k, c in enumerate(cells)
    ]
    text = saved([["k", "remark", "state"], *rows], quoting=quoting)
    tally = counted(
        text.encode(),
        2,
        chunk,
        column="state",
        delimiter=",",
        states=("a", "b", 'q"x', "x,y", "a long state, one", "a long state, two"),
    )
    record = [
        None if c in ("", "NA") else tally.states.index(c.strip()) for c in cells if c is not None
    ]
    assert_counts(tally.stack, [record])


START = datetime(1999, 12, 20, 9, 30)
TIMES = {
    "number": lambda k: k - 5,
    "decimal": lambda k: f"{k / 4}",
    "decimal comma": lambda k: f"{k / 4}".replace(".", ","),
    "thousands": lambda k: f"{50_000 * k:,}",
    "label": lambda k: f"visit {k}",
    **{
        pattern: lambda k, pattern=pattern: f"{START + timedelta(k):{pattern}}"
        for pattern in (
            "%Y-%m-%d",
            "%Y-%m-%dT%H:%M:%SZ",
            "%d/%m/%Y",
            "%m/%d/%Y %I:%M %p",
            "%d.%m.%Y",
            "%d-%b-%Y",
            "%B %d, %Y",
            "%Y%m%d",
        )
    },
    "clock": lambda k: f"{START + timedelta(minutes=15 * k):%I:%M %p}",
}


@pytest.mark.parametrize("spelling", TIMES)
def test_rows_are_put_in_order_within_each_id(spelling):
    rows = [
        [who, TIMES[spelling](k), w]
        for who, words in (("Zoë", WORDS), ("b", WORDS[::-2]))
        for k, w in enumerate(words)
    ]
    random.Random(0).shuffle(rows)
    text, arguments = (
        saved([["id", "t", "s"], *rows], ";"),
        ["--column", "s", "--id", "id", "--time", "t"],
    )
    assert windows(text, *arguments) == windows(PLAIN + "\n" + " ".join(WORDS[::-2]))
    assert {
        r["record"]
        for r in run("fit", *arguments, "--per-record", "-f", "json", stdin=text).records
    } == {"Zoë", "b"}


@pytest.mark.parametrize(
    ("times", "flag", "expected"),
    [
        (["03/01/2024", "01/02/2024", "02/01/2024"], ["--time-format", "%d/%m/%Y"], "z x y"),
        (["999", "1.001", "1.000"], ["--decimal", ","], "x z y"),
    ],
)
def test_a_doubtful_order_is_not_guessed(times, flag, expected):
    text, arguments = (
        saved([["t", "s"], *zip(times, "xyz", strict=True)]),
        ["--column", "s", "--time", "t"],
    )
    assert run("count", *arguments, stdin=text).refused(1, flag[0])
    assert windows(text, *arguments, *flag) == windows(expected)


def test_slips_of_typing_are_pointed_out():
    text = "id,s\n,(class)\nAnna,1\nAnna,2\nanna,1.0\nZoë,1\nZoe\u0308,2\n"
    outcome = run("fit", "--column", "s", "--id", "id", stdin=text)
    assert "3 records, 2 transitions" in outcome.out
    assert "'Anna' and 'anna'" in outcome.err and "'1' and '1.0'" in outcome.err


def test_a_wide_table_with_other_columns():
    rows = [[*PANEL[k % 4], f"p{k}"] for k in range(8)]
    header = ["t1", "t2", "t3", "t4", "who"]
    assert windows(saved([header, *rows]), "--wide") == windows(saved(PANEL * 2), "--wide")
    extra = saved([[*header, "sex"], *([*row, "f"] for row in rows)])
    assert windows(extra, "--wide") == windows(saved(PANEL * 2), "--wide")


def test_gaps_in_time_are_noted():
    outcome = run("fit", "--column", "s", "--time", "t", stdin="t,s\n1,a\n2,b\n9,a\n10,a\n")
    assert "1 step is much longer" in outcome.err


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        ("t,s\n1,a\n2,b\n", "--column state", ["unknown column", "t, s"]),
        ("s,s\na,a\nb,b\n", "--column s", ["two columns"]),
        ("t,s\n1,a\n2,b\n1,b\n", "--column s --time t", ["line 4", "line 2", "--id"]),
        ("t,s\n1,a\nsoon,b\n", "--column s --time t", ["line 3", "'soon'"]),
        ("i,s\n1,a\n,b\n", "--column s --id i", ["line 3", "no id"]),
        ("t,s\n1,a\n2,5,b\n3,a\n", "--column s", ["line 3", "3 cells"]),
        ('t,s\n1,a\n2,"b\n3,a\n', "--column s", ["line 3", "quote"]),
        (RAIN.read_text(), "", ["--column"]),
        ("weather\n" + "\n".join(WORDS), "", ["--column weather"]),
        ("id\n" + "\n".join(f"u{k}" for k in range(100_000)), "--column id", ["1,000", "u0, u1"]),
        ("a,b\n0.1,0.9\n0.5,0.5\n", "--counts", ["probabilities"]),
        ("a,b\nc,d\n", "--counts", ["square"]),
        (",a,b\na,0.1,0.9\nb,0.5,0.5\n", "--counts", ["probabilities"]),
        (",a,b\na,1,-2\nb,3,4\n", "--counts", ["'-2'"]),
        (",a,b\na,1,x\nb,3,4\n", "--counts", ["line 2", "not a count"]),
        (",a,b,Total\na,1,2,4\nb,3,4,7\n", "--counts", ["totals"]),
        (";a;b\na;1.000;2\nb;3;4\n", "--counts", ["--decimal"]),
        (ONEGIN.read_text(), "--counts --method pl", ["triples"]),
        (ONEGIN.read_text(), "--counts --per-record", ["only counts"]),
    ],
    ids=lambda value: str(value)[:25],
)
def test_bad_tables(text, arguments, words):
    assert run("fit", *arguments.split(), stdin=text).refused(1, *words)


def test_limits_come_before_memory():
    assert run("fit", "--method", "pl", stdin=" ".join(map(str, range(900)))).refused(2, "limit")
    with mock.patch.object(limits, "TABLE_ROW", 1000):
        assert run("fit", "--wide", stdin="a,b\n" + "a," * 3_000_000).refused(1, "bytes at most")


PANEL = [["a", "b", "b", "a"], ["b", "", "a", "a"], ["a", "a", "", ""], ["b", "b", "NA", "a"]]


@pytest.mark.parametrize("header", [None, ["t1", "t2", "t3", "t4"], [2001, 2002, 2003, 2004]])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_wide_tables(header, named, delimiter):
    rows = [[f"p{k}"] * named + row for k, row in enumerate(PANEL)]
    rows = [["Panel"], ["who"] * named + header, *rows] if header else rows
    assert windows(saved(rows, delimiter), "--wide") == windows("a b b a\nb NA a a\na a\nb b NA a")


def test_wide_options():
    text = "age,who,t1,t2,t3,sex\n30,1,1,2,2,f\n41,2,2,2,1,m\n"
    assert windows(text, "--wide", "--column", "t1..t3") == windows("1 2 2\n2 2 1")
    records = run(
        "fit", "--wide", "--column", "3..5", "--id", "who", "--per-record", "-f", "json", stdin=text
    ).records
    assert [r["record"] for r in records] == ["1", "2"]
    assert windows("a,b,c\nd,e,e\n", "--wide", "--id", 0, "--no-header") == windows(
        "a b c\nd e e", "--symbols", "words"
    )


@pytest.mark.parametrize(
    "text",
    [
        ONEGIN.read_text(),
        "Markov's counts\n\n\tvowel\tconsonant\nvowel\t1 104\t7 534\nconsonant\t7533.0\t3.829e3\n",
        'x,consonant,vowel,Total\nvowel,"7,534","1,104",8638\nconsonant,3829,7533,11362\nTotal,11363,8637,20000\n',
        ";vowel;consonant\nvowel;1.104;7.534\nconsonant;7533,0;3.829\n\nSource: Markov\n",
        "          vowel consonant\nvowel      1104      7534\nconsonant  7533      3829\n",
    ],
    ids=range(5),
)
def test_onegin(text):
    record = fit(text, "--counts", "-m", "two-state")
    assert values(record) == pytest.approx({"alpha": 7534 / 8638, "beta": 7533 / 11362})
    assert round(record["derived"]["pi_vowel"]["estimate"], 3) == 0.432


def test_a_count_table_takes_states_and_groups():
    text = saved(
        [
            ["", *"AGCT"],
            *(
                [base, *row]
                for base, row in zip("AGCT", REFERENCE["lambda_pair_counts_AGCT"], strict=True)
            ),
        ]
    )
    for arguments in (
        ["-m", "blaisdell", "--method", "ql"],
        ["--group", "R=AG,Y=CT"],
        ["--states", "T,C,G,A"],
    ):
        found, expected = (
            fit(text, "--counts", *arguments),
            fit("", SAMPLES / "lambda.fasta", *arguments),
        )
        assert found["parameters"] == expected["parameters"]


@pytest.mark.parametrize(
    "arguments",
    [
        "--id x",
        "--wide --time t",
        "--counts --column a",
        "--delimiter ,",
        "--column a --delimiter ab",
    ],
)
def test_options_that_make_no_sense_together(arguments):
    assert run("fit", *arguments.split(), stdin="0101").refused(2)


def timed(times, *arguments):
    rows = "".join(f"{time},{'ab'[k % 3 == 0]}\n" for k, time in enumerate(times))
    return run(
        "fit", "--column", "s", "--time", "t", "-f", "json", *arguments, stdin="t,s\n" + rows
    )


def test_uneven_times_are_measured_from_the_typical_step():
    record = timed([0, 7, 14, 17, 24, 31, 38, 66]).record
    assert record["warnings"] == ["uneven-times"]
    assert says(record, "1 step is much longer and 1 much shorter", "--max-gap")
    months = [f"01/{month:02}/2024" for month in range(1, 13)]
    assert "uneven-times" not in timed(months).record["warnings"]


@pytest.mark.parametrize(
    ("times", "gap"),
    [
        ([0.1, 0.2, 0.3, 0.9, 1.0, 1.1], "0.1"),
        ([f"2024-01-{day:02}" for day in (1, 8, 15, 24, 30, 31)], "7"),
        ([f"2024-01-{day:02}" for day in (1, 8, 15, 24, 30, 31)], "1w"),
        ([f"2024-01-01 10:{minute:02}" for minute in (0, 5, 10, 50, 55, 59)], "30min"),
    ],
)
def test_max_gap_breaks_the_chain(times, gap):
    record = timed(times, "--max-gap", gap).record
    assert (record["transitions"], record["matrix"]) == (4, [[1, 0], [1, 0]])


def test_max_gap_elsewhere():
    wide = "id,2001,2002,2005,2006\nu,a,b,b,a\nv,b,a,a,b\nw,a,a\n"
    assert fit(wide, "--wide")["warnings"] == ["uneven-times"]
    broken = fit(wide, "--wide", "--max-gap", 1)
    assert (broken["transitions"], broken["warnings"]) == (5, [])
    long = "t,s\n1,a\n2,b\n3,a\n9,a\n10,b\n11,b\n"
    asked = "--column", "s", "--time", "t", "--max-gap", 2, "-f", "json"
    assert run("regress", *asked, stdin=long).record["transitions"] == 4


def test_max_gap_refusals():
    assert timed([1, 2, 3], "--max-gap", "2d").refused(2, "without a unit")
    assert timed([1, 2, 3], "--max-gap", "soon").refused(2, "30min")
    assert timed(["01/01/2024", "01/02/2024"], "--max-gap", 7).refused(1, "--time-format")
    assert run("fit", "--max-gap", 2, stdin="abab").refused(2, "--time")
    assert run("fit", "--wide", "--max-gap", 2, stdin="a,b,a\nb,a,a\n").refused(1, "headings")
