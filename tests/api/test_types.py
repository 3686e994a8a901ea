"""What the types of a frame or an array say is kept."""

import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import mlplql
from mlplql import Counts
from tests.helpers import fit, run

LEVELS = ["low", "mid", "high"]
VALUES = ["high", "low", None, "low", "mid", "high", "high"]
PAIRS = [[0, 1, 0], [0, 0, 1], [1, 0, 1]]
ORDERED = pd.Series(pd.Categorical(VALUES, LEVELS, ordered=True))
COLUMNS = {
    "pandas": ORDERED,
    "polars": pl.Series(VALUES, dtype=pl.Enum(LEVELS)),
    "arrow": pa.array(ORDERED),
    "chunks": pa.chunked_array([pa.array(ORDERED[:3]), pa.array(ORDERED[3:])]),
}
FRAMES = {
    "pandas": lambda frame: frame,
    "polars": lambda frame: pl.from_pandas(frame).with_columns(
        pl.col(name).cast(str).cast(pl.Enum(list(frame[name].cat.categories)))
        for name in frame.select_dtypes("category")
    ),
    "arrow": pa.Table.from_pandas,
}


def path_of(frame, **options):
    """The states in the order that they were read in, where each comes once."""
    counts = Counts.from_frame(frame, column="s", time="t", **options)
    after = {counts.states[a]: counts.states[b] for a, b in np.argwhere(counts.windows())}
    (path,) = set(after) - set(after.values())
    while path[-1] in after:
        path += after[path[-1]]
    return path


@pytest.mark.parametrize("column", COLUMNS)
def test_ordered_states_with_a_null(column):
    values = COLUMNS[column]
    for counts in (
        Counts.from_sequence(values),
        Counts.from_sequences([values, values[:1]]),
        Counts.from_frame({"s": values}, column="s"),
    ):
        assert (list(counts.states), counts.windows().tolist(), counts.skipped) == (
            LEVELS,
            PAIRS,
            1,
        )
    assert list(mlplql.fit(values).states) == LEVELS


@pytest.mark.parametrize("library", FRAMES)
def test_an_order_of_times_and_of_a_factor(library, tmp_path):
    visits = pd.Categorical(
        ["after", "before", "during"], ["before", "during", "after"], ordered=True
    )
    frame = FRAMES[library](pd.DataFrame({"t": visits, "s": list("cab")}))
    assert path_of(frame) == "abc"

    rng = np.random.default_rng(0)
    dose = pd.Categorical(rng.choice(LEVELS, 400), LEVELS, ordered=True)
    frame = FRAMES[library](pd.DataFrame({"s": rng.integers(2, size=400), "dose": dose}))
    found = mlplql.regress(frame, column="s", covariates="dose").to_dict()
    assert found["covariates"] == ["dose_mid", "dose_high"]
    if library != "arrow":
        (frame.to_parquet if library == "pandas" else frame.write_parquet)(path := tmp_path / "x")
        stored = run("regress", path, "--column", "s", "--covariates", "dose", "-f", "json").record
        assert stored["parameters"] == found["parameters"]


@pytest.mark.parametrize("library", FRAMES)
def test_the_hour_when_clocks_go_back(library):
    times = pd.date_range("2024-10-27 00:00", periods=4, freq="30min", tz="UTC").tz_convert(
        "Europe/Oslo"
    )
    frame = pd.DataFrame({"t": times, "s": list("abcd")}).iloc[[2, 0, 3, 1]].reset_index(drop=True)
    assert path_of(FRAMES[library](frame), max_gap="30min") == "abcd"
    assert path_of({"t": list(frame.t.dt.to_pydatetime()), "s": frame.s}, max_gap="30min") == "abcd"


@pytest.mark.parametrize(
    ("times", "gap"),
    [
        (pd.period_range("2023-12-18", periods=3, freq="W"), "7"),
        (pd.period_range("2023Q4", periods=3, freq="Q-MAR"), "92"),
        (pd.to_timedelta([-30, 0, 30], "h"), timedelta(hours=30)),
        (pd.to_datetime([1, 2, 3], unit="ns"), "1s"),
        ([date(1400, 1, 1), date(1900, 1, 1), date(2400, 1, 1)], "200000"),
        (np.array([-100, 0, 100], np.int8), 100),
        (np.array([2**63, 2**63 + 1, 2**63 + 2], np.uint64), 1),
        ([20231231, 20240101, 20240102], "1d"),
    ],
    ids=range(8),
)
def test_typed_times(times, gap):
    frame = pd.DataFrame({"t": times, "s": list("abc")}).iloc[[2, 0, 1]]
    assert path_of(frame, max_gap=gap) == "abc"


def test_a_mask_is_a_missing_value():
    values = np.ma.array([[0, 1, 9, 1], [1, 1, 0, 9]], mask=[[0, 0, 1, 0], [0, 0, 0, 1]])
    assert Counts.from_sequence(values[0]).skipped == 1
    assert Counts.from_frame({"s": values[0]}, column="s").states == ("0", "1")
    for found in (mlplql.fit(values), mlplql.fit(values, wide=True)):
        assert (list(found.states), found.transitions) == (["0", "1"], 3)
    grid = np.random.default_rng(0).integers(0, 3, (30, 30))
    masked, gaps = np.ma.masked_equal(grid, 2), np.where(grid == 2, np.nan, grid)
    assert mlplql.lattice(masked).parameters == mlplql.lattice(gaps).parameters


def test_a_null_within_a_dictionary():
    column = pa.DictionaryArray.from_arrays(
        pa.array([0, 1, 2, 0, None, 2, 2]), pa.array(["a", None, "b"])
    )
    for counts in (
        Counts.from_sequence(column),
        Counts.from_frame(pa.table({"s": column}), column="s"),
    ):
        assert (counts.windows().tolist(), counts.skipped) == ([[0, 0], [1, 1]], 2)


def test_a_first_row_that_only_looks_like_a_heading():
    frame = pd.DataFrame({"id": ["id", "(a)", "(a)", "id"], "s": ["s", "(b)", "x", "x"]})
    assert Counts.from_frame(frame[[*frame]], column="s", id="id").transitions == 2
    assert Counts.from_frame(frame[1:], column="s", id="id").transitions == 1
    assert mlplql.fit(np.array([[1, 2, 3, 4], [1, 1, 1, 1]]), wide=True, id=0).transitions == 6
    assert mlplql.fit(np.array([[7], [1], [1]]), column=1).transitions == 2
    assert Counts.from_sequence(pd.Series(["state", "a", "a"])).transitions == 2


def test_several_ids_and_a_null_one():
    frame = pd.DataFrame({"a": [1, 1, 2, 2, None], "b": ["x"] * 5, "s": list("ppqqq")})
    found = mlplql.fit(frame, column="s", id=["a", "b"], per_record=True)
    assert [one.to_dict()["record"] for one in found] == ["1/x", "2/x"]
    assert "1 row with no id left out" in " ".join(mlplql.fit(frame, column="s", id="a").notes)
    with pytest.raises(mlplql.DataError, match="row 4: this row has no time"):
        mlplql.fit(frame, column="s", time="a")


def test_a_frame_that_is_not_in_memory_says_what_to_call():
    dask = pytest.importorskip("dask.dataframe")
    frame = pd.DataFrame({"s": list("abba")})
    for lazy, call in ((dask.from_pandas(frame, 2), "compute"), (pl.LazyFrame(frame), "collect")):
        for read in (mlplql.fit, Counts.from_frame):
            with pytest.raises(mlplql.UsageError, match=rf"frame\.{call}\(\)"):
                read(lazy, column="s")
        assert mlplql.fit(getattr(lazy, call)(), column="s").transitions == 3


def test_counts_do_not_follow_later_changes():
    frame = pd.DataFrame({"id": [1, 1, 2, 2, 3, 3], "s": [0, 1, 1, 0, 0, 0]})
    counts = Counts.from_frame(frame, column="s", id="id")
    frame.loc[:, "s"] = 5
    assert list(mlplql.fit(counts, se="cluster").states) == ["0", "1"]


def test_a_parquet_file():
    pd.DataFrame({"s": ORDERED}).to_parquet(file := io.BytesIO())
    assert fit(file.getvalue())["states"] == LEVELS
    assert run("fit", stdin=file.getvalue()[:-9]).refused(1, "not a whole Parquet file")
    assert fit("PAR1\nPAR2\nPAR1\nPAR1\n")["transitions"] == 3
