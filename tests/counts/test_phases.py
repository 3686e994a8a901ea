"""Counts in phases equal a naive count, however the input is cut."""

import json
from collections import Counter
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlplql
from mlplql.counts import inputs
from mlplql.counts.phases import Phase
from mlplql.readers.runs import Block
from tests.helpers import CHUNKS, DATA, LAMBDA, counted, fasta, run

RECORDS = st.lists(st.text("ACGTACGTN", max_size=90), min_size=1, max_size=4)


def naive(sequences, phases, width, states="ACGT"):
    table = np.zeros((phases, *[len(states)] * width), int)
    for text in sequences:
        for end in range(width - 1, len(text)):
            window = text[end - width + 1 : end + 1]
            if all(symbol in states for symbol in window):
                table[(end % phases, *map(states.index, window))] += 1
    return table.reshape(phases, -1)


@given(RECORDS, st.integers(2, 5), st.integers(1, 4), CHUNKS)
def test_against_a_naive_count(kernel, sequences, phases, width, chunk):
    data = fasta(*sequences).encode()
    stack = counted(data, width, chunk, alphabet="dna", phases=phases).stack
    for own in range(1, width + 1):
        assert (stack.tables[own - 1] == naive(sequences, phases, own)).all()
    plain = counted(data, width, chunk, alphabet="dna").stack
    assert (stack.in_phases(1).runs == plain.runs).all() and stack.skipped.sum() == plain.skipped


@pytest.mark.parametrize(("phases", "width"), [(2, 1), (3, 2), (4, 2), (5, 2)])
def test_long_runs_which_are_counted_in_groups(kernel, phases, width):
    bases = b"".join(LAMBDA.split(b"\n")[1:]).decode()
    sequences = [bases[:20_001] + "N" + bases[20_001:], "AC", bases[5:1000]]
    stack = counted(fasta(*sequences).encode(), width, 2**20, phases=phases).stack
    assert (stack.tables[-1] == naive(sequences, phases, width)).all()


@given(st.text("abcde", min_size=20, max_size=200), CHUNKS)
def test_states_that_turn_up_late(kernel, text, chunk):
    tally = counted(f"aab{text}".encode(), 3, chunk, symbols="chars", phases=3)
    assert (tally.stack.tables[2] == naive([f"aab{text}"], 3, 3, tally.states)).all()


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("phases", [3, 7])
def test_on_any_number_of_threads(tmp_path, threads, phases):
    bases = b"".join(LAMBDA.split(b"\n")[1:]).decode()
    sequences = [bases[:20_000] + "NN" + bases[20_000:], "AC", bases[5:1000], bases[:30_001]]
    wrapped = ("\n".join(own[k : k + 70] for k in range(0, len(own), 70)) for own in sequences)
    (path := tmp_path / "a.fa").write_text(fasta(*wrapped))
    with mock.patch.object(inputs, "PART_BYTES", 4000):
        found = mlplql.count(path, phases=phases, threads=threads)
        noted = found._tally.sample[0].portions
    by_phase = [found.windows(3, phase=k + 1).ravel() for k in range(phases)]
    assert (by_phase == naive(sequences, phases, 3)).all()
    assert len(noted) > 10 and found._tally.stack.runs[1:].sum() == 0
    in_the_sample = sum(own.running[0][0].widest(own.running[0][1]) for own in noted)
    assert (in_the_sample == by_phase).all()


@given(RECORDS, st.integers(2, 4), st.integers(2, 4), st.integers(1, 50))
def test_one_phase_set_apart(sequences, phases, width, step):
    codes = np.array(["ACGTN".index(symbol) for symbol in "".join(sequences)], np.uint8)
    starts = np.cumsum([0, *map(len, sequences)])[:-1]
    blocks = [
        Block(codes[k : k + step], starts[(starts >= k) & (starts < k + step)] - k, list)
        for k in range(0, len(codes) + 1, step)
    ]
    apart = np.concatenate([own.codes for own in Phase(2, phases).blocks(blocks, width)])
    windows = apart.reshape(-1, width + 1)[:, :-1]
    cells = windows[(windows < 4).all(1)] @ 4 ** np.arange(width)[::-1]
    assert (np.bincount(cells, minlength=4**width) == naive(sequences, phases, width)[1]).all()


@pytest.fixture(scope="module")
def visits():
    """Subjects come in at any time, and miss some visits."""
    rng = np.random.default_rng(1)
    rows = [
        (who, time, rng.choice(["a", "b"]), 1 + who % 3)
        for who in range(40)
        for time in range(who % 7, 30)
        if rng.random() > 0.1 or not time
    ]
    return pd.DataFrame(rows, columns=["id", "step", "state", "weight"])


def by_hand(visits, weighted=False, longest=99):
    pairs = visits.join(visits.groupby("id").shift().add_prefix("last_")).dropna()
    seen = Counter()
    for row in pairs[pairs.step - pairs.last_step <= longest].itertuples():
        seen[row.step % 4, row.last_state, row.state] += row.weight if weighted else 1
    return [[[seen[k, a, b] for b in "ab"] for a in "ab"] for k in range(4)]


def by_phase(counts):
    return [counts.windows(phase=k).tolist() for k in (1, 2, 3, 4)]


@pytest.mark.parametrize("unit", ["D", "7D", "28D", "MS", "ME", "QS", "YS", "h", 0.25, 5])
def test_a_panels_phase_follows_its_times(visits, unit):
    if isinstance(unit, str):
        times = pd.date_range("2019-01-31", periods=30, freq=unit)[visits.step]
    else:
        times = 2001 + visits.step * unit
    frame = visits.assign(time=times).sample(frac=1, random_state=1)
    found = mlplql.count(data=frame, column="state", id="id", time="time", phases=4)
    assert by_phase(found) == by_hand(visits)


def test_weights_pauses_groups_and_wide_tables(visits):
    how = {"column": "state", "id": "id", "time": "step", "phases": 4}
    assert by_phase(mlplql.count(data=visits, weight="weight", **how)) == by_hand(visits, True)
    assert by_phase(mlplql.count(data=visits, max_gap=1, **how)) == by_hand(visits, longest=1)
    halves = mlplql.fit(visits.assign(half=visits.step // 5 % 2), by="half", **how)
    assert [a.transitions + b.transitions for a, b in zip(halves[:4], halves[4:], strict=True)] == [
        np.sum(own) for own in by_hand(visits)
    ]
    kept = visits[visits.step != 10]
    wide = kept.pivot(index="id", columns="step", values="state").add_prefix("w")
    found = mlplql.count(data=wide, wide=True, max_gap=1, phases=4)
    assert by_phase(found) == by_hand(kept, longest=1)


def test_tables_that_begin_in_other_phases_are_not_pooled(visits, tmp_path):
    how = ["--column", "state", "--id", "id", "--time", "step", "--phases", 4]
    for first in (0, 4, 5):
        visits[visits.step >= first].to_csv(path := tmp_path / f"{first}.csv", index=False)
        run("count", path, *how, "-o", tmp_path / f"{first}.json")
    assert run("count", tmp_path / "0.json", tmp_path / "4.json").status == 0
    assert run("count", tmp_path / "0.json", tmp_path / "5.json").refused(1, "'5'", "'0'")
    for more in ([], ["--by", "file"]):
        assert run("fit", tmp_path / "0.csv", tmp_path / "5.csv", *how, *more).refused(1, "'5'")
    jittered = visits.assign(step=visits.step + visits.id / 40).to_csv(index=False)
    assert run("fit", *how, stdin=jittered).refused(1, "whole steps")


def test_count_files(tmp_path):
    six, three, plain = (tmp_path / f"{name}.json" for name in (6, 3, 1))
    for path in (six, three, plain):
        run("count", "--phases", path.stem, "-o", path, stdin=LAMBDA)
    assert [json.loads(own.read_text())["schema"][-1] for own in (six, plain)] == ["2", "1"]

    def windows(*arguments):
        return run("count", *arguments, "-f", "json").record["windows"]

    assert windows(six, "--phases", 3) == windows(three) == windows(DATA / "counts-2.json")
    assert windows(six, "--phases", 1) == windows(plain)
    assert windows(three, three)[1] == [2 * n for n in windows(three)[1]]
    assert mlplql.fit(six).matrix == mlplql.fit(mlplql.load(six)).matrix == mlplql.fit(plain).matrix
    assert run("count", three, plain).refused(1, "--phases 1")
    assert run("fit", three, "--phases", 2).refused(1, "--phases 2")
    assert run("count", three, "-f", "meme").out == run("count", plain, "-f", "meme").out
    assert run("count", three, "-f", "tsv").out.startswith("width\twindow\tcount\tphase\n")
    assert "phase 3" in run("count", three).out
    damaged = three.read_text().replace('"phases":3', '"phases":2')
    assert run("fit", stdin=damaged).refused(1, "damaged")
