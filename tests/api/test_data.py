"""What is held in memory gives what the same data in a file gives."""

from unittest import mock

import numpy as np
import pandas as pd
import polars as pl
import pytest
from Bio import Align, AlignIO, SeqIO
from hypothesis import given
from hypothesis import strategies as st

import mlplql
from mlplql import Counts
from mlplql.readers.source import streams
from tests import naive
from tests.helpers import SAMPLES, WOODMOUSE

RAIN, HEART = SAMPLES / "alofi_rain.csv", SAMPLES / "heart.csv"
MICE = list(SeqIO.parse(WOODMOUSE, "fasta"))


def seen(counts):
    return counts.states, counts.windows(3).tolist(), counts.skipped


@pytest.mark.parametrize(
    "make",
    [
        lambda: MICE,
        lambda: iter(MICE),
        lambda: [record.seq for record in MICE],
        lambda: SeqIO.to_dict(MICE),
        lambda: AlignIO.read(WOODMOUSE, "fasta"),
        lambda: Align.read(WOODMOUSE, "fasta"),
        lambda: np.array([list(record.seq) for record in MICE]),
        lambda: np.array([list(record.seq) for record in MICE], "S1"),
        lambda: pd.Series([str(record.seq) for record in MICE]),
        lambda: pl.Series([str(record.seq) for record in MICE]),
    ],
)
def test_many_sequences_of_dna(make):
    assert seen(Counts.from_sequences(make())) == seen(mlplql.count(WOODMOUSE))
    found, expected = mlplql.distance(make()), mlplql.distance(WOODMOUSE)
    assert found.matrix().tolist() == expected.matrix().tolist()


@pytest.mark.parametrize(
    "make",
    [
        lambda r: r,
        lambda r: r.seq,
        lambda r: str(r.seq),
        lambda r: bytes(r.seq),
        lambda r: list(r.seq),
        lambda r: np.array(list(r.seq)),
        lambda r: r.format("fasta").partition("\n")[2],
    ],
)
def test_one_sequence_of_dna(make, write):
    expected = seen(mlplql.count(write(MICE[0].format("fasta"))))
    assert seen(Counts.from_sequence(make(MICE[0]))) == expected
    assert seen(Counts.from_sequences(MICE[0])) == expected


def test_a_list_of_strings_is_taken_literally_but_doubted():
    strings = [str(record.seq) for record in MICE]
    assert Counts.from_sequences(strings).states == tuple("acgnt")
    result = mlplql.fit(Counts.from_sequences(strings))
    assert result.warnings[0] == "doubtful-input" and "alphabet='dna'" in result.notes[0]
    assert seen(Counts.from_sequences(strings, alphabet="dna")) == seen(mlplql.count(WOODMOUSE))
    labels = mlplql.fit(Counts.from_sequences(pd.read_csv(RAIN).rain.tolist()))
    assert "from_sequence" in labels.notes[0]


@pytest.mark.parametrize("call", [Counts.from_sequence, Counts.from_sequences])
@pytest.mark.parametrize(
    "make",
    [
        lambda: pd.read_csv(RAIN).rain,
        lambda: pd.read_csv(RAIN).rain.astype("category"),
        lambda: pd.read_csv(RAIN).rain.to_numpy(str),
        lambda: pd.read_csv(RAIN)[["rain"]].to_numpy(str),
        lambda: pl.read_csv(RAIN)["rain"],
    ],
)
def test_a_column_of_labels_is_one_sequence(call, make):
    assert seen(call(make())) == seen(mlplql.count(RAIN, column="rain"))


@pytest.mark.parametrize("call", [Counts.from_sequence, Counts.from_sequences])
@pytest.mark.parametrize(
    "values",
    [
        [10, 2, None, 2, 2],
        np.array([10, 2, np.nan, 2, 2]),
        np.ma.masked_equal([10, 2, 9, 2, 2], 9),
        pd.Series([10, 2, None, 2, 2], dtype="Int64"),
        pl.Series([10, 2, None, 2, 2]),
    ],
    ids=lambda values: type(values).__module__,
)
def test_numbers_with_a_missing_one(call, values):
    counts = call(values)
    assert (counts.states, counts.windows().tolist()) == (("2", "10"), [[1, 0], [1, 0]])


@given(
    st.lists(st.text("ab Aé>", max_size=9), max_size=6), st.sampled_from([1, 3, 64]), st.booleans()
)
def test_strings_equal_a_plain_count(strings, chunk, plain):
    strings = ["ab", *(s.replace(" ", "").replace("é", "") if plain else s for s in strings)]
    with mock.patch.object(streams, "CHUNK", chunk):
        counts = Counts.from_sequences(strings)
    coded = [[counts.states.index(symbol) for symbol in text] for text in strings]
    assert counts.windows(3).tolist() == naive.window_array(coded, 3, len(counts.states)).tolist()


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, lambda p: pd.read_csv(p).to_records()])
def test_a_long_frame(read):
    options = {"column": "state", "id": "patient", "time": "years", "max_gap": 2.5}
    assert seen(Counts.from_frame(read(HEART), **options)) == seen(mlplql.count(HEART, **options))


def test_a_frame_with_an_index_dates_and_gaps():
    frame = pd.read_csv(HEART)
    expected = seen(mlplql.count(HEART, column=4, id=1, time="years", max_gap=2.5))
    frame["date"] = pd.Timestamp("1990-01-01", tz="UTC") + pd.to_timedelta(frame.years * 400, "D")
    shuffled = frame.sample(frac=1, random_state=1).set_index(["patient", "date"])
    options = {"id": "patient", "time": "date", "max_gap": pd.Timedelta(days=1000)}
    assert seen(Counts.from_frame(shuffled, column=3, **options)) == expected
    gap = pd.DataFrame({"s": ["a", None, "b", "b"], "t": [1, None, 3, 4]})
    assert Counts.from_frame(gap, column="s").transitions == 1


def test_wide_frames_and_counts():
    frame, expected = pd.read_csv(HEART), mlplql.count(HEART, column="state", id="patient")
    frame["visit"] = frame.groupby("patient").cumcount()
    wide = frame.pivot(index="patient", columns="visit", values="state")
    for form in (wide, wide.reset_index(drop=True), wide.add_prefix("t").reset_index()):
        assert seen(Counts.from_frame(form, wide=True)) == seen(expected)
    assert seen(Counts.from_sequences(frame.groupby("patient").state.agg(list))) == seen(expected)
    again = Counts.from_frame(expected.to_frame(), counts=True)
    assert again.windows().tolist() == expected.windows().tolist()


FRAME = pd.DataFrame({"id": [1, 1, 2], "state": ["a", "b", "a"]})


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: Counts.from_sequences(FRAME), "from_frame"),
        (lambda: Counts.from_sequence(pl.from_dict(FRAME.to_dict("list"))), "from_frame"),
        (lambda: Counts.from_sequences(FRAME.groupby("id")), "from_frame"),
        (lambda: Counts.from_frame(FRAME), "column="),
        (lambda: Counts.from_frame(FRAME.state, column="state"), "from_sequence"),
        (
            lambda: Counts.from_frame(FRAME.groupby("id").agg(list), column="state"),
            "from_sequences",
        ),
        (lambda: Counts.from_frame(pl.LazyFrame({"s": [1]}), column="s"), "collect"),
        (lambda: Counts.from_frame(FRAME, column="state", states="a"), "row 1: .* states="),
        (lambda: Counts.from_sequences(pd.Series(["at work", "at home"] * 2)), "from_sequence"),
        (lambda: Counts.from_sequence([[1, 2], [2, 1]]), "from_sequences"),
        (lambda: Counts.from_sequence(MICE), "from_sequences"),
        (lambda: Counts.from_sequence(str(WOODMOUSE)), "mlplql.count"),
        (lambda: Counts.from_sequences([[[1, 2]], [[2, 1]]]), "further sequences"),
        (lambda: Counts.from_sequences(["ab", "ac"], states="a,b"), "sequence 2: 'c'"),
        (lambda: mlplql.count(FRAME), "from_frame"),
        (lambda: mlplql.fit("ACGT" * 9), r"\[text\]"),
        (lambda: mlplql.fit(["absent.fa"]), "cannot read"),
    ],
)
def test_an_error_names_the_right_call(call, advice):
    with pytest.raises(mlplql.MlplqlError, match=advice):
        call()


def test_counts_serve_jobs_that_need_the_sequences(write):
    values = np.random.default_rng(1).integers(2, size=(40, 30))
    counts, expected = Counts.from_sequences(values), mlplql.fit(values, se="cluster")
    values[:] = 0
    assert mlplql.fit(counts, se="cluster") == expected
    path = write("abbab\nbbaab\n")
    counts = mlplql.count(path)
    assert len(mlplql.fit(counts, per_record=True)) == 2
    path.write_text("aaaa\n")
    with pytest.raises(mlplql.DataError, match="needs the sequences"):
        mlplql.fit(counts, per_record=True)
