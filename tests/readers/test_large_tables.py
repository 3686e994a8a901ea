"""The quick ways through a long table equal the careful ones, and those a plain sort."""

from datetime import datetime, timedelta
from itertools import groupby
from operator import itemgetter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlplql.readers.columns import numbered
from mlplql.readers.sorting import all_rows, stable_order
from tests.helpers import assert_counts, counted, run

START = datetime(2023, 12, 30, 22)
SPELLINGS = {
    "ISO": lambda k: str(START + timedelta(seconds=k * 61.25)),
    "zones": lambda k: (
        f"{START + timedelta(seconds=k * 61, hours=k % 2, minutes=30):%FT%T}+0{k % 2}:30"
    ),
    "American": lambda k: f"{START + timedelta(minutes=k):%m/%d/%Y %I:%M %p}",
    "durations": lambda k: f"{'-' * (k < 3000)}{abs(k - 3000) // 60}:{abs(k - 3000) % 60:02}",
    "whole": lambda k: str(1_700_000_000_000_000_000 + k),
    "fractions": lambda k: f"{k / 8 - 100}",
    "commas": lambda k: f"{k / 4:.2f}".replace(".", ","),
    "mixed": lambda k: str(k // 2) if k % 2 == 0 else f"{k / 2}",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_log_that_is_larger_than_the_sample(kernel, spelling):
    rng = np.random.default_rng(1)
    rows = [(f"user number {rng.integers(300)}", k, int(rng.integers(3))) for k in range(6000)]
    lines = [f"{who};{SPELLINGS[spelling](k)};s{state}" for who, k, state in rows]
    text = "\n".join(["id;t;s", *rng.permutation(lines)]).encode()
    found = counted(text, 3, 4096, column="s", id=("id",), time="t")
    records = [[row[2] for row in own] for _, own in groupby(sorted(rows), itemgetter(0))]
    assert_counts(found.stack, records)


def test_an_error_far_down_has_its_line_and_its_text(kernel):
    lines = ["id,t,s", *(f"{k % 7},{START + timedelta(seconds=k)},a" for k in range(5000))]
    asked = "fit", "--column", "s", "--id", "id", "--time", "t"
    twice = "\n".join([*lines, "", lines[4000]])
    assert run(*asked, stdin=twice).refused(1, "line 5,003", "'2023-12-30 23:06:39'", "line 4,001")
    assert run(*asked, stdin="\n".join([*lines, "1,soon,a"])).refused(1, "line 5,002", "'soon'")
    assert run(*asked, stdin="\n".join([*lines, "1,,a"])).refused(1, "line 5,002", "no time")


def test_many_measurements(kernel):
    values = np.random.default_rng(0).exponential(1, 20_000).round(2)
    cells = [{5: "NA", 7: "-999"}.get(k % 1000, f"{value:g}") for k, value in enumerate(values)]
    text = "\n".join(["day,mm", *(f"{k},{cell}" for k, cell in enumerate(cells))]).encode()
    found = counted(text, 2, 4096, column="mm", breaks=("0.2", "1"), missing=("-999",))
    codes = [
        None if k % 1000 in (5, 7) else int(v > 0.2) + int(v > 1) for k, v in enumerate(values)
    ]
    assert_counts(found.stack, [codes])


@given(
    st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(-2, 2))
    | st.lists(st.floats(allow_nan=False))
)
def test_the_sort_is_numpys_stable_one(values):
    keys = np.array(values)
    assert (
        stable_order(keys.take, all_rows(len(keys))).tolist()
        == np.argsort(keys, kind="stable").tolist()
    )


@given(st.lists(st.text("ab", max_size=12), min_size=1))
def test_items_are_numbered_as_they_are_met(kernel, words):
    codes, firsts = numbered(np.array(words, "S12"))
    distinct = list(dict.fromkeys(words))
    assert codes.tolist() == list(map(distinct.index, words))
    assert firsts.tolist() == list(map(words.index, distinct))
