"""`fit --lag`."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlplql
from mlplql import kernels
from mlplql.counts.pieces import Pieces
from mlplql.kernels import fallback
from mlplql.readers.options import ReadOptions
from mlplql.readers.source import streams
from mlplql.readers.source.content import Content
from tests.helpers import CHUNKS, DATA, SAMPLES, fasta, records, run

RAIN = SAMPLES / "alofi_rain.csv", "--column", "rain"
PANEL = SAMPLES / "panel.csv", "--column", "state", "--id", "subject"


@pytest.mark.parametrize(
    ("name", "data", "kind"), [("rain", RAIN, "block"), ("panel", PANEL, "cluster")]
)
def test_matrices_and_timescales_are_deeptimes(name, data, kind):
    peer = json.loads((DATA / "lags.json").read_text())[name]
    fits = records("fit", *data, "--lag", "1,2,5")
    assert [(fit["lag"], fit["se_kind"]) for fit in fits] == [(1, "model"), (2, kind), (5, kind)]
    for fit in fits:
        expected = peer[str(fit["lag"])]
        np.testing.assert_allclose(fit["matrix"], expected["matrix"], rtol=1e-8)
        assert fit["timescales"] == pytest.approx(expected["timescales"], rel=1e-8)
        assert fit["derived"]["timescale"]["estimate"] == pytest.approx(fit["timescales"][0])


def lagged_windows(sequences, lag, width):
    table = np.zeros((4,) * width, int)
    for stretch in "N".join(sequences).split("N"):
        for start in range(len(stretch) - (width - 1) * lag):
            table[tuple(map("ACGT".index, stretch[start::lag][:width]))] += 1
    return table.ravel().tolist()


@settings(max_examples=30)
@given(
    st.lists(st.text("AACCGGTTN", min_size=1, max_size=60), min_size=1, max_size=4),
    st.integers(2, 9),
    st.integers(2, 3),
    CHUNKS,
    st.booleans(),
)
def test_the_counts_are_those_of_a_plain_loop(sequences, lag, width, chunk, in_numpy):
    options = ReadOptions(alphabet="dna")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(streams, "CHUNK", chunk)
        if in_numpy:
            patch.setattr(kernels, "active", fallback)
        source = streams.Source("test", fasta(*sequences).encode())
        pieces = Pieces([Content(source, options)], options)
        batches = list(pieces.batches(tuple("ACGT"), width, 3, None, lag))
    found = [row.tolist() for batch in batches for row in batch.counts.tables[-1]]
    assert found == [lagged_windows([own], lag, width) for own in sequences]


def test_threads_and_blocks_leave_the_counts_alone():
    asked = "fit", SAMPLES / "lambda.fasta", "--lag", 3
    bases = "".join((SAMPLES / "lambda.fasta").read_text().split("\n")[1:])
    pairs = np.reshape(lagged_windows([bases], 3, 2), (4, 4))
    for more in (("-j", 1), ("-j", 3, "--blocks", 77)):
        (fit,) = records(*asked, *more)
        np.testing.assert_allclose(fit["matrix"], pairs / pairs.sum(1, keepdims=True), rtol=1e-12)


@pytest.mark.parametrize(
    "more",
    ["--method all -m three-state", "--by sex", "--order 2", "--steps 2 --describe", "--se block"],
)
def test_it_goes_with(more):
    assert {fit["lag"] for fit in records("fit", *PANEL, "--lag", 2, *more.split())} == {2}


@pytest.mark.parametrize(
    "more", ["--se robust", "--se bootstrap", "--equilibrium-start", "--per-record", "--lag 0"]
)
def test_it_does_not_go_with(more):
    assert run("fit", *PANEL, "--lag", 2, *more.split()).refused(2, "--lag")


def test_counts_and_short_runs_are_refused():
    assert run("fit", DATA / "counts-1.json", "--lag", 2).refused(1, "needs the sequences")
    assert run("fit", *PANEL, "--lag", 8).refused(1, "no run is long enough")


def test_a_saved_fit_opens_but_is_no_chain_of_single_steps():
    saved = mlplql.load(DATA / "fit-2.json")
    assert (saved.lag, saved.to_dict()["schema"]) == (2, "mlplql.fit/2")
    assert saved.matrix[0][0] == pytest.approx(0.602, abs=1e-3)
    assert run("simulate", "--chain", DATA / "fit-2.json").refused(1, "lag")
