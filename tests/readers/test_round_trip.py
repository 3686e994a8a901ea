"""Sequences over awkward but ordinary labels come back from every layout and container."""

import csv
import io
import re
from collections import Counter
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pyarrow import parquet

import mlplql

LABELS = [
    ["in-stock", "out-of-stock", "back-order"],
    ["go", "no-go", "go-no-go"],
    ["on_hold", "in_work", "on_leave", "work"],
    ["km/h", "n/a-ish", "and/or"],
    ["(start)", "ads", "(null)", "(conversion)"],
    ["None", "Mild", "Severe"],
    ["-1", "0", "1"],
    ["none", "some", "all", "total"],
    ["0", "1-5", "6+", "<1"],
    ["NA", "EU", "AS", "null"],
    ["A", "a", "C", "G", "T", "N"],
    ["C>T", "G>A", "T>C"],
    ["light rain", "rain", "no rain"],
    ["1", "1.0", "01", "10"],
    ["état", "Ünï", "晴", "#1"],
    ["s1", "s2", "s3", "state"],
    ["[0,5)", "[5,9)", 'say "hi"'],
    ["TRUE", "FALSE", "."],
    ["2019", "2020", "10:30"],
]
SEQUENCES = st.sampled_from(LABELS).flatmap(
    lambda labels: st.lists(
        st.lists(st.sampled_from(labels), min_size=2, max_size=8), min_size=1, max_size=6
    )
)


def long(records):
    rows = [[f"p{k}", t, s] for k, own in enumerate(records) for t, s in enumerate(own)]
    return [["id", "t", "s"], *reversed(rows)], {"column": "s", "id": "id", "time": "t"}


def wide(records):
    width = max(map(len, records))
    rows = [[f"p{k}", *own, *[None] * (width - len(own))] for k, own in enumerate(records)]
    return [["id", *(f"w{k + 1}" for k in range(width))], *rows], {"wide": True}


def paths(records):
    rows = [[k, " → ".join(own)] for k, own in enumerate(records)]
    return [["n", "path"], *rows], {"column": "path", "separator": "→"}


def one_column(records):
    return [["s"], *([s] for s in records[0])], {"column": "s"}


def as_text(delimiter):
    def saved(rows):
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
        return text.getvalue().encode()

    return saved


def as_workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_columns(rows):
    return {name: list(cells) for name, *cells in zip(*rows, strict=True)}


def as_parquet(rows):
    parquet.write_table(pa.table(as_columns(rows)), file := io.BytesIO(), row_group_size=5)
    return file.getvalue()


CONTAINERS = {
    "csv": as_text(","),
    "tsv": as_text("\t"),
    "xlsx": as_workbook,
    "parquet": as_parquet,
    "dictionary": as_columns,
    "pandas": lambda rows: pd.DataFrame(as_columns(rows)),
    "categories": lambda rows: pd.DataFrame(as_columns(rows)).astype("category"),
    "polars": lambda rows: pl.DataFrame(as_columns(rows)),
    "arrow": lambda rows: pa.table(as_columns(rows)),
    "array": lambda rows: np.array([["" if c is None else str(c) for c in row] for row in rows]),
}


def outcome(data, path, **options):
    """The transitions, and the notes; or the error."""
    if isinstance(data, bytes):
        path.write_bytes(data)
        data = path
    try:
        found = mlplql.fit(data, **options).to_dict()
        if isinstance(data, np.ndarray):
            counts = None
        else:
            counts = (mlplql.count if data is path else mlplql.Counts.from_frame)(data, **options)
    except mlplql.MlplqlError as error:
        return None, str(error)
    states, seen = found["states"], None
    if counts is not None:
        seen = {
            (states[a], states[b]): int(n) for (a, b), n in np.ndenumerate(counts.windows()) if n
        }
    return (seen, found["transitions"]), " ".join(found["notes"])


def assert_comes_back(data, records, path, options, literal_options):
    pairs = Counter(pair for record in records for pair in pairwise(record))
    right = (None if isinstance(data, np.ndarray) else dict(pairs)), pairs.total()
    if len({s for record in records for s in record}) > 1:
        found, said = outcome(data, path, **options)
        assert found == right or re.search(
            r"literal|separator=|symbols=|missing=|column=|wide=", said
        ), said
        assert outcome(data, path, **options | literal_options, literal=True)[0] == right


@pytest.mark.parametrize("examples", [10, pytest.param(100, marks=pytest.mark.statistical)])
@pytest.mark.parametrize("container", CONTAINERS)
def test_tables(tmp_path, container, examples):
    @given(SEQUENCES, st.sampled_from([long, wide, paths, one_column]))
    @settings(max_examples=examples, phases=[Phase.generate])
    def comes_back(records, layout):
        rows, options = layout(records)
        records = records[:1] if layout is one_column else records
        assert_comes_back(CONTAINERS[container](rows), records, tmp_path / "table", options, {})

    comes_back()


@given(SEQUENCES, st.sampled_from([",", ";", "\t", " ", " > ", "\n"]))
@settings(max_examples=60, phases=[Phase.generate])
def test_text(tmp_path, records, mark):
    """With --literal, the user says what parts the symbols."""
    if any((mark.strip() or mark) in s or "," in s for record in records for s in record):
        return
    records = records[:1] if mark == "\n" else records
    text = "\n".join(mark.join(record) for record in records) + "\n"
    said = {"symbols": "lines"} if mark == "\n" else {"separator": mark}
    assert_comes_back(text.encode(), records, tmp_path / "text", {}, said)
