import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mlplql
from mlplql import kernels
from mlplql.chain import sampler
from mlplql.chain.sampler import Design, Sampler
from mlplql.counts.simulated import simulated_counts
from tests import naive
from tests.helpers import SAMPLES, assert_counts, run

TYPICAL = "-m", "blaisdell", "--at", "alpha=0.027,beta=0.041,gamma=0.123,delta=0.128"


def test_the_sample_file_is_what_its_header_says(kernel):
    outcome = run("simulate", *TYPICAL, "--length", 10_000, "--seed", 2005)
    assert outcome.out == (SAMPLES / "seq.fasta").read_text()


@pytest.mark.parametrize("name", naive.MODELS)
def test_transitions_follow_the_matrix(name):
    theta, size = naive.random_point(name, np.random.default_rng(7)), naive.MODELS[name][0]
    model, states = mlplql.load_model(name), range(size)
    at = dict(zip(model.parameters(states=states), theta, strict=True))
    (record,) = mlplql.simulate(model, at, length=140_000, states=states, seed=1)
    pairs, matrix = (
        naive.window_array([list(map(int, record))], 2, size),
        naive.matrix_of(name, theta),
    )
    expected, possible = pairs.sum(1, keepdims=True) * matrix, matrix > 0
    assert not pairs[~possible].any()
    assert stats.chisquare(pairs[possible], expected[possible], ddof=size - 1).pvalue > 1e-3


@pytest.mark.parametrize("size", [2, 3, 4, 5])
@pytest.mark.parametrize("memory", [1, 2])
def test_the_sampler_inverts_its_draws(kernel, size, memory):
    rng = np.random.default_rng(size)
    matrix = rng.dirichlet(np.ones(size), size**memory) * (rng.random((size**memory, size)) < 0.6)
    matrix[matrix.sum(1) == 0, -1] = 1
    draws = np.random.PCG64(7).random_raw(700).astype("<u8").view("<u4") / 2**32
    expected = [0] * (memory - 1) + [1]
    for draw in draws[1:]:
        row = matrix[np.ravel_multi_index(expected[-memory:], (size,) * memory)]
        expected.append(int((row.cumsum() / row.sum() <= draw).sum()))
    blocks = Sampler(matrix, 7).record(len(expected), np.eye(size**memory)[1])
    assert np.concatenate(list(blocks)).tolist() == expected


@pytest.mark.parametrize("lengths", [[9], [3, 40, 40, 2], [300], [5, 300, 7, 200]])
def test_simulated_counts_have_their_design(monkeypatch, lengths):
    monkeypatch.setattr(sampler, "BLOCK", 64)
    matrix = np.array([[0, 1.0, 0], [0, 0, 1], [1, 0, 0]])
    counts = simulated_counts(Sampler(matrix, 1), Design(np.array(lengths), np.eye(3)[0]), 3, 4)
    for row in range(4):
        assert_counts(counts, [[k % 3 for k in range(n)] for n in lengths], row)


def test_records_start_in_equilibrium_or_where_told():
    at = {"alpha": 0.1, "beta": 0.3}
    starts = [r[0] for r in mlplql.simulate("two-state", at, length=2, records=4000, seed=1)]
    assert stats.binomtest(starts.count("1"), 4000, 0.25).pvalue > 1e-3
    assert {r[0] for r in mlplql.simulate("two-state", at, length=2, records=50, start="1")} == {
        "1"
    }


@pytest.mark.parametrize("states", ["0,1", "dry,wet", "no rain,rain", "9,10"])
def test_output_reads_back(write, states):
    arguments = "-m", "symmetric", "--at", "theta=0.3", "--states", states, "--seed", 3
    path = write(run("simulate", *arguments, "--length", 70, "--records", 5).out)
    drawn = mlplql.simulate(
        "symmetric", {"theta": 0.3}, length=70, records=5, states=states, seed=3
    )
    assert (mlplql.count(path).windows(3) == mlplql.Counts.from_sequences(drawn).windows(3)).all()


def test_a_run_without_a_seed_can_be_repeated():
    first = run("simulate", *TYPICAL)
    assert run("simulate", *TYPICAL, "--seed", first.err.split()[2]).out == first.out
    assert run("simulate", *TYPICAL).out != first.out


@pytest.mark.parametrize(
    ("arguments", "word"),
    [
        ("-m two-state --at alpha=0.1", "beta"),
        ("-m two-state --at alpha=0.1,beta=2", "outside"),
        ("-m two-state --at alpha=0.1,betta=0.2", "did you mean 'beta'"),
        ("-m two-state --at alpha=0,beta=0", "--start"),
        ("-m three-state --at alpha=0.6,beta=0.6", "1 -> 1"),
        ("-m reflecting-walk --at p=0.3", "--states"),
        ("-m ising --at beta=nan", "not a number"),
        ("-m ising --at beta=1 --states up,down -f fasta", "one character"),
    ],
)
def test_bad_requests(arguments, word):
    assert run("simulate", *arguments.split()).refused(2, word)


@given(st.lists(st.integers(0, 3), max_size=200), st.integers(0, 99), st.integers(1, 70))
def test_spelling_in_lines(kernel, codes, column, line):
    column %= line
    expected = "".join("ACGT"[c] + "\n" * (k % line == 0) for k, c in enumerate(codes, column + 1))
    text = kernels.active.spell(np.array(codes, np.uint16), b"ACGT".ljust(256), column, line)
    assert text.decode() == expected
