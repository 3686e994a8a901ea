"""--per-record, --per-file and --window."""

import csv
import io
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlplql import algebra
from mlplql.counts.pieces import Batch, Pieces, rebatch
from mlplql.readers.options import ReadOptions
from mlplql.readers.source import streams
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from tests.helpers import CHUNKS, LAMBDA, SAMPLES, assert_counts, fasta, fit, run, values


def expected_spans(length, size, step):
    spans = [(k, k + size) for k in range(0, length - size + 1, step)]
    following = len(spans) * step
    uncovered = not spans or (following < length and spans[-1][1] < length)
    return spans + [(following, length)] * uncovered


@given(
    st.lists(st.text("ACGTN", max_size=120), min_size=1, max_size=6),
    st.none() | st.tuples(st.integers(2, 50), st.integers(1, 70)),
    CHUNKS,
    st.integers(1, 5),
    st.sampled_from(["dna", "symbols"]),
)
def test_pieces_equal_a_plain_count(kernel, sequences, window, chunk, height, alphabet):
    sequences[0] += "TGCA"
    options = ReadOptions(alphabet=alphabet, missing=("N",))
    with mock.patch.object(streams, "CHUNK", chunk):
        pieces = Pieces(
            [Content(streams.Source("x", fasta(*sequences).encode()), options)], options
        )
        batch = Batch.joined(
            list(rebatch(pieces.batches(tuple("ACGT"), 3, height, window), height))
        )
    expected = [
        (f"s{k}", span, [{"A": 0, "C": 1, "G": 2, "T": 3}.get(c) for c in sequence[slice(*span)]])
        for k, sequence in enumerate(sequences)
        for span in (expected_spans(len(sequence), *window) if window else [(0, len(sequence))])
    ]
    assert batch.records == [name for name, _, _ in expected]
    assert batch.spans.tolist() == [list(span) for _, span, _ in expected]
    for row, (_, _, record) in enumerate(expected):
        assert_counts(batch.counts, [record], row)


@pytest.mark.parametrize("extra", [[], ["--both-strands"]])
def test_a_window_is_fitted_like_that_stretch_alone(extra):
    sequence = "".join((SAMPLES / "seq.fasta").read_text().splitlines()[1:])
    arguments = "-m", "blaisdell", *extra
    records = run(
        "fit",
        *arguments,
        "--method",
        "ql,pl",
        "--window",
        4000,
        "--step",
        3500,
        "-f",
        "json",
        stdin=fasta(sequence),
    ).records
    assert [(r["start"], r["end"], r["method"]) for r in records[-3:]] == [
        (3500, 7500, "pl"),
        (7000, 10_000, "ql"),
        (7000, 10_000, "pl"),
    ]
    for record in records:
        alone = fit(
            fasta(sequence[record["start"] : record["end"]]),
            *arguments,
            "--method",
            record["method"],
        )
        assert record.keys() - {"start", "end", "file"} == alone.keys() - {
            "inputs",
            "goodness_of_fit",
        }
        for key in ("estimate", "se", "upper"):
            assert values(record, key) == pytest.approx(values(alone, key))


@pytest.mark.parametrize("method", ["ml", "ql", "pl"])
def test_a_hopeless_record_does_not_stop_the_run(method):
    arguments = "fit", "-m", "reflecting-walk", "--per-record", "--method", method, "-f", "json"
    text = "12123212343432123232343212\n1\n1414\n"
    outcome = run(*arguments, "--symbols", "chars", stdin=text)
    assert [r["status"] for r in outcome.records] == ["ok", "not-identified", "impossible"]
    assert outcome.status == 0 and "1 impossible" in outcome.err
    assert run(*arguments, "--symbols", "chars", "--strict", stdin=text).status == 3


@pytest.mark.parametrize("mode", ["--per-file", "--per-record"])
def test_files_share_one_list_of_states(write, mode):
    paths = write("ccaca", "one"), write("abbab", "two"), write("a", "three")
    first, second, third = run("fit", *paths, mode, "-f", "json").records
    assert first["states"] == second["states"] == ["a", "b", "c"]
    assert (first["file"], first["matrix"][2]) == (str(paths[0]), pytest.approx([2 / 3, 0, 1 / 3]))
    assert second["matrix"][1] == [0.5, 0.5, 0] and third["transitions"] == 0


def test_tidy_rows_and_the_table():
    arguments = (
        "fit",
        SAMPLES / "woodmouse.fasta",
        "-m",
        "kimura2",
        "--method",
        "ml,pl",
        "--window",
        600,
    )
    records = run(*arguments, "-f", "json").records
    rows = list(csv.DictReader(io.StringIO(run(*arguments, "-f", "tsv").out), delimiter="\t"))
    rows = [
        (r["record"], r["method"], int(r["end"]), float(r["se"]))
        for r in rows
        if r["name"] == "gamma"
    ]
    assert rows == [(r["record"], r["method"], r["end"], values(r, "se")["gamma"]) for r in records]
    lines = run(*arguments).out.splitlines()
    assert len(lines) == 2 + 60 and lines[-1].split()[:4] == ["No1208S", "pl", "600", "965"]


def test_names_cannot_break_a_row_or_become_a_formula():
    names = ["=cmd|x", "@SUM(1)", "+1+1", 'a\t"b",\nc', "-1"]
    text = io.StringIO()
    csv.writer(text).writerows(
        [["id", "s"], *([name, state] for name in names for state in "xyyx")]
    )
    arguments = "fit", "--column", "s", "--id", "id", "--per-record", "-m", "symmetric", "-f"
    rows = list(csv.reader(io.StringIO(run(*arguments, "csv", stdin=text.getvalue()).out)))
    assert [row[0] for row in rows[1::4]] == ["'=cmd|x", "'@SUM(1)", "'+1+1", 'a\\t"b",\\nc', "-1"]
    assert (
        len(
            {
                line.count("\t")
                for line in run(*arguments, "tsv", stdin=text.getvalue()).out.splitlines()
            }
        )
        == 1
    )
    assert [r["record"] for r in run(*arguments, "json", stdin=text.getvalue()).records] == names


@pytest.mark.parametrize("mode", ["--window 300", "--per-record", "--per-file"])
def test_plots(tmp_path, mode):
    path = tmp_path / "tracks.svg"
    assert (
        run(
            "fit", SAMPLES / "woodmouse.fasta", "-m", "kimura2", *mode.split(), "--plot", path
        ).status
        == 0
    )
    assert "gamma" in path.read_text()


def test_memory_does_not_grow_with_the_number_of_records(write, tmp_path):
    def peak(records):
        reads = np.random.default_rng(0).choice(np.frombuffer(b"ACGT", np.uint8), (records, 200))
        path = write(b"".join(b">r\n%s\n" % read.tobytes() for read in reads))
        tracemalloc.start()
        assert (
            run(
                "fit",
                path,
                "--per-record",
                "--group",
                "R=AG,Y=CT",
                "-j",
                1,
                "-o",
                tmp_path / "o.json",
            ).status
            == 0
        )
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(24_000) < 1.3 * peak(6000)


@pytest.mark.parametrize(
    "options", ["", "--order 2", "-m blaisdell --method ql", "-m kimura2 --method pl"]
)
def test_a_track_has_the_estimates_of_the_whole_fits(kernel, options, monkeypatch):
    """Some of these windows are on the boundary, and some have no value."""
    monkeypatch.setattr(algebra, "MANY", 2)
    bases = LAMBDA[LAMBDA.index(b"\n") :][:2500].decode() + "ACCA" * 60 + "N" * 200 + "ACGT" * 30
    asked = "--window", 150, "--focus", "gc=pi[G]+pi[C]", *options.split()
    whole = run("fit", *asked, "-f", "json", stdin=f">s{bases}")
    track = run("fit", *asked, "-f", "bedgraph", stdin=f">s{bases}")
    expected = {r["start"]: r["derived"]["gc"]["estimate"] for r in whole.records}
    found = {int(row[1]): float(row[3]) for row in map(str.split, track.out.splitlines())}
    assert found == pytest.approx({k: x for k, x in expected.items() if x is not None}, rel=1e-7)
    assert whole.err.startswith(track.err)  # a track has no errors to doubt


@pytest.mark.parametrize(("size", "step", "width"), [(64, 7, 2), (300, 100, 3), (301, 1, 1)])
def test_overlapping_windows_equal_a_plain_count(kernel, size, step, width):
    codes = np.random.default_rng(size).integers(4, size=1500).tolist()
    codes[700:703], codes[1490] = [None] * 3, None
    text = "".join("N" if code is None else "ACGT"[code] for code in codes)
    options = ReadOptions(alphabet="dna")
    pieces = Pieces([Content(Source("test", f">s\n{text}\n".encode()), options)], options)
    for batch in pieces.batches(tuple("ACGT"), width, 50, (size, step)):
        for row in range(0, len(batch.spans), 5):
            assert_counts(batch.counts, [codes[slice(*batch.spans[row])]], row)
