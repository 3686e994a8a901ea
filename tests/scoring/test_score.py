"""`--chain`, `score` and bedGraph."""

import json
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mlplql import parallel
from mlplql.jobs import score as job
from mlplql.readers.source import streams
from mlplql.scoring import scorer
from mlplql.scoring.chain_files import read_chains
from mlplql.scoring.known import ChainOptions
from tests.helpers import CHUNKS, DATA, LAMBDA, READS, SAMPLES, fasta, fit, records, run, windows

SEQ, PHAGE = SAMPLES / "seq.fasta", SAMPLES / "lambda.fasta"
BASES = b"".join(LAMBDA.split(b"\n")[1:]).decode()


def saved(folder, name, *command):
    assert run(*command, "-o", folder / name, "-q").status == 0
    return folder / name


@pytest.fixture(scope="module")
def chains(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chains")
    return [
        saved(folder, "third.json", "count", PHAGE, "--width", 4),
        saved(folder, "first.json", "fit", SEQ, "-m", "blaisdell"),
        saved(folder, "zeroth.meme", "count", SEQ, "--width", 1),
    ]


def asking(paths):
    return [word for path in paths for word in ("--chain", path)]


def naive_score(sequence, chain, memory):
    total = 0.0
    for k in range(memory, len(sequence)):
        if "N" not in sequence[k - memory : k + 1]:
            *context, last = (
                chain.states.index(base) for base in sequence[k - chain.memory : k + 1]
            )
            total += np.log(chain.matrix[np.ravel_multi_index(context, (4,) * chain.memory), last])
    return total


@given(
    st.lists(st.text("ACGTN", max_size=70), min_size=1, max_size=5),
    CHUNKS,
    st.booleans(),
    st.booleans(),
)
def test_scores_are_a_naive_sum(kernel, monkeypatch, chains, sequences, chunk, both, windowed):
    monkeypatch.setattr(streams, "CHUNK", chunk)
    monkeypatch.setattr(scorer, "_LEAST_COUNTED", 0)  # so that both ways are taken
    asked = *asking(chains), *["--both-strands"] * both, *["--window", 20, "--step", 7] * windowed
    known = read_chains(list(map(str, chains)))
    found = run("score", *asked, "-f", "json", stdin=fasta(*sequences)).records
    assert windowed or len(found) == len(sequences)
    for record in found:
        piece = sequences[int(record["record"][1:])][record["start"] : record["end"]]
        strands = [piece, piece[::-1].translate(str.maketrans("ACGT", "TGCA"))][: 1 + both]
        expected = [np.mean([naive_score(strand, one, 3) for strand in strands]) for one in known]
        assert list(record["log_likelihood"].values()) == pytest.approx(expected, rel=1e-12)
        if record["transitions"]:
            assert record["log_likelihood"][record["best"]] == pytest.approx(max(expected))
            assert record["log_odds"] == pytest.approx(np.diff(np.sort(expected))[-1], abs=1e-9)


@pytest.mark.parametrize("window", [(), ("--window", 30)])
@pytest.mark.parametrize(
    "tail", [b"", b"@caf\xc3\xa9\nACGTT\n+\nIIIII\n" + READS, b"@cut\nACGT\n+\nII\n" + READS]
)
def test_reads_in_byte_ranges_score_as_they_do_in_one_stream(
    monkeypatch, write, chains, tail, window
):
    monkeypatch.setattr(job, "PART_BYTES", 7000)
    monkeypatch.setattr(streams, "CHUNK", 4096)
    monkeypatch.setattr(parallel, "owns_process", True)
    asked = "score", write(2 * READS + tail), *asking(chains), *window, "-f", "tsv"
    with mock.patch.object(job, "in_forks", wraps=job.in_forks) as forked:
        straight, ranges = run(*asked, "-j", 1), run(*asked, "-j", 3)
    assert forked.call_count == 1 and (ranges.status, ranges.err) == (straight.status, straight.err)
    if b"@cut" in tail:
        assert ranges.status == 1 and "line 4,798" in ranges.err
    else:
        assert ranges.out == straight.out and straight.status == 0


def test_a_score_does_not_depend_on_where_the_input_is_cut(monkeypatch, chains):
    monkeypatch.setattr(scorer, "_LEAST_COUNTED", 1000)
    data = fasta(BASES[:900], BASES[:5000], BASES[:77], BASES[:20])
    whole = run("score", *asking(chains), "-f", "tsv", stdin=data).out
    monkeypatch.setattr(streams, "CHUNK", 64)
    assert whole and run("score", *asking(chains), "-f", "tsv", stdin=data).out == whole


def test_every_form_of_one_chain_scores_its_data_at_the_maximum(tmp_path, write):
    forms = [
        saved(tmp_path, "fit.json", "fit", PHAGE, "--order", 2, "--states", "T,G,A,C"),
        saved(tmp_path, "counts.json", "count", PHAGE, "--width", 5),
        saved(tmp_path, "background.meme", "count", PHAGE, "--width", 4),
        saved(tmp_path, "table.matrix", "fit", PHAGE, "--order", 2),
    ]
    forms.append(write(json.dumps(json.loads(forms[0].read_text()), indent=1), "pretty.json"))
    objective = fit(LAMBDA, "--order", 2)["objective"]
    for data in (PHAGE, forms[1]):
        (record,) = records("score", data, *asking(forms), "--order", 2, "-j", 2)
        assert list(record["log_likelihood"]) == ["fit", "counts", "background", "table", "pretty"]
        assert list(record["log_likelihood"].values()) == pytest.approx([objective] * 5, rel=1e-7)


def test_a_stored_fit_of_format_1_is_a_chain():
    outcome = run("score", SEQ, "--chain", f"old={DATA / 'fit-1.json'}", "-f", "json")
    stored = json.loads((DATA / "fit-1.json").read_text().splitlines()[0])
    assert outcome.record["log_likelihood"] == {"old": pytest.approx(stored["objective"])}
    assert "that by ml is taken" in outcome.err


def test_a_transition_of_probability_zero(write):
    never = write(run("count", "-f", "json", "--width", 2, stdin="aabaab").out, "never.json")
    even = write(",a,b\na,0.5,0.5\nb,0.5,0.5\n", "even.csv")
    outcome = run(
        "score", *asking([never, even]), "-f", "json", "--symbols", "chars", stdin="abb\nbaa\nb\n"
    )
    assert [(r["log_likelihood"]["never"], r["best"], r["log_odds"]) for r in outcome.records] == [
        (None, "even", None),
        (pytest.approx(np.log(0.5)), "never", pytest.approx(np.log(2))),
        (0, None, None),
    ]
    assert "1 record got no score under 'never'" in outcome.err and "--interpolate" in outcome.err
    smoothed = run("score", "--chain", never, "--pseudocount", 1, "-f", "json", stdin="abb").record
    assert smoothed["log_likelihood"]["never"] == pytest.approx(np.log(3 / 6 / 3))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",a,b\na,0.9,0.3\nb,0.1,0.7\n", "transpose"),
        (",a,b\nx,0.5,0.5\ny,0.5,0.5\n", "down the side"),
        ("A 0.5\nC 0.5\nAA 0.25\n", "lacks AC"),
        (">a\nACGT\n", "mlplql count"),
        ('{"schema":"mlplql.fit/3"}', "newer"),
        ('{"schema":"mlplql.fit/1","status":"impossible"}', "impossible"),
        ('{"schema":"mlplql.fit/1","states":["a"', "JSON"),
    ],
)
def test_what_is_no_chain(write, text, words):
    assert run("score", "--chain", write(text), stdin="abab").refused(1, words)


@pytest.mark.parametrize("width", [2, 7])
def test_simulating_from_a_chain_gives_its_transitions(tmp_path, width):
    counts = saved(tmp_path, "phage.json", "count", PHAGE, "--width", width)
    asked = "--chain", counts, "--pseudocount", 1, "--length", 10**6, "--seed", 1
    text = run("simulate", *asked).out
    assert text.startswith(">simulated_1 chain=phage seed=1\n")
    (known,) = read_chains([str(counts)], ChainOptions(pseudocount=1))
    seen = np.reshape(windows(text, "--width", width)[1][-1], known.matrix.shape)
    expected = seen.sum(1, keepdims=True) * known.matrix
    df = 3 * seen.any(1).sum()
    assert (
        abs(np.nansum((seen - expected) ** 2 / np.where(expected, expected, np.nan)) - df)
        < 5 * (2 * df) ** 0.5
    )


def test_a_simulation_never_enters_an_unknown_row(write):
    ended = write(run("fit", "-f", "json", stdin="aabad").out, "ended.json")
    assert run("simulate", "--chain", ended).refused(1, "'d'", "--absorbing")
    held = write(run("fit", "-f", "json", "--absorbing", "d", stdin="aabad").out, "held.json")
    assert run("simulate", "--chain", held).refused(2, "--start")
    assert run("simulate", "--chain", held, "--start", "b", "--length", 99).out.endswith("ddd\n")


@pytest.mark.parametrize(("size", "step"), [(100, 100), (100, 30), (50, 80)])
def test_a_track_never_overlaps(chains, size, step):
    data, cut = fasta(BASES[:437], BASES[500:520]), ("--window", size, "--step", step)
    for command, value in (
        (("fit", "--focus", "gc=pi[G]+pi[C]"), lambda r: r["derived"]["gc"]["estimate"]),
        (("score", *asking(chains[:2])), lambda r: r["log_odds"]),
    ):
        lines = [
            line.split("\t")
            for line in run(*command, *cut, "-f", "bedgraph", stdin=data).out.splitlines()
        ]
        found = run(*command, *cut, "-f", "json", stdin=data).records
        assert [float(line[3]) for line in lines] == pytest.approx(list(map(value, found)))
        for line, after, record in zip(lines, [*lines[1:], ["end"]], found, strict=True):
            assert record["start"] <= int(line[1]) < int(line[2]) <= record["end"]
            assert after[0] != line[0] or int(after[1]) == int(line[2]) + max(0, step - size)
    assert run("fit", *cut, "-f", "bedgraph", stdin=data).refused(2, "--focus")


def test_an_unknown_suffix_is_remarked_on(tmp_path):
    assert (
        ".wig names no format here, so this is table"
        in run("fit", SEQ, "-o", tmp_path / "a.wig").err
    )
