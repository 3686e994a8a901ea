"""The fast paths for jobs off the beaten path give what the plain ways give."""

import gzip
import json
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import mlplql
from mlplql import kernels
from mlplql.checks import hypothesis_test
from mlplql.counts import inputs, stored
from mlplql.distances.tree import neighbour_joining
from mlplql.inference.maximiser import Maximiser
from mlplql.inference.point import Point
from mlplql.jobs import score
from mlplql.kernels import fallback
from mlplql.models import layout
from mlplql.models.cell_names import CellNames
from tests.helpers import DATA, LAMBDA, SAMPLES, fasta, records, run, says

BASES = b"".join(LAMBDA.split(b"\n")[1:]).decode()


@pytest.fixture
def files(tmp_path):
    texts = [fasta(BASES[k * 1200 :][:1200], *["ACGNRT"] * (k % 3)) for k in range(40)]
    texts[5], texts[6] = texts[5].rstrip(), fasta(BASES[:300], BASES[:300])
    for k, text in enumerate(texts):
        (tmp_path / f"{k:02}.fa").write_bytes(
            gzip.compress(text.encode()) if k % 2 else text.encode()
        )
    return sorted(tmp_path.glob("*.fa"))


@pytest.mark.parametrize(
    "odd", ["", ">x\nacgtACGTacgt\n", "ACGTTGCAACGTAGCT\n", ">x\nACGT\nACGT!\n"]
)
@pytest.mark.parametrize("job", ["fit", "fit --phases 3", "count --both-strands"])
def test_small_files_in_bundles(files, odd, job, monkeypatch):
    if odd:
        files[17].write_text(odd)
    together = run(*job.split(), *files, "-f", "json", "-j", 2)
    monkeypatch.setattr(inputs, "_MANY_FILES", 100)
    assert together == run(*job.split(), *files, "-f", "json", "-j", 2)
    assert together.status == ("!" in odd)


def test_files_scored_side_by_side(files, monkeypatch):
    monkeypatch.setattr(score, "WHOLE_BYTES", range(2**20))
    files[30].write_text(">x\nACGT\n>y\nAC!\n")
    job = ["score", *files, "--chain", DATA / "fit-2-phases.json", "-f", "tsv", "-j"]
    alone = run(*job, 1)
    assert alone.status == 1 and "30.fa, line 4" in alone.err and run(*job, 3) == alone
    monkeypatch.setattr(score, "_HELD_SCORES", 1)
    assert run(*job, 3) == alone


@pytest.mark.parametrize("ties", [False, True])
def test_neighbour_joining_that_skips_rows(ties, monkeypatch):
    rng = np.random.default_rng(1)
    points = rng.integers(0, 3, (150, 5)) if ties else rng.random((150, 5)).cumsum(0)
    matrix = 1.0 * np.abs(points[:, None] - points).sum(2)
    fast = neighbour_joining(matrix.copy())
    monkeypatch.setattr(kernels, "active", fallback)
    plain = neighbour_joining(matrix.copy())
    assert fast.children == plain.children and (fast.length == plain.length).all()


@pytest.mark.parametrize(
    "text", ["0,17,3", "1,02,3", "1,,3", "1,2,", "1,2", "1,2,3,4", "1,-2,3", "1,2.0,3", "1, 2,3"]
)
def test_counts_are_parsed_strictly(kernel, text):
    counts = np.zeros(3, np.int64)
    assert kernels.active.parse_counts(memoryview(text.encode()), counts) == (text == "0,17,3")
    assert text != "0,17,3" or counts.tolist() == [0, 17, 3]


def test_a_count_file_is_read_without_python_objects(kernel):
    text = bytearray((DATA / "counts-2.json").read_bytes())
    found = stored._as_we_write_it(text)
    assert found | {"windows": [own.tolist() for own in found["windows"]]} == json.loads(text)


@pytest.mark.parametrize(
    ("states", "memory"), [("ACGT", 4), (("on", "off", "idle"), 1), (("x1", "y"), 7)]
)
def test_names_on_demand(states, memory):
    joint = "_" * (len(states[0]) > 1)
    contexts = map(joint.join, product(states, repeat=memory))
    plain = [f"p_{context}_{state}" for context in contexts for state in states[:-1]] + ["pi"]
    names = CellNames("p", states, memory, joint, ["pi"])
    assert list(names) == [names[k] for k in range(len(names))] == plain
    for part in np.s_[:-1, 5:125, -3:, :]:
        assert list(names[part]) == plain[part]
    assert (names.index("pi"), names.index(plain[3]), "p_" in names) == (len(plain) - 1, 3, False)


def test_a_large_chain_equals_the_dense_way(kernel, monkeypatch):
    job = ["fit", SAMPLES / "lambda.fasta", "--order", 3, "--focus", "x=p_ACG_A*pi[C]", "-j", 2]
    (dense,) = records(*job)
    monkeypatch.setattr(Point, "DENSE_CONTEXTS", 16)
    monkeypatch.setattr(layout, "MANY", 1)
    monkeypatch.setattr("mlplql.inference.ratios.MANY", 1)
    monkeypatch.setattr("mlplql.inference.uncertainty.intervals._AT_ONCE", 50)
    (large,) = records(*job)
    assert large["parameters"] == dense["parameters"]
    for name in ("pi_A", "pi_T", "x"):
        assert large["derived"][name] == pytest.approx(dense["derived"][name], 1e-5)


def test_a_slow_simulation_stops_early(monkeypatch):
    def memory(text):
        return run("check", "--tests", "memory", "-f", "json", stdin=text).record

    plain, chance = "aabbc" * 60 + "ca", BASES[1000:1060]
    whole = [memory(plain), memory(chance)]
    monkeypatch.setattr(hypothesis_test, "_SLOW", 0)
    monkeypatch.setattr("mlplql.checks.from_counts.chunks", lambda n, *_: enumerate([9] * (n // 9)))
    rejected, kept = memory(plain), memory(chance)
    assert rejected["p_value"] == whole[0]["p_value"] == 0.001 and says(rejected, "18 of 999")
    assert kept["replicates"] < 300 and kept["p_value"] == pytest.approx(whole[1]["p_value"], 0.5)


def extreme_share(pairs, state, sign):
    """By SciPy, from several starts."""
    size, seen = len(pairs), pairs > 0
    top = (pairs * np.log(np.where(seen, pairs / pairs.sum(1, keepdims=True).clip(1), 1))).sum()

    def matrix(x):
        cells = x.reshape(size, size) + 1e-12
        return cells / cells.sum(1, keepdims=True)

    def share(x):
        return np.linalg.solve((np.eye(size) - matrix(x) + 1).T, np.ones(size))[state]

    room = {"type": "ineq", "fun": lambda x: (pairs * np.log(matrix(x))).sum() - top - np.log(0.05)}
    starts = (pairs + np.random.default_rng(k).random(pairs.shape) ** 3 for k in range(6))
    found = [
        minimize(lambda x: -sign * share(x), matrix(own).ravel(), bounds=[(0, 1)] * size**2,
                 constraints=room, method="SLSQP", tol=1e-11).x
        for own in starts
    ]  # fmt: skip
    return sign * max(sign * share(x) for x in found if room["fun"](x) > -1e-6)


@pytest.mark.parametrize(
    "text", ["aaaabbbbbbbcbbccccc", "aabaccccccccc", "cabababab", "aaaaaacbbbbbbbb"]
)
def test_the_limits_of_a_share_on_the_boundary(text):
    fit, pairs = mlplql.fit([text]), mlplql.Counts.from_sequence(text).windows()
    pinned = [
        (k, own) for k, state in enumerate("abc") if (own := fit.derived[f"pi_{state}"]).se is None
    ]
    assert pinned
    for k, own in pinned:
        limits = [extreme_share(pairs, k, sign) for sign in (-1, 1)]
        assert [own.lower, own.upper] == pytest.approx(limits, abs=1e-4)


@pytest.mark.parametrize(
    ("spells", "state", "upper"),
    [
        ("a20 c13 e14 f19 d6", "e", 0.9440),
        ("c12 a26 b34", "c", 0.8095),
        ("b5 c5 f29 a14 e10 f3 d2 e4", "c", 0.6401),
        ("f3 d4 a18 e1 c3 a29 d7 c7", "f", 0.5010),
    ],
)
def test_a_share_of_a_life_course_needs_no_general_profile(spells, state, upper, monkeypatch):
    """The limits are those of `extreme_share`, which takes seconds on six states."""
    monkeypatch.delattr(Maximiser, "fit")
    text = "".join(spell[0] * int(spell[1:]) for spell in spells.split())
    fit = mlplql.fit([text], states="a,b,c,d,e,f")
    assert fit.derived[f"pi_{state}"].upper == pytest.approx(upper, abs=1e-4)


def test_a_state_that_was_never_seen_could_hold_the_chain_for_ever():
    fit = mlplql.fit(["a" * 30 + "b" * 42], states="a,b,c")
    assert (fit.derived["pi_b"].lower, fit.derived["pi_c"].upper) == (0, 1)


def test_rows_without_the_covariance_equal_the_json():
    data = fasta(*(BASES[k * 9 :][: 5 + k] for k in range(60)))
    rows = [
        own.split("\t")
        for own in run("fit", "--per-record", "-f", "tsv", stdin=data).out.splitlines()
    ]
    found = run("fit", "--per-record", "-f", "json", stdin=data).records
    wanted = [
        list(own.values()) for fit in found for own in (fit["parameters"] | fit["derived"]).values()
    ]
    numbers = np.array(
        [[cell.replace("NA", "nan") for cell in row[5:9]] for row in rows[1:]], float
    )
    assert numbers == pytest.approx(np.array(wanted, float), abs=1e-6, nan_ok=True)
